"""Adjacency as facts about two runs' inputs: the paper's `init` rule.

A fact about all the entries of an array is an axiom, which the solver is given once for each entry that is read.
"Some index" is a ghost variable.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from dpcheck._ir import build as b
from dpcheck._ir.data import IS_ABSENT, NOT_FINITE, SEQUENCES, Datum, Kind
from dpcheck._ir.expr import Expr, Op, Sort, variables, walk
from dpcheck._ir.labels import OF_A_NUMBER, OF_A_TUPLE
from dpcheck._ir.program import WHICH_RUN, Adjacency, Neighbours, Parameter, Program

J = b.auxiliary("j", "any", Sort.INT)
"""Stands for every index. No fact constrains it, so what is proved of it is proved of all."""
OTHER_J = b.auxiliary("k", "any", Sort.INT)

Axiom = tuple[Expr | str, Callable[[Expr], Expr]]
"""An array or a function's name, and the fact that follows for one read or application of it."""

_MATH: dict[str, Callable[[Expr, Expr], Expr]] = {
    "sqrt": lambda x, y: b.and_(b.le(b.ZERO, y), b.implies(b.lt(b.ZERO, x), b.lt(b.ZERO, y))),
    "exp": lambda x, y: b.and_(b.lt(b.ZERO, y), b.eq(b.lt(b.ZERO, x), b.lt(b.ONE, y))),
    "log": lambda x, y: b.implies(b.lt(b.ZERO, x), b.eq(b.lt(b.ONE, x), b.lt(b.ZERO, y))),
}
_ORDINARY = {"exp": (-50, 50), "log": (1e-20, 1e20)}
_MARGIN = Fraction(1, 10**12)


def primed(variable: Expr) -> Expr:
    """The second run's copy of a variable. The first run keeps the original."""
    name, mark, rest = variable.name.partition("#")
    return b.auxiliary("primed", variable, variable.sort, f"{name}'{mark}{rest}")


def for_every_index(fact: Expr) -> Iterator[Axiom]:
    """The axioms which say that a fact about `J` holds for each index at which one of its arrays is read."""
    for array in dict.fromkeys(part.args[0] for part in walk([fact]) if part.op is Op.SELECT and J in variables(part)):
        yield array, lambda read: b.substitute(fact, {J: read.args[1]})


@dataclass(frozen=True)
class Ghosts:
    """How one private input differs between the runs."""

    parameter: Parameter
    adjacency: Adjacency
    place: Expr
    """The index of the entry that differs or of the row that only one run has, or the user whom only one has."""
    lacks: tuple[Expr, Expr]
    """For each run, whether it is without that row."""
    upwards: Expr
    """Whether entries grow from the first run to the second, or a relation holds in the order written."""
    unchanged: Expr
    """Whether an input with a relation is the same in both runs, as it may be while others differ."""
    used: Expr
    """For each index, the distance between the sequences before it."""

    @staticmethod
    def of(parameter: Parameter, adjacency: Adjacency) -> Ghosts:
        def ghost(what: str, sort: Sort) -> Expr:
            return b.auxiliary(what, parameter.value, sort, f"{what}({parameter.name})#ghost")

        lacks = ghost("first_lacks_row", Sort.BOOL), ghost("second_lacks_row", Sort.BOOL)
        place, used = ghost("changed_at", Sort.INT), ghost("distance_before", Sort.REAL_ARRAY)
        return Ghosts(
            parameter, adjacency, place, lacks, ghost("grows", Sort.BOOL), ghost("unchanged", Sort.BOOL), used
        )


@dataclass
class Inputs:
    """Two neighbouring inputs: what each run has for each input variable, and what is known about them."""

    first: dict[Expr, Expr] = field(default_factory=lambda: {WHICH_RUN: b.ZERO})
    second: dict[Expr, Expr] = field(default_factory=lambda: {WHICH_RUN: b.ONE})
    precondition: list[Expr] = field(default_factory=list)
    """What is known of the public inputs."""
    adjacency: list[Expr] = field(default_factory=list)
    axioms: list[Axiom] = field(default_factory=list)
    ghosts: list[Ghosts] = field(default_factory=list)
    witnesses: list[Expr] = field(default_factory=list)
    """For each `any(...)` in a formula, an index at which it holds."""
    serials: Iterator[int] = field(default_factory=itertools.count)
    public: set[Expr] = field(default_factory=set)
    """The variables of the inputs that are the same in both runs."""
    public_functions: set[str] = field(default_factory=lambda: set(_MATH))

    def variables(self) -> set[Expr]:
        """All that have a value before the runs start."""
        ghosts = (each for own in self.ghosts for each in (own.place, *own.lacks, own.upwards, own.unchanged, own.used))
        private = (*self.second, *self.second.values(), *ghosts, *self.witnesses)
        return self.public.union(variables(*private, *self.precondition, *self.adjacency))

    def is_public(self, expr: Expr) -> bool:
        """Whether the public inputs alone decide a value. A function, such as a query, may hide a secret."""
        functions = {part.name for part in walk([expr]) if part.op is Op.APPLY}
        return self.public.issuperset(variables(expr)) and functions <= self.public_functions


def neighbouring_inputs(program: Program) -> Inputs:
    inputs = Inputs()
    inputs.precondition.append(_without_quantifiers(program.requires, inputs))
    for parameter in program.parameters:
        inputs.precondition.extend(b.le(b.ZERO, length) for length in _lengths(parameter.value))
        if parameter.adjacency:
            inputs.ghosts.append(Ghosts.of(parameter, parameter.adjacency))
            inputs.adjacency.extend(_pair(inputs.ghosts[-1], inputs))
    for query in program.queries:
        inputs.axioms.append((query.function, partial(_has_sensitivity, query.sensitivity)))
    inputs.axioms.extend((name, _of_a_function) for name in _MATH)
    inputs.axioms.extend((name, _tells_keys_apart) for name in (OF_A_NUMBER, OF_A_TUPLE))
    leaves = (leaf for parameter in program.parameters for leaf in parameter.value.leaves())
    inputs.public.update(each for each in variables(*leaves) if each not in inputs.second)
    inputs.public_functions.update(part.name for part in walk([program.epsilon]) if part.op is Op.APPLY)
    return inputs


def _of_a_function(call: Expr) -> Expr:
    return b.and_(_MATH[call.name](call.args[0], call), enclosure(call.name, call.args[0], call))


def enclosure(function: str, argument: Expr, value: Expr) -> Expr:
    """For `exp` or `log` of a constant of ordinary size: bounds that are far wider than the error of a float."""
    low, high = _ORDINARY.get(function, (0, 0))
    if argument.op is not Op.CONST or not low < argument.value < high:
        return b.TRUE
    near = Fraction(f"{getattr(math, function)(argument.value):.14e}")
    return b.le(b.absolute(b.sub(value, b.const(near))), b.const(_MARGIN * (1 + abs(near))))


def _tells_keys_apart(label: Expr) -> Expr:
    """Different keys have different labels, so each part of a key is a function of its label."""
    parts = enumerate(label.args)
    return b.and_(*(b.eq(b.apply(f"part {at} of a {label.name}", Sort.REAL, label), part) for at, part in parts))


def _has_sensitivity(bound: Expr, call: Expr) -> Expr:
    answers = [b.apply(call.name, call.sort, run, *call.args[1:]) for run in (b.ZERO, b.ONE)]
    return _within(bound, *answers)


def _within(bound: Expr, x: Expr, y: Expr) -> Expr:
    return b.and_(b.le(b.sub(x, y), bound), b.le(b.sub(y, x), bound))


def _lengths(datum: Datum) -> Iterator[Expr]:
    yield from [datum.rows.length] if datum.rows else ()
    yield from (length for item in datum.items for length in _lengths(item))


def _pair(ghosts: Ghosts, inputs: Inputs) -> Iterator[Expr]:
    """Give each run its copy of a private input, and yield the facts that relate the copies."""
    datum, adjacency = ghosts.parameter.value, ghosts.adjacency
    kind, rows, bound = adjacency.neighbours, datum.rows, adjacency.bound or b.ZERO
    if kind is Neighbours.ADD_REMOVE_ROW and rows:
        # Both runs read one longer sequence, and a run that lacks the row skips it. Both may lack it.
        for run, lacks in zip((inputs.first, inputs.second), ghosts.lacks, strict=True):
            index = b.auxiliary("index", lacks, Sort.INT)
            position = b.ite(b.and_(lacks, b.le(ghosts.place, index)), b.add(index, b.ONE), index)
            run |= {column: b.table(index, b.select(column, position)) for column in variables(*rows.columns.leaves())}
            run[rows.length] = b.sub(rows.length, b.indicator(lacks))
        yield b.in_range(ghosts.place, rows.length)
        return
    if kind is Neighbours.ADD_REMOVE_USER:
        # Both runs read one longer sequence, and the program skips each row whose user it is told is absent.
        inputs.second |= {variable: variable for variable in variables(*datum.leaves())}
        inputs.axioms.append((IS_ABSENT + ghosts.parameter.name, partial(_is_absent, ghosts)))
        return
    keeps_length = rows and kind not in (Neighbours.ANY_VALUE, Neighbours.RELATED)
    own = variables(*(rows.columns if rows and keeps_length else datum).leaves())
    inputs.second |= {variable: primed(variable) for variable in own}
    other = datum.map(b.Substitution(inputs.second))
    yield from (b.le(b.ZERO, length) for length in _lengths(other))
    if kind is Neighbours.WITHIN:
        yield _within(bound, datum.number, other.number)
    elif adjacency.member:
        yield from (adjacency.member, b.substitute(adjacency.member, inputs.second))
    elif adjacency.relation:
        yield _related(adjacency.relation.formula, own, variables(*adjacency.relation.other.leaves()), ghosts, inputs)
    elif rows and other.rows and keeps_length:
        yield b.le(b.ZERO, ghosts.place)
        fact = b.and_(*_entries(rows.at(J), other.rows.at(J), ghosts))
        inputs.axioms.extend(axiom for axiom in for_every_index(fact) if axiom[0] is not ghosts.used)
        inputs.axioms.append((ghosts.used, lambda used: b.and_(b.le(b.ZERO, used), b.le(used, bound))))


def absence(ghosts: Ghosts, run: Expr, user: Expr) -> Expr:
    return b.and_(b.ite(b.eq(run, b.ZERO), *ghosts.lacks), b.eq(user, ghosts.place))


def _is_absent(ghosts: Ghosts, call: Expr) -> Expr:
    return b.eq(call, b.indicator(absence(ghosts, *call.args)))


def _entries(x: Datum, y: Datum, ghosts: Ghosts) -> Iterator[Expr]:
    adjacency = ghosts.adjacency
    if adjacency.bound:
        yield _within(adjacency.bound, x.number, y.number)
    if adjacency.monotone:
        yield b.ite(ghosts.upwards, b.le(x.number, y.number), b.le(y.number, x.number))
    if adjacency.neighbours in (Neighbours.ONE_WITHIN, Neighbours.REPLACE_ROW):
        yield b.or_(b.eq(J, ghosts.place), b.and_(*map(b.eq, x.leaves(), y.leaves())))
    if adjacency.neighbours is Neighbours.TOTAL_WITHIN:
        yield _within(b.sub(b.select(ghosts.used, b.add(J, b.ONE)), b.select(ghosts.used, J)), x.number, y.number)


def _related(formula: Expr, own: list[Expr], other: list[Expr], ghosts: Ghosts, inputs: Inputs) -> Expr:
    """The relation holds in one order or the other, or this input is the same in both runs."""
    second = [primed(variable) for variable in own]
    forwards = b.substitute(formula, dict(zip(other, second, strict=True)))
    backwards = b.substitute(formula, dict(zip(own + other, second + own, strict=True)))
    same, equal = ghosts.unchanged, []
    for x, y in zip(own, second, strict=True):
        if x.sort.is_array:
            inputs.axioms.extend(for_every_index(b.implies(same, b.eq(b.select(x, J), b.select(y, J)))))
        else:
            equal.append(b.eq(x, y))
    return b.ite(same, b.and_(*equal), _without_quantifiers(b.ite(ghosts.upwards, forwards, backwards), inputs))


def _without_quantifiers(formula: Expr, inputs: Inputs) -> Expr:
    """A formula that this one implies, in which a new Boolean stands for the truth of each `all` and `any`."""
    if formula.op not in (Op.ALL, Op.ANY):
        return b.rebuild(formula, tuple(_without_quantifiers(arg, inputs) for arg in formula.args))
    index, count, body = formula.args
    serial = next(inputs.serials)
    truth = b.auxiliary(formula.op.name.lower(), serial, Sort.BOOL)
    if formula.op is Op.ALL:
        inputs.axioms.extend(
            for_every_index(b.implies(b.and_(truth, b.in_range(J, count)), b.substitute(body, {index: J})))
        )
        return truth
    witness = b.auxiliary("some_index", serial, Sort.INT)
    inputs.witnesses.append(witness)
    there = b.and_(b.in_range(witness, count), _without_quantifiers(b.substitute(body, {index: witness}), inputs))
    inputs.precondition.append(b.implies(truth, there))
    return truth


def equalities(x: Datum, y: Datum) -> Iterator[tuple[str, Expr]]:
    """What it takes for an observer not to tell two values apart: conditions on `type`, `length` and `value`."""

    def is_one_of(kinds: frozenset[Kind]) -> Expr:
        return b.TRUE if x.kinds <= kinds else b.or_(*(b.eq(x.tag, b.const(kind)) for kind in x.kinds & kinds))

    yield "type", b.eq(x.tag, y.tag)
    has_no_number = is_one_of(SEQUENCES | NOT_FINITE | {Kind.NONE, Kind.TUPLE, Kind.UNBOUND})
    yield "value", b.or_(has_no_number, b.eq(x.number, y.number))
    for pair in zip(x.items, y.items, strict=True):
        yield from equalities(*pair)
    if x.rows and y.rows:
        yield "length", b.eq(x.rows.length, y.rows.length)
        for aspect, equal in equalities(x.rows.at(J), y.rows.at(J)):
            yield aspect, b.implies(b.in_range(J, x.rows.length), equal)


def are_neighbours(adjacency: Adjacency, bound: Expr, x: Datum, y: Datum) -> Expr:
    """A condition under which two arguments are adjacent, for the adjacencies that need no ghost to say so."""
    kind = adjacency.neighbours
    if kind in (Neighbours.ANY_VALUE, Neighbours.WITHIN):
        return b.TRUE if kind is Neighbours.ANY_VALUE else _within(bound, x.number, y.number)
    if kind not in (Neighbours.EACH_WITHIN, Neighbours.ONE_WITHIN, Neighbours.REPLACE_ROW) or not (x.rows and y.rows):
        return b.FALSE
    here, there = (x.rows.at(J), y.rows.at(J)), (x.rows.at(OTHER_J), y.rows.at(OTHER_J))
    wanted = [_within(bound, here[0].number, here[1].number)] if adjacency.bound else []
    if adjacency.monotone:
        wanted.append(b.implies(b.lt(here[0].number, here[1].number), b.le(there[0].number, there[1].number)))
    if kind is not Neighbours.EACH_WITHIN:
        wanted.append(b.or_(b.eq(J, OTHER_J), *(b.and_(*map(b.eq, p.leaves(), q.leaves())) for p, q in (here, there))))
    in_range = b.and_(b.in_range(J, x.rows.length), b.in_range(OTHER_J, x.rows.length))
    return b.and_(b.eq(x.rows.length, y.rows.length), b.implies(in_range, b.and_(*wanted)))
