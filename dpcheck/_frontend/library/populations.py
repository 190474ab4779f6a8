"""What a random choice is made among."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from dpcheck._frontend.library import builtins
from dpcheck._frontend.machine import arrays, chance, keys, kinds, sequences
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Range, collect, iterate
from dpcheck._frontend.machine.opaque import too_hard
from dpcheck._frontend.machine.values import ORDERED, Cell, NotModelled, Value
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, INTEGERS, SEQUENCES, Kind
from dpcheck._ir.expr import Expr, Op, Sort, mentions
from dpcheck._ir.program import Unmodelled

_ANY = b.auxiliary("index", "of any member", Sort.INT)


@dataclass(frozen=True)
class Population:
    members: Cell
    is_kept: chance.Weight | None = None
    """For a filtered list: 1 at the positions of its source that it has. `members` are then those of the source."""
    taken: Callable[[Value], Value] = lambda member: member
    """What the library hands out for a member."""

    @property
    def size(self) -> Expr:
        return chance.total(self.members.length, self.is_kept) if self.is_kept else self.members.length

    def any(self, e: Emitter, sampler: str) -> Value:
        if self.is_kept:
            return self.weighted(e, sampler, self.members.length, self.is_kept)
        return self.taken(sequences.entry(self.members, chance.below(e, sampler, self.size)))

    def weighted(self, e: Emitter, sampler: str, count: Expr, weight: chance.Weight) -> Value:
        """`count` is the number of members, as the weights have it."""
        position = chance.weighted(e, sampler, count, weight)
        e.learn(b.lt(position, self.members.length))
        return self.taken(sequences.entry(self.members, position))


def population(e: Emitter, value: Value, by_position: bool = False, as_numpy: bool = False) -> Population:
    """numpy takes a number for a range, and makes an array of anything else."""
    value = e.refine(value)
    is_a_count = as_numpy and value.kinds <= INTEGERS - BOOLEANS
    value = builtins.range_of(e, value) if is_a_count else value
    if isinstance(value.handle, Range) and value.is_a(Kind.HANDLE):
        whole = Population(collect(e, iterate(e, value)))
        return replace(whole, taken=kinds.numpy_scalar) if as_numpy and not is_a_count else whole
    value = sequences.as_sequence(e, value)
    if not value.kinds <= SEQUENCES or (columns := e.cell(value).columns) is None:
        raise NotModelled
    if as_numpy and columns.kinds <= ORDERED:
        return _of(e, e.cell(arrays.as_array(e, value)), by_position)
    if as_numpy and not columns.kinds <= {Kind.TEXT, Kind.OBJECT}:
        raise NotModelled
    found = _of(e, e.cell(value), by_position)
    return replace(found, taken=lambda member: _converted(e, value, member)) if as_numpy else found


def _of(e: Emitter, cell: Cell, by_position: bool) -> Population:
    if by_position or (source := cell.unfiltered) is None:
        return Population(cell)
    members = Cell(source.length, source.columns)
    if (left_out := _only_one_left_out(e, members, b.select(source.kept, _ANY))) is not None:
        return Population(members, lambda at: b.indicator(b.ne(at, left_out)))
    return Population(members, lambda at: b.select(source.kept, at))


def _only_one_left_out(e: Emitter, members: Cell, kept: Expr) -> Expr | None:
    """The position of the value that a filter drops from distinct members, or -1 if they lack it."""
    member = sequences.entry(members, _ANY)
    test = b.not_(kept.args[0]) if kept.op is Op.ITE and kept.args[1:] == (b.ONE, b.ZERO) else b.TRUE
    if test.op is not Op.EQ or member.number.op is not Op.SELECT or not member.kinds <= INTEGERS | {Kind.TEXT}:
        return None
    others = (b.add(member.number, sign(test.args[0])) for sign in (b.add, b.neg))
    dropped = next((each for each in others if each.sort is Sort.INT and not mentions(each, [_ANY])), None)
    if dropped is None or not keys.are_distinct(e, members):
        return None
    return keys.position_in(e, members, replace(member, number=dropped))


def _converted(e: Emitter, whole: Value, member: Value) -> Value:
    """numpy has its own class of strings, and what it makes of an object depends on all the others."""
    what = "the conversion of a string or an object by numpy's `choice`"
    return too_hard(e, [whole, member], member, what, Unmodelled.CONSTRUCT)
