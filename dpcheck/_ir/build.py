"""Constructors that keep expressions in normal form: constants folded, sums flat and ordered, array reads resolved.

The normal form does real work. Once a coupling has cancelled a secret against its noise, the two runs' values are
the same expression, and whatever is computed from them is equal without asking a solver.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from functools import partial

from dpcheck._ir.expr import SEALED, Expr, Number, Op, Sort, magnitude, node, walk


def _plain(number: Number) -> Number:
    return number.numerator if number.denominator == 1 else number


def const(value: Number) -> Expr:
    value = _plain(value)
    return node(Op.CONST, Sort.INT if isinstance(value, int) else Sort.REAL, numbers=(value,))


TRUE = node(Op.CONST, Sort.BOOL, numbers=(1,))
FALSE = node(Op.CONST, Sort.BOOL, numbers=(0,))
ZERO = const(0)
ONE = const(1)


def boolean(value: bool) -> Expr:
    return TRUE if value else FALSE


def var(name: str, sort: Sort) -> Expr:
    """A variable of a program. What follows a `#` in its name keeps it unique and is not shown to users."""
    return node(Op.VAR, sort, name=name)


def auxiliary(role: str, subject: Hashable, sort: Sort, name: str = "") -> Expr:
    """The variable that plays a role for a subject in a proof. It is no other variable, whatever their names."""
    return node(Op.VAR, sort, name=name or f"{role}#{subject}", key=(role, subject))


def summands(expr: Expr) -> tuple[Number, dict[Expr, Number]]:
    """An expression as a constant plus multiples of expressions that are not sums."""
    if expr.op is Op.CONST:
        return expr.value, {}
    if expr.op is Op.SUM:
        return expr.numbers[0], dict(zip(expr.args, expr.numbers[1:], strict=True))
    return 0, {expr: 1}


def linear(parts: Iterable[tuple[Expr, Number]], constant: Number = 0) -> Expr:
    """The constant plus each expression times its factor."""
    merged: dict[Expr, Number] = {}
    for part, factor in parts:
        offset, terms = summands(part)
        constant += factor * offset
        for term, coefficient in terms.items():
            merged[term] = merged.get(term, 0) + factor * coefficient
    args = tuple(sorted((term for term in merged if merged[term]), key=_by_digest))
    if not args:
        return const(constant)
    numbers = (_plain(constant), *[_plain(merged[term]) for term in args])
    if numbers == (0, 1):
        return args[0]
    integral = all(isinstance(n, int) for n in numbers) and all(term.sort is Sort.INT for term in args)
    return node(Op.SUM, Sort.INT if integral else Sort.REAL, args, numbers=numbers)


def _by_digest(expr: Expr) -> int:
    return expr.digest


def add(*parts: Expr) -> Expr:
    return linear([(part, 1) for part in parts])


def sub(a: Expr, b: Expr) -> Expr:
    return linear([(a, 1), (b, -1)])


def neg(a: Expr) -> Expr:
    return linear([(a, -1)])


def mul(a: Expr, b: Expr) -> Expr:
    (a0, a_terms), (b0, b_terms) = summands(a), summands(b)
    if min(len(a_terms), len(b_terms)) > 1:
        return _product(a, b)
    products = [(_product(x, y), m * n) for x, m in a_terms.items() for y, n in b_terms.items()]
    return linear([(a, b0), (b, a0), *products], -a0 * b0)


def _product(a: Expr, b: Expr) -> Expr:
    for factor, other in ((a, b), (b, a)):
        if other.op is Op.DIV:
            above, below = other.args
            return ite(eq(factor, ZERO), ZERO, above) if below is factor else div(mul(factor, above), below)
    return node(Op.MUL, max(a.sort, b.sort), tuple(sorted((a, b), key=_by_digest)))


def div(a: Expr, b: Expr) -> Expr:
    if a is ZERO or b is ZERO:
        return ZERO
    if b.op is Op.CONST:
        return linear([(a, _plain(1 / Fraction(b.value)))])
    (m, above), (n, below) = factored(a), factored(b)
    if below.op is Op.DIV:
        quotient = div(mul(above, below.args[1]), below.args[0])
    elif above.op is Op.DIV:
        quotient = div(above.args[0], mul(above.args[1], below))
    else:
        quotient = node(Op.DIV, Sort.REAL, (above, below))
    return linear([(quotient, Fraction(m) / n)])


def factored(a: Expr) -> tuple[Number, Expr]:
    """A positive number and an expression whose product is `a`. Positive multiples of `a` share the expression."""
    factor = magnitude(a.value if a.op is Op.CONST else a.numbers[1] if a.op is Op.SUM else 1) or 1
    return factor, a if factor == 1 else linear([(a, 1 / Fraction(factor))])


def floor(a: Expr) -> Expr:
    if a.op is Op.CONST:
        return const(math.floor(a.value))
    return a if a.sort is Sort.INT else node(Op.FLOOR, Sort.INT, (a,))


def floordiv(a: Expr, b: Expr) -> Expr:
    if Sort.REAL in (a.sort, b.sort) or a.op is b.op is Op.CONST or b in (ZERO, ONE):
        return floor(div(a, b))
    return node(Op.FLOORDIV, Sort.INT, (a, b))


def mod(a: Expr, b: Expr) -> Expr:
    if Sort.REAL in (a.sort, b.sort) or a.op is b.op is Op.CONST:
        return sub(a, mul(b, floordiv(a, b)))
    return node(Op.MOD, Sort.INT, (a, b))


def absolute(a: Expr) -> Expr:
    if a.op is Op.CONST:
        return const(magnitude(a.value))
    is_positive = a.op is Op.APPLY and a.name == "exp" and a.sort is Sort.REAL
    return a if a.op is Op.ABS or is_positive else node(Op.ABS, a.sort, (_up_to_sign(a),))


def _up_to_sign(a: Expr) -> Expr:
    return neg(a) if a.op is Op.SUM and a.numbers[1] < 0 else a


def maximum(a: Expr, b: Expr) -> Expr:
    return ite(lt(a, b), b, a)


def minimum(a: Expr, b: Expr) -> Expr:
    return ite(lt(b, a), b, a)


def _compare_to_zero(op: Op, a: Expr) -> Expr:
    constant, terms = summands(a)
    if not terms:
        return boolean(constant == 0 if op is Op.EQ else constant <= 0 if op is Op.LE else constant < 0)
    if len(terms) == 1:
        [(term, factor)] = terms.items()
        if term.op is Op.ITE and term.args[1].op is term.args[2].op is Op.CONST:
            yes, no = (_compare_to_zero(op, const(constant + factor * side.value)) for side in term.args[1:])
            return ite(term.args[0], yes, no)
    return node(op, Sort.BOOL, (_up_to_sign(a) if op is Op.EQ else a,))


def eq(a: Expr, b: Expr) -> Expr:
    """Equality of two numbers or of two Booleans."""
    if a is b:
        return TRUE
    return ite(a, b, not_(b)) if a.sort is Sort.BOOL else _compare_to_zero(Op.EQ, sub(a, b))


def ne(a: Expr, b: Expr) -> Expr:
    return not_(eq(a, b))


def le(a: Expr, b: Expr) -> Expr:
    return _compare_to_zero(Op.LE, sub(a, b))


def lt(a: Expr, b: Expr) -> Expr:
    return _compare_to_zero(Op.LT, sub(a, b))


def in_range(index: Expr, count: Expr) -> Expr:
    return and_(le(ZERO, index), lt(index, count))


def not_(a: Expr) -> Expr:
    if a.op is Op.CONST:
        return boolean(not a.value)
    if a.op in (Op.LE, Op.LT):
        return node(Op.LT if a.op is Op.LE else Op.LE, Sort.BOOL, (neg(a.args[0]),))
    return a.args[0] if a.op is Op.NOT else node(Op.NOT, Sort.BOOL, (a,))


def _junction(op: Op, parts: Iterable[Expr], neutral: Expr, decisive: Expr) -> Expr:
    args = {part for part in parts if part is not neutral}
    if decisive in args:
        return decisive
    if len(args) <= 1:
        return args.pop() if args else neutral
    return node(op, Sort.BOOL, tuple(sorted(args, key=_by_digest)))


def and_(*parts: Expr) -> Expr:
    return _junction(Op.AND, parts, TRUE, FALSE)


def or_(*parts: Expr) -> Expr:
    return _junction(Op.OR, parts, FALSE, TRUE)


def implies(a: Expr, b: Expr) -> Expr:
    return TRUE if b is TRUE or a is b else or_(not_(a), b)


def ite(condition: Expr, yes: Expr, no: Expr) -> Expr:
    if condition is TRUE or yes is no:
        return yes
    if condition is FALSE:
        return no
    if yes.sort is Sort.BOOL and yes.op is Op.CONST:
        return or_(condition, no) if yes is TRUE else and_(not_(condition), no)
    if no.sort is Sort.BOOL and no.op is Op.CONST:
        return implies(condition, yes) if no is TRUE else and_(condition, yes)
    return node(Op.ITE, max(yes.sort, no.sort), (condition, yes, no))


def factored_ite(condition: Expr, yes: Expr, no: Expr) -> Expr:
    """`ite`, with the terms that both branches add taken outside, where they can cancel between two runs."""
    if yes.sort not in (Sort.INT, Sort.REAL):
        return ite(condition, yes, no)
    others = summands(no)[1]
    shared = linear((term, factor) for term, factor in summands(yes)[1].items() if others.get(term) == factor)
    return add(shared, ite(condition, sub(yes, shared), sub(no, shared)))


def indicator(condition: Expr) -> Expr:
    return ite(condition, ONE, ZERO)


def apply(name: str, sort: Sort, *args: Expr) -> Expr:
    return node(Op.APPLY, sort, args, name)


def table(index: Expr, body: Expr) -> Expr:
    if body.op is Op.SELECT and body.args[1] is index:
        return body.args[0]
    return node(Op.TABLE, body.sort.array, (index, body))


_UNUSED_INDEX = auxiliary("_", "unused", Sort.INT)


def filled(value: Expr) -> Expr:
    """The array with the same value everywhere."""
    return table(_UNUSED_INDEX, value)


_UNREAD_INDEX = auxiliary("_", "unread", Sort.INT)


def unread(value: Expr) -> Expr:
    """The same, for a sequence that has no entries yet. Only what is stored in it later is ever read."""
    return table(_UNREAD_INDEX, value)


def is_unread(array: Expr) -> bool:
    return array.op is Op.TABLE and array.args[0] is _UNREAD_INDEX


def store(array: Expr, index: Expr, value: Expr) -> Expr:
    return node(Op.STORE, max(array.sort, value.sort.array), (array, index, value))


def select(array: Expr, index: Expr) -> Expr:
    """Read an entry. Only a read of an array variable remains a `SELECT`."""
    entries: dict[Expr, Expr] = {}

    def entry(of: Expr) -> Expr:
        if of not in entries:
            match of.op, of.args:
                case Op.TABLE, (bound, body):
                    entries[of] = body if bound is _UNUSED_INDEX else substitute(body, {bound: index})
                case Op.STORE, (before, position, value):
                    entries[of] = ite(eq(index, position), value, entry(before))
                case Op.ITE, (condition, yes, no):
                    entries[of] = ite(condition, entry(yes), entry(no))
                case _:
                    entries[of] = node(Op.SELECT, of.sort.entry, (of, index))
        return entries[of]

    return entry(array)


def formal(position: int, sort: Sort) -> Expr:
    """In the rule of a scan: the position in the range for 0, and otherwise the scan's actual with that number."""
    return auxiliary("formal", position, sort, "j" if position == 0 else f"formal{position}")


def actuals(of: Expr) -> tuple[Expr, ...]:
    return of.args[2 if of.op is Op.FIND else 1 :]


def formals(scan: Expr) -> list[Expr]:
    return [formal(0, Sort.INT), *(formal(at, each.sort) for at, each in enumerate(actuals(scan), 1))]


def term_at(scan: Expr, position: Expr) -> Expr:
    assert scan.rule is not None
    return substitute(scan.rule, dict(zip(formals(scan), (position, *actuals(scan)), strict=True)))


def total(count: Expr, term: Callable[[Expr], Expr]) -> Expr:
    """`sum(term(j) for j in range(count))`"""
    if count.op is Op.CONST and count.value <= _MAX_WRITTEN_OUT:
        return add(*(term(const(at)) for at in range(int(count.value))))
    return scan(Op.TOTAL, (count,), term)


def find(count: Expr, term: Callable[[Expr], Expr], wanted: Expr) -> Expr:
    """`next((j for j in range(count) if term(j) == wanted), -1)`"""
    if count.op is not Op.CONST or count.value > _MAX_WRITTEN_OUT:
        return scan(Op.FIND, (count, wanted), term)
    found = const(-1)
    for at in map(const, reversed(range(int(count.value)))):
        found = ite(eq(term(at), wanted), at, found)
    return found


def sealed(function: Callable[..., Expr], *numbers: Expr) -> Expr:
    """`function(*numbers)`, where it would only hinder a proof to see how that is computed."""
    plain = scan(Op.TOTAL, (ONE,), lambda zero: function(*(add(each, zero) for each in numbers)))
    return node(Op.TOTAL, plain.sort, plain.args, SEALED, rule=plain.rule)


_MAX_WRITTEN_OUT = 64
_placeholders = itertools.count()


def scan(op: Op, leading: tuple[Expr, ...], term: Callable[[Expr], Expr]) -> Expr:
    """A scan that is never written out. Each part of the term that is the same at every position becomes an actual."""
    position = auxiliary("position", next(_placeholders), Sort.INT, "position")
    body, moving = term(position), {position}
    for part in walk([body]):
        moving.update([part] if moving.intersection(part.args) else [])
    inside = [arg for part in walk([body]) if part in moving for arg in part.args] if body in moving else [body]
    fixed = [each for each in dict.fromkeys(inside) if each not in moving and each.op is not Op.CONST]
    fixed.sort(key=partial(_role_in, body, position, fixed) if len(fixed) > 1 else _by_digest)
    given = [indicator(each) if each.sort is Sort.BOOL else each for each in fixed]
    lifted = {position: formal(0, Sort.INT)}
    for at, (each, actual) in enumerate(zip(fixed, given, strict=True), 1):
        lifted[each] = formal(at, each.sort) if each is actual else ne(formal(at, Sort.INT), ZERO)
    return node(op, Sort.INT if op is Op.FIND else body.sort, (*leading, *given), rule=substitute(body, lifted))


def _role_in(body: Expr, position: Expr, actuals: list[Expr], actual: Expr) -> int:
    """A number that tells only how an actual is used, so that like terms get the same rule whatever they are given."""
    blanks = {each: auxiliary("blank", each is actual, each.sort) for each in actuals}
    return substitute(body, {position: formal(0, Sort.INT), **blanks}).digest


def _rescanned(old: Expr, args: tuple[Expr, ...]) -> Expr:
    """An array that is no variable is read inside the rule, so that every array among the actuals is a variable."""
    changed = node(old.op, old.sort, args, old.name, rule=old.rule)
    pairs = zip(args, old.args, strict=True)
    if all(new.sort is before.sort and (new.op is Op.VAR or not new.sort.is_array) for new, before in pairs):
        return changed
    assert old.rule is not None
    rule, names = old.rule, formals(old)

    def term(position: Expr) -> Expr:
        return substitute(rule, dict(zip(names, (position, *actuals(changed)), strict=True)))

    if old.args[0].op is Op.CONST and not old.name:
        return scan(old.op, args[: len(args) - len(actuals(old))], term)
    return total(args[0], term) if old.op is Op.TOTAL else find(args[0], term, args[1])


def rebuild(expr: Expr, args: tuple[Expr, ...]) -> Expr:
    """The same operator on other arguments, in normal form again."""
    match expr.op:
        case _ if args == expr.args:
            return expr
        case Op.SUM:
            return linear(zip(args, expr.numbers[1:], strict=True), expr.numbers[0])
        case Op.EQ | Op.LE | Op.LT:
            return _compare_to_zero(expr.op, args[0])
        case Op.APPLY | Op.ALL | Op.ANY:
            return node(expr.op, expr.sort, args, expr.name)
        case Op.TOTAL | Op.FIND:
            return _rescanned(expr, args)
    return _CONSTRUCTORS[expr.op](*args)


_CONSTRUCTORS: dict[Op, Callable[..., Expr]] = {
    Op.MUL: mul,
    Op.DIV: div,
    Op.FLOORDIV: floordiv,
    Op.MOD: mod,
    Op.FLOOR: floor,
    Op.ABS: absolute,
    Op.NOT: not_,
    Op.AND: and_,
    Op.OR: or_,
    Op.ITE: ite,
    Op.SELECT: select,
    Op.STORE: store,
    Op.TABLE: table,
}


class Substitution:
    """Replaces expressions by others, all at once, and remembers its work. Bind a variable before its first use."""

    def __init__(self, replacements: Mapping[Expr, Expr] | None = None) -> None:
        self._done = dict(replacements or {})

    def bind(self, old: Expr, new: Expr) -> None:
        assert old not in self._done, f"{old} is bound after it was used"
        self._done[old] = new

    def __call__(self, expr: Expr) -> Expr:
        done = self._done
        if expr not in done:
            for part in walk([expr], skip=done):
                done[part] = rebuild(part, tuple([done[arg] for arg in part.args]))
        return done[expr]


def substitute(expr: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    return Substitution(replacements)(expr)
