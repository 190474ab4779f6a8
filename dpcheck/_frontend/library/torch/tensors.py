"""A tensor, and what Python's operators do with it. Unlike numpy, torch never warns, and raises `RuntimeError`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from dpcheck._frontend.library.registry import MODELS
from dpcheck._frontend.machine import access, arrays, floats, kinds, matrices, operators, scalars, sequences
from dpcheck._frontend.machine.access import Slice
from dpcheck._frontend.machine.containers import Container, container_in
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Iteration, counted
from dpcheck._frontend.machine.matrices import matrix_in
from dpcheck._frontend.machine.opaque import snapshot
from dpcheck._frontend.machine.values import NONE, ORDERED, Arguments, Cell, NotModelled, Value, handle_of, integer
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, INTEGERS, Datum, Kind
from dpcheck._ir.expr import Expr

_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_OPERATORS = (*_COMPARISONS, "+", "-", "*", "/", "**", "@", "&", "|", "~", "abs")
_CONVERSIONS = ("builtins.float", "builtins.int", "builtins.bool")


@dataclass(frozen=True)
class Tensor(Container):
    """Its contents are the one item of its value, so paths that hold different tensors can meet."""

    is_elementwise = True
    is_scalar: bool
    """It has no dimensions, and holds an array of length one."""
    casts: frozenset[str] = frozenset()
    """The conversions that may have changed the width of its floats, which an observer can see."""
    held: Value = field(default=NONE, compare=False)

    @property
    def type_name(self) -> str:
        return "Tensor"

    @property
    def leads_to_code(self) -> bool:
        return False

    def inside(self, this: Value) -> Tensor:
        return replace(self, held=this.items[0])

    def plain(self, e: Emitter) -> Value:
        """The numpy scalar, array or matrix that has the same numbers."""
        if self.held.cell is None and not matrix_in(e, self.held):
            raise NotModelled
        cell = e.cell(self.held) if self.held.cell else None
        return sequences.entry(cell, b.ZERO) if cell and self.is_scalar else self.held

    def observed(self, e: Emitter, this: Value) -> Datum | None:
        own = self.inside(this)
        cell = e.state.cells[own.held.cell] if own.held.cell else None
        return None if cell and (cell.escaped or cell.stale) else snapshot(e, own.plain(e))

    def length(self, e: Emitter) -> Expr:
        matrix = matrix_in(e, self.held)
        return super().length(e) if self.is_scalar else matrix.length(e) if matrix else e.cell(self.held).length

    def truth(self, e: Emitter) -> Expr:
        return operators.truth(e, self.plain(e)) if self.is_scalar else super().truth(e)

    def iterate(self, e: Emitter) -> Iteration:
        walk = counted(lambda: self.length(e), lambda at: self.get_item(e, integer(at)))
        return replace(walk, of_vectors=matrix_in(e, self.held) is not None)

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        mask = tensor_in(e, key) if isinstance(key, Value) else None
        if self.is_scalar or (isinstance(key, Slice) and not key.step.is_a(Kind.NONE)):
            raise self.refuse("this subscript")
        key = mask.plain(e) if mask else key
        found = matrices.with_new_axis(e, self.held, key) or access.get_item(e, self.held, key)
        if not found.kinds <= ORDERED:
            return wrapped(e, found, self.casts)
        whole, view = matrix_in(e, self.held), f"view at {e.span}"  # even one entry keeps the storage of all
        if e.hindsight.views.setdefault(view, ""):
            raise NotModelled("an entry that keeps its whole tensor", "Call `.item()` or `.clone()` on it.")
        return wrapped(e, found, self.casts, e.cell(whole.flat if whole else self.held).origins | {view})

    def operate(self, e: Emitter, operator: str, operands: Sequence[Value]) -> Value:
        def run(*given: Value) -> Value:
            if operator == "-" and any(_is_boolean(e, each) for each in given):
                raise self.refuse("subtraction on the Booleans")
            if operator == "@":
                _want_one_dtype(e, given)
            if operator == "@" and all(each.is_a(Kind.ARRAY) for each in given):
                return MODELS["numpy.matmul"](e, Arguments(given))
            if len(given) == 1:
                return operators.unary(e, operator, *given)
            return (operators.compare if operator in _COMPARISONS else operators.binary)(e, operator, *given)

        is_whole_power = operands[-1].kinds <= INTEGERS and e.knows(b.le(b.ZERO, operands[-1].number))
        if operator not in _OPERATORS or (operator == "**" and not is_whole_power):
            raise self.refuse(f"the operator `{operator}`")
        result = computed(e, run, operands)
        is_widened = operator == "/" and not floats.finite_part(dtype_of(e, self.plain(e))).kinds <= FLOATS
        return wrapped(e, own(e, result).plain(e), own(e, result).casts | {"default"}) if is_widened else result

    def update(self, e: Emitter, this: Value, operator: str, other: Value) -> Value:
        given = operand(e, other)
        if operator not in ("+", "-", "*", "/") or (self.is_scalar and not given.kinds <= ORDERED):
            return super().update(e, this, operator, other)
        with e.in_torch():
            changed = operators.in_place(e, operator, self.held, given)
        if changed.kinds != self.held.kinds:
            raise self.refuse(f"the operator `{operator}=`")
        return replace(this, items=(changed,))

    def dispatch(self, e: Emitter, function: str, args: Arguments) -> Value | None:
        if function in _CONVERSIONS and self.is_scalar and len(args.values()) == 1:
            return MODELS[function](e, Arguments([self.plain(e)]))
        if function.startswith(("numpy.", "scipy.", "math.", *_CONVERSIONS)):
            raise NotModelled(f"`{function}` of a tensor", "Call `.numpy()` or `.item()` on it first.")
        return None


def tensor_in(e: Emitter, value: Value) -> Tensor | None:
    found = container_in(e, value)
    return found if isinstance(found, Tensor) else None


def own(e: Emitter, value: Value) -> Tensor:
    if (found := tensor_in(e, value)) is None:
        raise NotModelled
    return found


def wrapped(
    e: Emitter, value: Value, casts: frozenset[str] = frozenset(), origins: frozenset[str] = frozenset()
) -> Value:
    """The tensor that holds a number, an array or a matrix."""
    value = scalars.unwrapped(e, e.refine(value))
    matrix, is_scalar = matrix_in(e, value), value.kinds <= ORDERED
    if is_scalar:
        value = e.allocate(Kind.ARRAY, Cell(b.ONE, kinds.numpy_scalar(value).map(b.filled), origins=origins))
    if not (value.is_a(Kind.ARRAY) or (matrix and not matrix.is_list)):
        raise NotModelled
    return replace(handle_of(Tensor(is_scalar, casts)), items=(value,))


def operand(e: Emitter, value: Value) -> Value:
    tensor, value = tensor_in(e, value), e.refine(value)
    if tensor is None and not value.kinds <= (ORDERED | {Kind.NONE}) - {Kind.NUMPY_BOOL}:
        raise NotModelled("a tensor beside something other than a tensor or a number", "Use `torch.as_tensor`.")
    return tensor.plain(e) if tensor else value


def computed(e: Emitter, function: Callable[..., Value], operands: Iterable[Value]) -> Value:
    """Apply one of numpy's operations to the contents of some tensors, and to some numbers."""
    given = list(operands)
    found = [each.handle.casts for each in given if isinstance(each.handle, Tensor)]
    casts = frozenset[str]().union(*found)
    if casts and not all(found):  # the result has the width of what is made here only if it is no less
        e.assume("the tensors that the function is given hold `float32`", "tensors: float32")
    with e.in_torch():
        return wrapped(e, function(*(operand(e, each) for each in given)), casts)


def dtype_of(e: Emitter, plain: Value) -> Value:
    matrix = matrix_in(e, plain)
    return arrays.dtype_of(e, matrix.flat if matrix else plain) if matrix or plain.cell else plain


def _is_boolean(e: Emitter, plain: Value) -> bool:
    return not dtype_of(e, plain).kinds.isdisjoint(BOOLEANS)


def _want_one_dtype(e: Emitter, factors: Sequence[Value]) -> None:
    if not all(floats.finite_part(dtype_of(e, each)).kinds <= FLOATS for each in factors):
        raise NotModelled("a product of tensors that may not hold floats", "Call `.float()` on both first.")
    e.assume("the tensors in a product have one dtype")
