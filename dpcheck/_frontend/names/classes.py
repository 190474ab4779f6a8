"""The one attribute lookup: what a class gives for a name, by Python's own rules.

Whatever is not known to be a plain function, a property or plain data is `UNKNOWN`. It may be a descriptor, so using it
is opaque code that is given the instance.
"""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass
from enum import Enum, auto

from dpcheck._frontend.names.project import External, Meaning, Project, Variable
from dpcheck._frontend.names.receivers import receiver
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import ANY_NAME
from dpcheck._frontend.source.claims import is_claim
from dpcheck._frontend.source.outline import Scope, dotted


class Role(Enum):
    METHOD = auto()
    STATIC_METHOD = auto()
    CLASS_METHOD = auto()
    PROPERTY = auto()
    CLASS = auto()
    DATA = auto()
    ABSENT = auto()  # only the instance can have it
    INHERITED = auto()  # the search has come to a base that cannot be read
    UNKNOWN = auto()


@dataclass(frozen=True)
class Member:
    role: Role
    definition: Scope | None = None
    """The function, the getter of the property, or the class."""
    setter: Scope | None = None
    variable: Variable | None = None
    """For data: the assignment in the class's body, if that gives the value for every instance in question."""


FUNCTIONS = frozenset({Role.METHOD, Role.STATIC_METHOD, Role.CLASS_METHOD})
STORED = frozenset({Role.DATA, Role.ABSENT, Role.INHERITED})
"""The roles of an attribute that is taken to be a plain variable."""

_UNKNOWN = Member(Role.UNKNOWN)
_TRANSPARENT = frozenset({"typing.final", "typing.override", "typing_extensions.override", "abc.abstractmethod"})
_ROLES = {
    (): Role.METHOD,
    ("builtins.staticmethod",): Role.STATIC_METHOD,
    ("builtins.classmethod",): Role.CLASS_METHOD,
    ("builtins.property",): Role.PROPERTY,
}
_MAX_HOPS = 8
_HOOKS = ("__getattribute__", "__getattr__", "__setattr__", "__new__", "__del__")
_DESCRIPTOR_METHODS = ("__get__", "__set__", "__delete__")
_MAKE_DATA = ("numpy.", "math.", "random.", "secrets.", "logging.", "threading.", "collections.", "os.", "pathlib.")
_DATA_CALLS = frozenset(
    {
        "dataclasses.field",
        "pydantic.Field",
        *(f"builtins.{name}" for name in ("int", "float", "str", "bool", "list", "tuple", "dict", "set", "frozenset")),
        *(f"builtins.{name}" for name in ("len", "min", "max", "abs", "sum", "round", "range", "object")),
    }
)


def decorators(project: Project, definition: Scope) -> tuple[str, ...]:
    """The qualified names of the decorators that may change what a definition does. An unknown one is `?`."""
    outside = definition.parent or definition
    applied = (each for each in definition.decorators if not is_claim(outside, each))
    names = (project.external_name(outside, each.func if isinstance(each, ast.Call) else each) for each in applied)
    return tuple(name or "?" for name in names if name not in _TRANSPARENT)


def function_role(project: Project, function: Scope) -> Role:
    return _ROLES.get(decorators(project, function), Role.UNKNOWN)


def is_readable(project: Project, class_: Scope) -> bool:
    """Whether the source shows all of a class: it has no foreign base, no metaclass and no decorator."""
    return all(isinstance(each, Scope) and not decorators(project, each) for each in project.mro(class_))


def has_hooks(sight: Sight, ancestors: list[Scope]) -> bool:
    """Whether some of these classes take over the making of instances, or the access to their attributes."""
    is_patched = any(store.name == hook for hook in _HOOKS for store in sight.patches(ancestors[0], hook))
    return is_patched or any(hook in each.bindings for each in ancestors for hook in _HOOKS)


def is_abstract(project: Project, class_: Scope) -> bool:
    names = (name for each in project.ancestors(class_) for name in each.bindings)
    return any(isinstance(found := project.member(class_, name), Scope) and _is_abstract(found) for name in names)


def on_class(sight: Sight, class_: Scope, name: str, is_exact: bool, after: Scope | None = None) -> Member:
    """`class_.name`. Unless it `is_exact`, the class may be any subclass in sight. `super()` looks `after` a class."""
    candidates = [class_] if is_exact else sight.subclasses(class_)
    first, *others = dict.fromkeys(_found(sight.project, each, name, after) for each in candidates)
    patches = sight.patches(class_, name)
    if first.definition and not (is_exact or after) and _is_placeholder(first.definition):
        return _UNKNOWN
    if not all(each.role in STORED for each in (first, *others)):
        return _UNKNOWN if others or patches or _is_rebuilt(sight.project, class_) else first
    if any(_makes_code(each.value) for each in patches):
        return _UNKNOWN
    owners = {receiver(sight.project, each.scope, each.receiver).meaning for each in patches}
    is_set_elsewhere = first.variable and owners - {first.variable.scope, None}
    return Member(Role.DATA) if others or is_set_elsewhere else first


def on_unknown(sight: Sight, name: str) -> Member:
    """An attribute of an object of no known class is data, unless a class in sight computes one of that name."""
    found = (_found(sight.project, each, name, None) for each in sight.classes if name in each.bindings)
    is_computed = any(each.role is Role.UNKNOWN or (each.role is Role.PROPERTY and _computes(each)) for each in found)
    return _UNKNOWN if is_computed or name.startswith("__") else Member(Role.ABSENT)


def _computes(property_: Member) -> bool:
    """Whether a getter does more than return another attribute."""
    body = property_.definition.node.body if property_.definition else []
    work = [each for each in body if not (isinstance(each, ast.Expr) and isinstance(each.value, ast.Constant))]
    return not (len(work) == 1 and isinstance(work[0], ast.Return) and dotted(work[0].value or work[0]).count(".") == 1)


def on_instance(sight: Sight, class_: Scope, name: str, is_made_here: bool, after: Scope | None = None) -> Member:
    """`instance.name`. One that was made elsewhere may be of a subclass, and may have attributes of its own."""
    ancestors = sight.project.ancestors(class_) if is_made_here else sight.family(class_)
    if _has_two_spellings(sight, ancestors, name) or has_hooks(sight, ancestors):
        return _UNKNOWN
    member = on_class(sight, class_, name, is_made_here, after)
    if member.role is Role.ABSENT and _has_no_slot(ancestors, name):
        return _UNKNOWN
    if member.role in STORED and name.startswith("__") and name.endswith("__"):  # `__dict__` reaches every attribute
        return _UNKNOWN
    if is_made_here or member.role is Role.PROPERTY:
        return member
    is_shadowed = not after and member.role is not Role.ABSENT and _is_shadowed(sight, class_, name)
    if member.variable:
        is_field = member.variable.annotation and not is_readable(sight.project, member.variable.scope)
        return Member(Role.DATA) if is_shadowed or is_field or sight.on_instances(class_, ANY_NAME) else member
    if member.definition and is_shadowed:
        return _UNKNOWN
    return member


def is_mangled(name: str) -> bool:
    return name.startswith("__") and not name.endswith("__")


def _has_two_spellings(sight: Sight, ancestors: list[Scope], name: str) -> bool:
    """Python prefixes a private name with its class. That changes nothing if only one class's body mentions it."""
    if not is_mangled(name):
        return any(name.startswith(f"_{each.name.lstrip('_')}__") for each in ancestors)
    inside = set(ast.walk(ancestors[0].node))
    nodes = (node for module in sight.modules for node in ast.walk(module.tree) if node not in inside)
    return len(ancestors) > 1 or any(isinstance(node, ast.Attribute) and node.attr.endswith(name) for node in nodes)


def _has_no_slot(ancestors: list[Scope], name: str) -> bool:
    slots = [getattr(each.bindings.get("__slots__", [None])[0], "value", None) for each in ancestors]
    return all(slots) and not any(name in re.findall(r"\w+", ast.unparse(each)) for each in slots if each)


def _is_shadowed(sight: Sight, class_: Scope, name: str) -> bool:
    """Whether an instance may have its own: it is assigned, or is a keyword or a key that the class may store."""
    if any(not store.in_place for key in (name, "__class__") for store in sight.on_instances(class_, key)):
        return True
    if _is_a_field(sight, class_, name):
        return True
    if sight.on_instances(class_, ANY_NAME):
        return name in sight.keywords or name in sight.keys
    makings = (call for each in ("cls", *(x.name for x in sight.subclasses(class_))) for _, call in sight.calls(each))
    is_spread = any(keyword.arg is None for call in makings for keyword in call.keywords)
    is_data = on_class(sight, class_, name, is_exact=True).role is Role.DATA
    return not is_readable(sight.project, class_) and (name in sight.keywords or (is_spread and is_data))


def _is_a_field(sight: Sight, class_: Scope, name: str) -> bool:
    """Whether a constructor that a library writes may set it, for this class or a relative."""
    family = sight.family(class_)
    declared = (getattr(each, "annotation", None) for relative in family for each in relative.bindings.get(name, ()))
    is_declared = any(each and "ClassVar" not in ast.unparse(each) for each in declared)
    return is_declared and not all(is_readable(sight.project, each) for each in family)


def _is_rebuilt(project: Project, class_: Scope) -> bool:
    """Whether a metaclass of the project gets to change what the class's body defines."""
    written = ((each, keyword) for each in project.ancestors(class_) for keyword in getattr(each.node, "keywords", ()))
    metaclasses = (project.resolve(each.parent or each, keyword.value) for each, keyword in written)
    return any(isinstance(each, Scope) and {"__new__", "__init__"} & each.bindings.keys() for each in metaclasses)


def _makes_code(value: ast.expr | None) -> bool:
    return isinstance(value, ast.Lambda) or (isinstance(value, ast.Call) and dotted(value.func) == "property")


def _found(project: Project, class_: Scope, name: str, after: Scope | None) -> Member:
    order = project.mro(class_)
    if after and after not in order:
        return _UNKNOWN
    for each in order[order.index(after) + 1 if after else 0 :]:
        if isinstance(each, External):
            is_defined_later = any(
                name in other.bindings for other in order[order.index(each) :] if isinstance(other, Scope)
            )
            return _UNKNOWN if is_defined_later else Member(Role.INHERITED)
        meaning = project.own(each, name)
        if meaning and not (isinstance(meaning, Variable) and _is_only_declared(meaning)):
            return _member(project, meaning)
    return Member(Role.ABSENT)


def _is_only_declared(variable: Variable) -> bool:
    return len(variable.bindings) == 1 and variable.annotation is not None and variable.value is None


def _member(project: Project, meaning: Meaning) -> Member:
    match meaning:
        case Scope(is_class=True):
            return Member(Role.CLASS, meaning)
        case Scope(parent=Scope()):
            return Member(function_role(project, meaning), meaning)
        case Variable(bindings=(Scope() as getter, Scope() as setter)) if not getter.is_class:
            applied = [[dotted(each) for each in function.decorators] for function in (getter, setter)]
            is_property = applied == [["property"], [f"{meaning.name}.setter"]]
            return Member(Role.PROPERTY, getter, setter) if is_property else _UNKNOWN
        case Variable(value=ast.expr() as value) if isinstance(found := project.resolve(meaning.scope, value), Scope):
            if meaning.annotation and not is_readable(project, meaning.scope):  # the default of a field
                return Member(Role.DATA)
            is_plain = found.is_class or (found.parent and function_role(project, found) is Role.METHOD)
            return _member(project, found) if is_plain and isinstance(value, ast.Name) else _UNKNOWN
        case Variable():
            values = [getattr(binding, "value", None) for binding in meaning.bindings]
            if all(value and _is_data(project, meaning.scope, value) for value in values):
                return Member(Role.DATA, variable=meaning)
    return _UNKNOWN


def _is_data(project: Project, scope: Scope, node: ast.expr, hops: int = _MAX_HOPS) -> bool:
    """Whether a value in a class's body is no descriptor, as a function or a `property(...)` is."""
    meaning = project.resolve(scope, node.func if isinstance(node, ast.Call) else node)
    match node, meaning:
        case ast.Call(), External(name):
            return name in _DATA_CALLS or name.startswith(_MAKE_DATA)
        case ast.Call(), Scope(is_class=True) as class_:
            is_known = all(isinstance(each, Scope) for each in project.mro(class_))
            return is_known and not any(project.member(class_, method) for method in _DESCRIPTOR_METHODS)
        case ast.Call(), Scope() as function if hops:
            results = [each.value for each in function.nodes() if isinstance(each, ast.Return) and each.value]
            return all(_is_data(project, function, each, hops - 1) for each in results)
        case ((ast.Name() | ast.Attribute()), Variable() as variable) if hops:
            return all(_is_data(project, variable.scope, each, hops - 1) for each in variable.values())
        case ((ast.Name() | ast.Attribute()), External(name)):
            return f"{name}.".startswith(_MAKE_DATA)
        case ast.Subscript(container), _:
            return _is_data(project, scope, container, hops)
        case ((ast.Dict(_, values) | ast.List(values) | ast.Tuple(values)), _) if hops < _MAX_HOPS:
            return all(_is_data(project, scope, each, hops) for each in values if isinstance(each, ast.Call))
        case ast.IfExp(_, yes, no), _:
            return all(_is_data(project, scope, each, hops) for each in (yes, no))
    return not isinstance(node, ast.Call | ast.Name | ast.Attribute | ast.Lambda)


def _is_placeholder(method: Scope) -> bool:
    """Whether a method only waits to be overridden."""
    work = (node for node in method.node.body if not isinstance(node, ast.Pass))
    is_empty = all(isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) for node in work)
    only_raises = isinstance(method.node.body[-1], ast.Raise) and not any(
        isinstance(x, ast.Return) for x in method.nodes()
    )
    return not method.is_class and (is_empty or only_raises or _is_abstract(method))


def _is_abstract(method: Scope) -> bool:
    return any(dotted(each).endswith("abstractmethod") for each in method.decorators)
