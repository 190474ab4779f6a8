"""Programs: structured control flow in single-assignment form, and the claim made of them.

Each variable has one definition, which dominates its uses. Where paths meet, a `Jump` passes values to the
parameters of a `Block` or a `Loop`. Python's implicit exceptions are explicit `Raise` statements.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

from dpcheck._ir.assumptions import Assumption
from dpcheck._ir.build import var
from dpcheck._ir.data import Datum, Kind
from dpcheck._ir.expr import Expr, Sort
from dpcheck._results import Diagnostic
from dpcheck._spans import Span

WHICH_RUN = var("run#", Sort.INT)
"""0 in the first run and 1 in the second. A function that is applied to it may answer differently in each."""


class Distribution(Enum):
    """Noise `n` at a scale, by its mass or density at `x = n / scale`."""

    LAPLACE = "laplace"  # exp(-abs(x))
    EXPONENTIAL = "exponential"  # exp(-x), for x >= 0
    GUMBEL = "gumbel"  # exp(-x - exp(-x)); continuous only
    UNIFORM = "uniform"  # 1, for 0 < x < 1; continuous only, and at the scale 1


@dataclass(frozen=True, slots=True)
class SamplerCall:
    """How a draw was written. Only diagnostics and fixes read this."""

    name: str
    scale_span: Span | None = None
    takes_rate: bool = False
    lone_location: bool = False
    """The call has one positional argument, which is its location, and no scale."""
    through: Span | None = None
    """The call in the claimed function that leads here, if the draw is in a helper."""


@dataclass(frozen=True, slots=True)
class Let:
    target: Expr
    value: Expr
    span: Span


@dataclass(frozen=True, slots=True)
class Draw:
    """Fresh noise: integer if `target` is, and continuous otherwise. A scale of zero gives zero."""

    target: Expr
    distribution: Distribution
    scale: Expr
    call: SamplerCall
    span: Span

    @property
    def site(self) -> Span:
        """Where the claimed function asks for this noise."""
        return self.call.through or self.span


@dataclass(frozen=True, slots=True)
class Require:
    """A sampler's own test of its scale: raises `error` unless `condition` holds. A proof shows that it does."""

    condition: Expr
    error: str
    scale: Expr
    site: Span
    """Where the claimed function asks for the noise."""
    span: Span


class Unmodelled(Enum):
    CONSTRUCT = "construct"  # syntax or an operation outside the fragment
    EFFECT = "effect"  # output, a store that outlives the call, or an unknown function
    RECURSION = "recursion"
    SCALE = "scale"  # noise whose scale is not finite
    KEYS = "keys"  # the order of a collection's keys
    RANKING = "ranking"  # the one result holds the positions of the first sequence's numbers, from the least up
    NOISE = "noise"  # a draw from another distribution
    SEEDED = "seeded"  # a random choice whose seed may be known
    SIZE = "size"  # a call that is over a limit on inlining


@dataclass(frozen=True, slots=True)
class Opaque:
    """Code that is not modelled. It may do anything with what it reads: publish it, raise, or never return.

    If both runs reach it together and it reads the same values in each, it gives both the same `results`.
    """

    results: tuple[Expr, ...]
    reads: tuple[Datum, ...]
    what: str
    hint: str
    span: Span
    reason: Unmodelled = Unmodelled.CONSTRUCT
    harmless: bool = False
    """It is known to return normally and to change nothing that the program reads."""
    means: tuple[Expr, ...] = ()
    """The true values of `results`, where the code is only too hard for the prover. A run may use them."""


@dataclass(frozen=True, slots=True)
class If:
    condition: Expr
    then: Body
    otherwise: Body
    span: Span


@dataclass(frozen=True, slots=True)
class Block:
    """Runs `body`, which never falls off its end. A jump to `label` sets `parameters` and continues after the block."""

    label: int
    parameters: tuple[Expr, ...]
    body: Body
    span: Span


@dataclass(frozen=True, slots=True)
class Loop:
    """Runs `body`, which never falls off its end. A jump to `label` sets `parameters` and runs it again."""

    label: int
    parameters: tuple[Expr, ...]
    initial: tuple[Expr, ...]
    body: Body
    finite: bool
    """It is known to end: it walks a range or a sequence that does not grow."""
    span: Span
    over_keys: bool = False
    """It walks a dictionary or a set. Only diagnostics read this."""


@dataclass(frozen=True, slots=True)
class Jump:
    """Passes `values`, all at once, to the enclosing block or loop with this label."""

    label: int
    values: tuple[Expr, ...]
    span: Span


@dataclass(frozen=True, slots=True)
class Return:
    value: Datum
    span: Span


@dataclass(frozen=True, slots=True)
class Raise:
    error: str
    details: tuple[Datum, ...]
    """What the exception's message shows."""
    span: Span


@dataclass(frozen=True, slots=True)
class Call:
    """A call of a function that has a claim of its own, with one argument for each of `callee.parameters`.

    `body` is the callee inlined, and is what the call means. A proof may use the callee's claim instead: of the
    variables that `body` defines, later code reads only those in `result`.
    """

    label: int
    callee: Program
    arguments: tuple[Datum, ...]
    result: Datum
    body: Body
    span: Span


Statement = Let | Draw | Require | Opaque | If | Block | Loop | Jump | Return | Raise | Call
Body = tuple[Statement, ...]


class Neighbours(Enum):
    """The adjacencies, by the names that users import."""

    WITHIN = "within"
    EACH_WITHIN = "each_within"
    ONE_WITHIN = "one_within"
    TOTAL_WITHIN = "total_within"
    ADD_REMOVE_ROW = "add_remove_row"
    REPLACE_ROW = "replace_row"
    ADD_REMOVE_USER = "add_remove_user"
    ANY_VALUE = "any_value"
    ONE_OF = "one_of"
    RELATED = "related"


@dataclass(frozen=True, slots=True)
class Relation:
    """A `related` formula over a parameter's own variables and those of `other`. Either order makes neighbours."""

    other: Datum
    formula: Expr


@dataclass(frozen=True, slots=True)
class Adjacency:
    neighbours: Neighbours
    bound: Expr | None = None
    monotone: bool = False
    relation: Relation | None = None
    member: Expr | None = None
    """For `one_of`: what holds of the parameter's variables in each run."""


@dataclass(frozen=True, slots=True)
class Domain:
    """The values that an input can really have, where they are fewer than its type allows. A witness keeps to them."""

    values: tuple[object, ...] | None = None
    """All that it is known to have, with a tuple for any sequence. Empty if none is known."""
    span: tuple[int, int] | None = None
    """The least and the greatest."""
    parts: tuple[Domain | None, ...] = ()
    """For each item of a tuple or, if there is just one, for every entry."""


class Style(Enum):
    """How a caller writes a collection."""

    PLAIN = "plain"  # as its datum says
    RECORDS = "records"  # a list of dictionaries
    FRAME = "DataFrame"
    SERIES = "Series"
    VECTORS = "vectors"  # a matrix or a list of vectors, whose rows are records
    FLAT = "flat"  # a matrix, as its entries in C order
    DICTIONARY = "dict"


@dataclass(frozen=True, slots=True)
class Column:
    """A part of a record that the program reads. One that is chosen at run time has no name."""

    name: str | None
    kind: Kind
    function: str = ""
    """For a field: the function of a row that gives it."""


@dataclass(frozen=True, slots=True)
class Written:
    """An argument whose entries are those of a parameter. A witness needs this, and a proof does not."""

    name: str
    style: Style = Style.PLAIN
    columns: tuple[Column, ...] = ()
    beside: tuple[str, ...] = ()
    """The parameters that hold its keys, or the sizes of its axes."""
    bounds: tuple[Expr, ...] = ()
    """The range to which the program confines its numbers."""
    user: str | None = None


@dataclass(frozen=True, slots=True)
class Parameter:
    """An argument, an attribute such as `self.epsilon`, or a global. It is private if it has an adjacency.

    The leaves of `value` are variables, except where the type fixes them.
    """

    name: str
    value: Datum
    adjacency: Adjacency | None
    span: Span
    domain: Domain | None = None
    written: tuple[Written, ...] = ()
    """There are several for arguments that are aligned: each row is then a tuple, with an item from each."""


@dataclass(frozen=True, slots=True)
class Query:
    """A declared query, called as `APPLY function(WHICH_RUN, *others)`: the run stands for its private input."""

    parameter: str
    function: str
    sensitivity: Expr


@dataclass(frozen=True, slots=True)
class Program:
    """A function and its claim. `requires` includes what goes without saying: a positive budget and bounds."""

    name: str
    parameters: tuple[Parameter, ...]
    queries: tuple[Query, ...]
    epsilon: Expr
    requires: Expr
    body: Body
    texts: tuple[str, ...]
    """The string constants: the TEXT with number `n` is `texts[n]`."""
    assumptions: tuple[Assumption, ...]
    unchecked: tuple[Diagnostic, ...]
    """Where an assumption or a model has kept code from being lowered. With one, a proof shows nothing."""
    span: Span
    predictable: Diagnostic | None = None
    """Why its random choices are opaque code, and not draws."""
    without_choices: Program | None = None
    """The same function with its random choices as opaque code, which asks nothing of their public arguments."""


def statements(body: Body) -> Iterator[Statement]:
    """Every statement, each before those nested in it."""
    for statement in body:
        yield statement
        if isinstance(statement, If):
            yield from statements(statement.then + statement.otherwise)
        elif isinstance(statement, Block | Loop | Call):
            yield from statements(statement.body)
