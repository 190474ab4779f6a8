"""Lowers what a claim says: the budget, the precondition, the adjacencies and the queries."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from dpcheck._errors import Refusal
from dpcheck._frontend.library.registry import call
from dpcheck._frontend.lowering import users
from dpcheck._frontend.lowering.expressions import evaluate
from dpcheck._frontend.lowering.frames import Frame
from dpcheck._frontend.lowering.inputs import InputValues
from dpcheck._frontend.lowering.queries import Datasets
from dpcheck._frontend.lowering.queries import Query as QueryHandle
from dpcheck._frontend.lowering.tables import Table
from dpcheck._frontend.machine import floats, keys, narrow, operators, sequences
from dpcheck._frontend.machine.containers import container_in
from dpcheck._frontend.machine.emitter import Emitter, Ended
from dpcheck._frontend.machine.heap import VERSION
from dpcheck._frontend.machine.iteration import Range, collect, iterate
from dpcheck._frontend.machine.values import (
    ORDERED,
    PUBLIC,
    Arguments,
    Cell,
    NotModelled,
    Value,
    flag,
    handle_of,
    integer,
)
from dpcheck._frontend.source import syntax
from dpcheck._frontend.source.claims import ALIGNED, QUERY, Declaration, Formula, Terms
from dpcheck._frontend.types.inputs import Claimed, Input
from dpcheck._frontend.types.model import Form
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, NUMBERS, SEQUENCES, Datum, Kind, Rows, scalar
from dpcheck._ir.expr import Expr, Op, Sort, variables
from dpcheck._ir.program import WHICH_RUN, Adjacency, Domain, Neighbours, Parameter, Query, Relation
from dpcheck._results import Code
from dpcheck._spans import Span

_BOUNDED_SEQUENCES = frozenset({Neighbours.EACH_WITHIN, Neighbours.ONE_WITHIN, Neighbours.TOTAL_WITHIN})
_ROWS = frozenset({Neighbours.ADD_REMOVE_ROW, Neighbours.REPLACE_ROW, Neighbours.ADD_REMOVE_USER})
_SAME_LENGTH = _BOUNDED_SEQUENCES | {Neighbours.REPLACE_ROW}


def _invalid(span: Span, message: str, advice: str = "") -> Refusal:
    return Refusal(Code.INVALID_CLAIM, span, message, advice)


class ClaimLowering:
    def __init__(self, frame: Frame, values: InputValues, terms: Terms) -> None:
        self._e, self.frame, self._values, self._terms = frame.e, frame, values, terms
        self._datasets = Datasets(values)
        self._secrets: dict[Expr, str] = {WHICH_RUN: "a query's answer"}
        self._bounds: dict[str, Expr] = {}

    def is_of_rows(self, input_: Input) -> bool:
        """Such an input is made after the others, from which the bounds on its numbers are computed."""
        return input_.is_declared and input_.claimed is Claimed.ROWS

    def argument(self, input_: Input) -> tuple[Value, Datum | None]:
        name, declaration = input_.name, self._terms.declarations.get(input_.name)
        if declaration and declaration.kind == QUERY:
            return self._query(input_, declaration)
        if declaration and self.is_of_rows(input_):
            self._values.tables[input_] = self._table(input_, declaration)
        value, datum = self._values.argument(input_)
        if declaration:
            assert datum is not None, "a private input holds no handle"
            neighbours = self._neighbours(declaration)
            _check_shape(name, datum, neighbours, declaration.span)
            public = [datum.rows.length] if datum.rows and neighbours in _SAME_LENGTH else []
            self._secrets |= {leaf: f"`{name}`" for leaf in variables(*datum.leaves()) if leaf not in public}
            if neighbours is Neighbours.ADD_REMOVE_USER:
                value = users.present_rows(self._values, input_, value, declaration)
            self._datasets.add(self._e, name, value)
        return value, datum

    def _neighbours(self, declaration: Declaration) -> Neighbours:
        is_aligned = declaration.kind == ALIGNED
        return Neighbours((self._terms.declarations[declaration.subject] if is_aligned else declaration).kind)

    def _table(self, input_: Input, declaration: Declaration) -> Table:
        ends = [self._number(each, f"a bound on `{input_.name}`") for each in declaration.bounds]
        identity = -1 - list(self._terms.declarations).index((input_.leader or input_).name)
        user = declaration.subject if declaration.kind == Neighbours.ADD_REMOVE_USER.value else None
        table = Table(input_.name, tuple(each.number for each in ends), user, identity=identity)
        if ends:
            low, high = (each.text for each in declaration.bounds)
            text = f"every number in `{input_.name}` is from `{low}` to `{high}`"
            self._e.assume(text, f"{low} <= {input_.name} <= {high}")
            self._e.ranges[table.bounds] = text
            table.facts += [b.le(*table.bounds), *map(floats.is_finite, ends)]
        if input_.leader:
            self._e.assume(
                f"`{input_.name}` has one entry for each row of `{input_.leader.name}`, under the same label",
                f"{input_.name}: index of {input_.leader.name}"
                if input_.type.form in (Form.FRAME, Form.SERIES)
                else "",
            )
        return table

    def _query(self, input_: Input, declaration: Declaration) -> tuple[Value, Datum | None]:
        e, name, found = self._e, input_.name, input_.type
        one = found.parts[0] if found.kind in SEQUENCES else found
        if found.optional or one.kind is not Kind.OBJECT:
            message = f"`{name}` is declared a query, but is not a callable or a sequence of them"
            raise _invalid(declaration.span, message)
        trusted = f"`{name}` is pure, never raises, and has the sensitivity that the claim declares"
        e.assume(trusted, f"the sensitivity of {name}")
        e.state.variables[VERSION] = integer(0)
        query = handle_of(QueryHandle(input_, self._datasets))
        if found.kind not in SEQUENCES:
            return query, scalar(Kind.OBJECT, b.var(name, Sort.INT))
        length, which = b.var(f"len({name})", Sort.INT), b.var(name, Sort.INT_ARRAY)
        e.learn(b.le(b.ZERO, length))
        cell = Cell(length, replace(query.map(b.filled), number=which), origins=frozenset({PUBLIC}), is_input=True)
        columns = replace(scalar(Kind.OBJECT).map(b.filled), number=which)
        return e.allocate(found.kind, cell), replace(scalar(found.kind), rows=Rows(length, columns))

    def with_adjacencies(self, parameters: Iterable[Parameter]) -> list[Parameter]:
        found = list(parameters)
        for name, declaration in self._terms.declarations.items():
            if declaration.formula and declaration.kind not in (Neighbours.RELATED.value, Neighbours.ONE_OF.value):
                self._bounds[name] = self._number(declaration.formula, f"the bound on `{name}`").number
        private = self._datasets.initial
        return [replace(each, adjacency=self._adjacency(each)) if each.name in private else each for each in found]

    def with_tables(self, parameters: list[Parameter]) -> Iterator[Parameter]:
        """Inputs that are aligned become one, whose rows are tuples. This is asked last, when all columns are known."""
        tables = {input_.name: table for input_, table in self._values.tables.items()}
        leaders = {name: each.subject for name, each in self._terms.declarations.items() if each.kind == ALIGNED}
        for parameter in (each for each in parameters if each.name not in leaders):
            together = [parameter, *(each for each in parameters if leaders.get(each.name) == parameter.name)]
            own = [tables[each.name] for each in together if each.name in tables and each.value.rows]
            if len(together) > 1:
                parameter = _merged(together)
            yield replace(parameter, written=tuple(each.written() for each in own))
            yield from (Parameter(*pair, None, parameter.span) for each in own for pair in each.beside.items())

    def _adjacency(self, parameter: Parameter) -> Adjacency:
        name, declaration = parameter.name, self._terms.declarations[parameter.name]
        neighbours = self._neighbours(declaration)
        if neighbours in _ROWS and not parameter.value.rows:
            return Adjacency(Neighbours.ANY_VALUE)  # a table of unknown type, which only queries can read
        if neighbours is Neighbours.ONE_OF:
            return Adjacency(neighbours, member=self._membership(parameter, declaration))
        if neighbours is not Neighbours.RELATED:
            return Adjacency(neighbours, self._bounds.get(name), declaration.monotone)
        assert declaration.formula is not None
        e, first = self._e, self._datasets.initial[name][0]
        own = variables(*parameter.value.leaves())
        rename = b.Substitution({each: b.var(f"{each.name}#other", each.sort) for each in own})
        second = self._copy(first, rename)
        formula = self._evaluate(
            declaration.formula,
            lambda relation: flag(operators.truth(e, call(e, relation, Arguments([first, second])))),
        )
        self._check_public(formula.number, declaration.formula, f"the relation on `{name}`", allowed=own)
        return Adjacency(neighbours, relation=Relation(parameter.value.map(rename), b.ne(formula.number, b.ZERO)))

    def _membership(self, parameter: Parameter, declaration: Declaration) -> Expr:
        assert declaration.formula is not None
        e, value = self._e, self._datasets.initial[parameter.name][0]
        member = self._evaluate(declaration.formula, lambda among: flag(_is_among(e, among, value))).number
        own = variables(*parameter.value.leaves())
        self._check_public(member, declaration.formula, f"the collection for `{parameter.name}`", allowed=own)
        e.learn(b.ne(member, b.ZERO))
        return b.ne(member, b.ZERO)

    def _copy(self, value: Value, rename: Callable[[Expr], Expr]) -> Value:
        copy = replace(value.map(rename), items=tuple(self._copy(item, rename) for item in value.items))
        if value.cell is None:
            return copy
        cell = self._e.cell(value)
        self._e.learn(b.le(b.ZERO, rename(cell.length)))
        renamed = replace(cell, length=rename(cell.length), columns=cell.columns and cell.columns.map(rename))
        return replace(copy, cell=self._e.allocate(Kind.LIST, renamed).cell)

    def budget_and_precondition(self) -> tuple[Expr, Expr]:
        budget = self._number(self._terms.epsilon, "the budget")
        conditions = [
            floats.is_finite(budget),
            *(b.lt(b.ZERO, each) for each in (budget.number, *self._bounds.values())),
        ]
        conditions += [fact for table in self._values.tables.values() for fact in table.facts]
        if formula := self._terms.requires:
            holds = self._evaluate(formula, lambda value: flag(operators.truth(self._e, value))).number
            self._check_public(holds, formula, "`requires`")
            conditions.append(b.ne(holds, b.ZERO))
        return budget.number, b.and_(*conditions)

    def queries(self) -> tuple[Query, ...]:
        return tuple(Query(name, function, self._bounds[name]) for function, name in self._datasets.functions.items())

    def _number(self, formula: Formula, what: str) -> Value:
        """Where a bound is infinite, its `number` may be any, so that a proof covers every distance."""
        value = self._evaluate(formula, lambda value: narrow.widened(self._e, value))
        if not value.kinds - {Kind.NONE} <= ORDERED - BOOLEANS or value.kinds.isdisjoint(NUMBERS):
            raise _invalid(formula.span, f"{what}, `{formula.text}`, is not a finite number")
        self._check_public(value.number, formula, what)
        return value

    def _check_public(self, expr: Expr, formula: Formula, what: str, allowed: Iterable[Expr] = ()) -> None:
        for variable in variables(expr):
            if variable in self._secrets and variable not in allowed:
                message = f"{what} depends on {self._secrets[variable]}, which is private"
                raise _invalid(formula.span, message, "Use only public parameters, `self` attributes and constants.")

    def _evaluate(self, formula: Formula, finish: Callable[[Value], Value]) -> Value:
        e, outer = self._e, self.frame
        parameters = [parameter.arg for parameter in outer.scope.parameters]
        frame = Frame(e, outer.linker, outer.scope, syntax.Positions(formula.span), parameters)
        for name in parameters:
            frame.bind(name, e.read(outer.slot(name) or (frame.owner, name)))
        start = len(e.body)
        try:
            with e.formula(), e.at(formula.span):
                value = finish(evaluate(frame, syntax.parse_expression(formula.text, formula.span)))
        except NotModelled as error:
            raise _invalid(formula.span, f"cannot read `{formula.text}`: it uses {error.what}", _FORMULAS) from None
        except Ended:
            raise _invalid(formula.span, f"`{formula.text}` always raises an exception") from None
        if len(e.body) > start:
            raise Refusal(Code.UNSUPPORTED_CONSTRUCT, formula.span, f"`{formula.text}` needs a loop", _FORMULAS)
        e.forget(frame.owner)
        return value


_FORMULAS = (
    "A claim may use parameters, attributes, constants, arithmetic, comparisons, `abs`, `min`, `max`, `len`, `all` and "
    "`any`. For a bound on a sum of differences, use `total_within`."
)


def _is_among(e: Emitter, collection: Value, value: Value) -> Expr:
    if container := container_in(e, collection):
        return container.contains(e, value)
    if not (isinstance(collection.handle, Range) or collection.kinds <= SEQUENCES | {Kind.TUPLE}):
        raise NotModelled("a collection of this type")
    members = collect(e, iterate(e, sequences.as_sequence(e, collection), by_position=True))
    keys.want_no_nan(members)
    position = keys.position_in(e, members, value)
    is_in_range = isinstance(collection.handle, Range) and position.op is Op.ITE and position.args[2] is b.const(-1)
    return position.args[0] if is_in_range else b.le(b.ZERO, position)


def _merged(aligned: Sequence[Parameter]) -> Parameter:
    leader, entries = aligned[0], [each.value.rows for each in aligned if each.value.rows]
    if len(entries) < len(aligned) or len({each.length for each in entries}) > 1:
        message = f"`{leader.name}` and what is aligned with it must be sequences, frames or matrices of any length"
        raise Refusal(Code.UNSUPPORTED_CONSTRUCT, leader.span, message, "Annotate each with one of those types.")
    columns = replace(scalar(Kind.TUPLE).map(b.filled), items=tuple(each.columns for each in entries))
    domains = tuple(each.domain.parts[0] if each.domain and each.domain.parts else None for each in aligned)
    value = replace(leader.value, rows=Rows(entries[0].length, columns))
    return replace(leader, value=value, domain=Domain(parts=(Domain(parts=domains),)))


def _check_shape(name: str, datum: Datum, neighbours: Neighbours, span: Span) -> None:
    if neighbours is Neighbours.WITHIN:
        fits, wanted = datum.kinds <= NUMBERS, "a number"
    elif neighbours is Neighbours.ONE_OF:
        fits, wanted = datum.rows is None, "a number, a string or a tuple of them"
    elif neighbours in _BOUNDED_SEQUENCES:
        fits = len(datum.kinds) == 1 and datum.rows is not None and datum.rows.columns.kinds <= NUMBERS
        wanted = "a sequence of numbers"
    else:
        fits, wanted = neighbours not in _ROWS or datum.kinds <= SEQUENCES | {Kind.RECORD}, "a sequence"
    if not fits and datum.kinds & {Kind.RECORD, Kind.NONE}:
        message = f"the type of `{name}` is outside the fragment"
        advice = f"`{neighbours.value}` needs {wanted}, and never None."
        raise Refusal(Code.UNSUPPORTED_CONSTRUCT, span, message, advice)
    if not fits:
        advice = "Use `within` for a number; `each_within`, `one_within` or `add_remove_row` for a sequence."
        raise _invalid(span, f"`{neighbours.value}` needs {wanted}, which `{name}` is not", advice)
