"""Pure, total expressions over Booleans, integers, reals and arrays.

Expressions are interned, so `is` compares them and a formula is a graph rather than a tree. Build them with the
functions of `dpcheck._ir.build`, which keep them in normal form.
"""

from __future__ import annotations

import zlib
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum, auto
from fractions import Fraction
from weakref import WeakValueDictionary

Number = int | Fraction


def magnitude(number: Number) -> Number:
    return -number if number < 0 else number


class Sort(IntEnum):
    """What an expression ranges over. An array has an entry at every integer; its length is kept beside it."""

    BOOL = auto()
    INT = auto()
    REAL = auto()
    INT_ARRAY = auto()
    REAL_ARRAY = auto()

    @property
    def is_array(self) -> bool:
        return self >= Sort.INT_ARRAY

    @property
    def entry(self) -> Sort:
        return Sort.INT if self is Sort.INT_ARRAY else Sort.REAL

    @property
    def array(self) -> Sort:
        return Sort.INT_ARRAY if self is Sort.INT else Sort.REAL_ARRAY


class Op(IntEnum):
    """The operators, each with its arguments. Dividing by zero gives zero: the front end raises before it happens."""

    CONST = auto()  # numbers[0]; a Boolean is 0 or 1
    VAR = auto()  # name
    SUM = auto()  # numbers[0] + numbers[1] * args[0] + numbers[2] * args[1] + ...
    MUL = auto()  # a * b
    DIV = auto()  # a / b
    FLOORDIV = auto()  # a // b on integers, rounding down
    MOD = auto()  # a % b on integers, with the sign of b
    FLOOR = auto()  # floor(a)
    ABS = auto()  # abs(a)
    EQ = auto()  # a == 0
    LE = auto()  # a <= 0
    LT = auto()  # a < 0
    NOT = auto()
    AND = auto()  # any number of arguments
    OR = auto()
    ITE = auto()  # b if a else c
    APPLY = auto()  # name(*args), for a pure function that the prover knows nothing about
    SELECT = auto()  # array[index]
    STORE = auto()  # array, with the entry at index replaced by value
    TABLE = auto()  # (index, body): the array whose entry at each index is body
    ALL = auto()  # (index, count, body): all(body for index in range(count)); only in `related` formulas
    ANY = auto()  # likewise
    TOTAL = auto()  # (count, *actuals): the sum of `rule` at each position in range(count)
    FIND = auto()  # (count, wanted, *actuals): the first such position at which `rule` is `wanted`, or else -1


BINDERS = (Op.TABLE, Op.ALL, Op.ANY)
"""These bind their first argument in their last."""
SCANS = (Op.TOTAL, Op.FIND)
"""These have a `rule`. It mentions no variable but those of `build.formal`, so nothing is ever substituted into it."""
SEALED = "sealed"
"""The name of a total of one term, of which the solver is to know only that it is a function of its actuals."""


@dataclass(frozen=True, eq=False, slots=True, weakref_slot=True)
class Expr:
    op: Op
    sort: Sort
    args: tuple[Expr, ...]
    name: str
    numbers: tuple[Number, ...]
    digest: int
    """A hash of the structure, the same in every process. It orders the arguments of commutative operators."""
    rule: Expr | None = None

    @property
    def value(self) -> Number:
        """The value of a constant."""
        return self.numbers[0]

    def __repr__(self) -> str:
        return self.name if self.op is Op.VAR else f"<{self.op.name} {self.digest % 16**6:06x}>"


_interned: WeakValueDictionary[object, Expr] = WeakValueDictionary()


def node(
    op: Op,
    sort: Sort,
    args: tuple[Expr, ...] = (),
    name: str = "",
    numbers: tuple[Number, ...] = (),
    key: Hashable = (),
    rule: Expr | None = None,
) -> Expr:
    """The one expression with exactly these parts. `key` sets apart variables that have the same name."""
    identity = (op, sort, args, name, numbers, key, rule)
    found = _interned.get(identity)
    if found is None:
        text = zlib.crc32(f"{name}{numbers}".encode(errors="replace")) if name or numbers else 0
        digest = hash((int(op), int(sort), text, *[arg.digest for arg in args]))
        digest = hash((digest, rule.digest)) if rule else digest
        found = _interned[identity] = Expr(op, sort, args, name, numbers, digest, rule)
    return found


def walk(roots: Iterable[Expr], skip: Container[Expr] = ()) -> Iterator[Expr]:
    """Every distinct subexpression, arguments before their users, without entering those in `skip`."""
    seen: set[Expr] = set()
    stack = [(root, False) for root in roots][::-1]
    while stack:
        expr, expanded = stack.pop()
        if expanded:
            yield expr
        elif expr not in seen and expr not in skip:
            seen.add(expr)
            stack.append((expr, True))
            stack.extend([(arg, False) for arg in reversed(expr.args)])


def variables(*roots: Expr) -> list[Expr]:
    """The free variables, in a repeatable order."""
    nodes = list(walk(roots))
    bound = {expr.args[0] for expr in nodes if expr.op in BINDERS}
    only_bound = bound - _free_among(bound, nodes, roots) if bound else bound
    return [expr for expr in nodes if expr.op is Op.VAR and expr not in only_bound]


def _free_among(wanted: set[Expr], nodes: Iterable[Expr], roots: Iterable[Expr]) -> set[Expr]:
    """Those of the wanted variables that occur outside the body of a binder of theirs."""
    free: dict[Expr, set[Expr]] = {}
    for expr in nodes:
        inside = [free[arg] for arg in expr.args]
        if expr.op in BINDERS:
            inside = [*inside[1:-1], inside[-1] - {expr.args[0]}]
        free[expr] = {expr} if expr in wanted else set().union(*inside)
    return set().union(*(free[root] for root in roots))


def mentions(expr: Expr, wanted: Container[Expr]) -> bool:
    return any(part in wanted for part in walk([expr]))


def reachable(start: Iterable[Expr], edges: Mapping[Expr, Iterable[Expr]]) -> set[Expr]:
    """The expressions that some path of edges leads to, those at its start included."""
    found = set(start)
    pending = list(found)
    while pending:
        fresh = set(edges.get(pending.pop(), ())) - found
        found |= fresh
        pending.extend(fresh)
    return found
