"""Settles the type of every input from annotations, defaults, initialisers, the claim, and every use and test."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import partial

from dpcheck._frontend.names import classes
from dpcheck._frontend.names.classes import Role
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.source.claims import QUERY, Formula, Terms
from dpcheck._frontend.source.outline import Scope, dotted, parse_expression
from dpcheck._frontend.types import rules
from dpcheck._frontend.types.annotations import Annotations
from dpcheck._frontend.types.calls import Passed
from dpcheck._frontend.types.hints import adopt_result
from dpcheck._frontend.types.inputs import Claimed, Input, Inputs
from dpcheck._frontend.types.model import NO_SIGN, OBJECT, USED_AS_SEQUENCE, Sign, Type
from dpcheck._frontend.types.passed import PassedValues
from dpcheck._frontend.types.shapes import UNKNOWN, Plain, Shape, one, sources
from dpcheck._frontend.types.survey import Frame, Survey
from dpcheck._ir.data import FLOATS, Kind
from dpcheck._ir.program import Neighbours
from dpcheck._settings import Settings

_CLAIMED = {
    Neighbours.WITHIN.value: Claimed.NUMBER,
    Neighbours.EACH_WITHIN.value: Claimed.NUMBERS,
    Neighbours.ONE_WITHIN.value: Claimed.NUMBERS,
    Neighbours.TOTAL_WITHIN.value: Claimed.NUMBERS,
    Neighbours.ADD_REMOVE_ROW.value: Claimed.ROWS,
    Neighbours.REPLACE_ROW.value: Claimed.ROWS,
    QUERY: Claimed.QUERY,
}
_MAX_ROUNDS = 8
_LASTING = Sign.UNLIKE_A_TUPLE | Sign.UNLIKE_AN_ARRAY
"""These can make an input opaque, and an opaque input would not show them again."""


def settle_types(sight: Sight, annotations: Annotations, settings: Settings, function: Scope, terms: Terms) -> Inputs:
    """What one input is decides what its uses say of the next, so the survey is repeated until no type changes."""
    settle = partial(rules.settled, annotations)
    inputs = Inputs(sight, annotations, settle)
    arguments = _arguments(inputs, function)
    for name, declaration in terms.declarations.items():
        if argument := inputs.arguments.get(name):
            argument.is_private = declaration.kind != QUERY
            argument.claimed = _CLAIMED.get(declaration.kind, Claimed.NOTHING)
    passed = PassedValues(inputs, function)
    for argument in inputs.arguments.values():
        argument.given |= passed.signs(argument)
        argument.type = settle(argument)
    for _ in range(_MAX_ROUNDS):
        for each in inputs:
            each.used, each.sizes = each.used & _LASTING, set()
        survey = Survey(inputs, settings.samplers)
        _survey_claim(survey, Frame(function, names=dict(arguments)), inputs, terms)
        frame = Frame(function, names=dict(arguments))
        survey.run(frame, function.function.body)
        adopt_result(frame.result, annotations.read(function.parent or function, function.function.returns))
        for each in inputs:
            each.given |= passed.signs(each)
            each.used |= _signs_of_every_secret(each, survey, settings) if each.is_private else NO_SIGN
        before = [each.type for each in inputs]
        for each in inputs:
            each.type = settle(each)
        if before == [each.type for each in inputs]:
            break
    return inputs


def _arguments(inputs: Inputs, function: Scope) -> dict[str, Shape]:
    signature, role = function.function.args, classes.function_role(inputs.sight.project, function)
    found = {}
    for index, parameter in enumerate(function.parameters):
        stated = inputs.annotations.read(function.parent or function, parameter.annotation)
        if parameter is signature.vararg or parameter is signature.kwarg:
            stated = Type(Kind.SERIES, (stated,)) if parameter is signature.vararg else OBJECT
        elif index == 0 and function.class_ and role is Role.CLASS_METHOD:
            found[parameter.arg] = one(function.class_)
            continue
        elif index == 0 and function.class_ and role is Role.METHOD:
            stated = inputs.annotations.of_class(function.class_)
        found[parameter.arg] = one(inputs.argument(function, parameter.arg, stated))
    return found


def _survey_claim(survey: Survey, frame: Frame, inputs: Inputs, terms: Terms) -> None:
    def evaluate(formula: Formula) -> Shape:
        node = parse_expression(formula.text)
        return survey.evaluate(frame, node) if node else UNKNOWN

    def quantity(formula: Formula) -> Shape:
        shape = evaluate(formula)
        for each in (each for each in sources(shape) if not each.is_private and each.claimed is Claimed.NOTHING):
            each.claimed = Claimed.QUANTITY
        return shape

    if terms.requires:
        evaluate(terms.requires)
        for each in (each for each in inputs if Sign.ARITHMETIC in each.used and not each.used & USED_AS_SEQUENCE):
            each.used |= Sign.BOUNDED
    quantity(terms.epsilon)
    for name, declaration in terms.declarations.items():
        if declaration.formula is None or name not in inputs.arguments:
            continue
        if declaration.kind == Neighbours.RELATED.value:
            survey.call(evaluate(declaration.formula), Passed((frame.names[name],) * 2))
            bound, is_fractional = _named_in(declaration.formula, inputs), _has_fine_bound(declaration.formula)
        else:
            bound = quantity(declaration.formula)
            is_small = (
                Sign.FRACTION in each.used | (each.given if each.stated.guessed else NO_SIGN) for each in sources(bound)
            )
            is_fractional = bool(bound & {Plain.FRACTION, Plain.REAL}) or any(is_small)
        inputs.arguments[name].may_be_fractional = is_fractional
        if any(each.stated.kind in FLOATS or Sign.FLOAT in each.given for each in sources(bound)):
            inputs.arguments[name].used |= Sign.FLOAT
    for each in (each for each in inputs if Sign.NONE in each.used and each.stated.guessed):
        each.given |= Sign.IS_NONE  # the claim itself allows for it


def _nodes(relation: Formula) -> Iterator[ast.AST]:
    return ast.walk(parse_expression(relation.text) or ast.Constant(None))


def _named_in(relation: Formula, inputs: Inputs) -> Shape:
    names = set(map(dotted, _nodes(relation)))
    return frozenset(each for each in inputs if each.name in names and not each.is_private)


def _has_fine_bound(relation: Formula) -> bool:
    """Whether a relation may hold only of numbers that are less than 1 apart."""
    parts = (getattr(node, "value", node) for node in _nodes(relation))
    return any(isinstance(each, float | ast.Div | ast.Lt | ast.Gt) for each in parts)


def _signs_of_every_secret(secret: Input, survey: Survey, settings: Settings) -> Sign:
    if secret.type.kind not in FLOATS | {Kind.INT}:
        return NO_SIGN
    is_taken_for_float = Sign.FLOAT in secret.given | secret.used | secret.root.given | secret.root.used
    is_all_integer = survey.library.noise_is_integer == {True} and not is_taken_for_float
    is_expected = survey.library.expects_not_finite or Sign.NOT_FINITE in secret.root.given
    if is_expected or not (settings.assume_finite or is_all_integer or Sign.INTEGER in secret.used):
        return Sign.NOT_FINITE
    if not settings.assume_finite and not secret.stated.guessed:
        return Sign.NOT_FINITE
    return Sign.INTEGER if is_all_integer else NO_SIGN
