"""A budget is true as printed: read back as Python, it has the value of the expression that was proved."""

import ast
import math
import random
from contextlib import suppress
from fractions import Fraction

import pytest

from dpcheck._analysis.formulas import Formulas, show_budget
from dpcheck._ir import build as b
from dpcheck._ir.expr import Sort
from dpcheck._ir.printer import show, user_name
from dpcheck._ir.program import WHICH_RUN

from support import check, lower

M, N, X, EPS = b.var("m", Sort.INT), b.var("n", Sort.INT), b.var("x", Sort.REAL), b.var("eps", Sort.REAL)
CONSTANTS = [*range(-3, 5), Fraction(1, 2), Fraction(-2, 3), Fraction(1, 10), Fraction(7, 300), Fraction(1, 10**6)]
BINARY = [b.add, b.sub, b.mul, b.mul, b.div, b.div, b.floordiv, b.mod, b.maximum, b.minimum]


def number(chance, depth):
    if depth == 0:
        return chance.choice([M, M, N, N, X, EPS, *(b.const(each) for each in chance.sample(CONSTANTS, 3))])
    p, q = (number(chance, chance.randrange(depth)) for _ in range(2))
    match chance.randrange(10):
        case 0:
            return b.ite(condition(chance, depth - 1), p, q)
        case 1:
            return b.mul(p, b.indicator(condition(chance, depth - 1)))
        case 2 | 3:
            return chance.choice([b.neg, b.neg, b.absolute, b.floor])(number(chance, depth - 1))
    return chance.choice(BINARY)(p, q)


def condition(chance, depth):
    if depth and chance.random() < 0.5:
        connective = chance.choice([b.and_, b.or_, b.implies, b.eq])
        return connective(condition(chance, depth - 1), b.not_(condition(chance, depth - 1)))
    return chance.choice([b.eq, b.ne, b.le, b.lt])(number(chance, depth), number(chance, depth))


class Exactly(ast.NodeTransformer):
    """Reads each literal as the decimal that it spells, and keeps every operand a fraction."""

    def visit_Constant(self, node):
        return ast.parse(f"Fraction('{node.value + 0}')", mode="eval").body

    def visit_BinOp(self, node):
        left = ast.Call(ast.Name("Fraction", ast.Load()), [self.visit(node.left)], [])
        return ast.BinOp(left, node.op, self.visit(node.right))


def evaluate(text, **values):
    tree = ast.fix_missing_locations(Exactly().visit(ast.parse(text, mode="eval")))
    return eval(compile(tree, "formula", "eval"), {"Fraction": Fraction, "math": math, **values})


@pytest.mark.parametrize(("generate", "write"), [(number, show), (condition, show), (number, show_budget)])
def test_what_is_printed_reads_back_with_the_same_value(generate, write):
    compared = 0
    for seed in range(600):
        chance = random.Random(seed)
        expr = generate(chance, 5 if generate is number else 2)
        values = {each: Fraction(chance.randint(-7, 7), 1 if each in (M, N) else 4) for each in (M, N, X, EPS)}
        expected = b.substitute(expr, {each: b.const(value) for each, value in values.items()}).value
        text = write(expr, user_name)
        with suppress(ZeroDivisionError):
            if "..." not in text:
                assert evaluate(text, **{each.name: value for each, value in values.items()}) == expected, (seed, text)
                compared += 1
    assert compared > 500


@pytest.mark.parametrize(
    ("expr", "text"),
    [
        (b.neg(b.floordiv(b.neg(N), b.const(4))), "-(-n // 4)"),
        (b.mul(b.const(2), b.div(b.mod(N, M), X)), "2 * (n % m) / x"),
        (b.mul(EPS, b.ite(b.lt(X, b.ZERO), b.maximum(N, b.ONE), M)), "(max(n, 1) if x < 0 else m) * eps"),
        (b.sub(EPS, b.div(N, N)), "eps - n / n"),
        (b.floor(b.apply("sqrt", Sort.REAL, X)), "math.floor(math.sqrt(x))"),
    ],
)
def test_spellings(expr, text):
    assert show_budget(expr, user_name) == text


def mechanism(body, parameters="n: int", claim='"eps", x=within(1)', x="float"):
    lines = "\n".join(f"    {line}" for line in body.split("\n"))
    header = "import math\nimport numpy as np\nfrom dpcheck import *\n"
    return f"{header}@private({claim})\ndef f(x: {x}, eps: float, {parameters}):\n{lines}\n"


def test_only_a_whole_formula_over_public_inputs_is_written():
    program = lower(mechanism("return n", "n: int, s: str, k: int | None", '"eps", x=add_remove_row()', "list[int]"))
    x, _, _, s, k = (each.value for each in program.parameters)
    large = N
    for _ in range(10):
        large = b.maximum(b.mul(large, EPS), b.add(large, b.ONE))
    internal = [b.var("n#7", Sort.INT), s.number, k.tag, WHICH_RUN, b.apply("bin", Sort.INT, N)]
    formulas = Formulas(program)
    assert formulas.budget(b.mul(N, EPS)) == "n * eps"
    for factor in (x.rows.length, x.rows.at(N).number, large, *internal):
        assert formulas.budget(b.mul(factor, EPS)) is None, factor


def test_parts_of_inputs_are_written_as_python_reads_them():
    program = lower(mechanism("return 0", "n: int, pair: tuple[int, int], w: list[int], rows: list[tuple[int, int]]"))
    pair, w, rows = (each.value for each in program.parameters[3:])
    formulas, is_negative = Formulas(program), b.lt(N, b.ZERO)
    assert formulas.plain(b.add(pair.items[1].number, w.rows.length)) == "len(w) + pair[1]"
    assert formulas.plain(w.rows.at(b.ite(is_negative, b.add(N, w.rows.length), N)).number) == "w[n]"
    assert formulas.plain(w.rows.at(b.ite(is_negative, b.ONE, N)).number) == "w[1 if n < 0 else n]"
    assert formulas.plain(rows.rows.at(N).items[0].number) is None


def test_a_function_that_a_parameter_hides_is_not_called():
    assert Formulas(lower(mechanism("return n", "n: int, max: int"))).plain(b.maximum(N, b.ONE)) is None


def test_a_budget_that_rounds_up():
    body = "batches = max(-(-n // 4), 1)\nreturn x + np.random.laplace(0, 1 / (batches * eps))"
    result = check(mechanism(body, claim='"eps", x=within(1), requires="n >= 1"'))
    assert [evaluate(result.proved_epsilon, n=n, eps=1) for n in (1, 4, 5, 9)] == [1, 1, 2, 3]


def test_no_budget_depends_on_a_release():
    body = "first = x + np.random.laplace(0, 1 / eps)\nreturn first, x + np.random.laplace(0, 1 / (1 + abs(first)))"
    result = check(mechanism(body))
    assert result.verdict != "proved"
    assert result.proved_epsilon is None
    assert "costs up to" not in result.diagnostics[0].message


def test_no_budget_names_an_input_for_what_it_became():
    result = check(mechanism("n = int(update(n))\nreturn x + np.random.laplace(0, 1 / (1 + abs(n)))", "n: int, update"))
    assert result.verdict != "proved"
    assert result.proved_epsilon is None


@pytest.mark.parametrize(("change", "is_offered"), [("pass", True), ("n += 1", False)])
def test_no_fix_names_an_input_that_has_changed(change, is_offered):
    body = f"y = n * x\n{change}\nreturn y + np.random.laplace(0, 1 / eps)"
    result = check(mechanism(body, claim='"eps", x=within(1), requires="n >= 2"'))
    assert result.proved_epsilon == "n * eps"
    assert (result.diagnostics[0].fix is not None) == is_offered


def test_a_cost_is_never_negative():
    body = "for _ in range(n):\n    print(x + np.random.laplace(0, 1 / eps))"
    [coupling] = check(mechanism(body, claim='"(abs(n) + 1) * eps", x=within(1)')).explanation.couplings
    assert evaluate(coupling.cost, n=-2, eps=1) >= 0
    assert evaluate(coupling.cost, n=3, eps=1) >= 3
