"""Hands the trusted check plans that would prove a leak if one side condition were dropped."""

from dataclasses import FrozenInstanceError, replace
from fractions import Fraction

import pytest

from dpcheck._ir import build as b
from dpcheck._ir.data import Kind, scalar
from dpcheck._ir.expr import Op, Sort, node, variables
from dpcheck._ir.program import Call, Query, Return
from dpcheck._prover.layout import choose_layout
from dpcheck._prover.search import Failure, prove
from dpcheck._prover.trusted import solver
from dpcheck._prover.trusted.check import Plan, Proof, check
from dpcheck._prover.trusted.clauses import Couple, Duty, Foresee, Layout, Repeat, System, Unsound, nested
from dpcheck._prover.trusted.couplings import Coupling
from dpcheck._prover.trusted.neighbours import J, primed
from dpcheck._prover.trusted.solver import Answer

from support import lower


class Forger:
    """A function of `x`, and the means to put any plan for it before the check."""

    def __init__(self, body, adjacency="within(1)", x="int", extra="", claim='"eps"'):
        lines = "\n".join(f"    {line}" for line in body.split("\n"))
        self.program = lower(
            "import numpy as np\nfrom dpcheck import *\n"
            f"@private({claim}, x={adjacency})\ndef f(x: {x}, eps: float{extra}):\n{lines}\n"
        )
        self.system = System(self.program, choose_layout)
        self.draws, self.loops, self.prophecies = (
            [step for step in nested(self.system.steps) if isinstance(step, kind)] for kind in (Couple, Repeat, Foresee)
        )
        self.x = self.program.parameters[0].value.number
        self.cancel = b.sub(self.x, primed(self.x))

    def check(self, *couplings, most=1, invariant=(), allowance=None, budget=None):
        allowance = allowance or [b.le(draw.account, b.const(most)) for draw in self.draws]
        plan = Plan(dict(zip(self.draws, couplings, strict=True)), dict.fromkeys(self.loops, invariant), allowance)
        return check(self.system, plan, budget or self.program.epsilon, 1)

    def unmet(self, *couplings, **more):
        return self.check(*couplings, **more).demand.duty


def test_an_honest_plan_passes():
    f = Forger("return laplace(x, scale=1 / eps)")
    assert isinstance(f.check(Coupling(f.cancel)), Proof)


def test_results_must_be_equal():
    assert Forger("return laplace(x, scale=1 / eps)").unmet(Coupling()) is Duty.SAME_VALUE


def test_results_must_have_one_type():
    assert Forger("return True if x > 0 else 1").unmet() is Duty.SAME_TYPE


def test_results_must_have_one_length():
    assert Forger("return [0] * x").unmet() is Duty.SAME_LENGTH


def test_payments_must_be_within_the_allowance_and_that_within_the_budget():
    f = Forger("return laplace(x, scale=1 / eps)", "within(2)")
    assert f.unmet(Coupling(f.cancel), most=1) is Duty.ALLOWANCE
    assert f.unmet(Coupling(f.cancel), most=2) is Duty.BUDGET


def test_a_cap_on_a_cost_must_be_true():
    f = Forger("return laplace(x, scale=1 / eps)", "within(2)")
    [draw] = f.draws
    plan = Plan({draw: Coupling(f.cancel)}, {}, [b.le(draw.account, b.const(2))], {draw.scale: f.program.epsilon})
    assert check(f.system, plan, f.program.epsilon, 1).demand.duty is Duty.BUDGET


def test_epsilon_is_not_fixed_to_one():
    f = Forger("return laplace(x, scale=1 / (eps * eps))")
    assert f.unmet(Coupling(f.cancel)) is Duty.BUDGET


def test_a_run_that_never_returns_still_pays():
    f = Forger("print(laplace(x, scale=1 / eps))\nwhile True:\n    pass", "within(2)")
    assert f.unmet(Coupling(f.cancel)) is Duty.ALLOWANCE


@pytest.mark.parametrize(
    "body",
    [
        "while x == 0:\n    pass",
        "if x > 0:\n    print()",
        "assert x > 0",
        "if x > 0:\n    while eps > 1:\n        pass",
    ],
)
def test_loops_effects_and_exits_must_be_synchronised(body):
    assert Forger(body).unmet() is Duty.TOGETHER


def test_a_branch_that_samples_must_be_synchronised():
    f = Forger("y = 0\nif x > 0:\n    y = laplace(0, scale=1 / eps)\nreturn y")
    assert f.unmet(Coupling()) is Duty.TOGETHER


def test_a_scale_must_be_equal_in_both_runs():
    assert Forger("return laplace(0, scale=(1 + abs(x)) / eps)").unmet(Coupling()) is Duty.SAME_SCALE


def test_a_scale_must_be_positive():
    f = Forger("return np.random.laplace(x, abs(n) * 0.0)", extra=", n: int")
    assert f.unmet(Coupling(f.cancel)) is Duty.POSITIVE_SCALE


def test_a_scale_is_tested_even_if_its_noise_is_never_used():
    assert Forger("np.random.laplace(0, x)").unmet(Coupling()) is Duty.POSITIVE_SCALE


def test_a_unit_must_be_positive():
    f = Forger("return np.random.laplace(x, 0.001 / eps)", x="float")
    assert f.unmet(Coupling(b.neg(f.cancel), unit=b.const(-1))) is Duty.POSITIVE_SCALE


def test_a_one_sided_draw_cannot_be_shifted_down():
    f = Forger("return exponential(x, scale=1 / eps)")
    assert f.unmet(Coupling(f.cancel)) is Duty.IN_SUPPORT


def test_an_asymmetric_relation_is_proved_in_both_directions():
    f = Forger("return exponential(x, scale=1 / eps)", "related(lambda a, b: 0 <= a - b <= 1)")
    assert f.unmet(Coupling(f.cancel)) is Duty.IN_SUPPORT


def test_the_sides_of_a_choice_must_not_overlap():
    f = Forger("return laplace(0, scale=1 / eps) >= 0")
    noise = f.draws[0].first
    assert f.unmet(Coupling(b.ONE, when=b.le(noise, b.const(-2)))) is Duty.NO_OVERLAP
    assert isinstance(f.check(Coupling(b.ONE, when=b.le(b.ZERO, noise))), Proof)


def test_integer_noise_is_shifted_only_by_integers():
    f = Forger("return x + laplace(0, scale=1 / eps)", x="float")
    with pytest.raises(Unsound, match="integer"):
        f.check(Coupling(f.cancel))


def test_a_shift_must_not_depend_on_the_noise_that_it_moves():
    f = Forger("return np.random.laplace(0, 1 / eps) * 0", x="float")
    with pytest.raises(Unsound, match="no value yet"):
        f.check(Coupling(b.div(f.draws[0].first, b.const(1000))))


def test_a_coupling_must_not_read_a_later_draw_or_an_arbitrary_index():
    f = Forger("print(laplace(0, scale=2 / eps) * 0)\nreturn laplace(x, scale=2 / eps)")
    for unborn in (f.draws[1].first, J, f.draws[1].account):
        with pytest.raises(Unsound, match="no value yet"):
            f.check(Coupling(b.ONE, when=b.lt(b.ZERO, unborn)), Coupling(f.cancel))


SCAN = "w = 0\nfor i in range(3):\n    w = i if x + np.random.laplace(0, 1 / eps) > 0 else w\nreturn 0 * w + w * 0"


def test_a_strategy_can_foresee_only_integers_and_must_make_the_second_run_agree():
    f = Forger(SCAN.replace("0 * w + w * 0", "w"), x="float")
    assert {step.prophecy.sort for step in f.prophecies} == {Sort.INT}
    never = Coupling(b.ZERO, when=b.eq(f.prophecies[0].prophecy, b.ONE))
    assert f.unmet(never, invariant=[b.eq(total, b.ZERO) for total in f.loops[0].totals.values()]) is Duty.SAME_CHOICE


def test_an_invariant_must_hold_at_first_and_be_preserved():
    f = Forger("y = 0\nwhile eps > 1:\n    y = x\n    eps -= 1\nreturn y")
    [y] = [each for each in f.loops[0].cycle.parameters if each.name.startswith("y#")]
    assert f.unmet(invariant=[b.FALSE]) is Duty.INVARIANT
    assert f.unmet(invariant=[b.eq(y, primed(y))]) is Duty.INVARIANT


def test_an_invariant_must_not_mention_a_draw_of_the_pass_to_come():
    f = Forger(SCAN, x="float")
    with pytest.raises(Unsound, match="no value yet"):
        f.check(Coupling(), invariant=[b.lt(b.ZERO, f.draws[0].first)])


def test_a_loop_variable_cannot_be_declared_shared():
    f = Forger("y = 0\nwhile eps > 1:\n    y = x\n    eps -= 1\nreturn y")
    with pytest.raises(Unsound, match="shared"):
        System(f.program, lambda *_: Layout())


def test_a_scale_that_changes_between_passes_is_charged_pass_by_pass():
    f = Forger("s = 0.001\nfor _ in range(2):\n    print(laplace(x, scale=s / eps))\n    s = 100.0")
    assert isinstance(prove(f.program), Failure)


def caller(scale):
    """A program that makes two calls, and those calls."""
    program = lower(f"""
        from dpcheck import *
        @private("eps", x=within(1))
        def g(x: int, eps: float):
            return laplace(x, scale={scale} / eps)
        @private("2 * eps", x=within(1))
        def f(x: int, eps: float):
            return g(x, eps), g(x, eps)
    """)
    return program, *(each for each in program.body if isinstance(each, Call))


def by_claim(program, callee, proofs):
    system = System(program, choose_layout, [callee])
    allowance = [b.le(account, callee.epsilon) for account in system.accounts]
    return check(system, Plan({}, allowance=allowance, callees=proofs), program.epsilon, 1)


def test_a_callee_is_not_taken_at_an_unproved_word():
    program, call, _ = caller(scale=0.5)
    namesake = replace(caller(scale=1)[1].callee, span=call.callee.span)
    for proofs in ([], [prove(call.callee).larger.proof], [prove(namesake).proof]):
        with pytest.raises(Unsound, match="not proved"):
            by_claim(program, call.callee, proofs)


def test_a_callee_is_known_by_its_identity_and_not_by_its_place():
    program, call, _ = caller(scale=1)
    assert not any(
        isinstance(each, Call) for each in System(program, choose_layout, [replace(call.callee)]).accounts.values()
    )


def test_two_calls_do_not_share_an_account():
    program, first, second = caller(scale=1)
    proofs = [prove(first.callee).proof]
    assert isinstance(by_claim(program, first.callee, proofs), Proof)
    body = tuple(replace(each, label=first.label) if each is second else each for each in program.body)
    with pytest.raises(Unsound, match="two payers"):
        by_claim(replace(program, body=body), first.callee, proofs)


def test_what_a_callee_assumes_of_a_query_is_not_taken_for_granted():
    program, call, _ = caller(scale=1)
    callee = replace(call.callee, queries=(Query("q", "q(x)", b.ONE),))
    body = tuple(replace(each, callee=callee) if isinstance(each, Call) else each for each in program.body)
    assert by_claim(replace(program, body=body), callee, [prove(callee).proof]).demand.duty is Duty.CALLEE


def test_unknown_is_not_a_proof(monkeypatch):
    f = Forger("return laplace(x, scale=1 / eps)")
    monkeypatch.setattr(solver, "STEPS_PER_QUERY", 1)
    assert f.check(Coupling(f.cancel)).answer is Answer.UNKNOWN


def test_a_decimal_is_the_number_that_it_spells():
    f = Forger("return laplace(x, scale=10)", claim="0.1")
    assert f.program.epsilon.value == Fraction(1, 10)
    assert isinstance(f.check(Coupling(f.cancel)), Proof)


def test_the_run_is_the_programs_own():
    def without_steps(_, run):
        run.steps = ()
        return Layout()

    with pytest.raises(FrozenInstanceError):
        System(Forger("return x").program, without_steps)


def test_a_choice_is_a_test_that_the_loop_makes():
    f = Forger(SCAN.replace("0 * w + w * 0", "w"), x="float")
    cycle, target = f.loops[0].cycle, f.prophecies[0].prophecy
    never_comes_true = b.eq(cycle.count, b.ite(b.eq(target, b.ZERO), b.ONE, b.ZERO))
    for choice in (never_comes_true, b.lt(b.ZERO, f.draws[0].first), target):
        layout = replace(f.system.layout, choices={cycle.source.label: [choice]})
        with pytest.raises(Unsound, match="not a variable of the loop"):
            System(f.program, lambda *_, layout=layout: layout)


def test_two_loops_do_not_share_a_target():
    f = Forger("for i in range(n):\n    if i == 3:\n        return 1\nreturn 0", extra=", n: int")
    with pytest.raises(Unsound, match=r"target.* is defined twice"):
        System(replace(f.program, body=f.program.body[:-1] * 2), choose_layout)


def test_a_draw_does_not_redefine_an_input():
    f = Forger("return laplace(0, scale=1 / eps)", extra=", n: int")
    n, draw = f.program.parameters[-1].value.number, f.draws[0].source
    with pytest.raises(Unsound, match="defined twice"):
        System(replace(f.program, body=(replace(draw, target=n),)), choose_layout)


def hiding(variable, value, loop):
    """`value`, once it is resolved that the loop is entered, with a binder of `variable` in the other branch."""
    return b.ite(loop.entered, value, b.apply("f", Sort.REAL, b.table(variable, b.ZERO)))


def test_a_binder_does_not_hide_the_noise_in_its_own_shift():
    f = Forger("for _ in range(n):\n    print(np.random.laplace(0, 1 / eps) * 0)", x="float", extra=", n: int")
    noise = f.draws[0].first
    with pytest.raises(Unsound, match="no value yet"):
        f.check(Coupling(hiding(noise, b.neg(noise), f.loops[0])))
    with pytest.raises(Unsound, match="binds"):
        f.check(Coupling(b.ZERO, when=b.le(hiding(noise, noise, f.loops[0]), b.ZERO)))


def test_a_variable_is_bound_only_in_the_body_of_its_binder():
    i, n = b.var("i", Sort.INT), b.var("n", Sort.INT)
    table = b.table(i, b.add(i, n))
    assert variables(table) == [n]
    assert set(variables(table, b.add(i, n))) == set(variables(b.store(table, i, n))) == {i, n}
    assert variables(node(Op.ALL, Sort.BOOL, (i, i, b.TRUE))) == [i]


def test_a_plan_cannot_read_a_variable_that_is_not_the_runs():
    """The solver's gaps, for one, would tell it about noise that is still to come."""
    f = Forger("return laplace(x, scale=1 / eps)")
    stranger = b.le(b.ZERO, b.var("gap#3", Sort.INT))
    with pytest.raises(Unsound, match="no value yet"):
        f.check(Coupling(f.cancel, when=b.or_(stranger, b.not_(stranger))))


def test_no_name_makes_an_input_the_second_runs_secret():
    f = Forger("return 0", extra=", n: int")
    *others, n = f.program.parameters
    namesake = b.var(primed(f.x).name, Sort.INT)
    is_near = scalar(Kind.BOOL, b.indicator(b.le(b.absolute(b.sub(f.x, namesake)), b.ONE)))
    parameters = (*others, replace(n, value=scalar(Kind.INT, namesake)))
    program = replace(f.program, parameters=parameters, body=(Return(is_near, n.span),))
    assert check(System(program, choose_layout), Plan({}), program.epsilon, 1).demand.duty is Duty.SAME_VALUE


def test_no_name_makes_a_variable_one_of_the_cores():
    body = "w = 0\nfor i in range(n):\n    w = i if int(x[0]) + laplace(0, scale=1 / eps) > 0 else w\nreturn w"
    f = Forger(body, "related(lambda a, b: any(a[i] != b[i] for i in range(1)))", "list[float]", ", n: int")
    names = solver.Solver([], 1)
    names.name(b.sub(b.floor(f.program.epsilon), b.floor(b.neg(f.program.epsilon))))
    made = {J, *f.system.born, *f.system.accounts, *f.system.inputs.variables(), *variables(*names.writer.names)}
    nameable = {each.name.partition("#")[0] for each in made if each is b.var(each.name, each.sort)}
    assert {"gap", "target", "paid", "cost", "entered", "x'", "some_index"} < {
        each.name.partition("#")[0] for each in made
    }
    assert nameable <= {"x", "len(x)", "eps", "n", "w", "i", "index", "noise", "run"}


@pytest.mark.parametrize("padding", range(19, 26))
def test_a_global_may_have_the_name_of_a_variable_of_the_solvers(padding):
    """The empty lists bring the serial number of the global up to about that of the solver's first gap."""
    source = f"""
        import math
        from dpcheck import *
        gap: int = 0
        def bump():
            global gap
            gap += 1
        @private("eps", x=within(1))
        def f(x: float, refresh, eps: float):
            {"[], " * padding}
            refresh()
            return math.floor(x) if gap % 1000 == 617 and gap > 5000 else 0
    """
    assert isinstance(prove(lower(source)), Failure)


def test_a_budget_reads_no_noise_no_secret_and_no_result_of_unknown_code():
    body = "print(laplace(x, scale=1 / eps))\nreturn int(unknown())"
    f = Forger(body, extra=", unknown")
    proof = f.check(Coupling(f.cancel))
    later = [each for each in f.system.born if each.sort is not Sort.BOOL]
    answer = b.apply("query(x)", Sort.REAL, b.ZERO)
    assert len(later) > 3
    for value in (f.x, primed(f.x), answer, f.draws[0].account, *later):
        budget = b.add(f.program.epsilon, b.absolute(value))
        with pytest.raises(Unsound, match="only on public inputs"):
            f.check(Coupling(f.cancel), budget=budget)
        with pytest.raises(Unsound, match="only on public inputs"):
            proof.with_budget(budget, 1)


def test_a_budget_reads_the_length_of_a_dataset_only_if_that_is_public():
    def with_length(adjacency):
        f = Forger("return 0", adjacency, "list[int]")
        return f.check(budget=f.program.parameters[0].value.rows.length)

    assert isinstance(with_length("replace_row()"), Proof)
    with pytest.raises(Unsound, match="only on public inputs"):
        with_length("add_remove_row()")


def test_a_budget_covers_a_run_that_draws_nothing():
    f = Forger("return laplace(x, scale=1 / eps) if n > 0 else 0", extra=", n: int")
    n = f.program.parameters[-1].value.number
    allowance = [b.le(f.draws[0].account, b.ONE), b.lt(b.ZERO, n)]
    assert f.unmet(Coupling(f.cancel), allowance=allowance, budget=b.mul(n, f.program.epsilon)) is Duty.BUDGET
