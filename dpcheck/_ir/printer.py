"""Expressions and programs as text that reads like Python."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction

from dpcheck._ir import build as b
from dpcheck._ir.data import Datum, Kind
from dpcheck._ir.expr import Expr, Number, Op, Sort, magnitude
from dpcheck._ir.program import Block, Body, Call, Draw, If, Jump, Let, Loop, Opaque, Program, Raise, Require, Return

_CONDITIONAL, _OR, _AND, _NOT, _COMPARISON, _SUM, _ROUNDED, _PRODUCT, _ATOM = range(9)
"""How tightly a text binds. `//` and `%` rank below `*`, so that a sign or a factor can go before any product."""
_INFIX = {Op.MUL: "*", Op.DIV: "/", Op.FLOORDIV: "//", Op.MOD: "%"}
_RELATIONS = {Op.EQ: ("==", "=="), Op.LE: ("<=", ">="), Op.LT: ("<", ">")}
_MATH = frozenset({"exp", "floor", "log", "sqrt"})
_MAX_PARTS = 400


def user_name(variable: Expr) -> str:
    return variable.name.partition("#")[0]


def show_number(number: Number) -> str:
    """A decimal if that is exact and short, and otherwise a fraction."""
    if number.denominator == 1:
        return str(number.numerator)
    is_short = magnitude(number) < 10**9 and Fraction(repr(float(number))) == number
    return repr(float(number)) if is_short else f"{number.numerator} / {number.denominator}"


def show(expr: Expr, name: Callable[[Expr], str] = user_name, known: Mapping[Expr, str] | None = None) -> str:
    """An expression, with the given names for its variables and for the parts that are `known`.

    As Python, the text has the same value or raises, unless it is so long that parts are left out as `...`.
    """
    return _Printer(name, known or {}).text(expr, _CONDITIONAL)


def show_factor(expr: Expr, name: Callable[[Expr], str] = user_name) -> str:
    """An expression that can stand on either side of `*` or `/`."""
    return _Printer(name, {}).text(expr, _ATOM)


class _Printer:
    def __init__(self, name: Callable[[Expr], str], known: Mapping[Expr, str]) -> None:
        self._name, self._known = name, known
        self._parts = 0

    def text(self, expr: Expr, context: int) -> str:
        self._parts += 1
        if self._parts > _MAX_PARTS:  # a graph can be exponentially larger as a tree
            return "..."
        text, binding = (self._known[expr], _ATOM) if expr in self._known else self._form(expr)
        return f"({text})" if binding < context else text

    def _call(self, function: str, *args: Expr) -> tuple[str, int]:
        return f"{function}({', '.join(self.text(arg, _CONDITIONAL) for arg in args)})", _ATOM

    def _form(self, expr: Expr) -> tuple[str, int]:
        args = expr.args
        match expr.op:
            case Op.CONST if expr.sort is Sort.BOOL:
                return str(bool(expr.value)), _ATOM
            case Op.CONST:
                text = show_number(expr.value)
                return text, _PRODUCT if "/" in text else _ATOM
            case Op.VAR:
                return self._name(expr), _ATOM
            case Op.SUM:
                return self._sum(expr)
            case Op.MUL | Op.DIV | Op.FLOORDIV | Op.MOD:
                binding = _PRODUCT if expr.op in (Op.MUL, Op.DIV) else _ROUNDED
                return f"{self.text(args[0], _PRODUCT)} {_INFIX[expr.op]} {self.text(args[1], _ATOM)}", binding
            case Op.EQ | Op.LE | Op.LT:
                return self._comparison(args[0], *_RELATIONS[expr.op])
            case Op.NOT if args[0].op is Op.EQ:
                return self._comparison(args[0].args[0], "!=", "!=")
            case Op.NOT:
                return f"not {self.text(args[0], _NOT)}", _NOT
            case Op.AND | Op.OR:
                binding = _AND if expr.op is Op.AND else _OR
                return f" {expr.op.name.lower()} ".join(self.text(arg, binding) for arg in args), binding
            case Op.ITE:
                return self._conditional(*args)
            case Op.SELECT:
                return f"{self.text(args[0], _ATOM)}[{self.text(_as_written(*args), _CONDITIONAL)}]", _ATOM
            case Op.TABLE:
                return f"[{self.text(args[1], _OR)} for {self._name(args[0])}]", _ATOM
            case Op.ALL | Op.ANY:
                body, bound, count = self.text(args[2], _OR), self._name(args[0]), self.text(args[1], _CONDITIONAL)
                return f"{expr.op.name.lower()}({body} for {bound} in range({count}))", _ATOM
            case Op.TOTAL | Op.FIND:
                term = self.text(b.term_at(expr, b.formals(expr)[0]), _OR)
                terms = f"{term} for j in range({self.text(args[0], _CONDITIONAL)})"
                wanted = self.text(args[1], _CONDITIONAL) if expr.op is Op.FIND else ""
                return (f"find({wanted}, [{terms}])" if wanted else f"sum({terms})"), _ATOM
        function = expr.name.partition("(")[0] or expr.op.name.lower()
        return self._call(f"math.{function}" if (expr.name or function) in _MATH else function, *args)

    def _conditional(self, test: Expr, yes: Expr, no: Expr) -> tuple[str, int]:
        if yes.sort in (Sort.INT, Sort.REAL):
            if test is b.lt(no, yes) or test is b.lt(yes, no):
                return self._call(
                    "max" if test is b.lt(no, yes) else "min", *sorted((no, yes), key=lambda x: x.op is Op.CONST)
                )
            if yes is b.ONE and no is b.ZERO:
                return self._call("int", test)
        return f"{self.text(yes, _OR)} if {self.text(test, _OR)} else {self.text(no, _CONDITIONAL)}", _CONDITIONAL

    def _sum(self, expr: Expr) -> tuple[str, int]:
        constant, terms = b.summands(expr)
        parts = [(factor < 0, self._multiple(magnitude(factor), term)) for term, factor in terms.items()]
        parts = sorted(parts) + ([(constant < 0, show_number(magnitude(constant)))] if constant else [])
        parts.sort(key=lambda part: part[0])
        text = " ".join(f"{'-' if negative else '+'} {part}" for negative, part in parts)
        return (text[2:] if text[0] == "+" else f"-{text[2:]}"), _SUM if len(parts) > 1 else _PRODUCT

    def _multiple(self, factor: Number, term: Expr) -> str:
        if term.op is Op.DIV and term.args[0] is b.ONE and term not in self._known and factor.denominator == 1:
            return f"{factor} / {self.text(term.args[1], _ATOM)}"
        text = self.text(term, _PRODUCT)
        if factor.denominator > 100:
            return f"{show_number(factor)} * {text}"
        text = text if factor.numerator == 1 else f"{factor.numerator} * {text}"
        return text if factor.denominator == 1 else f"{text} / {factor.denominator}"

    def _comparison(self, difference: Expr, forwards: str, backwards: str) -> tuple[str, int]:
        _, terms = b.summands(difference)
        plain = {term: factor for term, factor in terms.items() if term.op is not Op.ITE} or terms
        if all(factor < 0 for factor in plain.values()):
            return self._comparison(b.neg(difference), backwards, forwards)
        left = b.linear((term, factor) for term, factor in plain.items() if factor > 0 or len(plain) < len(terms))
        return f"{self.text(left, _SUM)} {forwards} {self.text(b.sub(left, difference), _SUM)}", _COMPARISON


def _as_written(array: Expr, index: Expr) -> Expr:
    """An index without the step that counts a negative one from the end, which Python takes by itself."""
    if index.op is not Op.ITE:
        return index
    is_negative, from_end, written = index.args
    is_input = not {"#", "'"}.intersection(array.name)  # nothing says which variable is the length of any other array
    is_length = not is_input or b.sub(from_end, written).name == f"len({array.name})"
    return written if is_negative is b.lt(written, b.ZERO) and is_length else index


def show_program(program: Program) -> str:
    parameters = ", ".join(
        f"{each.name}: {each.adjacency.neighbours.value}" if each.adjacency else each.name
        for each in program.parameters
    )
    head = f"def {program.name}({parameters}) spends {_full(program.epsilon)} if {_full(program.requires)}:"
    return "\n".join([head, *_indented(program.body)])


def _full(*exprs: Expr) -> str:
    return ", ".join(show(expr, lambda variable: variable.name) for expr in exprs)


def _data(*data: Datum) -> str:
    def one(datum: Datum) -> str:
        kind = min(datum.kinds).name.lower() if len(datum.kinds) == 1 else f"kind[{_full(datum.tag)}]"
        rows = [_full(datum.rows.length), one(datum.rows.columns)] if datum.rows else []
        number = (
            []
            if (datum.items or rows or datum.kinds == {Kind.NONE}) and len(datum.kinds) == 1
            else [_full(datum.number)]
        )
        return f"{kind}({', '.join([*number, *map(one, datum.items), *rows])})"

    return ", ".join(map(one, data))


def _indented(body: Body) -> Iterator[str]:
    return (f"    {line}" for line in _lines(body))


def _lines(body: Body) -> Iterator[str]:
    for each in body:
        match each:
            case Let():
                yield f"{_full(each.target)} = {_full(each.value)}"
            case Draw():
                yield f"{_full(each.target)} ~ {each.distribution.value}({_full(each.scale)})"
            case Require():
                yield f"require {_full(each.condition)}"
            case Opaque():
                yield f"({_full(*each.results)}) = opaque {each.what!r}({_data(*each.reads)})"
            case If():
                yield from (f"if {_full(each.condition)}:", *_indented(each.then))
                yield from ("else:", *_indented(each.otherwise)) if each.otherwise else ()
            case Block():
                yield from (f"block {each.label}({_full(*each.parameters)}):", *_indented(each.body))
            case Loop():
                yield from (
                    f"loop {each.label}({_full(*each.parameters)}) from ({_full(*each.initial)}):",
                    *_indented(each.body),
                )
            case Jump():
                yield f"jump {each.label}({_full(*each.values)})"
            case Return():
                yield f"return {_data(each.value)}"
            case Raise():
                yield f"raise {each.error}({_data(*each.details)})"
            case Call():
                yield from (
                    f"{_data(each.result)} = call {each.callee.name}({_data(*each.arguments)}):",
                    *_indented(each.body),
                )
