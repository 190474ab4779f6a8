"""Gives a value to each name beyond a function's own: constants, globals, imports, helpers and classes."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import libcst as cst

from dpcheck._frontend import limits
from dpcheck._frontend.library.generators import Declared, Generator
from dpcheck._frontend.library.registry import Library, library
from dpcheck._frontend.lowering import functions, records
from dpcheck._frontend.lowering.composition import composed
from dpcheck._frontend.lowering.expressions import evaluate
from dpcheck._frontend.lowering.frames import Frame
from dpcheck._frontend.lowering.inputs import InputValues
from dpcheck._frontend.lowering.objects import (
    Class,
    Function,
    GivenInstance,
    Instance,
    MadeInstance,
    Namespace,
    as_default,
    is_switch,
)
from dpcheck._frontend.machine import doubts
from dpcheck._frontend.machine.control import attempt
from dpcheck._frontend.machine.emitter import Emitter, Ended, State
from dpcheck._frontend.machine.joins import settled
from dpcheck._frontend.machine.opaque import opaque, parts, store
from dpcheck._frontend.machine.values import NONE, PUBLIC, Arguments, Handle, NotModelled, Value, handle_of, integer
from dpcheck._frontend.names import classes, presence
from dpcheck._frontend.names.constants import is_a_constant_table
from dpcheck._frontend.names.presence import reads_ahead
from dpcheck._frontend.names.project import External, Meaning, Package, Variable
from dpcheck._frontend.source import syntax
from dpcheck._frontend.source.flow import may_be_unbound
from dpcheck._frontend.source.outline import Imported, Module, Scope, depth
from dpcheck._frontend.types.derived import spread_into
from dpcheck._frontend.types.inputs import Input, Inputs
from dpcheck._frontend.types.model import Form
from dpcheck._frontend.types.provenance import provenance
from dpcheck._ir import build as b
from dpcheck._ir.data import Kind
from dpcheck._ir.expr import Sort, variables
from dpcheck._ir.program import WHICH_RUN, Program, Unmodelled
from dpcheck._settings import Settings


class Linker:
    def __init__(
        self,
        e: Emitter,
        stack: functions.Stack,
        settings: Settings,
        function: Scope,
        inputs: Inputs,
        claimed: Callable[[Scope], Program | None],
    ) -> None:
        self.e, self.stack, self.sight = e, stack, inputs.sight
        self.values = InputValues(e, inputs, self._handle, partial(records.schema, self))
        self._function, self._inputs, self._claimed, self._project = function, inputs, claimed, inputs.sight.project
        self._samplers = {name: handle_of(Declared(name, each)) for name, each in settings.samplers.items()}
        self._replaced = self._samplers | {each: library(f"<patched>.{each}") for each in self.sight.patched_libraries}
        self._tables: dict[Variable, Value] = {}
        self._evaluating: set[ast.expr] = set()

    def place_globals(self) -> None:
        for variable, input_ in list(self._inputs.globals.items()):
            if self._place_table(variable):
                continue
            value = self.constant(variable)
            if not value or (is_switch(value) and not variable.name.isupper()):
                self.values.place(input_)
        self.e.formatting_assigns = self.sight.formatting_assigns
        self.e.sets_numpy_errors = any(scope.parent for scope, _ in self.sight.calls("seterr"))
        if self.sight.changes_sequences:
            self.e.assigned |= {PUBLIC}

    def _place_table(self, variable: Variable) -> bool:
        """Give a list, a set or a dictionary of constants its contents, if nothing in sight may change them."""
        e, node = self.e, variable.value
        if node is None or not is_a_constant_table(self.sight, variable):
            return False
        span = variable.scope.module.span(node)
        frame, start = Frame(e, self, variable.scope, syntax.Positions(span), names_from=variable.scope), len(e.body)

        def made() -> Value:
            value = evaluate(frame, syntax.parse_expression(ast.unparse(node), span))
            if len(e.body) > start or not (value.cell or value.handle):
                raise NotModelled
            return value

        value = attempt(e, made, lambda _: NONE)
        for part in parts(e, value):
            if part.cell:
                cell = e.state.cells[part.cell]
                e.state.cells[part.cell] = replace(cell, origins=cell.origins | {PUBLIC}, is_input=part is value)
        self._tables |= {} if value is NONE else {variable: value}
        return value is not NONE

    def _handle(self, input_: Input) -> Handle:
        if input_.type.form is Form.GENERATOR:
            return Generator(*provenance(input_, self._function, self._inputs))
        if input_.type.form is Form.LOGGER:
            logger = library("logging.Logger", self._replaced).handle
            return replace(logger, instance=input_.name) if isinstance(logger, Library) else Handle()
        if input_.type.form is Form.LOCK:
            return Library("threading.Lock")
        return GivenInstance(self, input_.type.class_, input_)

    def step(self) -> None:
        self.stack.step(self.e)

    def read_global(self, scope: Scope, name: str) -> Value:
        module, meaning = scope.module, self.sight.lookup(scope, name)
        if name in module.for_type_checkers:
            meaning = None
        elif name in module.scope.bindings and self.sight.is_patched_import(module.scope, name, meaning):
            return opaque(self.e, [], f"`{name}`, which other code replaces", keeps=False)
        elif self._project.lookup(module.scope, name) == meaning and name in {*module.scope.bindings, *module.rebound}:
            self._want_bound(module, name)
        return self.value_of(meaning, name)

    def _want_bound(self, module: Module, name: str) -> None:
        if name in module.for_scripts or presence.is_deleted(module, name):
            doubts.may_be_unset(self.e, name, "NameError")
        elif may_be_unbound(module.scope, name):
            self.e.assume(f"`{name}` has been given a value", f"{name} is set")

    def write_global(self, scope: Scope, name: str, value: Value) -> None:
        meaning, what = self.sight.lookup(scope, name), f"the global `{name}`"
        slot = self.values.read(self._inputs.globals.get(meaning)) if isinstance(meaning, Variable) else None
        if slot:
            store(self.e, slot, self.e.refine(value), what)
        else:
            opaque(self.e, [value], what, reason=Unmodelled.EFFECT, calls_out=True)

    def imported(self, scope: Scope, imported: Imported) -> Value:
        meaning = self._project.imported(scope, imported)
        if self.e.assigned and not isinstance(meaning, External):  # the module may run now
            opaque(self.e, [], "`import`", gives=Kind.NONE, harmless=True, calls_out=True)
        return self.value_of(meaning, imported.dotted)

    def closure(self, frame: Frame, node: cst.FunctionDef | cst.Lambda) -> Value:
        return handle_of(functions.Closure.made(self.stack, frame, node))

    def parent_object(self, frame: Frame) -> Value:
        """`super()`"""
        class_, parameters = frame.scope.class_, frame.scope.parameters
        receiver = frame.read(parameters[0].arg) if parameters else NONE
        if isinstance(receiver.handle, Instance) and class_:
            return replace(receiver, handle=replace(receiver.handle, after=class_))
        return opaque(self.e, [receiver], "`super()`")

    def value_of(self, meaning: Meaning | None, shown: str) -> Value:
        if declared := next((name for name in self._names(meaning) if name in self._samplers), None):
            return self._samplers[declared]
        what, hint = f"`{shown}`, which is not defined here", "Define it, or import it by name."
        match meaning:
            case External(name):
                return library(name, self._replaced)
            case Package() | Scope(parent=None):
                return handle_of(Namespace(self, meaning))
            case Scope() if not self._is_replaced(meaning):
                if meaning.is_class or not classes.decorators(self._project, meaning):
                    return handle_of(Class(self, meaning) if meaning.is_class else Function(self, meaning))
                return opaque(self.e, [], f"`{shown}`, which has a decorator", keeps=False)
            case Variable():
                if value := self._fixed(meaning) or self._optional_import(meaning) or self._global(meaning):
                    return value
                what, hint = f"`{shown}`, whose type is not known", "Pass it as an argument."
        return opaque(self.e, [], what, hint, keeps=False)

    def _is_replaced(self, definition: Scope) -> bool:
        assert definition.parent is not None
        parts = (
            store
            for part in ("__code__", "__defaults__", "__kwdefaults__")
            for store in self.sight.patches(definition, part)
        )
        return any(parts) or bool(self.sight.patches(definition.parent, definition.name))

    def _names(self, meaning: Meaning | None) -> Iterator[str]:
        if isinstance(meaning, Scope) and meaning.parent and self._samplers:
            yield from self._project.qualified_names(meaning)

    def _optional_import(self, variable: Variable) -> Value | None:
        imported = self._project.optional_import(variable)
        is_missing = b.ne(b.apply(f"is_missing:{variable.name}", Sort.INT), b.ZERO)
        return self.value_of(imported, variable.name).or_none(is_missing) if imported else None

    def _fixed(self, variable: Variable) -> Value | None:
        """Capitals say that a name is a constant. Any other may be a setting, which code out of sight may set."""
        value, scope = self.constant(variable), variable.scope
        is_setting = (
            (scope.parent is None or scope.is_class) and variable.name.isidentifier() and not variable.name.isupper()
        )
        if value and is_setting and not value.handle:
            return as_default(self.e, value, variable, f"no code that imports its module assigns `{variable.name}`")
        return value

    def _global(self, variable: Variable) -> Value | None:
        if self._evaluating:
            raise NotModelled  # what a constant is computed from must be constant too
        if secret := spread_into(variable, self._inputs):
            what = f"`{variable.name}`, which may hold something of `{secret.name}`"
            return opaque(self.e, [integer(WHICH_RUN)], what, "Compute it in this function.", keeps=False)
        if variable in self._tables:
            self.e.assume(f"no code that imports its module changes `{variable.name}`")
            return self._tables[variable]
        slot = self.values.read(self._inputs.globals.get(variable))
        return settled(self.e, self.e.read(slot)) if slot else None

    def constant(self, variable: Variable) -> Value | None:
        """The value of a name that is assigned once, to something that can be computed and cannot change."""
        e, scope, node = self.e, variable.scope, variable.value
        if node is None or node in self._evaluating or depth(node) > limits.NESTING or self.sight.rebindings(variable):
            return None
        if reads_ahead(scope, node):
            return None
        span = scope.module.span(node)
        frame = Frame(e, self, scope, syntax.Positions(span), names_from=scope)
        self._evaluating.add(node)
        try:
            with e.path(State(), []), e.formula():
                value = evaluate(frame, syntax.parse_expression(ast.unparse(node), span))
                return value if not e.body and _is_constant(value) else None
        except (NotModelled, Ended):
            return None
        finally:
            self._evaluating.remove(node)

    def call_function(self, function: Scope, this: Value, args: Arguments) -> Value:
        e = self.e
        node, positions = syntax.parse_function(function)
        if result := self.stack.refused(e, node, this, args):
            return result
        values = functions.bound_arguments(
            e, node, args, lambda name: self.value_of(Variable.default(function, name), name)
        )

        def inline() -> Value:
            return functions.inline(self.stack, functions.new_frame(e, self, function, positions, node), node, values)

        # A claim was proved for the callee's own class.
        handles = [value.handle for value in values.values() if value.handle]
        is_own = all(isinstance(each, Instance) and each.class_ is function.parent for each in handles)
        is_own = is_own and all(each.is_ordinary(e) for each in handles if isinstance(each, MadeInstance))
        callee = self._claimed(function) if is_own and not e.in_formula and not e.catchers else None
        return composed(e, callee, values, inline) if callee else inline()


def _is_constant(value: Value) -> bool:
    if value.cell or not all(map(_is_constant, value.items)):
        return False
    if isinstance(value.handle, functions.Closure):
        return not value.handle.captured.slots and all(_is_constant(each) for _, each in value.handle.defaults)
    if value.handle:
        return value.handle.timeless and not isinstance(value.handle, Generator)
    return not variables(value.tag, value.number)
