"""Rewrites syntax that is newer than the running Python, so that `ast` can outline it. Every line keeps its number.

Only the outline sees the rewritten text: functions are lowered from the original.
"""

import re

import libcst as cst

from dpcheck._frontend import limits

_MAX_OPERATORS = 20 * limits.NESTING


def rewritten(text: str) -> str:
    if _would_overflow(text):
        raise SyntaxError("too deeply nested for LibCST")
    try:
        module = cst.parse_module(text)
    except (cst.ParserSyntaxError, cst.CSTValidationError) as error:
        raise SyntaxError(str(error)) from None
    return module.visit(_Rewriter(module)).code


def _would_overflow(text: str) -> bool:
    """A rough, cautious test: LibCST's parser takes the interpreter down when its stack runs out."""
    brackets = operators = 0
    for token in re.findall(r"\\\n|\b(?:not|and|or|if|lambda)\b|[-+*/%@&|^~<>.,\n()\[\]{}]", text):
        brackets = max(0, brackets + (token in "([{") - (token in ")]}"))
        operators = 0 if token == "\n" and not brackets else operators + (token not in ",\n")
        if brackets > limits.NESTING or operators > _MAX_OPERATORS:
            return True
    return False


class _Rewriter(cst.CSTTransformer):
    def __init__(self, module: cst.Module) -> None:
        self._module = module

    def _line_breaks(self, node: cst.CSTNode | None) -> str:
        return "\n" * self._module.code_for_node(node).count("\n") if node else ""

    def _without_type_parameters(self, node: cst.FunctionDef | cst.ClassDef) -> dict[str, object]:
        padding = self._line_breaks(node.type_parameters).replace("\n", "\\\n")
        return {"type_parameters": None, "whitespace_after_name": cst.SimpleWhitespace(padding)}

    def leave_FunctionDef(self, original_node: cst.FunctionDef, updated_node: cst.FunctionDef) -> cst.FunctionDef:
        return updated_node.with_changes(**self._without_type_parameters(original_node))

    def leave_ClassDef(self, original_node: cst.ClassDef, updated_node: cst.ClassDef) -> cst.ClassDef:
        return updated_node.with_changes(**self._without_type_parameters(original_node))

    def leave_TypeAlias(self, original_node: cst.TypeAlias, updated_node: cst.TypeAlias) -> cst.Assign:
        padding = cst.SimpleWhitespace(self._line_breaks(original_node.type_parameters).replace("\n", "\\\n"))
        target = cst.AssignTarget(updated_node.name, whitespace_after_equal=padding)
        return cst.Assign([target], updated_node.value, updated_node.semicolon)

    def leave_FormattedString(self, original_node: cst.FormattedString, updated_node: object) -> cst.BaseExpression:
        return self._unknown_text(original_node)

    def leave_TemplatedString(self, original_node: cst.TemplatedString, updated_node: object) -> cst.BaseExpression:
        return self._unknown_text(original_node)

    def _unknown_text(self, node: cst.BaseExpression) -> cst.BaseExpression:
        breaks = cst.FormattedStringText(self._line_breaks(node.with_changes(lpar=(), rpar=())))
        parts = [cst.FormattedStringExpression(cst.Name("_")), breaks]
        return cst.FormattedString(parts, 'f"""', '"""', node.lpar, node.rpar)

    def leave_ExceptHandler(self, original_node: object, updated_node: cst.ExceptHandler) -> cst.ExceptHandler:
        caught = updated_node.type
        if isinstance(caught, cst.Tuple) and not caught.lpar:
            return updated_node.with_changes(type=caught.with_changes(lpar=[cst.LeftParen()], rpar=[cst.RightParen()]))
        return updated_node
