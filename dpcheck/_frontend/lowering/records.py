"""Private rows with named fields. A field is some function of its row."""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass

from dpcheck._frontend.lowering.inputs import Leaf
from dpcheck._frontend.lowering.objects import World, bound
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.values import NotModelled, Schema, Value
from dpcheck._frontend.names import classes
from dpcheck._frontend.names.classes import STORED
from dpcheck._frontend.names.presence import may_lack
from dpcheck._frontend.names.project import External
from dpcheck._frontend.types.inputs import Claimed, Input
from dpcheck._frontend.types.model import Form
from dpcheck._ir import build as b
from dpcheck._ir.data import SEQUENCES
from dpcheck._ir.labels import FIELD


def schema(world: World, input_: Input) -> Schema | None:
    """None for what is not one record: a whole table, or a value of a type such as `DataFrame`."""
    found = input_.type
    is_record = found.guessed or found.form in (Form.INSTANCE, Form.MAPPING) or found.kind in SEQUENCES
    is_foreign = input_.stated.foreign and not input_.is_in_a_row
    return Record(world, input_) if is_record and not is_foreign and input_.claimed is not Claimed.ROWS else None


def field_of(row: Value) -> Leaf:
    return lambda name, sort: b.apply(FIELD + name, sort, row.number)


@dataclass(frozen=True)
class Record(Schema):
    world: World
    input: Input

    def field(self, e: Emitter, row: Value, selector: str) -> Value:
        part = self.input.parts.get(selector)
        is_optional = any(each.startswith(f".get({selector[1:-1]},") for each in self.input.parts)
        if part is None or (selector.startswith("[") and (is_optional or not self._has_key(selector[1:-1]))):
            raise NotModelled("this field of a row", "Read a field that every row has, by a constant key.")
        lacking = "KeyError" if selector.startswith("[") else "" if selector.startswith(".get(") else "AttributeError"
        if lacking and e.catcher_of(lacking) and not self.input.type.class_:
            raise NotModelled("a field that a row may lack", "Read it with `.get` and a default.")
        return self.world.values.part(part, field_of(row))

    def attribute(self, e: Emitter, row: Value, name: str, is_called: bool) -> Value | None:
        class_ = self.input.type.class_
        member = classes.on_instance(self.world.sight, class_, name, is_made_here=False) if class_ else None
        if class_ and member and member.role not in STORED:
            return bound(self.world, e, member, row, class_, is_exact=False)
        if not class_ and classes.on_unknown(self.world.sight, name).role not in STORED:
            raise NotModelled(f"`{name}`, which may be a property", "Annotate the rows with their class.")
        if not is_called and self._is_a_mapping:
            raise NotModelled(f"the attribute `{name}` of a row that is a dictionary", f'Write `["{name}"]`.')
        if class_ and may_lack(self.world.sight, class_, name):
            raise NotModelled(f"`{name}`, which some rows may lack", "Give it a default in the class.")
        return None if is_called else self.field(e, row, f".{name}")

    @property
    def may_be_a_key(self) -> bool:
        stated, project = self.input.type, self.world.sight.project
        if not stated.class_:
            return not self._is_a_mapping and (stated.guessed or stated.kind not in SEQUENCES)
        applied = (ast.unparse(each) for class_ in project.ancestors(stated.class_) for each in class_.decorators)
        has_a_hash = all(re.search(r"(frozen|unsafe_hash)=True|eq=False", each) for each in applied)
        has_its_own = any(project.member(stated.class_, name) for name in ("__hash__", "__eq__"))
        return has_a_hash and not has_its_own and not self._is_a_mapping

    @property
    def _is_a_mapping(self) -> bool:
        return self.input.type.form is Form.MAPPING or self._derives_from("TypedDict")

    def _derives_from(self, name: str) -> bool:
        bases = self.world.sight.project.mro(self.input.type.class_) if self.input.type.class_ else ()
        return any(External(f"{module}.{name}") in bases for module in ("typing", "typing_extensions"))

    def _has_key(self, key: str) -> bool:
        class_ = self.input.type.class_
        if class_ is None:
            return not any(_lacks(node, key) for _, node in self.input.origins)
        project = self.world.sight.project
        optional = (
            node
            for each in project.ancestors(class_)
            for node in ast.walk(each.node)
            if getattr(node, "arg", None) == "total"
            or "NotRequired" in (getattr(node, "id", ""), getattr(node, "attr", ""))
        )
        is_plain = self._derives_from("TypedDict" if key[0] in "'\"" else "NamedTuple")
        is_plain &= not project.member(class_, "__getitem__")
        return is_plain and not any(optional)


def _lacks(made: ast.AST, key: str) -> bool:
    match made:
        case ast.Dict(keys):
            return all(each and ast.unparse(each) != key for each in keys)
        case ast.Call(ast.Name("dict"), [], keywords):
            return all(each.arg and repr(each.arg) != key for each in keywords)
    return False
