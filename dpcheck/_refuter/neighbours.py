"""Decides whether the claim speaks of a pair of inputs. Whatever proposed the pair is not trusted."""

from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

from dpcheck._ir.arguments import Bindings, bind
from dpcheck._ir.program import Adjacency, Domain, Neighbours, Parameter
from dpcheck._refuter.arithmetic import FAILURES, Arithmetic, Value
from dpcheck._refuter.enclosure import enclose
from dpcheck._refuter.subject import Pair, Subject


def claimed_budget(subject: Subject, pair: Pair) -> float | None:
    """The budget claimed for the pair, or None unless it meets `requires` and every adjacency."""
    names = {parameter.name for parameter in subject.parameters}
    if any(set(side) != names for side in pair):
        return None
    if not all(_same(pair.first[p.name], pair.second[p.name]) for p in subject.public):
        return None
    if not all(_is_in(p.domain, side[p.name]) for p in subject.parameters for side in pair):
        return None
    if any(_agree(pair, query.dataset) and not _agree(pair, name) for name, query in subject.queries.items()):
        return None
    try:
        bindings = [subject.bind(side, subject.parameters) for side in pair]
        if not all(subject.evaluate(subject.program.requires, side) for side in bindings):
            return None
        if not all(p.adjacency and _adjacent(subject, p, p.adjacency, pair, bindings) for p in subject.private):
            return None
        budget = float(enclose(subject.evaluate(subject.program.epsilon, bindings[0])).high)
    except FAILURES:
        return None
    return budget if budget > 0 else None


def _is_in(domain: Domain | None, value: Any) -> bool:
    if domain is None:
        return True
    if domain.values is not None:
        return (tuple(value) if isinstance(value, list) else value) in domain.values
    if isinstance(value, list | tuple):
        return all(_is_in(part, entry) for part, entry in zip(cycle(domain.parts), value))
    return value is None or domain.span is None or domain.span[0] <= value <= domain.span[1]


def _agree(pair: Pair, name: str) -> bool:
    return bool(pair.first[name] == pair.second[name])


def _adjacent(subject: Subject, parameter: Parameter, rule: Adjacency, pair: Pair, bindings: list[Bindings]) -> bool:
    a, b = (side[parameter.name] for side in pair)
    if rule.neighbours is Neighbours.ANY_VALUE:
        return True
    if rule.member:
        return all(subject.evaluate(rule.member, side) for side in bindings)
    if rule.relation:
        others = [bind(rule.relation.other, value, subject.identities) for value in (b, a)]
        return any(_holds(subject, rule, own | other) for own, other in zip(bindings, others, strict=True))
    if rule.neighbours is Neighbours.WITHIN:
        a, b = [a], [b]
    if type(a) is not type(b) or not isinstance(a, list | tuple):
        return False
    if rule.neighbours is Neighbours.ADD_REMOVE_ROW:
        return _adds_a_row(a, b) or _adds_a_row(b, a)
    if rule.neighbours is Neighbours.ADD_REMOVE_USER:
        user_of = subject.stand_ins[parameter.name].user_of
        return _adds_a_user(a, b, user_of) or _adds_a_user(b, a, user_of)
    if len(a) != len(b):
        return False
    changed = [(x, y) for x, y in zip(a, b, strict=True) if not _same(x, y)]
    if rule.neighbours is Neighbours.REPLACE_ROW:
        return len(changed) <= 1
    if rule.bound is None or not all(type(x) is type(y) and isinstance(x, int | float) for x, y in changed):
        return False
    bound = enclose(subject.evaluate(rule.bound, bindings[0])).low
    # The floats themselves must be neighbours too, for the sake of whoever replays the witness.
    return all(
        _close(rule, [system.number(x) - system.number(y) for x, y in changed], system.real(bound))
        for system in Arithmetic
    )


def _holds(subject: Subject, rule: Adjacency, bindings: Bindings) -> bool:
    try:
        return rule.relation is not None and bool(subject.evaluate(rule.relation.formula, bindings))
    except FAILURES:
        return False


def _close(rule: Adjacency, changes: list[Value], bound: Value) -> bool:
    if rule.neighbours is Neighbours.TOTAL_WITHIN:
        return bool(sum(map(abs, changes)) <= bound)
    if rule.neighbours is Neighbours.ONE_WITHIN and len(changes) > 1:
        return False
    if rule.monotone and len({change > 0 for change in changes}) > 1:
        return False
    return all(abs(change) <= bound for change in changes)


def _adds_a_row(short: Sequence[Any], long: Sequence[Any]) -> bool:
    if len(long) != len(short) + 1:
        return False
    added = next((i for i, row in enumerate(short) if not _same(row, long[i])), len(short))
    return _same(short[added:], long[added + 1 :])


def _adds_a_user(short: Sequence[Any], long: Sequence[Any], user_of: Callable[[Any], object]) -> bool:
    added = set(map(user_of, long)) - set(map(user_of, short))
    return len(added) == 1 and _same(list(short), [row for row in long if user_of(row) not in added])


def _same(a: object, b: object) -> bool:
    """Equal in value and in type: `1` is not `True`."""
    return repr(a) == repr(b)
