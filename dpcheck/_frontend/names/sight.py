"""The code in sight of a claim: its own module, and every module of the project that this one makes run.

What a proof assumes of constants, methods and seeds is held against all of it. Code that only imports the claim's
module is out of sight.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

from dpcheck._frontend.names.project import External, Meaning, Project, Variable
from dpcheck._frontend.names.stores import ANY_NAME, Store, stores
from dpcheck._frontend.source.outline import FunctionNode, Module, Scope, dotted, parse_expression


class Receiver(NamedTuple):
    """What a store goes to: a module, a class, a function, or an instance of a class. None if there is no telling."""

    meaning: Meaning | None = None
    is_instance: bool = False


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
        return [scope for module in self.modules for scope in module.scope.descendants() if scope.is_class]

    def subclasses(self, class_: Scope) -> list[Scope]:
        """The class itself, and those that derive from it."""
        return [class_, *(each for each in self.classes if class_ in self.project.mro(each)[1:])]

    def family(self, class_: Scope) -> list[Scope]:
        """The classes whose methods may run on an instance of this one, the most derived first."""
        return list(dict.fromkeys(base for each in self.subclasses(class_) for base in self.project.ancestors(each)))

    @cached_property
    def _stores(self) -> dict[str, list[tuple[Store, Receiver]]]:
        found: dict[str, list[tuple[Store, Receiver]]] = {}
        for module in self.modules:
            for store, receiver in _classified(self.project, module):
                found.setdefault(store.name, []).append((store, receiver))
        return found

    @cached_property
    def patched_libraries(self) -> list[str]:
        """The qualified names from outside the project that are assigned, as in `np.random.laplace = ...`."""
        return [
            f"{receiver.meaning.name}.{name}".removesuffix(f".{ANY_NAME}")
            for name, found in self._stores.items()
            for _, receiver in found
            if isinstance(receiver.meaning, External)
        ]

    def patches(self, owner: Meaning, name: str) -> list[Store]:
        """The stores that may replace a name in a module, a class or a function."""
        owners = self.family(owner) if isinstance(owner, Scope) and owner.is_class else [owner]
        found = self._stores.get(name, ())
        return [each for each, to in found if to.meaning in owners and not to.is_instance and not each.in_place]

    def on_instances(self, class_: Scope | None, name: str) -> list[Store]:
        """The stores that may go to an attribute of an instance of this class or, for None, of any class."""
        found, family = self._stores.get(name, ()), self.family(class_) if class_ else self.classes
        return [each for each, to in found if to.meaning is None or (to.is_instance and to.meaning in family)]

    def rebindings(self, variable: Variable) -> list[Store]:
        """The stores that may replace a variable of a module or of a class, from outside its own scope."""
        names = (variable.name, ANY_NAME)
        found = [store for name in names for store in self.patches(variable.scope, name)]
        if variable.scope.is_class:  # an object of which nothing is known may be the class itself
            unknown = (each for each, to in self._stores.get(variable.name, ()) if to.meaning is None)
            found += [each for each in unknown if not each.in_place]
        return found


@lru_cache(maxsize=1024)
def _classified(project: Project, module: Module) -> list[tuple[Store, Receiver]]:
    return [(store, receiver(project, store.scope, store.receiver)) for store in stores(module)]


def receiver(project: Project, scope: Scope, node: ast.expr) -> Receiver:
    match node:
        case ast.Call(ast.Name("type"), [instance]) | ast.Attribute(instance, "__class__"):
            return Receiver(receiver(project, scope, instance).meaning)
        case ast.Call(ast.Name("super")):
            return Receiver(scope.class_, is_instance=True)
        case ast.Subscript(table, ast.Name("__name__")) if project.external_name(scope, table) == "sys.modules":
            return Receiver(scope.module.scope)
    meaning = project.resolve(scope, node)
    if not isinstance(meaning, Variable):
        return Receiver(meaning)
    method = meaning.scope
    is_parameter = isinstance(method.node, FunctionNode) and [meaning.name] == [p.arg for p in method.parameters[:1]]
    decorators = [dotted(each) for each in method.decorators]
    if is_parameter and method.class_ and "staticmethod" not in decorators:
        return Receiver(method.class_, "classmethod" not in decorators and not method.name.endswith("_subclass__"))
    classes = set(_classes_of(project, meaning))
    return Receiver(classes.pop(), is_instance=True) if len(classes) == 1 and None not in classes else Receiver()


def _classes_of(project: Project, variable: Variable) -> Iterator[Scope | None]:
    """What a variable is annotated with or, failing that, made by. None for anything but a class of the project."""
    written = variable.annotation
    if isinstance(written, ast.Constant) and isinstance(written.value, str):
        written = parse_expression(written.value)
    values = [getattr(binding, "value", None) for binding in variable.bindings]
    for node in [written] if written else [value.func if isinstance(value, ast.Call) else None for value in values]:
        found = node and project.resolve(variable.scope, node)
        yield found if isinstance(found, Scope) and found.is_class else None
