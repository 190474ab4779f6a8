"""Where the parts of a value come from: its entries, the values of a dictionary, the attributes of a namespace."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from functools import cache

from dpcheck._frontend.names.origins import Origin, Trace
from dpcheck._frontend.source.outline import last_name, literal, paired, some_part_of
from dpcheck._frontend.types import signatures

Key = object
"""A position, a key or the name of an attribute. None stands for any."""

_COPY = signatures.CONVERTERS | {"copy.copy", "copy.deepcopy", "builtins.dict", "builtins.reversed", "builtins.set"}
_FILL = ("numpy.full", "numpy.full_like")
_LOOK_UP = ("get", "pop", "setdefault")
_Comprehension = ast.ListComp | ast.SetComp | ast.GeneratorExp | ast.DictComp


class Inside(ast.expr):
    """Stands for the parts of a value that are not written out."""

    whole: Origin
    key: Key


class Contents:
    def __init__(self, trace: Trace) -> None:
        self._trace, self._sight = trace, trace.sight
        self._inside = cache(_inside)
        self._loop_variables: dict[ast.AST, ast.expr] = {}
        self._active: list[Origin] = []

    def origins(self, at: Origin, *nodes: ast.expr) -> list[Origin]:
        """Those of some expressions that are written at an origin."""
        return [origin for node in nodes for origin in self._trace.of_expression(at.scope, node)]

    def of(self, wholes: Iterable[Origin], key: Key = None) -> list[Origin]:
        """The parts that some values are made with."""
        found: list[Origin] = []
        for whole in (each for each in wholes if each not in self._active):
            self._active.append(whole)
            found += self._made_with(whole, key)
            self._active.pop()
        return list(dict.fromkeys(found))

    def of_expression(self, at: Origin, whole: ast.expr, key: Key = None) -> list[Origin]:
        """The parts that something is made with, and those that are added to it later."""
        meaning = self._sight.project.resolve(at.scope, whole, hops=0)
        return [*self.of(self.origins(at, whole), key), *self.added(last_name(whole), meaning)]

    def added(self, name: str, variable: object = None) -> list[Origin]:
        """What the code in sight puts into a variable or, if that is None, into any attribute of this name."""
        return [
            origin
            for scope, container, value in self._sight.additions(name)
            if self._sight.project.resolve(scope, container, hops=0) == variable
            for origin in self._trace.of_expression(scope, value)
        ]

    def taken(self, origin: Origin) -> list[Origin] | None:
        """What an expression may be, if it takes a part of something else."""
        match origin.node:
            case ast.Subscript(whole, key) if not any(isinstance(each, ast.Slice) for each in ast.walk(key)):
                return self.of_expression(origin, whole, _key(key))
            case ast.Starred(whole):
                return self.of_expression(origin, whole)
            case ast.Name() as name if name in self._loop_variables:
                return self.origins(origin, self._loop_variables[name])
            case ast.Call(ast.Attribute(whole, method), arguments) if method in _LOOK_UP:
                otherwise = self.origins(origin, *(arguments[1:] or [_NONE] * (method == "get")))
                return [*self.of_expression(origin, whole, *map(_key, arguments[:1])), *otherwise]
            case ast.Call(ast.Name("getattr"), [whole, key, *default]):
                return [*self.of_expression(origin, whole, _key(key)), *self.origins(origin, *default)]
            case ast.Call(ast.Name("next"), [whole, *default]):
                return [*self.of_expression(origin, whole), *self.origins(origin, *default)]
        return None

    def _made_with(self, whole: Origin, key: Key) -> Iterator[Origin]:
        if (taken := self.taken(whole)) is not None:
            yield from self.of(taken, key)
            return
        match whole.node:
            case ast.List(written) | ast.Tuple(written) | ast.Set(written):
                is_in_place = not any(isinstance(each, ast.Starred) for each in written)
                chosen = written[key : key + 1 or None] if isinstance(key, int) and is_in_place else written
                yield from self.origins(whole, *chosen)
            case ast.Dict(keys, values):
                for each, value in zip(keys, values, strict=True):
                    if each is None:
                        yield from self.of_expression(whole, value, key)
                    elif key is None or _key(each) in (None, key):
                        yield from self.origins(whole, value)
            case node if isinstance(node, _Comprehension):
                self._bind(node)
                yield from self.origins(whole, node.value if isinstance(node, ast.DictComp) else node.elt)
            case ast.Subscript(longer, ast.Slice()):
                yield from self.of_expression(whole, longer)
            case ast.BinOp(left, operator, right):
                yield from self.of(self.origins(whole, left, right))
                yield from [self._inside(whole, key)] if isinstance(operator, ast.Div | ast.Pow) else []
            case ast.Call() as call:
                yield from self._given_to(whole, call, key)
            case ast.Constant(None | int() | float()):
                pass
            case _:
                yield self._inside(whole, key)

    def _given_to(self, whole: Origin, call: ast.Call, key: Key) -> Iterator[Origin]:
        name = self._sight.project.external_name(whole.scope, call.func)
        named = {each.arg: each.value for each in call.keywords}
        if name in _COPY:
            yield from (part for each in call.args[:1] for part in self.of_expression(whole, each, key))
        elif isinstance(call.func, ast.Attribute) and not name and call.func.attr in ("copy", "values"):
            yield from self.of_expression(whole, call.func.value, key)
            return
        if name in _FILL:
            yield from self.origins(whole, *call.args[1:2], *filter(None, [named.get("fill_value")]))
        if isinstance(key, str) and key in named:
            yield from self.origins(whole, named[key])
        elif name == "builtins.dict":
            yield from self.origins(whole, *named.values()) if key is None else []
        elif name not in _COPY or name.startswith("numpy."):
            yield self._inside(whole, key)

    def _bind(self, comprehension: _Comprehension) -> None:
        for clause in comprehension.generators:
            values = {last_name(name): value for name, value in paired(clause.target, some_part_of(clause.iter))}
            for node in ast.walk(comprehension):
                if isinstance(node, ast.Name) and node.id in values and node not in ast.walk(clause.iter):
                    self._loop_variables.setdefault(node, values[node.id])


_NONE = ast.Constant(None)


def _key(node: ast.expr) -> Key:
    return next(iter(literal(node)), None) if isinstance(node, ast.Constant | ast.UnaryOp) else None


def _inside(whole: Origin, key: Key) -> Origin:
    node = Inside()
    node.whole, node.key = whole, key
    return Origin(whole.scope, node)
