"""What the survey takes names and attributes to mean."""

from __future__ import annotations

import ast
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from dpcheck._frontend.names import classes
from dpcheck._frontend.names.classes import Member, Role
from dpcheck._frontend.names.project import External, Meaning, Package, Variable
from dpcheck._frontend.source.outline import FunctionNode, Scope
from dpcheck._frontend.types.inputs import Input, Inputs
from dpcheck._frontend.types.model import WITH_ENTRIES, Sign
from dpcheck._frontend.types.shapes import (
    COUNT,
    TABULAR,
    UNKNOWN,
    Dimensions,
    Items,
    Operators,
    Passed,
    Shape,
    is_sequence,
    is_tabular,
    note,
    note_matrix,
    one,
)
from dpcheck._frontend.types.tabular import note_pandas_name
from dpcheck._ir.data import Kind
from dpcheck._settings import Sampler


@dataclass(eq=False)
class Frame:
    scope: Scope
    """Where the names that no frame binds are looked up."""
    parent: Frame | None = None
    names: dict[str, Shape] = field(default_factory=dict)
    result: Shape = UNKNOWN


@dataclass(frozen=True)
class Code:
    """A function, with the frame that it was made in and the receiver that it is bound to."""

    node: FunctionNode | ast.Lambda
    scope: Scope
    frame: Frame | None = None
    receiver: Shape | None = None


@dataclass(eq=False)
class Made:
    """An instance that the code makes."""

    class_: Scope
    attributes: dict[str, Shape] = field(default_factory=dict)


@dataclass(frozen=True)
class Method:
    """An attribute that may be a library's method, should it be called."""

    owner: Shape
    name: str


class Walker(Protocol):
    operators: Operators

    def evaluate(self, frame: Frame, node: ast.expr) -> Shape: ...

    def call(self, callee: Shape, args: Passed) -> Shape: ...


class Lookups:
    def __init__(self, walker: Walker, inputs: Inputs, samplers: Mapping[str, Sampler]) -> None:
        self._walker, self._inputs, self._samplers = walker, inputs, samplers
        self._sight, self._project = inputs.sight, inputs.sight.project
        self._active: list[ast.AST] = []

    def read(self, frame: Frame, name: str) -> Shape:
        holder: Frame | None = frame
        while holder and name not in holder.names:
            holder = holder.parent
        if holder:
            return holder.names[name]
        meaning = self._sight.lookup(frame.scope, name)
        is_local = (
            isinstance(meaning, Variable)
            and meaning.scope is frame.scope
            and frame.scope.parent
            and not frame.scope.is_class
        )
        return UNKNOWN if is_local else self.meaning(meaning)

    def meaning(self, meaning: Meaning | None) -> Shape:
        match meaning:
            case Scope(parent=Scope(), is_class=False):
                declared = (name for name in self._project.qualified_names(meaning) if name in self._samplers)
                return frozenset(map(External, declared)) or one(code_of(meaning))
            case Variable():
                imported = self._project.optional_import(meaning)
                return self.meaning(imported) if imported else self.variable(meaning)
        return one(meaning) if meaning else UNKNOWN

    def variable(self, variable: Variable) -> Shape:
        """An input, and what it is given if that is code or a constant."""
        value = variable.value
        if (
            value
            and isinstance(value, ast.Lambda | ast.Name | ast.Attribute | ast.Constant | ast.Tuple)
            and value not in self._active
        ):
            self._active.append(value)
            shape = self._walker.evaluate(Frame(variable.scope), value)
            self._active.pop()
            return shape | one(self._inputs.variable(variable))
        return one(self._inputs.variable(variable))

    def member(self, owner: object, name: str, after: Scope | None = None) -> Member:
        if isinstance(owner, Scope) and owner.is_class:
            return classes.on_class(self._sight, owner, name, True, after)
        class_ = owner.class_ if isinstance(owner, Made) else owner.type.class_ if isinstance(owner, Input) else None
        return (
            classes.on_instance(self._sight, class_, name, isinstance(owner, Made), after)
            if class_
            else Member(Role.ABSENT)
        )

    def attribute(self, owner: object, name: str, after: Scope | None = None) -> Shape:
        if isinstance(owner, External | Package) or (isinstance(owner, Scope) and not owner.is_class):
            return self.meaning(self._project.member(owner, name))
        if isinstance(owner, Made) and name in owner.attributes:
            return owner.attributes[name]
        if isinstance(owner, Input) and (part := owner.parts.get(f".{name}")) and part.is_declared:
            return one(part)
        note_pandas_name(one(owner), name, is_called=False)
        if is_tabular(one(owner)):
            return one(Items((COUNT, COUNT))) if name == "shape" else COUNT if name == "size" else TABULAR
        if name == "T" and is_sequence(one(owner)):
            note_matrix(one(owner))
            return one(owner)
        member = self.member(owner, name, after)
        if member.definition:
            return self._defined(owner, member.role, member.definition)
        if member.variable:
            own = one(self._inputs.attribute(owner, name)) if isinstance(owner, Input) else UNKNOWN
            return self.variable(member.variable) | own
        is_of_an_array = name in ("shape", "ndim") or (name == "size" and is_sequence(one(owner)))
        if is_of_an_array and not (isinstance(owner, Input) and owner.type.class_):
            note(one(owner), Sign.ARRAY)
            return one(Dimensions(one(owner))) if name == "shape" else COUNT
        if (
            not isinstance(owner, Input)
            or owner.type.kind in WITH_ENTRIES | {Kind.TUPLE}
            or member.role is Role.UNKNOWN
        ):
            return one(Method(one(owner), name))
        owner.used |= Sign.ATTRIBUTES
        return one(self._inputs.attribute(owner, name))

    def _defined(self, owner: object, role: Role, definition: Scope) -> Shape:
        class_ = owner.class_ if isinstance(owner, Made) else owner.type.class_ if isinstance(owner, Input) else owner
        match role:
            case Role.CLASS:
                return one(definition)
            case Role.PROPERTY if class_ is not owner:
                return self._walker.call(one(code_of(definition, one(owner))), Passed())
            case Role.METHOD if class_ is not owner:
                return one(code_of(definition, one(owner)))
        return one(code_of(definition, one(class_) if role is Role.CLASS_METHOD else None))


def code_of(function: Scope, receiver: Shape | None = None) -> Code:
    return Code(function.function, function, None, receiver)
