"""Forged plans for selections and picks, each of which would prove a leak if one side condition were dropped."""

from dataclasses import replace

import pytest

from dpcheck._ir import build as b
from dpcheck._ir.program import Return
from dpcheck._prover.layout import choose_layout
from dpcheck._prover.trusted import noise, paths
from dpcheck._prover.trusted.check import Plan, Proof, check
from dpcheck._prover.trusted.clauses import Couple, Duty, Stake, System, Unsound, Wager, nested
from dpcheck._prover.trusted.couplings import Coupling
from dpcheck._prover.trusted.neighbours import primed

from support import lower


def program_of(body, adjacency, x):
    lines = "\n".join(f"    {line}" for line in body.split("\n"))
    return lower(
        "import math, random\nimport numpy as np\nfrom dpcheck import *\n"
        f"@private('eps', x={adjacency}, requires='k >= 2')\ndef f(x: {x}, k: int, eps: float):\n{lines}\n"
    )


def outcome_of(system, couplings=()):
    """None if the plan passes, with an allowance of 2 for a selection and of 1 for a stake."""
    draws = [each for each in nested(system.steps) if isinstance(each, Couple)]
    allowance = [b.le(each, b.const(2 if draws else 1)) for each in system.accounts]
    found = check(system, Plan(dict(zip(draws, couplings, strict=True)), {}, allowance), system.program.epsilon, 1)
    return None if isinstance(found, Proof) else found.demand.duty


def selection(width, scores="[x, -x]", rate="eps / 2", size="2"):
    body = f"w = np.exp({rate} * np.array({scores}))\nreturn np.random.choice({size}, p=w / w.sum())"
    return outcome_of(System(program_of(body, "within(1)", "float"), choose_layout, derives=True), [Coupling(width)])


def test_an_honest_selection_passes():
    assert selection(b.const(2)) is None


@pytest.mark.parametrize("width", [1, -2])
def test_a_selection_pays_for_the_spread_of_its_scores(width):
    assert selection(b.const(width)) is Duty.SPREAD


def test_a_selection_must_have_one_scale():
    assert selection(b.const(2), scores="[0.0, 1.0]", rate="math.exp(x)") is Duty.SAME_SCALE


def test_a_selection_must_have_the_same_candidates():
    body = "return np.argsort(-np.random.gumbel(0, 1 / eps, 2 if x > 0 else 3))[0]"
    system = System(program_of(body, "within(1)", "float"), choose_layout, derives=True)
    assert outcome_of(system, [Coupling()]) is Duty.SAME_CANDIDATES


def test_each_selected_position_pays():
    def top(count):
        body = f"return np.argsort(-(np.array([x, -x, x]) + np.random.gumbel(0, 2 / eps, 3)))[:{count}].copy()"
        system = System(program_of(body, "within(1)", "float"), choose_layout, derives=True)
        return outcome_of(system, [Coupling(b.const(2))])

    assert (top(1), top(2)) == (None, Duty.BUDGET)


RESPONSE = "return x == (random.random() < 1 / (1 + math.exp({})))"


def gamble(body, forge=lambda wager, x: [wager], adjacency="any_value()", x="bool"):
    """The honest wager is on the result, and pays the budget if the secrets differ."""
    program = program_of(body, adjacency, x)
    secret = program.parameters[0].value.number

    def lay_out(own, run):
        picks = tuple(each.source.target for each in run.steps if isinstance(each, paths.Pick))
        [result] = [each.data[0].number for each in run.steps if isinstance(each.source, Return)]
        wager = Wager(picks, (result,), b.TRUE, (Stake(b.ne(secret, primed(secret)), program.epsilon),))
        return replace(choose_layout(own, run), wagers=forge(wager, secret))

    return outcome_of(System(program, lay_out, derives=True))


def test_an_honest_wager_passes():
    assert gamble(RESPONSE.format("-eps")) is None


def test_a_stake_must_cover_the_ratio_of_the_chances():
    assert gamble(RESPONSE.format("-2 * eps")) is Duty.AS_LIKELY
    assert gamble(RESPONSE.format("-eps"), lambda wager, x: [replace(wager, stakes=())]) is Duty.AS_LIKELY


def test_a_stake_is_paid():
    def doubled(wager, x):
        return [replace(wager, stakes=wager.stakes * 2)]

    assert gamble(RESPONSE.format("-2 * eps"), doubled) is Duty.BUDGET


def test_an_outcome_must_be_possible_in_both_runs():
    assert gamble("return x + random.randrange(k)", adjacency="within(1)", x="int") is Duty.AS_LIKELY


def test_a_chance_must_count_every_way_to_its_outcome():
    assert gamble("return random.randrange(100 * k) // (60 if x else 1)") is not None


def test_only_the_outcome_is_made_equal():
    assert gamble(RESPONSE.format("-eps"), lambda wager, x: [replace(wager, outcome=())]) is Duty.SAME_VALUE


def test_a_wager_holds_in_both_runs_or_in_neither():
    assert gamble(RESPONSE.format("-eps"), lambda wager, x: [replace(wager, guard=b.lt(b.ZERO, x))]) is Duty.TOGETHER


@pytest.mark.parametrize(
    "forge",
    [
        lambda wager, x: [],
        lambda wager, x: [wager, wager],
        lambda wager, x: [replace(wager, stakes=(Stake(b.TRUE, x),))],
        lambda wager, x: [replace(wager, stakes=(Stake(b.eq(wager.picks[0], b.ZERO), b.ONE),))],
        lambda wager, x: [replace(wager, guard=b.eq(wager.picks[0], b.ZERO))],
    ],
    ids=["no wager", "two wagers", "secret price", "stake that reads its pick", "guard that reads its pick"],
)
def test_a_wager_that_is_out_of_scope_is_refused(forge):
    with pytest.raises(Unsound):
        gamble(RESPONSE.format("-eps"), forge)


@pytest.mark.parametrize(
    ("made", "shown"),
    [("u < 0.5", "u"), ("int(k * u)", "u * u"), ("math.log(2 * u) if u < 0.5 else -math.log(2 - 2 * u)", "u")],
)
def test_a_draw_that_is_also_used_otherwise_is_not_changed(made, shown):
    def has_a_reading(result):
        program = program_of(f"u = random.random()\nreturn {result}", "within(1)", "float")
        return noise.derived(paths.flatten(program)) is not None

    assert has_a_reading(f"x + ({made})")
    assert not has_a_reading(f"x + ({made}), {shown}")
