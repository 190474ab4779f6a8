"""A proof as a person reads it: the coupling at each draw, its cost, and the invariants."""

from __future__ import annotations

from collections.abc import Iterator

from dpcheck._analysis.formulas import Formulas
from dpcheck._analysis.wording import Names
from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, mentions, variables
from dpcheck._prover.options import Option
from dpcheck._prover.search import Found
from dpcheck._prover.trimming import trimmed
from dpcheck._prover.trusted.check import Proof
from dpcheck._prover.trusted.clauses import Couple, Gamble
from dpcheck._results import Coupling, Explanation, Invariant
from dpcheck._settings import Settings

_LEGEND = {
    "'": "a prime marks the value in the second run",
    "paid": "`paid` is how far a draw has been shifted in all; it costs `paid / scale`",
    "passes": "`passes` counts the passes through a loop",
    "target": "`target` is the pass that the first run ends up choosing; the proof covers each value of it apart",
    "last_chosen": "`last_chosen` is the last pass in which the choice changed",
    "changed_at": "`changed_at` is the index at which the neighbouring inputs differ",
    "lacks_row": "`first_lacks_row` and `second_lacks_row` say which run is without that row",
    "distance_before": "`distance_before[i]` is the distance between the inputs' first `i` entries",
    "[j]": "a fact about `j` holds for every index `j`",
}


def explanation(found: Found, settings: Settings) -> Explanation:
    system = found.proof.filled.system
    names, formulas = Names(system), Formulas(system.program)
    couplings = []
    for account, payer in system.accounts.items():
        share = found.shares[account]
        cost = formulas.budget(share) if share else None
        if isinstance(payer, Couple):
            couplings.append(
                Coupling(payer.source.site, _describe(found, payer, found.candidate.options[payer], names), cost)
            )
        elif isinstance(payer, Gamble):
            couplings.append(Coupling(payer.source.site, _of_a_gamble(payer, account, names), cost))
        else:
            description = f"composition: by its own proved claim, `{payer.callee.name}` gives both runs the same result"
            couplings.append(Coupling(payer.span, description, cost))
    invariants = list(_invariants(trimmed(found.proof, settings.effort), names)) if settings.explain else []
    text = " ".join([*(each.description for each in couplings), *(fact for each in invariants for fact in each.facts)])
    remarks = tuple(remark for word, remark in _LEGEND.items() if word in text)
    return Explanation(tuple(sorted(couplings, key=lambda each: each.span)), tuple(invariants), remarks)


def _of_a_gamble(gamble: Gamble, account: Expr, names: Names) -> str:
    stake = gamble.wager.stakes[list(gamble.scales).index(account)]
    return (
        f"outcome coupling: the coins and picks give both runs the same outcome; if {names(stake.when)}, "
        f"none is more than exp({names(stake.price)}) times as likely in the first"
    )


def _describe(found: Found, draw: Couple, option: Option, names: Names) -> str:
    coupling, filled = option.coupling, found.proof.filled
    if draw.spread:
        width = names(filled.resolve(coupling.shift))
        return (
            f"selection coupling: both runs select the same, since the changes to the scores differ by at most {width}"
        )
    if option.use is None:
        return "null coupling: both runs draw the same noise"
    shift = names(filled.resolve(b.div(coupling.shift, coupling.unit)))
    value = names.of_value(filled.system.first(option.use.value))
    effect = "equal in both runs" if option.offset is b.ZERO else f"greater by {names(option.offset)} in the second run"
    if option.use.is_compared and value is None:
        purpose = ", so that the comparison comes out the same" if option.offset is b.ZERO else ""
    else:
        purpose = "" if option.use.known is b.ZERO else f", so that {value or 'the noisy value'} is {effect}"
    action = f"add {shift} to the noise{purpose}"
    if coupling.when is b.TRUE:
        return f"shift coupling: {action}"
    family = "choice" if mentions(coupling.when, [draw.first]) else "shift"
    return f"{family} coupling: if {names(coupling.when, draw)}, {action}; otherwise draw the same noise"


def _invariants(proof: Proof, names: Names) -> Iterator[Invariant]:
    for loop, conjuncts in proof.plan.invariants.items():
        counters = {
            each for conjunct in conjuncts for each in variables(conjunct) if names(each) == names(loop.cycle.count)
        }
        merged = b.Substitution(dict.fromkeys(counters, loop.cycle.count))
        facts = tuple(dict.fromkeys(_fact(merged(each), names) for each in conjuncts if merged(each) is not b.TRUE))
        if facts:
            yield Invariant(loop.cycle.source.span, facts)


def _fact(conjunct: Expr, names: Names) -> str:
    """An implication is shown as one."""
    if conjunct.op is not Op.OR or len(conjunct.args) != 2:
        return names(conjunct)
    unless, then = sorted(conjunct.args, key=lambda side: (side.op is not Op.NOT, "'" in names(side), side.op is Op.EQ))
    return f"if {names(b.not_(unless))}: {names(then)}"


def certificate(proof: Proof) -> str:
    """The obligations as an SMT-LIB script, after those of the proofs that this one relies on."""
    header = "; Each (check-sat) denies one obligation, and must answer unsat.\n(set-logic ALL)"
    return "\n".join([header, *_obligations(proof), ""])


def _obligations(proof: Proof) -> Iterator[str]:
    for callee in proof.plan.callees:
        yield from _obligations(callee)
    for script in (proof.script, proof.budget_script):
        yield from (f"; in {proof.filled.system.program.name}", "(push 1)", *script, "(pop 1)")
