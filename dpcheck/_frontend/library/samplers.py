"""Samplers. Each is a row in a table that gives its calling convention."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from dpcheck._errors import Refusal
from dpcheck._frontend.library import numpy
from dpcheck._frontend.machine import arrays, doubts, floats, kinds, matrices, narrow, numbers, scalars, sequences
from dpcheck._frontend.machine.control import branch, cases
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.matrices import matrix_in
from dpcheck._frontend.machine.opaque import opaque, snapshot
from dpcheck._frontend.machine.operators import by_kind
from dpcheck._frontend.machine.values import NONE, NUMPY, Arguments, NotModelled, Value, integer, of_kind
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, INTEGERS, NARROW_FLOATS, UNSIGNED, Kind, scalar
from dpcheck._ir.expr import Expr, Sort
from dpcheck._ir.program import Distribution, Draw, Require, SamplerCall, Unmodelled
from dpcheck._results import Code
from dpcheck._settings import Sampler
from dpcheck._spans import Span


@dataclass(frozen=True)
class Convention:
    name: str
    sampler: Sampler
    gives: Kind
    defaults: Mapping[str, int] = field(default_factory=dict)
    allows_zero: bool = False
    """A scale of zero adds no noise, rather than raising."""
    broadcasts: bool = False
    """An array as location or scale draws once for each entry."""
    positional: int | None = None
    """How many arguments may be given by position, if not all."""

    @property
    def library(self) -> str:
        return self.name.partition(".")[0] if self.name in SAMPLERS else ""


def _numpy(name: str, sampler: Sampler, gives: Kind = Kind.FLOAT) -> Convention:
    return Convention(name, sampler, gives, {"loc": 0, "scale": 1}, allows_zero=True, broadcasts=True)


_FULL = Sampler("laplace", ("loc", "scale", "size"), loc="loc", scale="scale", size="size")
_SCIPY = replace(_FULL, parameters=(*_FULL.parameters, "random_state"))
_EXACT = Sampler("laplace", ("loc", "scale"), integer=True, loc="loc", scale="scale")
_DLAPLACE = Sampler("laplace", ("a", "loc", "size", "random_state"), integer=True, loc="loc", rate="a", size="size")
_CONVENTIONS = (
    Convention("dpcheck.laplace", _EXACT, Kind.INT, positional=1),
    Convention("dpcheck.exponential", replace(_EXACT, distribution="exponential"), Kind.INT, positional=1),
    _numpy("numpy.random.laplace", _FULL),
    _numpy("numpy.random.exponential", Sampler("exponential", ("scale", "size"), scale="scale", size="size")),
    _numpy("numpy.random.gumbel", replace(_FULL, distribution="gumbel")),
    _numpy("scipy.stats.gumbel_r.rvs", replace(_SCIPY, distribution="gumbel"), Kind.NUMPY_FLOAT),
    _numpy("scipy.stats.laplace.rvs", _SCIPY, Kind.NUMPY_FLOAT),
    _numpy("scipy.stats.expon.rvs", replace(_SCIPY, distribution="exponential"), Kind.NUMPY_FLOAT),
    Convention("scipy.stats.dlaplace.rvs", _DLAPLACE, Kind.INT, {"loc": 0}, broadcasts=True),
    Convention("random.expovariate", Sampler("exponential", ("lambd",), rate="lambd"), Kind.FLOAT),
)
TORCH_LAPLACE = Convention("torch.distributions.Laplace", _FULL, Kind.NUMPY_FLOAT, broadcasts=True)
SAMPLERS = {convention.name: convention for convention in _CONVENTIONS}
GENERATOR_METHODS = {
    name.rpartition(".")[2]: SAMPLERS[name] for name in SAMPLERS if name.startswith(("numpy.", "random."))
}


def bound_arguments(convention: Convention, args: Arguments) -> dict[str, tuple[Value, Span | None]]:
    names = convention.sampler.parameters
    if len(args.positional) > (convention.positional or len(names)) or not set(args.keywords) <= set(
        names[len(args.positional) :]
    ):
        raise NotModelled(f"`{convention.name}` with these arguments", f"It takes {', '.join(names)}.")
    given = {names[i]: (value, args.spans.get(i)) for i, value in enumerate(args.positional)}
    given |= {name: (value, args.spans.get(name)) for name, value in args.keywords.items()}
    return {name: (integer(default), None) for name, default in convention.defaults.items()} | given


def draw(convention: Convention, e: Emitter, args: Arguments) -> Value:
    sampler, given = convention.sampler, bound_arguments(convention, args)
    spread = sampler.rate or sampler.scale or ""
    if spread not in given or (sampler.loc and sampler.loc not in given) or e.in_formula:
        raise NotModelled(f"`{convention.name}` with these arguments", f"It takes {', '.join(sampler.parameters)}.")
    loc = given[sampler.loc][0] if sampler.loc else integer(0)
    size = given.get(sampler.size or "", (NONE,))[0]
    lone = len(args.positional) == 1 and sampler.parameters[0] == sampler.loc and spread not in args.keywords
    scale_span = args.spans.get(0) if lone else given[spread][1]
    written = SamplerCall(convention.name, scale_span, bool(sampler.rate), lone, next(iter(e.calls), None))
    site = _Site(e, convention, written)
    return by_kind(
        e, loc, lambda at: by_kind(e, given[spread][0], lambda wide: cases(e, size, partial(site.draws, at, wide)))
    )


@dataclass(frozen=True)
class _Site:
    e: Emitter
    convention: Convention
    written: SamplerCall

    def draws(self, loc: Value, spread: Value, size: Value) -> Value:
        e = self.e
        if Kind.NONE in loc.kinds | spread.kinds:
            return self._refuse_none(loc, spread, size)
        if shaped := self._of_matrices(loc, spread, size):
            return shaped
        self._check_type(spread)
        loc, spread = self._operand(loc), self._operand(spread)
        if (
            size.is_a(Kind.TUPLE)
            and not size.items
            and self.convention.library == "numpy"
            and not (loc.cell or spread.cell)
        ):
            return scalars.wrapped(kinds.numpy_scalar(self._one(loc, spread)))
        if size.is_a(Kind.NONE) and not (loc.cell or spread.cell):
            return self._one(loc, spread)
        # scipy tests the scale after broadcasting it against the location, which may leave nothing to test.
        is_tested = b.ne(e.cell(loc).length, b.ZERO) if loc.cell and self.convention.library == "scipy" else b.TRUE
        scale = None if spread.cell else self._scale(spread, is_tested)
        count = self._count(loc, spread, size)
        if spread.cell and not e.knows(b.eq(count, e.cell(spread).length)):
            is_unused = b.and_(b.eq(count, b.ZERO), b.eq(e.cell(spread).length, b.ONE))
            self._scale(sequences.entry(e.cell(spread), b.ZERO), b.and_(is_tested, is_unused))

        def entry(at: Value, wide: Value, *_: Value) -> Value:
            return self._one(at, wide, scale)

        if size.is_a(Kind.NONE):
            return self._squeezed(arrays.elementwise(e, entry, loc, spread))
        return arrays.elementwise(e, entry, loc, spread, numpy.filled(e, count, integer(0)))

    def _of_matrices(self, loc: Value, spread: Value, size: Value) -> Value | None:
        e, at = self.e, matrix_in(self.e, loc)
        if not (at or len(size.items) > 1):
            return None
        if not self.convention.broadcasts or arrays.is_array_like(spread) or (loc.cell or (at and at.is_list)):
            raise NotModelled("a matrix of draws with these arguments", "Give one scale, and add the noise afterwards.")
        if at is None:
            return numpy.of_shape(e, size, lambda count: self.draws(loc, spread, integer(count)))
        if not size.is_a(Kind.NONE) and tuple(each.number for each in size.items) != at.shape:
            raise NotModelled("a matrix of draws with another size than its location's")
        if self.convention.library == "scipy" and size.is_a(Kind.NONE):
            raise NotModelled("scipy's draws around a matrix with no `size`", "Pass `size=`.")
        draws = self.draws(at.flat, spread, integer(e.cell(at.flat).length))
        return matrices.shaped(e, at.shape, sequences.contents(e.cell(draws)))

    def _count(self, loc: Value, spread: Value, size: Value) -> Expr:
        """How many draws there are. If the shapes do not fit, the message may show them all, or blame a scale."""
        e = self.e
        scales = [snapshot(e, spread)] if spread.cell else []
        if size.is_a(Kind.NONE):
            return arrays.common_length(e, [loc, spread], *scales)
        count = numpy.length_in(e, size)
        lengths = [e.cell(operand).length for operand in (loc, spread) if operand.cell]
        fits = b.and_(b.le(b.ZERO, count), *(b.or_(b.eq(each, count), b.eq(each, b.ONE)) for each in lengths))
        e.check(fits, "ValueError", *(scalar(Kind.INT, each) for each in (*lengths, count)), *scales)
        return count

    def _check_type(self, spread: Value) -> None:
        """Python divides by a rate and scipy negates it, each in the rate's own type."""
        e, library = self.e, self.convention.library
        if library == "random" and not spread.kinds.isdisjoint(NARROW_FLOATS):
            raise narrow.refused("noise")
        if library == "scipy" and self.written.takes_rate:
            rates = arrays.operand(e, spread)
            is_unsigned = (arrays.dtype_of(e, rates) if rates.cell else rates).is_any(BOOLEANS | UNSIGNED)
            doubts.may_raise(e, is_unsigned, "a rate that is Boolean or unsigned", "Convert it with `float(...)`.")

    def _refuse_none(self, loc: Value, spread: Value, size: Value) -> Value:
        """Beside an array, numpy reads None as NaN. Nothing is known of a declared sampler."""
        if self.convention.library and not any(map(arrays.is_array_like, (loc, spread))):
            is_scale = self.convention.library == "dpcheck" and loc.kinds <= INTEGERS
            self.e.fail("ValueError" if is_scale else "TypeError", *map(kinds.type_shown, (loc, spread)))
        return opaque(self.e, [loc, spread, size], f"`{self.convention.name}` of None", "Test for None first.")

    def _operand(self, value: Value) -> Value:
        e = self.e
        if arrays.is_array_like(value) and self.convention.broadcasts:
            return arrays.exact_operand(e, value)
        what = f"`{self.convention.name}` with an argument that may not be a number"
        number = narrow.widened(e, scalars.unwrapped(e, value))
        return numbers.ordered(e, number, what, "Convert it with `float(...)`, or annotate it.")

    def _squeezed(self, draws: Value) -> Value:
        """Unless it is given a size, scipy answers arrays of length one with a scalar."""
        if self.convention.library != "scipy":
            return draws
        first = sequences.entry(self.e.cell(draws), b.ZERO)
        return arrays.squeezed(self.e, draws, kinds.python_scalar(first) if self.convention.sampler.integer else first)

    def _scale(self, spread: Value, is_tested: Expr = b.TRUE) -> Expr:
        e, error = self.e, "ValueError"
        scale = b.div(b.ONE, spread.number) if self.written.takes_rate else spread.number
        is_bad = (floats.less if self.convention.allows_zero else floats.at_most)(spread, floats.ZERO)
        if e.knows(b.not_(is_bad)):
            return scale
        raises = b.and_(is_tested, is_bad)
        if self.convention.library == "random":  # it has no test, and only divides
            error, raises = "ZeroDivisionError", b.and_(floats.equal(spread, floats.ZERO), b.not_(spread.is_any(NUMPY)))
        if raises is not b.FALSE:
            e.emit(Require(b.not_(raises), error, scale, self.written.through or e.span, e.span))
        if self.convention.library == "random":
            doubts.rule_out(e, is_bad, "a rate that may not be positive", "Rule that out with a test or `requires`.")
        return scale

    def _result_type(self, spread: Value) -> Value:
        """Zero, as a draw. `random` divides by its rate, and so gives a numpy float for a numpy rate."""
        usual = of_kind(self.convention.gives)
        if self.convention.library != "random":
            return usual
        return kinds.combined(usual, floats.finite_part(spread), b.ZERO, kinds.float_kind)

    def _one(self, loc: Value, spread: Value, tested_scale: Expr | None = None) -> Value:
        e, sampler = self.e, self.convention.sampler
        if sampler.integer:
            self._want_integer(loc)
        scale = tested_scale or self._scale(spread)

        def drawn() -> Value:
            noise = e.fresh("noise", Sort.INT if sampler.integer else Sort.REAL)
            e.emit(Draw(noise, Distribution(sampler.distribution), scale, self.written, e.span))
            number = b.add(loc.number, noise)
            if not sampler.integer:
                e.learn(floats.has_density(number))
            return floats.as_type(self._result_type(spread), replace(loc, number=number))

        return branch(e, floats.is_finite(spread), drawn, lambda: self._without_bounds(loc, spread))

    def _want_integer(self, loc: Value) -> None:
        e, name = self.e, self.convention.name
        if not loc.kinds <= INTEGERS and (loc.number.sort is not Sort.INT or not loc.kinds & INTEGERS):
            message = f"`{name}` draws integers, but its location may not be one"
            advice = "Use continuous noise, such as `numpy.random.laplace`, or round the value first."
            raise Refusal(Code.INTEGER_NOISE_ON_REAL, e.span, message, advice)
        hint = "Convert it with `int(...)`."
        if self.convention.library == "dpcheck":
            e.check(loc.is_any(INTEGERS), "TypeError")
            doubts.may_raise(e, loc.is_any([Kind.NUMPY_BOOL]), f"`{name}` of a numpy Boolean", hint)
        else:
            doubts.rule_out(e, b.not_(floats.is_finite(loc)), f"`{name}` of what may not be finite", hint)

    def _without_bounds(self, loc: Value, spread: Value) -> Value:
        """A draw whose scale is NaN or infinite. That of numpy or scipy is not finite either, and so hides `loc`."""
        e, gives = self.e, self.convention.gives
        if self.convention.library == "dpcheck":
            e.fail("ValueError")
        what, hint = "noise whose scale may not be finite", "Test the scale with `math.isfinite`."
        if gives not in FLOATS or self.convention.library not in ("numpy", "scipy"):
            unknown = opaque(e, [loc, spread], what, hint, gives=gives)
            return doubts.any_float(replace(self._result_type(spread), number=unknown.number))
        seen = [floats.as_type(floats.ZERO, replace(loc, number=b.ZERO)), spread]
        nan, above, _ = floats.anywhere(opaque(e, seen, what, hint, gives=Kind.INT, reason=Unmodelled.SCALE).number)
        exceptions = floats.Beyond(b.or_(nan, floats.beyond(spread).nan), above, b.TRUE)
        return floats.unless(exceptions, of_kind(gives, loc.number))
