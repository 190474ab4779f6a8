"""Settles the type of every input from annotations, defaults, initialisers, the claim, and every use and test."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from dpcheck._errors import Refusal
from dpcheck._frontend.names import classes
from dpcheck._frontend.names.classes import Role
from dpcheck._frontend.names.presence import never_has
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.source.claims import ALIGNED, QUERY, Declaration, Formula, Terms
from dpcheck._frontend.source.outline import Scope, dotted, parse_expression
from dpcheck._frontend.types import rules
from dpcheck._frontend.types.annotations import Annotations
from dpcheck._frontend.types.collections import has_vectors
from dpcheck._frontend.types.hints import adopt_result
from dpcheck._frontend.types.inputs import Claimed, Input, Inputs
from dpcheck._frontend.types.lookups import Frame
from dpcheck._frontend.types.model import NO_SIGN, OBJECT, USED_AS_SEQUENCE, Form, Sign, Type
from dpcheck._frontend.types.passed import PassedValues
from dpcheck._frontend.types.shapes import UNKNOWN, Passed, Plain, Shape, note, one, sources
from dpcheck._frontend.types.survey import Survey
from dpcheck._ir.data import FLOATS, Kind
from dpcheck._ir.program import Neighbours
from dpcheck._results import Code
from dpcheck._settings import Settings

_CLAIMED = {
    Neighbours.WITHIN.value: Claimed.NUMBER,
    Neighbours.EACH_WITHIN.value: Claimed.NUMBERS,
    Neighbours.ONE_WITHIN.value: Claimed.NUMBERS,
    Neighbours.TOTAL_WITHIN.value: Claimed.NUMBERS,
    Neighbours.ADD_REMOVE_ROW.value: Claimed.ROWS,
    Neighbours.REPLACE_ROW.value: Claimed.ROWS,
    Neighbours.ADD_REMOVE_USER.value: Claimed.ROWS,
    ALIGNED: Claimed.ROWS,
    QUERY: Claimed.QUERY,
}
_MAX_ROUNDS = 8
_LASTING = (
    Sign.UNLIKE_A_TUPLE | Sign.UNLIKE_AN_ARRAY | Sign.MATRIX | Sign.FRAME | Sign.SERIES | Sign.TENSOR | Sign.ASKED_ABOUT
)
"""These change an input's type to one that would not show them again."""


def settle_types(sight: Sight, annotations: Annotations, settings: Settings, function: Scope, terms: Terms) -> Inputs:
    """What one input is decides what its uses say of the next, so the survey is repeated until no type changes."""
    settle = partial(rules.settled, annotations)
    inputs = Inputs(sight, annotations, settle)
    arguments = _arguments(inputs, function)
    for path, declaration in terms.declarations.items():
        declared = inputs.declared[path] = _at_path(inputs, path, declaration)
        declared.is_private = declaration.kind != QUERY
        declared.claimed = _CLAIMED.get(declaration.kind, Claimed.NOTHING)
        declared.has_users = declaration.kind == Neighbours.ADD_REMOVE_USER.value
        declared.has_public_length = declared.claimed.is_bounded or declaration.kind == Neighbours.REPLACE_ROW.value
    for path, declaration in terms.declarations.items():
        if declaration.kind == ALIGNED:
            inputs.declared[path].leader = leader = inputs.declared[declaration.subject]
            leader.has_followers = True
    passed = PassedValues(inputs, function)
    for argument in (*inputs.arguments.values(), *inputs.declared.values()):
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
        for each in filter(has_vectors, list(inputs)):
            each.used |= Sign.MATRIX
        before = [each.type for each in inputs]
        for each in inputs:
            each.type = settle(each)
        if before == [each.type for each in inputs]:
            break
    return inputs


def _at_path(inputs: Inputs, path: str, declaration: Declaration) -> Input:
    root, *names = path.split(".")
    found = inputs.arguments.get(root)
    for name in names if found else ():
        assert found is not None
        if found.stated.kind is not Kind.OBJECT or found.stated.form not in (Form.UNKNOWN, Form.INSTANCE):
            found = None
            break
        found.stated = found.type = replace(found.stated, form=Form.INSTANCE, guessed=False, foreign=None)
        if (class_ := found.type.class_) and never_has(inputs.sight, class_, name):
            message, advice = (
                f"`{class_.name}` has no attribute `{name}`",
                "Name the attribute as the class assigns it.",
            )
            raise Refusal(Code.INVALID_CLAIM, declaration.span, message, advice)
        found = inputs.attribute(found, name)
    if found is None:
        message = f"`{path}` is not an attribute of a plain object"
        raise Refusal(Code.UNSUPPORTED_CONSTRUCT, declaration.span, message, "Pass it as an argument of its own.")
    return found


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
        for end in declaration.bounds:
            note(evaluate(end), Sign.BOUNDED)
        if declaration.formula is None:
            continue
        if declaration.kind == Neighbours.ONE_OF.value:
            survey.library.note_member(one(inputs.declared[name]), evaluate(declaration.formula))
            continue
        if declaration.kind == Neighbours.RELATED.value:
            survey.call(evaluate(declaration.formula), Passed((one(inputs.declared[name]),) * 2))
            bound, is_fractional = _named_in(declaration.formula, inputs), _has_fine_bound(declaration.formula)
        else:
            bound = quantity(declaration.formula)
            is_small = (
                Sign.FRACTION in each.used | (each.given if each.stated.guessed else NO_SIGN) for each in sources(bound)
            )
            is_fractional = bool(bound & {Plain.FRACTION, Plain.REAL}) or any(is_small)
        inputs.declared[name].may_be_fractional = is_fractional
        if any(each.stated.kind in FLOATS or Sign.FLOAT in each.given for each in sources(bound)):
            inputs.declared[name].used |= Sign.FLOAT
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
