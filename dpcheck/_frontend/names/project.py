"""What a name means: follows scopes and imports through the project's files, without running any of them."""

from __future__ import annotations

import ast
import builtins
import os
import sys
import typing
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import takewhile

from dpcheck._errors import Refusal
from dpcheck._frontend.source.flow import may_be_unbound
from dpcheck._frontend.source.outline import (
    Assigned,
    Binding,
    FunctionNode,
    Imported,
    Module,
    Scope,
    dotted,
    is_none,
    statements,
)


@dataclass(frozen=True)
class External:
    """Something outside the project, by its qualified name."""

    name: str


@dataclass(frozen=True)
class Package:
    """A folder of the project that has no `__init__.py`."""

    folder: str
    name: str


@dataclass(frozen=True)
class Variable:
    """A name that is assigned, or that is bound in several ways."""

    scope: Scope
    name: str
    bindings: tuple[Binding, ...]
    volatile: bool = False
    """Code outside its scope assigns it too."""
    copied_to: Scope | None = None
    """This is the copy that `from ... import` made there, which does not follow the original."""

    @staticmethod
    def default(function: Scope, name: str) -> Variable:
        """A default argument is evaluated once, so it is a global that only its function can name."""
        return Variable(function.parent or function, f"{function.name}.{name}", (Assigned(function.defaults[name]),))

    @property
    def value(self) -> ast.expr | None:
        """The one expression that it is ever given."""
        only = self.bindings[0] if len(self.bindings) == 1 and not self.volatile else None
        return only.value if isinstance(only, Assigned) and not isinstance(only.value, ast.Starred) else None

    def values(self) -> Iterator[ast.expr]:
        """The expressions that it is seen to be given, anywhere in its module."""
        elsewhere = (each for scope in self.scope.functions() for each in scope.bindings.get(self.name, ()))
        for binding in (*self.bindings, *(elsewhere if self.volatile else ())):
            if isinstance(binding, Assigned) and binding.value:
                yield binding.value
        if isinstance(self.scope.node, FunctionNode) and self.name in self.scope.defaults:
            yield self.scope.defaults[self.name]

    @property
    def annotation(self) -> ast.expr | None:
        return next((each.annotation for each in self.bindings if isinstance(each, Assigned) and each.annotation), None)


Meaning = External | Package | Scope | Variable

# What a star import of these libraries binds, as far as it matters here.
_STAR_EXPORTS = {
    "dpcheck": "laplace exponential",
    "math": "inf pi e sqrt log exp floor ceil fabs fsum pow isnan isinf",
    "random": "expovariate seed setstate getstate Random SystemRandom random",
    "numpy": "random array asarray zeros ones arange clip sum mean argmax argmin any all divmod inf pi sqrt log exp",
    "numpy.random": "laplace exponential default_rng RandomState seed set_state get_state",
    "typing": " ".join(typing.__all__),
}
_SHADOWED_BUILTINS = {"numpy": "max min abs round pow bool", "operator": "abs pow"}
UNKNOWN_BASE = External("?")
_INERT_BASES = tuple(map(External, ("builtins.object", "abc.ABC", "abc.ABCMeta", "typing.Generic", "typing.Protocol")))
_LIBRARIES = frozenset({"numpy", "scipy", *sys.stdlib_module_names})


class Project:
    def __init__(self, read: Callable[[str], str | None], roots: Sequence[str] = ()) -> None:
        self._read = cache(read)
        self._roots = tuple(roots)
        self._modules: dict[str, Module | Refusal | None] = {}
        self._mros: dict[Scope, tuple[Scope | External, ...]] = {}
        self._meanings: dict[tuple[Scope, str], Meaning | None] = {}
        self._on_the_way: dict[tuple[Scope, str], Meaning | None] = {}

    def open(self, path: str) -> Module | Refusal | None:
        """The module in a file, why it cannot be read, or None if there is no such file."""
        key = os.path.abspath(path)
        if key not in self._modules:
            text = self._read(path)
            try:
                self._modules[key] = None if text is None else Module(path, text)
            except Refusal as refusal:
                self._modules[key] = refusal
        return self._modules[key]

    def lookup(self, scope: Scope, name: str) -> Meaning | None:
        """What a name used in a scope means, or None if nothing is known to define it."""
        for outer in scope.enclosing():
            if found := self._defined(outer, name):
                return found
        return External(f"builtins.{name}") if hasattr(builtins, name) else None

    def resolve(self, scope: Scope, node: ast.AST, hops: int = 16) -> Meaning | None:
        """What a dotted name means, seeing through aliases."""
        first, *attributes = dotted(node).split(".")
        meaning = self._unaliased(self.lookup(scope, first), hops) if first else None
        for attribute in attributes:
            meaning = meaning and self._unaliased(self.member(meaning, attribute), hops)
        return meaning

    def external_name(self, scope: Scope, node: ast.AST) -> str:
        meaning = self.resolve(scope, node)
        return meaning.name if isinstance(meaning, External) else ""

    def _unaliased(self, meaning: Meaning | None, hops: int) -> Meaning | None:
        if isinstance(meaning, Variable) and meaning.value and dotted(meaning.value) and hops:
            return self.resolve(meaning.scope, meaning.value, hops - 1)
        return meaning

    def member(self, owner: Meaning, name: str) -> Meaning | None:
        match owner:
            case External():
                return External(f"{owner.name}.{name}")
            case Package():
                return self._submodule(owner.folder, name) or Package(os.path.join(owner.folder, name), name)
            case Scope(is_class=True):
                readable = takewhile(lambda each: isinstance(each, Scope), self.mro(owner))
                return next(filter(None, (self.own(each, name) for each in readable if isinstance(each, Scope))), None)
            case Scope(parent=None):
                folder, file = os.path.split(owner.module.path)
                return self._defined(owner, name) or (self._submodule(folder, name) if file == "__init__.py" else None)
        return None

    def mro(self, class_: Scope) -> tuple[Scope | External, ...]:
        """The method resolution order. A base that cannot be read is `External`, and an inert one is left out."""
        if class_ not in self._mros:
            assert isinstance(class_.node, ast.ClassDef)
            self._mros[class_] = unknown = (class_, UNKNOWN_BASE)  # it stays so for a class that derives from itself
            written = [*class_.node.bases, *(keyword.value for keyword in class_.node.keywords)]
            bases = [base for node in written if (base := self._base(class_, node)) not in _INERT_BASES]
            merged = _merged([*(self.mro(base) if isinstance(base, Scope) else (base,) for base in bases), bases])
            self._mros[class_] = unknown if merged is None else (class_, *merged)
        return self._mros[class_]

    def _base(self, class_: Scope, node: ast.expr) -> Scope | External:
        assert isinstance(class_.node, ast.ClassDef)
        found = self.resolve(class_.parent or class_, node.value if isinstance(node, ast.Subscript) else node)
        if isinstance(found, Scope) and found.is_class and node in class_.node.bases:  # and is no metaclass
            return found
        return found if isinstance(found, External) else UNKNOWN_BASE

    def ancestors(self, class_: Scope) -> list[Scope]:
        """The class and those of its bases that are in the project."""
        return [each for each in self.mro(class_) if isinstance(each, Scope)]

    def own(self, class_: Scope, name: str) -> Meaning | None:
        """What the body of a class binds a name to."""
        return self._defined(class_, name)

    def _defined(self, scope: Scope, name: str) -> Meaning | None:
        """Imports may form cycles, so what is found on the way to an answer is kept only until that is known."""
        key = (scope, name)
        if key in self._meanings or key in self._on_the_way:
            return self._meanings.get(key) or self._on_the_way.get(key)
        is_outermost = not self._on_the_way
        self._on_the_way[key] = None
        self._on_the_way[key] = meaning = self._from_bindings(scope, name)
        if is_outermost:
            self._meanings[key], self._on_the_way = meaning, {}
        return meaning

    def _from_bindings(self, scope: Scope, name: str) -> Meaning | None:
        bindings = (*scope.bindings.get(name, ()), *self._starred(scope, name))
        volatile = name in scope.module.rebound and not scope.is_class
        if not bindings and not (volatile and scope.parent is None):
            return None
        is_declared = all(isinstance(each, Assigned) and each.value is None for each in bindings)
        if scope.is_class and not is_declared and may_be_unbound(scope, name):
            bindings += (Assigned(),)  # on some way through the body, it is whatever a base or the module has
        meanings = {self.imported(scope, each) if isinstance(each, Imported) else each for each in bindings}
        if len(meanings) == 1 and not volatile and isinstance(only := meanings.pop(), Meaning):
            return only
        return Variable(scope, name, bindings, volatile)

    def _starred(self, scope: Scope, name: str) -> Iterator[Binding]:
        """What a scope's star imports bind a name to. One that may or may not bind it gives it an unknown value."""
        for star in (each for each in scope.bindings.get("*", ()) if isinstance(each, Imported)):
            source, member = self.imported(scope, star), Imported(f"{star.dotted}.{name}".lstrip("."), star.level)
            if isinstance(source, Scope):
                is_exported = not name.startswith("_") and self._defined(source, name) is not None
                is_certain = not (is_exported and "__all__" in source.bindings and hasattr(builtins, name))
            else:
                is_exported, is_certain = _star_export(source.name if isinstance(source, External) else "", name)
                is_certain |= name in scope.bound_after_stars
            if is_exported or not is_certain:
                yield member if is_certain else Assigned()

    def imports(self, module: Module) -> list[Module]:
        """The modules of the project that run because this one does: its packages, and what it imports anywhere."""
        found = [self._submodule(folder, "") for folder in self._packages(module)]
        for node in (each for each in statements(module.tree) if isinstance(each, ast.Import | ast.ImportFrom)):
            base, level = (f"{node.module or ''}.", node.level) if isinstance(node, ast.ImportFrom) else ("", 0)
            names = (name.strip(".*") for name in (base, *(base + alias.name for alias in node.names)))
            found += [self.imported(module.scope, Imported(name, level)) for name in names if name or level]
        if "import_module" in module.text:
            found += [self.imported_by_call(module.scope, node) for node in ast.walk(module.tree)]
        return [each.module for each in dict.fromkeys(found) if isinstance(each, Scope)]

    def imported_by_call(self, scope: Scope, node: ast.AST) -> Meaning | None:
        match node:
            case ast.Call(function, [ast.Constant(str(path)), *_]) if dotted(function).endswith("import_module"):
                return (
                    self.imported(scope, Imported(path.lstrip("."), len(path) - len(path.lstrip("."))))
                    if path
                    else None
                )
        return None

    def imported(self, scope: Scope, imported: Imported) -> Meaning | None:
        parts = imported.dotted.split(".") if imported.dotted else []
        meaning: Meaning | None
        if imported.level:
            folder = os.path.normpath(os.path.join(scope.module.path, *[os.pardir] * imported.level))
            meaning = self._submodule(folder, "") or Package(folder, "")
        else:
            meaning, parts = self._top_level(scope.module, parts), parts[1:]
        for part in parts:
            meaning = meaning and self.member(meaning, part)
        return meaning

    def optional_import(self, variable: Variable) -> Meaning | None:
        """The library that a name stands for, if it is replaced by None when the library is missing."""
        imports = {each for each in variable.bindings if isinstance(each, Imported)}
        others = [each for each in variable.bindings if each not in imports]
        is_else_none = others and all(isinstance(each, Assigned) and is_none(each.value) for each in others)
        is_optional = len(imports) == 1 and is_else_none and not variable.volatile
        return self.imported(variable.scope, imports.pop()) if is_optional else None

    def _top_level(self, importer: Module, parts: list[str]) -> Meaning:
        top = parts[0]
        if top == "dpcheck" or top in sys.builtin_module_names:
            return External(top)
        roots = list(self._import_roots(importer))
        if top not in _LIBRARIES:
            roots.append(os.path.dirname(importer.path))
        for root in roots:
            if found := self._submodule(root, top):
                return found
        for root in roots if top not in _LIBRARIES else ():
            prefixes = (os.path.join(root, *parts[:count]) for count in range(2, len(parts) + 1))
            if any(self._submodule(*os.path.split(prefix)) for prefix in prefixes):
                return Package(os.path.join(root, top), top)
        return External(top)

    def _packages(self, module: Module) -> Iterator[str]:
        """The folders of the packages around a module, innermost first."""
        folder = os.path.dirname(module.path)
        while self._read(os.path.join(folder, "__init__.py")) is not None and os.path.abspath(folder) != os.sep:
            yield folder
            folder = os.path.normpath(os.path.join(folder, os.pardir))

    def _import_roots(self, module: Module) -> Iterator[str]:
        above = [os.path.normpath(os.path.join(folder, os.pardir)) for folder in self._packages(module)]
        yield from dict.fromkeys([above[-1] if above else os.path.dirname(module.path), *self._roots])

    def _submodule(self, folder: str, name: str) -> Meaning | None:
        for file in (os.path.join(name, "__init__.py"), f"{name}.py"):
            module = self.open(os.path.normpath(os.path.join(folder, file)))
            if module is not None:
                return module.scope if isinstance(module, Module) else External(f"<unreadable>.{name}")
        return None

    def qualified_names(self, scope: Scope) -> Iterator[str]:
        """The names under which a definition can be imported."""
        for root in self._import_roots(scope.module):
            relative = os.path.splitext(os.path.relpath(scope.module.path, root or os.curdir))[0]
            yield f"{relative.replace(os.sep, '.').removesuffix('.__init__')}.{scope.qualified_name}"


def _merged(orders: Sequence[Sequence[Scope | External]]) -> list[Scope | External] | None:
    """The C3 linearisation, or None if Python would refuse these bases."""
    merged: list[Scope | External] = []
    while orders := [order for order in orders if order]:
        head = next((order[0] for order in orders if all(order[0] not in other[1:] for other in orders)), None)
        if head is None:
            return None
        merged.append(head)
        orders = [[each for each in order if each != head] for order in orders]
    return merged


def _star_export(library: str, name: str) -> tuple[bool, bool]:
    """Whether a star import of a library binds a name, and whether that is certain."""
    if name in _SHADOWED_BUILTINS.get(library, "").split():
        return False, False
    if library in _STAR_EXPORTS:
        return name in _STAR_EXPORTS[library].split(), True
    return False, library in sys.stdlib_module_names and hasattr(builtins, name)
