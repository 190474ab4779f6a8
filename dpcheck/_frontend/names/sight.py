"""The code in sight of a claim: its own module, and every module of the project that this one makes run.

What a proof assumes of constants, methods and seeds is held against all of it. Code that only imports the claim's
module is out of sight.
"""

from __future__ import annotations

import ast
from dataclasses import replace
from functools import cached_property

from dpcheck._frontend.names.additions import Addition, additions, changed_by, changes_shared_sequences
from dpcheck._frontend.names.project import UNKNOWN_BASE, External, Meaning, Package, Project, Variable
from dpcheck._frontend.names.receivers import Receiver, classified, passed_around
from dpcheck._frontend.names.stores import ANY_NAME, Store
from dpcheck._frontend.source.outline import Module, Scope, last_name


class Sight:
    def __init__(self, project: Project, module: Module) -> None:
        self.project = project
        self.module = module

    @cached_property
    def modules(self) -> list[Module]:
        found = [self.module]
        for each in found:
            found += [module for module in self.project.imports(each) if module not in found]
        return found

    @cached_property
    def classes(self) -> list[Scope]:
        return [scope for scope in self.scopes if scope.is_class]

    def subclasses(self, class_: Scope) -> list[Scope]:
        """The class itself, and those that derive from it, or may."""

        def derives(bases: tuple[Scope | External, ...]) -> bool:
            return class_ in bases or (UNKNOWN_BASE in bases and class_ in self._passed_around)

        return [class_, *(each for each in self.classes if each is not class_ and derives(self.project.mro(each)))]

    @cached_property
    def _passed_around(self) -> frozenset[Meaning | None]:
        return frozenset().union(*(passed_around(self.project, module) for module in self.modules))

    @cached_property
    def scopes(self) -> list[Scope]:
        return [each for module in self.modules for each in (module.scope, *module.scope.descendants())]

    def methods(self, name: str) -> list[Scope]:
        return [each for each in self.scopes if each.class_ and not each.is_class and each.name == name]

    @cached_property
    def _additions(self) -> list[Addition]:
        return [each for scope in self.scopes for each in additions(scope)]

    def additions(self, name: str) -> list[Addition]:
        """What is put into any container that is written with this name."""
        return [each for each in self._additions if name and last_name(each.container) == name]

    @cached_property
    def _calls(self) -> dict[str, list[tuple[Scope, ast.Call]]]:
        found: dict[str, list[tuple[Scope, ast.Call]]] = {}
        for scope in self.scopes:
            for call in (each for each in scope.evaluated() if isinstance(each, ast.Call)):
                found.setdefault(last_name(call.func), []).append((scope, call))
        return found

    def calls(self, name: str) -> list[tuple[Scope, ast.Call]]:
        """The calls of a function or a method that is written with this name."""
        return self._calls.get(name, [])

    @cached_property
    def _nodes(self) -> list[ast.AST]:
        return [node for module in self.modules for node in ast.walk(module.tree)]

    @cached_property
    def keywords(self) -> frozenset[str | None]:
        """The names under which arguments are passed anywhere."""
        return frozenset(node.arg for node in self._nodes if isinstance(node, ast.keyword))

    @cached_property
    def keys(self) -> frozenset[object]:
        """Those that are written out in any dictionary."""
        tables = (node for node in self._nodes if isinstance(node, ast.Dict))
        return frozenset(key.value for each in tables for key in each.keys if isinstance(key, ast.Constant))

    @cached_property
    def changes_sequences(self) -> bool:
        return any(map(changes_shared_sequences, self.modules))

    @cached_property
    def formatting_assigns(self) -> bool:
        """Whether some class changes an attribute or a global when one of its instances is printed."""
        names = ["__str__", "__repr__", "__format__", "write"]
        for name in names:
            aliases = (getattr(each, "value", None) for owner in self.classes for each in owner.bindings.get(name, ()))
            nodes = [node for each in self.scopes if each.name == name and each.parent for node in each.nodes()]
            if any(isinstance(node, ast.Global) or _changes_an_object(node) for node in nodes):
                return True
            names += {last_name(node) for node in (*nodes, *aliases) if node} - {*names, ""}
        return False

    def lookup(self, scope: Scope, name: str) -> Meaning | None:
        """As the project has it, but the imported copy of a variable that changes is a variable of its own."""
        meaning, home = self.project.lookup(scope, name), scope.module.scope
        if isinstance(meaning, Variable) and meaning.scope.module is not scope.module and self.is_reassigned(meaning):
            return replace(meaning, copied_to=home)
        return meaning

    def is_reassigned(self, variable: Variable) -> bool:
        return variable.volatile or bool(self.rebindings(variable))

    def is_patched_import(self, module: Scope | Package, name: str, meaning: Meaning | None) -> bool:
        """Whether a name in a module is replaced, though it is no variable of that module."""
        return not (isinstance(meaning, Variable) and meaning.scope is module) and bool(self.patches(module, name))

    def family(self, class_: Scope) -> list[Scope]:
        """The classes whose methods may run on an instance of this one, the most derived first."""
        return list(dict.fromkeys(base for each in self.subclasses(class_) for base in self.project.ancestors(each)))

    @cached_property
    def _stores(self) -> dict[str, list[tuple[Store, Receiver]]]:
        found: dict[str, list[tuple[Store, Receiver]]] = {}
        for module in self.modules:
            for store, receiver in classified(self.project, module):
                found.setdefault(store.name, []).append((store, receiver))
        return found

    @cached_property
    def patched_libraries(self) -> list[str]:
        """The qualified names from outside the project that are assigned, as in `np.random.laplace = ...`.

        A handler of the project's own makes logging one of them.
        """
        bases = (base.name for each in self.classes for base in self.project.mro(each) if isinstance(base, External))
        has_handler = any(name.startswith("logging.") and name.endswith(("Handler", "Filter")) for name in bases)
        has_handler |= any(self.calls("addFilter"))
        return ["logging"] * has_handler + [
            f"{receiver.meaning.name}.{name}".removesuffix(f".{ANY_NAME}")
            for name, found in self._stores.items()
            for _, receiver in found
            if isinstance(receiver.meaning, External)
        ]

    def patches(self, owner: Meaning, name: str) -> list[Store]:
        """The stores that may replace a name in a module, a class or a function."""
        owners = self.family(owner) if isinstance(owner, Scope) and owner.is_class else [owner]

        def reaches(to: Receiver) -> bool:
            if to.meaning is None:
                return not self._passed_around.isdisjoint(owners)
            return to.meaning in owners and not to.is_instance

        found = (pair for key in dict.fromkeys([name, ANY_NAME]) for pair in self._stores.get(key, ()))
        return [each for each, to in found if not each.in_place and reaches(to)]

    def on_instances(self, class_: Scope | None, name: str) -> list[Store]:
        """The stores that may go to an attribute of an instance of this class or, for None, of any class."""
        found, family = self._stores.get(name, ()), self.family(class_) if class_ else self.classes
        return [each for each, to in found if to.meaning is None or (to.is_instance and to.meaning in family)]

    def rebindings(self, variable: Variable) -> list[Store]:
        """The stores that may replace a variable of a module or of a class, from outside its own scope."""
        found = self.patches(variable.scope, variable.name)
        if variable.scope.is_class:  # an object of which nothing is known may be the class itself
            unknown = (each for each, to in self._stores.get(variable.name, ()) if to.meaning is None)
            found += [each for each in unknown if not each.in_place]
        return found


def _changes_an_object(node: ast.AST) -> bool:
    is_stored_into = isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load)
    return is_stored_into or any(isinstance(each, ast.Attribute) for each in changed_by(node))
