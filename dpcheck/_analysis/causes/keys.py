"""Causes in the keys of a dictionary, a set or a Series, which no noise on its values hides."""

from __future__ import annotations

from dpcheck._analysis.causes.evidence import Evidence
from dpcheck._ir import build as b
from dpcheck._ir.data import MAPPINGS, Datum
from dpcheck._ir.expr import Expr
from dpcheck._ir.program import Opaque, Return, Unmodelled
from dpcheck._ir.prune import reads
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import Duty
from dpcheck._results import Code, Diagnostic

_MESSAGE = "which keys there are here, or their order, depends on {secret}"
_ADVICE = "Noise on the values does not hide the keys. Take them from a public list, and give each a value."
_KEYS_TRIED = 8


def private_keys(evidence: Evidence) -> Diagnostic | None:
    source, duty = evidence.failure.demand.source, evidence.failure.demand.duty
    if isinstance(source, Opaque) and source.reason is Unmodelled.KEYS:
        return evidence.traced(Code.SECRET_KEYS, source.span, reads(source), _MESSAGE, _ADVICE)
    for cycle in (each for each in evidence.cycles if each.source.over_keys and duty is Duty.TOGETHER):
        is_inside = source is cycle.source or any(step.source is source for step in paths.nested(cycle.steps))
        if is_inside and _differ(evidence, [cycle.again]):
            return evidence.traced(Code.SECRET_KEYS, cycle.source.span, [cycle.again], _MESSAGE, _ADVICE)
    for step in (each for each in evidence.steps if isinstance(each, paths.Show) and each.source is source):
        if isinstance(source, Return) and _differ(evidence, keys := _keys(step.data[0])):
            return evidence.traced(Code.SECRET_KEYS, source.span, keys, _MESSAGE, _ADVICE)
    return None


def _keys(datum: Datum) -> list[Expr]:
    found = [each for item in datum.items for each in _keys(item)]
    if datum.rows and datum.kinds & MAPPINGS and datum.rows.columns.items:
        length, keys = datum.rows.length, datum.rows.columns.items[0].number
        positions = map(b.const, range(_KEYS_TRIED))
        found += [length, *(b.ite(b.lt(at, length), b.select(keys, at), b.ZERO) for at in positions)]
    return found


def _differ(evidence: Evidence, exprs: list[Expr]) -> bool:
    state, system = evidence.failure.state, evidence.system
    return state is not None and not all(state[b.eq(system.first(each), system.second(each))] for each in exprs)
