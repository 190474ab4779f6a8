"""Writes expressions as Python source. Every name in it is generated: no text of the checked code gets in."""

from collections.abc import Callable, Collection, Container, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from typing import Any

from dpcheck._ir import build as b
from dpcheck._ir.data import ZERO_IN_A_RUN
from dpcheck._ir.expr import SCANS, Expr, Op, Sort, variables
from dpcheck._ir.labels import FIELD, FUNCTIONS, Labels
from dpcheck._refuter import arithmetic
from dpcheck._refuter.arithmetic import Arithmetic

_MAX_NESTING = 24
_SMALL_FACTOR = 8
_MATH_FUNCTIONS = ("sqrt", "log", "exp")
_TEMPLATES = {
    Op.MUL: "multiply({}, {})",
    Op.DIV: "divide({}, {})",
    Op.FLOORDIV: "floor_divide({}, {})",
    Op.MOD: "modulo({}, {})",
    Op.FLOOR: "floor({})",
    Op.ABS: "abs({})",
    Op.EQ: "({} == 0)",
    Op.LE: "({} <= 0)",
    Op.LT: "({} < 0)",
    Op.NOT: "(not {})",
    Op.ITE: "({1} if {0} else {2})",
    Op.SELECT: "select({}, {})",
    Op.STORE: "store({}, {}, {})",
}


class Source:
    """The body of a function that is being written."""

    def __init__(self, shared: Container[Expr], noisy: Container[Expr], queries: Collection[str]) -> None:
        self._shared, self._noisy, self._queries = shared, noisy, queries
        self._lines: list[str] = []
        self._indent = 1
        self._names: dict[Expr, str] = {}
        self._constants: dict[object, str] = {}
        self._computed: dict[Expr, str] = {}

    def line(self, text: str) -> None:
        self._lines.append(" " * self._indent + text)

    @contextmanager
    def scope(self, header: str | None = None) -> Iterator[None]:
        """Code that may not run, so that what it computes cannot be used after it. A header makes it a suite."""
        computed, indent = dict(self._computed), self._indent
        if header:
            self.line(header)
            self._indent += 1
            self.line("pass")
        yield
        self._computed, self._indent = computed, indent

    def variable(self, variable: Expr) -> str:
        return self._names.setdefault(variable, f"v{len(self._names)}")

    def constant(self, value: object) -> str:
        if type(value) is int and abs(value) < 10**18:
            return f"({value})"
        return self._constants.setdefault(value, f"c{len(self._constants)}")

    def expression(self, expr: Expr, nesting: int = 0) -> str:
        """Source for the value. Parts that are shared or deeply nested are first computed on lines of their own."""
        if expr.op is Op.CONST:
            return self.constant(expr.value)
        if expr.op is Op.VAR:
            return self.variable(expr)
        if expr.op is Op.APPLY and expr.name.startswith(ZERO_IN_A_RUN):
            return self.constant(0)
        if expr in self._computed:
            return self._computed[expr]
        if expr not in self._shared and nesting < _MAX_NESTING:
            return self._operation(expr, nesting + 1)
        text = self._operation(expr, 0)
        name = self._computed[expr] = f"t{len(self._lines)}"
        self.line(f"{name} = {text}")
        return name

    def _operation(self, expr: Expr, nesting: int) -> str:
        if expr.op is Op.TABLE:
            return f"{{None: {self._function_of_index(expr)}}}"
        if expr.op in (Op.ALL, Op.ANY):
            count = self.expression(expr.args[1], nesting)
            return f"{expr.op.name.lower()}(map({self._function_of_index(expr)}, indices({count})))"
        if expr.op in SCANS:
            parts = [self._rule(expr), *(self.expression(arg, nesting) for arg in expr.args)]
            return f"{expr.op.name.lower()}({', '.join(parts)})"
        if expr.op in (Op.AND, Op.OR):
            certain_first = sorted(expr.args, key=lambda arg: arg in self._noisy)
            return f"({f' {expr.op.name.lower()} '.join([self.expression(arg, nesting) for arg in certain_first])})"
        args = [self.expression(arg, nesting) for arg in expr.args]
        if expr.op is Op.SUM:
            return self._sum(expr, args)
        if expr.op is not Op.APPLY:
            return _TEMPLATES[expr.op].format(*args)
        if expr.name in self._queries:
            return f"ask({self.constant(expr.name)}, {', '.join(args)})"
        if expr.name in FUNCTIONS or expr.name.startswith(FIELD):
            return f"labelled({self.constant(expr.name)}, {', '.join(args)})"
        return f"{expr.name}({args[0]})" if expr.name in _MATH_FUNCTIONS and expr.sort is Sort.REAL else "UNKNOWN"

    def _sum(self, expr: Expr, args: list[str]) -> str:
        terms = [
            f"+ {arg}" if factor == 1 else f"- {arg}" if factor == -1 else f"+ {self._scaled(arg, factor)}"
            for arg, factor in sorted(zip(args, expr.numbers[1:], strict=True), key=lambda term: term[1] == -1)
        ]
        if expr.numbers[0]:
            terms.append(f"+ {self.constant(expr.numbers[0])}")
        return f"({' '.join(terms).removeprefix('+ ')})"

    def _scaled(self, arg: str, factor: int | Fraction) -> str:
        """`multiply` is slower than `*`, but stops a loop from growing a number to millions of digits."""
        is_small = abs(factor.numerator) <= _SMALL_FACTOR and factor.denominator <= _SMALL_FACTOR
        return ("{} * {}" if is_small else "multiply({}, {})").format(arg, self.constant(factor))

    def _function_of_index(self, binder: Expr) -> str:
        """Defines the body of a binder as a function, which keeps the values that its other variables have now."""
        index, body = binder.args[0], binder.args[-1]
        kept = [self.variable(variable) for variable in variables(body) if variable is not index]
        name = f"f{len(self._lines)}"
        with self.scope(f"def {name}({', '.join([self.variable(index), *(f'{v}={v}' for v in kept)])}):"):
            self._computed = {}
            self.line(f"return {self.expression(body)}")
        return name

    def _rule(self, scan: Expr) -> str:
        assert scan.rule is not None
        name = f"f{len(self._lines)}"
        with self.scope(f"def {name}({', '.join(map(self.variable, b.formals(scan)))}):"):
            self._computed = {}
            self.line(f"return {self.expression(scan.rule)}")
        return name

    def functions(self, inputs: list[Expr], parameters: str, labels: Labels) -> dict[Arithmetic, Callable[..., Any]]:
        """The function, for each number system. It takes the values of `inputs`; other free variables are unknown."""
        given = ", ".join([self.variable(variable) for variable in inputs])
        header = [
            f"def run(inputs, {parameters}):",
            *(f" {name} = UNKNOWN" for name in self._names.values()),
            f" [{given}] = inputs",
        ]
        code = compile("\n".join(header + self._lines), "<program>", "exec")
        functions = {}
        for system in Arithmetic:
            namespace = _runtime(system, labels)
            for value, name in self._constants.items():
                namespace[name] = system.real(value) if isinstance(value, Fraction) else value
            exec(code, namespace)
            functions[system] = namespace["run"]
        return functions


def _runtime(system: Arithmetic, labels: Labels) -> dict[str, Any]:
    names = ("UNKNOWN", "floor", "integer", "indices", "multiply", "floor_divide", "modulo", "select", "store")
    return {
        "labelled": partial(arithmetic.labelled, labels, system),
        "total": arithmetic.total,
        "find": arithmetic.find,
        "divide": arithmetic.divide_exactly if system is Arithmetic.EXACT else arithmetic.divide,
        **{name: getattr(arithmetic, name) for name in names},
        **{name: arithmetic.math_function(name, system) for name in _MATH_FUNCTIONS},
    }
