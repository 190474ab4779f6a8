"""Gives a value to each name beyond a function's own: constants, globals, imports, helpers and classes."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import libcst as cst

from dpcheck._frontend import limits
from dpcheck._frontend.library.registry import library
from dpcheck._frontend.library.samplers import Declared, Generator
from dpcheck._frontend.lowering import functions
from dpcheck._frontend.lowering.composition import composed
from dpcheck._frontend.lowering.expressions import evaluate
from dpcheck._frontend.lowering.frames import Frame
from dpcheck._frontend.lowering.inputs import Inputs, declared_type, variable_type
from dpcheck._frontend.lowering.objects import Class, Function, Instance, Namespace
from dpcheck._frontend.machine.emitter import INPUTS, Emitter, Ended, Slot, State
from dpcheck._frontend.machine.guesses import OPEN, Guesses, Restart, Type
from dpcheck._frontend.machine.opaque import opaque, publish
from dpcheck._frontend.machine.values import NONE, Arguments, NotModelled, Value, handle_of
from dpcheck._frontend.names import classes
from dpcheck._frontend.names.project import External, Meaning, Package, Project, Variable
from dpcheck._frontend.source import syntax
from dpcheck._frontend.source.outline import Assigned, Imported, Scope, depth, is_none
from dpcheck._frontend.types.annotations import Annotations
from dpcheck._ir import build as b
from dpcheck._ir.expr import Sort, variables
from dpcheck._ir.program import Program
from dpcheck._settings import Settings

_METHOD_DECORATORS: tuple[list[str], ...] = (
    [],
    ["builtins.staticmethod"],
    ["builtins.classmethod"],
    ["builtins.property"],
)


@dataclass
class Discovered:
    """What survives when the lowering of a function restarts."""

    guesses: Guesses = field(default_factory=Guesses)
    stack: functions.Stack = field(default_factory=functions.Stack)
    inputs: dict[str, Type] = field(default_factory=dict)
    """The attributes and globals that it reads."""
    globals: dict[Variable, str] = field(default_factory=dict)


class Linker:
    def __init__(
        self,
        project: Project,
        settings: Settings,
        annotations: Annotations,
        function: Scope,
        discovered: Discovered,
        claimed: Callable[[Scope], Program | None],
    ) -> None:
        self.project = project
        self.e = Emitter(function.name_span, discovered.guesses)
        self.inputs = Inputs(
            self.e, annotations, lambda path, type_: handle_of(Instance(self, type_, path=path)), settings.assume_finite
        )
        self.stack = discovered.stack
        self._samplers = {name: handle_of(Declared(name, each)) for name, each in settings.samplers.items()}
        self._annotations = annotations
        self._function = function
        self._discovered = discovered
        self._claimed = claimed
        loaded = (function.module, *(each.module for each in project.imports(function.module)))
        self._patches = {patch for module in loaded for patch in project.patches(module)}
        self._evaluating: set[ast.expr] = set()

    def step(self) -> None:
        self.stack.step(self.e)

    def is_patched(self, owner: Meaning, name: str) -> bool:
        own = self.project.patches(owner.module) if isinstance(owner, Scope) else ()
        return (owner, name) in self._patches or (owner, name) in own

    def read_global(self, scope: Scope, name: str) -> Value:
        self._patches |= self.project.patches(scope.module)
        return self.value_of(self.project.lookup(scope, name), name)

    def write_global(self, scope: Scope, name: str, value: Value) -> None:
        meaning = self.project.lookup(scope, name)
        slot = self._global_slot(meaning) if isinstance(meaning, Variable) else None
        publish(self.e, value, f"the global `{name}`")
        if slot:
            self.e.state.variables[slot] = self.e.refine(value)

    def imported(self, scope: Scope, imported: Imported) -> Value:
        return self.value_of(self.project.imported(scope, imported), imported.dotted)

    def closure(self, frame: Frame, node: cst.FunctionDef | cst.Lambda) -> Value:
        return handle_of(functions.Closure.made(self.stack, frame, node))

    def parent_object(self, frame: Frame) -> Value:
        """`super()`"""
        class_, parameters = frame.scope.parent, frame.scope.parameters
        receiver = frame.read(parameters[0].arg) if parameters else NONE
        chain, is_complete = self.project.ancestry(class_) if class_ and class_.is_class else ([], False)
        if isinstance(receiver.handle, Instance) and is_complete and len(chain) > 1:
            return handle_of(replace(receiver.handle, methods_from=chain[1]))
        return opaque(self.e, [receiver], "`super()`")

    def value_of(self, meaning: Meaning | None, shown: str) -> Value:
        if declared := next((name for name in self._names(meaning) if name in self._samplers), None):
            return self._samplers[declared]
        match meaning:
            case External(name):
                patched = (f"{owner.name}.{each}" for owner, each in self._patches if isinstance(owner, External))
                return library(name, self._samplers | {each: library(f"<patched>.{each}") for each in patched})
            case Package() | Scope(parent=None):
                return handle_of(Namespace(self, meaning))
            case Scope() if meaning.parent and not self._is_replaced(meaning):
                if meaning.is_class or classes.decorators(self.project, meaning) in _METHOD_DECORATORS:
                    return handle_of(Class(self, meaning) if meaning.is_class else Function(self, meaning))
                return opaque(self.e, [], f"`{shown}`, which has a decorator", keeps=False)
            case Variable():
                return (
                    self.constant(meaning) or self._optional_import(meaning) or self.e.read(self._global_slot(meaning))
                )
        return opaque(
            self.e, [], f"`{shown}`, which is not defined here", "Define it, or import it by name.", keeps=False
        )

    def _is_replaced(self, definition: Scope) -> bool:
        assert definition.parent is not None
        is_rewired = any(self.is_patched(definition, part) for part in ("__code__", "__defaults__", "__kwdefaults__"))
        return is_rewired or self.is_patched(definition.parent, definition.name)

    def _names(self, meaning: Meaning | None) -> Iterator[str]:
        if isinstance(meaning, Scope) and meaning.parent and self._samplers:
            yield from self.project.qualified_names(meaning)

    def _optional_import(self, variable: Variable) -> Value | None:
        """A library that is replaced by None when it is missing."""
        imports = {each for each in variable.bindings if isinstance(each, Imported)}
        others = [each for each in variable.bindings if each not in imports]
        is_else_none = all(isinstance(each, Assigned) and is_none(each.value) for each in others)
        if len(imports) != 1 or not others or not is_else_none or variable.volatile:
            return None
        is_missing = b.ne(b.apply(f"is_missing:{variable.name}", Sort.INT), b.ZERO)
        return self.imported(variable.scope, imports.pop()).or_none(is_missing)

    def constant(self, variable: Variable) -> Value | None:
        """The value of a name that is assigned once, to something that can be computed and cannot change."""
        value = variable.value
        if value is None or self.is_patched(variable.scope, variable.name):
            return None
        if (
            isinstance(value, ast.Call)
            and self.project.external_name(variable.scope, value.func) == "logging.getLogger"
        ):
            return library("logging.Logger")
        return self._computed(variable.scope, value)

    def _computed(self, scope: Scope, node: ast.expr) -> Value | None:
        e, span = self.e, scope.module.span(node)
        if node in self._evaluating or depth(node) > limits.NESTING:
            return None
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

    def _global_slot(self, variable: Variable) -> Slot:
        known = self._discovered.globals
        if variable not in known:
            taken = {*known.values(), *(parameter.arg for parameter in self._function.parameters)}
            known[variable] = variable.name if variable.name not in taken else f"{variable.name}'{len(known)}"
        return self._input(known[variable], lambda: variable_type(self.project, self._annotations, variable))

    def attribute_slot(self, path: str, declared: Type, name: str) -> Slot:
        def type_() -> Type:
            if declared.foreign:
                scope, annotation, inner = declared.foreign
                return replace(OPEN, foreign=(scope, annotation, f"{inner}.{name}".lstrip(".")))
            bindings = classes.declarations(self.project, declared.class_, name) if declared.class_ else []
            return declared_type(self.project, self._annotations, bindings)

        return self._input(f"{path}.{name}", type_)

    def _input(self, name: str, type_: Callable[[], Type]) -> Slot:
        """An input must be in the state from the start, so that all the code before this can have changed it."""
        if self._evaluating:
            raise NotModelled  # what a constant is computed from must be constant too
        if name not in self._discovered.inputs:
            self._discovered.inputs[name] = type_()
            raise Restart
        return INPUTS, name

    def call_function(self, function: Scope, this: Value, args: Arguments) -> Value:
        e = self.e
        node, positions = syntax.parse_function(function)
        if result := self.stack.refused(e, node, this, args):
            return result
        values = functions.bound_arguments(e, node, args, lambda name: self._default(function, name))

        def inline() -> Value:
            return functions.inline(self.stack, functions.new_frame(e, self, function, positions, node), node, values)

        # A claim was proved for the callee's own class, and for the names as its own module leaves them.
        handles = [value.handle for value in values.values() if value.handle]
        is_own = all(isinstance(each, Instance) and each.type.class_ is function.parent for each in handles)
        callee = self._claimed(function) if is_own and not self._patches and not e.in_formula else None
        return composed(e, callee, values, inline) if callee else inline()

    def _default(self, function: Scope, name: str) -> Value:
        """A default argument is evaluated once, so it is a global that only this function can name."""
        node = function.defaults[name]
        variable = Variable(function.parent or function, f"{function.name}.{name}", (Assigned(node),))
        return self.value_of(variable, name)


def _is_constant(value: Value) -> bool:
    if value.cell or not all(map(_is_constant, value.items)):
        return False
    if isinstance(value.handle, functions.Closure):
        return not value.handle.captured.slots and all(_is_constant(each) for _, each in value.handle.defaults)
    if value.handle:
        return value.handle.timeless and not isinstance(value.handle, Generator)
    return not variables(value.tag, value.number)
