"""Library functions that are opaque, but of which more is known: they change nothing, or their result has a type."""

from __future__ import annotations

from functools import partial

from dpcheck._frontend.library.registry import FAMILIES, MODELS, OTHER_NOISE, TYPES
from dpcheck._frontend.machine import doubts, floats, kinds
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Iterator, collect, iterate
from dpcheck._frontend.machine.opaque import opaque, parts, rearranged
from dpcheck._frontend.machine.values import (
    ADD_NOISE_FIRST,
    ORDERED,
    UNKNOWN,
    Arguments,
    NotModelled,
    Value,
    integer,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, Kind
from dpcheck._ir.expr import Expr
from dpcheck._ir.program import Unmodelled

_OUTPUT_HINT = "Remove it, or show only values that have been released."


def _output(name: str, e: Emitter, args: Arguments) -> Value:
    for value in parts(e, tuple_of(args.values())):
        if value.cell and name != "print":  # a log record keeps its arguments, and may be formatted later
            e.state.watched |= e.state.cells[value.cell].origins
    what, reason = f"`{name}`", Unmodelled.EFFECT
    return opaque(e, args.values(), what, _OUTPUT_HINT, gives=Kind.NONE, reason=reason, keeps=False, harmless=True)


MODELS["builtins.print"] = partial(_output, "print")
MODELS["warnings.warn"] = partial(_output, "warnings.warn")
for _level in ("debug", "info", "warning", "error", "exception", "critical", "log"):
    MODELS[f"logging.{_level}"] = MODELS[f"logging.Logger.{_level}"] = partial(_output, f"logging.{_level}")


def consumer(name: str, e: Emitter, args: Arguments) -> Value:
    """A function that reads its arguments at once, so a generator that it is given may as well be a list."""

    def listed(value: Value) -> Value:
        is_iterator = isinstance(value.handle, Iterator) and value.is_a(Kind.HANDLE)
        return e.allocate(Kind.LIST, collect(e, iterate(e, value))) if is_iterator else e.refine(value)

    values = [*map(listed, args.positional), *args.keywords.values()]
    runs_code = any(value.handle or value.kinds & UNKNOWN for value in values)
    held = [*args.keywords.values(), *(item for value in values for item in value.items)]
    keeps = runs_code or any(part.cell or part.handle for part in parts(e, tuple_of(held)))
    result = opaque(e, values, f"`{name}`", keeps=keeps, contains=True)
    if name == "sorted" and not keeps and values and values[0].cell:
        return rearranged(e, values[0])
    return result


MODELS["builtins.frozenset"] = partial(consumer, "frozenset")
MODELS["collections.OrderedDict"] = partial(consumer, "collections.OrderedDict")

_STATISTICS = (
    "correlation covariance geometric_mean harmonic_mean linear_regression mean median median_grouped median_high "
    "median_low mode multimode pstdev pvariance quantiles stdev variance"
)


def _statistic(e: Emitter, name: str, args: Arguments) -> Value:
    if name not in _STATISTICS.split():
        raise NotModelled
    return consumer(f"statistics.{name}", e, args)


FAMILIES["statistics"] = _statistic


def _text(name: str, e: Emitter, args: Arguments) -> Value:
    return opaque(e, args.values(), f"`{name}`", gives=Kind.TEXT, keeps=False)


for _name in ("str", "repr", "format"):
    MODELS[f"builtins.{_name}"] = partial(_text, _name)

_RESULTS = {
    "math": {
        Kind.FLOAT: "log2 log10 pow sin cos tan atan erf erfc hypot gamma lgamma cbrt exp2",
        Kind.INT: "factorial comb perm gcd lcm isqrt",
    },
    "numpy": {Kind.NUMPY_FLOAT: "log2 log10 sin cos tan tanh"},
    "random": {Kind.FLOAT: "gauss normalvariate"},
    "time": {Kind.FLOAT: "time monotonic perf_counter"},
}


def number_from_numbers(module: str, e: Emitter, name: str, args: Arguments) -> Value:
    kind = next((kind for kind, names in _RESULTS[module].items() if name in names.split()), None)
    given = frozenset[Kind]().union(*(value.kinds for value in args.values()))
    is_arithmetic = module == "random" and kind is Kind.FLOAT  # so its type follows those of its arguments
    if kind is None or not given <= (ORDERED - BOOLEANS if module == "numpy" else ORDERED):
        raise NotModelled
    hint, reason = (OTHER_NOISE, Unmodelled.NOISE) if module == "random" else (ADD_NOISE_FIRST, Unmodelled.CONSTRUCT)
    result = opaque(e, args.values(), f"`{module}.{name}`", hint, gives=kind, reason=reason, keeps=False)
    for value in args.values() if is_arithmetic else ():
        result = kinds.combined(result, value, result.number, kinds.float_kind)
    is_doubtful = b.or_(*(_may_leave_the_reals(f"{module}.{name}", value) for value in args.values()))
    return result if e.knows(b.not_(is_doubtful)) else doubts.any_float(result, is_doubtful)


def _may_leave_the_reals(function: str, argument: Value) -> Expr:
    """Where Python would raise, numpy gives NaN or an infinity."""
    inside = floats.less(integer(0), argument) if function.startswith("numpy.log") else b.TRUE
    return b.not_(b.and_(inside, floats.is_finite(argument)))


FAMILIES.update({module: partial(number_from_numbers, module) for module in _RESULTS})
TYPES.update(FAMILIES)
