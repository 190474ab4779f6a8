"""What the code in sight is seen to pass to a claimed function or put in its rows, where that is against a guess."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import cache, reduce
from operator import or_
from typing import NamedTuple

from dpcheck._frontend.names.origins import Origin, Trace
from dpcheck._frontend.names.plain_calls import calls_in_service, plain_calls
from dpcheck._frontend.names.project import Variable
from dpcheck._frontend.source.outline import Scope, last_name, literal
from dpcheck._frontend.types.contents import Inside
from dpcheck._frontend.types.initialisers import Given, Initialisers, is_not_finite
from dpcheck._frontend.types.inputs import Claimed, Input, Inputs, Place
from dpcheck._frontend.types.model import NO_SIGN, OPEN, Sign, Type
from dpcheck._frontend.types.signatures import TESTS_OF_FINITENESS
from dpcheck._ir.data import BOOLEANS, NUMBERS

_MAY_BE_A_NUMBER = (Claimed.NOTHING, Claimed.NUMBER)
_OF_A_FIELD = Sign.IS_NONE | Sign.IS_TEXT | Sign.NOT_FINITE | Sign.FRACTION | Sign.FLOAT | Sign.NUMPY


class _Seen(NamedTuple):
    """Where some values come from, and the types that are stated for others."""

    origins: tuple[Origin, ...] = ()
    types: tuple[Type, ...] = ()


class PassedValues:
    def __init__(self, inputs: Inputs, function: Scope) -> None:
        self._sight, self._project, self._function = inputs.sight, inputs.sight.project, function
        self._trace = Trace(inputs.sight)  # its own, so that these calls are no origins of any input
        self._initialisers = Initialisers(self._trace, inputs.annotations)
        self._calls = plain_calls(inputs.sight, function)
        self._seen = cache(self._look_for)
        self.signs = cache(self._signs)

    def _signs(self, input_: Input) -> Sign:
        if input_.place is Place.ARGUMENT:
            return self._of_an_argument(input_) | self._against(input_, self._in_service(input_))
        if input_.place is Place.ENTRY and input_.root.place is Place.ARGUMENT:
            origins = self._initialisers.contents.of(self._in_service(input_.root))
            signs = self._initialisers.given(origins).signs & (Sign.NUMPY | Sign.FRACTION | Sign.IS_NONE)
            return signs | self._against(input_, origins)
        if input_.is_private and input_.place in (Place.FIELD, Place.ITEM):
            return self._given(input_).signs & _OF_A_FIELD | self._from_its_class(input_)
        return NO_SIGN

    def _in_service(self, argument: Input) -> list[Origin]:
        """A script or a test often makes up an array where a list is meant, or passes what the function must refuse."""
        return self._trace.of_arguments(self._function, argument.name, calls_in_service(self._sight, self._function))

    def _against(self, input_: Input, origins: list[Origin]) -> Sign:
        """What is passed in spite of an annotation, as a default would contradict it."""
        stated, signs = input_.stated, self._initialisers.given(origins).signs
        if stated.class_:
            return Sign.STRANGER if self._trace.has_stranger(stated.class_, origins) else NO_SIGN
        if any(map(_acts_otherwise, (each.node for each in origins))) and not input_.is_private:
            return Sign.STRANGER
        if stated.kind in BOOLEANS:
            return signs & (Sign.IS_TEXT | Sign.IS_INTEGER)
        return signs & Sign.IS_TEXT if stated.kind in NUMBERS else NO_SIGN

    def _of_an_argument(self, argument: Input) -> Sign:
        origins, is_query = self._seen(argument).origins, argument.claimed is Claimed.QUERY
        whole = self._initialisers.given(self._trace.of_calling(origins) if is_query else origins)
        entries = self._initialisers.given(self._initialisers.contents.of(origins)).signs
        signs, is_open, is_private = whole.signs | entries, argument.stated == OPEN, argument.is_private
        has_none = Sign.IS_NONE in entries or any(part.optional for each in whole.types for part in each.parts)
        has_nan = Sign.NOT_FINITE in signs or any(_mentions_nan(scope) for scope, _ in self._calls)
        found = {
            Sign.FLOAT: (signs if is_private or is_query else whole.signs) & (Sign.FLOAT | Sign.FRACTION),
            Sign.IS_NONE: Sign.IS_NONE in whole.signs and argument.claimed is Claimed.NOTHING and not is_private,
            Sign.NOT_FINITE: has_nan and not argument.claimed.is_bounded
            if is_private
            else Sign.NOT_FINITE in whole.signs,
            Sign.NONE: has_none and argument.claimed is Claimed.ROWS,
            Sign.MATRIX: Sign.MATRIX in signs and is_private,
            Sign.MAY_WRAP: Sign.MAY_WRAP in signs,
            Sign.ITERATOR: Sign.ITERATOR in whole.signs,
            Sign.IS_ARRAY: Sign.IS_ARRAY in whole.signs and is_open and argument.claimed in _MAY_BE_A_NUMBER,
            Sign.SEED: Sign.IS_INTEGER in whole.signs and is_open,
            Sign.NUMPY: Sign.NUMPY in whole.signs,
        }
        return reduce(or_, (sign for sign, holds in found.items() if holds), NO_SIGN)

    def _from_its_class(self, field: Input) -> Sign:
        """A class that tests a field for being finite, or makes a NaN, expects rows that are not."""
        classes = self._classes(field.parent) if field.parent else []
        for scope in (each for class_ in classes for each in (class_, *class_.functions())):
            for node in scope.nodes():
                is_test = isinstance(node, ast.Call) and last_name(node.func) in TESTS_OF_FINITENESS
                if is_test and any(f".{last_name(each)}" == field.step for each in ast.walk(node)):
                    return Sign.NOT_FINITE
                if isinstance(node, ast.Call) and last_name(node.func) == "cls" and self._holds_nan(scope, node):
                    return Sign.NOT_FINITE
        return NO_SIGN

    def _holds_nan(self, scope: Scope, call: ast.Call) -> bool:
        return any(is_not_finite(self._project, scope, each) for each in ast.walk(call))

    def _given(self, input_: Input) -> Given:
        origins, types = self._seen(input_)
        return reduce(or_, map(self._initialisers.annotated, types), self._initialisers.given(origins))

    def _look_for(self, input_: Input) -> _Seen:
        owner = input_.parent
        if owner is None:
            calls = self._calls if input_.place is Place.ARGUMENT else []
            return _Seen(tuple(self._trace.of_arguments(self._function, input_.name, calls)))
        origins, types = self._seen(owner).origins, self._given(owner).types
        if input_.place in (Place.ENTRY, Place.ITEM):
            position = int(input_.step[1:-1]) if input_.place is Place.ITEM else None
            parts = (part for each in types for part in each.parts[position or 0 :][:1])
            return _Seen(tuple(self._initialisers.contents.of(origins, position)), tuple(parts))
        if input_.step[1:].isidentifier():
            return _Seen(tuple(self._attribute(owner, input_.step[1:])))
        values = (part for each in types if not each.class_ for part in each.parts[:1])
        return _Seen(tuple(self._keyed(origins, input_.step)), tuple(values))

    def _classes(self, owner: Input) -> list[Scope]:
        stated = (each.class_ for each in (owner.type, *self._given(owner).types))
        return [*dict.fromkeys(filter(None, (*stated, *map(self._trace.class_made, self._seen(owner).origins))))]

    def _attribute(self, owner: Input, name: str) -> Iterator[Origin]:
        for class_ in self._classes(owner):
            for scope, call in plain_calls(self._sight, class_):
                self._trace.of_expression(scope, call)  # from now on the trace knows of this call
            yield from self._trace.of_attribute(class_, name)
        if not owner.type.class_:
            yield from self._of_named_tuples(name)

    def _of_named_tuples(self, name: str) -> Iterator[Origin]:
        """What is given for a field of this name to any class that `namedtuple` makes."""
        for scope, making in self._sight.calls("namedtuple"):
            written = next((value for each in making.args[1:2] for value in literal(each)), "")
            fields = written.replace(",", " ").split() if isinstance(written, str) else written
            made = (self._project.own(scope, each) for each in scope.bindings)
            for class_ in (each for each in made if isinstance(each, Variable) and each.value is making):
                if isinstance(fields, list | tuple) and name in fields:
                    yield from self._trace.of_passed(list(fields), name, plain_calls(self._sight, class_))

    def _keyed(self, owners: tuple[Origin, ...], step: str) -> Iterator[Origin]:
        for scope, node in owners:
            for key, value in zip(node.keys, node.values, strict=True) if isinstance(node, ast.Dict) else ():
                if key and step.startswith((f"[{ast.unparse(key)}]", f".get({ast.unparse(key)},")):
                    yield from self._trace.of_expression(scope, value)
            if isinstance(node, Inside) and self._project.external_name(scope, _callee(node)).startswith("csv."):
                yield Origin(scope, ast.Constant(""))


def _callee(row: Inside) -> ast.expr:
    return getattr(row.whole.node, "func", row)


def _mentions_nan(caller: Scope) -> bool:
    words = (getattr(node, "attr", None) or getattr(node, "value", None) for node in caller.nodes())
    return any(isinstance(each, str) and each.lower() in ("nan", "genfromtxt", "coerce") for each in words)


def _acts_otherwise(made: ast.AST) -> bool:
    """Whether it makes a dictionary that a look-up changes, or a tensor that records what is done with it."""
    options = [each.arg for each in getattr(made, "keywords", ()) if literal(each.value) != [False]]
    return last_name(getattr(made, "func", made)) in ("defaultdict", "requires_grad_") or "requires_grad" in options
