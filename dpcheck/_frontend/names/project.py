"""What a name means: follows scopes and imports through the project's files, without running any of them."""

from __future__ import annotations

import ast
import builtins
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from dpcheck._errors import Refusal
from dpcheck._frontend.source.outline import (
    Assigned,
    Binding,
    FunctionNode,
    Imported,
    Module,
    Scope,
    dotted,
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

    @property
    def value(self) -> ast.expr | None:
        """The one expression that it is ever given."""
        only = self.bindings[0] if len(self.bindings) == 1 and not self.volatile else None
        return only.value if isinstance(only, Assigned) else None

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
    "typing": "Any Callable Iterable List NewType Optional Sequence Tuple Union",
}
_SHADOWED_BUILTINS = {"numpy": "max min abs round pow bool", "operator": "abs pow"}
_LIBRARIES = frozenset({"numpy", "scipy", *sys.stdlib_module_names})


class Project:
    def __init__(self, read: Callable[[str], str | None], roots: Sequence[str] = ()) -> None:
        self._read = cache(read)
        self._roots = tuple(roots)
        self._modules: dict[str, Module | Refusal | None] = {}
        self._patches: dict[Module, set[tuple[Meaning, str]]] = {}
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
                return next(filter(None, (self._defined(each, name) for each in self.ancestry(owner)[0])), None)
            case Scope(parent=None):
                folder, file = os.path.split(owner.module.path)
                return self._defined(owner, name) or (self._submodule(folder, name) if file == "__init__.py" else None)
        return None

    def ancestry(self, class_: Scope) -> tuple[list[Scope], bool]:
        """A class and its bases as far as they form one known chain, and whether that is all of them."""
        chain = [class_]
        while isinstance(node := chain[-1].node, ast.ClassDef):
            bases = [self.resolve(chain[-1].parent or class_, base) for base in node.bases]
            bases = [base for base in bases if base not in (External("builtins.object"), External("abc.ABC"))]
            if len(bases) != 1 or not isinstance(bases[0], Scope) or not bases[0].is_class or bases[0] in chain:
                return chain, not bases and not node.keywords
            chain.append(bases[0])
        return chain, False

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

    def imports(self, module: Module) -> list[Scope]:
        """The modules of the project that a module imports as it is loaded, and so runs."""
        nodes, found = statements(module.tree, deep=False), []
        for node in (each for each in nodes if isinstance(each, ast.Import | ast.ImportFrom)):
            base, level = (f"{node.module or ''}.", node.level) if isinstance(node, ast.ImportFrom) else ("", 0)
            names = (name.strip(".*") for name in (base, *(base + alias.name for alias in node.names)))
            found += [self.imported(module.scope, Imported(name, level)) for name in names if name or level]
        return [each for each in dict.fromkeys(found) if isinstance(each, Scope) and each.parent is None]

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

    def _import_roots(self, module: Module) -> Iterator[str]:
        folder = os.path.dirname(module.path)
        while self._read(os.path.join(folder, "__init__.py")) is not None and os.path.abspath(folder) != os.sep:
            folder = os.path.normpath(os.path.join(folder, os.pardir))
        yield from dict.fromkeys([folder, *self._roots])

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

    def patches(self, module: Module) -> set[tuple[Meaning, str]]:
        """The attributes of modules and classes that a module assigns, as in `np.random.laplace = ...`."""
        if module not in self._patches:
            scopes = (module.scope, *module.scope.functions())
            stores = ((scope, *store) for scope in scopes for store in _attribute_stores(scope))
            owners = ((self.resolve(scope, owner), name) for scope, owner, name in stores)
            self._patches[module] = {(owner, name) for owner, name in owners if isinstance(owner, External | Scope)}
        return self._patches[module]


def _star_export(library: str, name: str) -> tuple[bool, bool]:
    """Whether a star import of a library binds a name, and whether that is certain."""
    if name in _SHADOWED_BUILTINS.get(library, "").split():
        return False, False
    if library in _STAR_EXPORTS:
        return name in _STAR_EXPORTS[library].split(), True
    return False, library in sys.stdlib_module_names and hasattr(builtins, name)


def _attribute_stores(scope: Scope) -> Iterator[tuple[ast.expr, str]]:
    for statement in statements(scope.node, deep=False):
        match statement:
            case ast.Expr(ast.Call(ast.Name("setattr"), [owner, ast.Constant(str(name)), _])):
                yield owner, name
            case ast.Assign() | ast.AugAssign() | ast.AnnAssign():
                for target in statement.targets if isinstance(statement, ast.Assign) else [statement.target]:
                    for node in ast.walk(target):
                        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                            yield node.value, node.attr
