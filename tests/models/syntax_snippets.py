"""For each class of LibCST node, the body of a function `f(x: int)` that leaks `x` through a node of that class."""


def binary(symbols, left="x"):
    """Snippets for operators, and for their forms that assign."""
    plain = {name: f"return {left} {symbol}" for name, symbol in symbols.items()}
    in_place = {name: f"y = {left}\ny {symbol.replace(' ', '= ', 1)}\nreturn y" for name, symbol in symbols.items()}
    return plain | {f"{name}Assign": snippet for name, snippet in in_place.items()}


def matching(pattern, subject="x"):
    return f"match {subject}:\n    case {pattern}:\n        return 1\nreturn 0"


LOWERED = {
    # Operators
    **binary({"Add": "+ 2", "Subtract": "- 2", "Multiply": "* 2", "Divide": "/ 2", "Power": "** 2"}),
    **binary({"FloorDivide": "// -2", "Modulo": "% 2"}),
    **binary({"BitAnd": "& (x < 2)", "BitOr": "| (x < -1)", "BitXor": "^ (x > 1)"}, left="(x > 0)"),
    "MatrixMultiply": "return np.array([[x]]) @ np.ones((1, 1), int)",
    "BinaryOperation": "return 1 - x",
    "UnaryOperation Minus": "return -x",
    "Plus": "return +(x > 0)",
    "Not": "return not x",
    "BitInvert": "return ~np.array([x > 0])",
    "BooleanOperation And": "seen = []\nx and seen.append(1)\nreturn seen",
    "Or": "seen = []\nx or seen.append(1)\nreturn seen",
    "Comparison ComparisonTarget": "seen = []\n0 < x < (seen.append(1) or 2)\nreturn seen",
    "Equal": "return x == 1",
    "NotEqual": "return x != 1",
    "LessThan": "return x < 1",
    "LessThanEqual": "return x <= 0",
    "GreaterThan": "return x > 0",
    "GreaterThanEqual": "return x >= 1",
    "In": "return 1 in [x, 2]",
    "NotIn": "return x not in (1, 2)",
    "Is": "return (x or None) is None",
    "IsNot": "return (x > 0) is not True",
    # Expressions
    "Name": "\N{MATHEMATICAL BOLD SMALL Y} = x\nreturn y",
    "Integer": "return x * (0x10 + 0o7 + 0b1 - 2_3)",
    "Float": "return x * (1_0.e-1 - .5)",
    "SimpleString": r"return x if '\x41' == 'A' != r'\x41' else 0",
    "ConcatenatedString": "return x if 'a' 'b' == 'ab' else 0",
    "Ellipsis": "if x:\n    ...\nelse:\n    return 1",
    "IfExp": "return 1 if x else True",
    "NamedExpr": "y = 0\n[y := each for each in [x]]\nreturn y",
    "Tuple Element": "return 0, x",
    "List": "return [0, x]",
    "StarredElement": "return [0, *range(x)]",
    "Subscript SubscriptElement Index": "[0][x]",
    "Slice": "return [1, 2][x:]",
    "Attribute": "return np.arange(x).size",
    "Call Arg": "return max(0, 1, key=lambda each: each * x)",
    "Lambda": "y = 0\nlate = lambda: y\ny = x\nreturn late()",
    "ListComp CompFor": "return [0 for _ in range(x)]",
    "CompIf": "return [each for each in (0, 1) if each < 2 if each == x]",
    "Dict DictElement": "return {x: 0}",
    "DictComp": "return {each: 0 for each in range(x)}",
    "Set": "return len({0, x})",
    "SetComp": "return len({0 for _ in range(x)})",
    "GeneratorExp": "y = 0\nlate = (y for _ in range(1))\ny = x\nreturn sum(late)",
    # Statements
    "SimpleStatementLine Return": "y = x; return y",
    "SimpleStatementSuite": "if x: y = 1; return y",
    "Expr": "1 / x",
    "Assign AssignTarget": "first = second = [0]\nfirst[0] = x\nreturn second",
    "AugAssign": "first = second = [0]\nfirst += [x]\nreturn second",
    "AnnAssign Annotation": "y = 0\ny: int = x\ny: float\nreturn y",
    "Del": "y = 0\nif x:\n    del y\nreturn y",
    "Pass": "if x:\n    pass\nelse:\n    return 1",
    "If IndentedBlock": "if x < 0:\n    return 0\nelif x:\n    return 1\nreturn 0",
    "Else": "for _ in range(x):\n    break\nelse:\n    return 1",
    "For": "y = 0\nfor y in [x]:\n    pass\nreturn y",
    "While": "y = 0\nwhile y < x:\n    y += 1\nreturn y",
    "Break": "for y in range(3):\n    if y == x:\n        break\nreturn y",
    "Continue": "for y in range(3):\n    if y == x:\n        continue\n    return y",
    "Assert": "assert False, x",
    "Raise": "raise ValueError(x)",
    "Try ExceptHandler": "try:\n    1 / x\nexcept ZeroDivisionError:\n    return 1",
    "Finally": "y = 0\ntry:\n    y = 1\nfinally:\n    y += x\nreturn y",
    "With WithItem": "y = 0\nwith contextlib.suppress(ZeroDivisionError):\n    y = 1 // x\nreturn y",
    "FunctionDef Parameters Param": "def inner(y=x):\n    return y\nx = 0\nreturn inner()",
    "ParamSlash": "def inner(y, /, z=0):\n    return y\nreturn inner(x, z=1)",
    "ParamStar": "def inner(z=0, *, y=0):\n    return y\nreturn inner(1, y=x)",
    "Nonlocal NameItem": "y = 0\ndef inner():\n    nonlocal y\n    y = x\ninner()\nreturn y",
    "Import ImportAlias AsName": "import math as np\nreturn np.floor(x)",
    "ImportFrom": "from math import fabs as bool\nreturn bool(x)",
}

REFUSED = {
    # Operators
    **binary({"LeftShift": "<< 1", "RightShift": ">> 0"}),
    "MatrixMultiplyAssign": "y = np.array([[x]])\ny @= np.ones((1, 1), int)\nreturn y",
    # Expressions
    "Imaginary": "return x * 1j",
    "FormattedString FormattedStringText FormattedStringExpression": "return f'width {0:{x + 1}}'",
    "StarredDictElement": "return {**dict(key=x)}",
    "Yield": "def inner():\n    yield x\nreturn list(inner())",
    "From": "def inner():\n    yield from range(x)\nreturn list(inner())",
    "Asynchronous": "async def inner():\n    print(x)\ninner().send(None)",
    "Await": "async def show(y):\n    print(y)\nasync def inner():\n    await show(x)\ninner().send(None)",
    # Statements
    "Global": "global seen\nseen = x\nreturn globals()['seen']",
    "ClassDef": "class Holder:\n    y = x\nreturn Holder.y",
    "Decorator": "@(lambda _: x)\ndef inner():\n    pass\nreturn inner",
    "TryStar ExceptStarHandler": "y = 0\ntry:\n    1 / x\nexcept* ZeroDivisionError:\n    y = 1\nreturn y",
    # Patterns
    "Match MatchCase": matching("_ if x", subject="0"),
    "MatchValue": matching("1"),
    "MatchSingleton": matching("None", subject="x or None"),
    "MatchOr MatchOrElement": matching("1 | 2"),
    "MatchList MatchSequenceElement": matching("[1]", subject="[x]"),
    "MatchTuple": matching("(0, 1)", subject="0, x"),
    "MatchMapping MatchMappingElement": matching("{1: _}", subject="{x: 0}"),
    "MatchClass MatchKeywordElement": matching("int(real=1)"),
    "MatchAs": "y = 0\nmatch x:\n    case y:\n        pass\nreturn y",
    "MatchStar": "y = 0\nmatch [x]:\n    case [*y]:\n        pass\nreturn y",
}

REFUSED_AND_NEWER = {
    "TypeAlias": "type Alias = x\nreturn Alias.__value__",
    "TypeParameters TypeParam TypeVar": "def inner[T: x]():\n    return T.__bound__\nreturn inner()",
    "TypeVarTuple": "def inner[*Ts = x]():\n    return Ts.__default__\nreturn inner()",
    "ParamSpec": "def inner[**P = x]():\n    return P.__default__\nreturn inner()",
    "TemplatedString TemplatedStringText TemplatedStringExpression": "return t'is {x}'.values",
}
"""The oldest Python that dpcheck runs on cannot run these."""

NOT_PARSED = {"StarredDictComp": "return {**dict(key=each) for each in [x]}"}
"""Nor can dpcheck outline a file that holds one of these, unless it runs on a Python that has it."""

PUNCTUATION = """
    AssignEqual Colon Comma Dot Semicolon Comment EmptyLine Newline
    LeftCurlyBrace LeftParen LeftSquareBracket RightCurlyBrace RightParen RightSquareBracket
    ParenthesizedWhitespace SimpleWhitespace TrailingWhitespace
"""
NEVER_IN_A_FUNCTION = "Module ImportStar LazyImport LazyImportFrom"
