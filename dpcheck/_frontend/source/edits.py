"""Source edits, made on LibCST trees so that the text around a change stays as it is."""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction

import libcst as cst

from dpcheck._frontend.source.claims import Claim
from dpcheck._frontend.source.outline import Module
from dpcheck._frontend.source.syntax import dotted
from dpcheck._results import Edit
from dpcheck._spans import Span

Factor = Callable[[Fraction], str]
"""Gives the source of a factor times a number, so that a literal can be merged into it."""

_ATOMS = (cst.Name, cst.Attribute, cst.Call, cst.Subscript, cst.Integer, cst.Float)


def _source(module: Module, span: Span) -> str:
    starts = [sum(len(line) + 1 for line in module.lines[: number - 1]) for number in (span.line, span.end_line)]
    return module.text[starts[0] + span.column - 1 : starts[1] + span.end_column - 1]


def _parse(text: str) -> cst.BaseExpression:
    node = cst.parse_expression(f"({text})")
    return node.with_changes(lpar=node.lpar[1:], rpar=node.rpar[:-1])


def _code(node: cst.CSTNode) -> str:
    return cst.Module([]).code_for_node(node)


def _operand(node: cst.BaseExpression, is_left: bool) -> cst.BaseExpression:
    is_product = isinstance(node, cst.BinaryOperation) and isinstance(node.operator, cst.Multiply | cst.Divide)
    is_tight = isinstance(node, _ATOMS) or node.lpar or (is_left and is_product)
    return node if is_tight else node.with_changes(lpar=[cst.LeftParen()], rpar=[cst.RightParen()])


def _literal(node: cst.BaseExpression) -> Fraction | None:
    is_plain = isinstance(node, cst.Integer | cst.Float) and re.fullmatch(r"[\d.]{1,30}", node.value)
    return Fraction(node.value) if is_plain and isinstance(node, cst.Integer | cst.Float) else None


def _times(factor: Factor, node: cst.BaseExpression) -> cst.BaseExpression:
    """`factor * node`, with the factor worked into the leftmost operand of a product."""
    if isinstance(node, cst.BinaryOperation) and isinstance(node.operator, cst.Multiply | cst.Divide) and not node.lpar:
        return node.with_changes(left=_times(factor, node.left))
    if own := _literal(node):
        text = factor(own)
        return _operand(_parse(f"{text}.0" if isinstance(node, cst.Float) and text.isdigit() else text), is_left=True)
    left = _operand(_parse(factor(Fraction(1))), is_left=True)
    return cst.BinaryOperation(left, cst.Multiply(), _operand(node, is_left=False))


def _over(node: cst.BaseExpression, divisor: cst.BaseExpression) -> cst.BaseExpression:
    return cst.BinaryOperation(_operand(node, is_left=True), cst.Divide(), _operand(divisor, is_left=False))


def scaled(module: Module, span: Span, factor: Factor, divide: bool) -> Edit:
    node = _parse(_source(module, span))
    return Edit(span, _code(_over(node, _parse(factor(Fraction(1)))) if divide else _times(factor, node)))


def inverted(module: Module, span: Span) -> Edit:
    node = _parse(_source(module, span))
    if isinstance(node, cst.BinaryOperation) and isinstance(node.operator, cst.Divide):
        return Edit(span, _code(node.right if _literal(node.left) == 1 else _over(node.right, node.left)))
    return Edit(span, _code(_over(cst.Integer("1"), node)))


def as_scale(module: Module, span: Span) -> Edit:
    return Edit(span, f"scale={_source(module, span)}")


def divided(module: Module, span: Span, factor: str, is_an_operand: bool) -> Edit:
    quotient = _code(_over(_parse(_source(module, span)), _parse(factor)))
    return Edit(span, f"({quotient})" if is_an_operand else quotient)


def with_smaller_budget(module: Module, span: Span, budget: str, factor: Factor) -> Edit | None:
    """A call of a helper, with the one argument that carries the budget changed as if that were divided by a factor."""
    call = _parse(_source(module, span))
    if not isinstance(call, cst.Call):
        return None
    pattern = re.compile(rf"(?<![\w.]){re.escape(budget)}\b")
    carriers = [each for each in call.args if pattern.search(_code(each.value))]
    if len(carriers) != 1:
        return None
    old = carriers[0].value
    is_scale = (
        isinstance(old, cst.BinaryOperation)
        and isinstance(old.operator, cst.Divide)
        and pattern.search(_code(old.right))
    )
    new = carriers[0].with_changes(value=_times(factor, old) if is_scale else _over(old, _parse(factor(Fraction(1)))))
    return Edit(span, _code(call.with_changes(args=[new if each is carriers[0] else each for each in call.args])))


def with_requirement(claim: Claim, old: str | None, condition: str) -> Edit:
    text = _source(claim.function.module, claim.span)
    prefix, call_text, suffix = "", text, ""
    if claim.in_comment:
        rest = text.partition(":")[2].lstrip()
        call_text = rest.encode()[: claim.call.end_col_offset].decode()
        prefix, suffix = text.removesuffix(rest), rest.removeprefix(call_text)
    call = _parse(call_text)
    assert isinstance(call, cst.Call)
    both = (
        condition
        if old is None
        else f"({old}) and {condition}"
        if re.search(r"\b(or|if)\b", old)
        else f"{old} and {condition}"
    )
    value = cst.SimpleString(f'"{both}"' if re.fullmatch(r'[^"\\\n]*', both) else repr(both))
    given = next((each for each in call.args if dotted(each.keyword) == "requires"), None)
    if given:
        args = [each.with_changes(value=value) if each is given else each for each in call.args]
    else:
        *front, last = call.args
        tight = cst.AssignEqual(cst.SimpleWhitespace(""), cst.SimpleWhitespace(""))
        added = last.with_changes(keyword=cst.Name("requires"), equal=tight, value=value)
        args = [*front, last.with_changes(comma=front[-1].comma, whitespace_after_arg=cst.SimpleWhitespace("")), added]
    return Edit(claim.span, prefix + _code(call.with_changes(args=args)) + suffix)
