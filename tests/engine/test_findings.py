"""What a result says: true costs, fixes, leak paths and explanations."""

import re
from pathlib import Path

import pytest

from dpcheck._edits import edited
from dpcheck._ir.printer import show_program

from support import check, lower

EXAMPLES = Path(__file__).parents[2] / "examples"
PAPER = (EXAMPLES / "paper.py").read_text()
HEADER = "import random\nimport numpy as np\nfrom dpcheck import *\n"


def claimed(result, claim='"eps", x=within(1)', before=""):
    return f"{HEADER}{before}@private({claim})\ndef f(x: float, n: int, eps: float):\n    return {result}\n"


def fixed(source):
    [diagnostic] = check(source).diagnostics
    return diagnostic.fix and edited(source, diagnostic.fix.edits)


def test_the_true_cost_is_symbolic_and_shared_out_by_line():
    result = check((EXAMPLES / "leaks" / "budget.py").read_text(), "sparse_vector")
    assert (result.verdict, result.proved_epsilon) == ("refuted", "(6 * n + 1) / 4 * eps")
    assert [each.cost for each in result.explanation.couplings] == ["eps / 4", "3 * n * eps / 2"]


def test_a_proof_that_needs_less_says_so():
    result = check(claimed("x + np.random.laplace(0, 4 / eps)"))
    assert (result.verdict, result.proved_epsilon) == ("proved", "eps / 4")


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("np.random.laplace(x,  0.5 / eps)  # why", "np.random.laplace(x,  1.0 / eps)  # why"),
        ("np.random.laplace(3 * x, scale=(1 / eps))", "np.random.laplace(3 * x, scale=(3 / eps))"),
        ("x + np.random.laplace(1 / eps)", "x + np.random.laplace(scale=1 / eps)"),
        ("x + np.random.laplace(0, eps)", "x + np.random.laplace(0, 1 / eps)"),
        ("2 * x + random.expovariate(eps) - random.expovariate(eps)", None),
    ],
)
def test_a_rescaling_changes_only_the_scale(wrong, right):
    assert fixed(claimed(wrong)) == claimed(right or wrong.replace("(eps)", "(eps / 2)"))


@pytest.mark.parametrize(
    "choice",
    [
        "random.choices([0, 1], np.exp(eps * np.array([x, -x])))",
        "(x > 0) == (random.random() < 1 / (1 + np.exp(2 * eps)))",
    ],
)
def test_a_choice_is_mended_by_a_smaller_budget(choice):
    assert fixed(claimed(choice)) == claimed(choice.replace("eps", "(eps / 2)"))


@pytest.mark.parametrize(
    ("noise", "name"),
    [
        ("np.random.normal(0, 1 / eps)", "numpy.random.normal"),
        ("random.gauss(0, 1 / eps)", "random.gauss"),
        ("np.random.default_rng().standard_cauchy()", "standard_cauchy"),
    ],
)
def test_other_noise_is_refused_by_its_name(noise, name):
    [finding] = check(claimed(f"x + {noise}")).diagnostics
    assert f"noise from `{name}`, which dpcheck does not model" in finding.message


@pytest.mark.parametrize(
    ("wrong", "right"),
    [("blur(2 * x, eps)", "blur(2 * x, eps / 2)"), ("2 * x + noise(1 / eps)", "2 * x + noise(2 / eps)")],
)
def test_a_helper_is_left_alone(wrong, right):
    helpers = "def noise(b):\n    return np.random.laplace(0, b)\ndef blur(y, eps):\n    return y + noise(1 / eps)\n"
    assert fixed(claimed(wrong, before=helpers)) == claimed(right, before=helpers)


def test_an_edit_that_does_not_lead_to_a_proof_is_not_offered():
    assert fixed(claimed("2 * x + noise(eps)", before="def noise(eps):\n    return np.random.laplace(0, 1)\n")) is None


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"eps", x=within(1)', '"eps", x=within(1), requires="n >= 1"'),
        (
            '"eps", requires="eps < 1 or n > 5", x=within(1)',
            '"eps", requires="(eps < 1 or n > 5) and n >= 1", x=within(1)',
        ),
        ('\n    "eps",\n    x=within(1),\n', '\n    "eps",\n    x=within(1),\n    requires="n >= 1",\n'),
    ],
)
def test_a_missing_requires_is_offered_but_not_automatic(old, new):
    result = "x + np.random.laplace(0, n / eps)"
    assert fixed(claimed(result, old)) == claimed(result, new)
    assert not check(claimed(result, old)).diagnostics[0].fix.automatic


def test_a_scale_that_was_worked_out_elsewhere_is_tied_to_the_budget():
    claim, result = '"eps", x=within(2)', "x + np.random.laplace(0, n)"
    assert fixed(claimed(result, claim)) == claimed(result, f'{claim}, requires="n >= 2 / eps"')


def test_a_missing_requires_is_added_to_a_comment():
    source = claimed("x + np.random.laplace(0, n / eps)").replace("@", "# dpcheck: ").replace("(1))", "(1))  # é")
    assert fixed(source) == source.replace("(1))", '(1), requires="n >= 1")')


def test_a_leak_is_reported_with_its_path():
    source = """
        # dpcheck: private("eps", rows=add_remove_row())
        def f(rows: list[int], eps: float):
            total = 0
            for row in rows:
                total += row
            doubled = 2 * total
            unrelated = eps + 1
            print(unrelated, doubled)
    """
    [diagnostic] = check(source).diagnostics
    assert [note.span.line for note in diagnostic.flow] == [3, 5, 6, 7, 9]
    assert diagnostic.message == "private data from `rows` reaches `print`"


def test_an_explanation_is_in_the_users_names():
    explanation = check(PAPER, "above_threshold_n", explain=True).explanation
    assert [(each.description, each.cost) for each in explanation.couplings] == [
        ("shift coupling: add 1 to the noise, so that bar is greater by 1 in the second run", "eps / 2"),
        (
            "choice coupling: if bar < noise + q[i], add q[i] + 1 - q'[i] to the noise, so that the comparison comes "
            "out the same; otherwise draw the same noise",
            "eps / 2",
        ),
    ]
    [invariant] = explanation.invariants
    assert "paid(draw 2) <= 2 * len(hits)" in invariant.facts
    assert len(invariant.facts) < 7


def test_a_callee_with_a_proved_claim_is_taken_at_its_word():
    callee = (
        '@private("eps", y=within(1))\ndef g(y: float, eps: float):\n    return y + np.random.laplace(0, 1 / eps)\n'
    )
    result = check(claimed("g(x, eps / 4), g(x, 3 * eps / 4)", before=callee))
    assert [(each.description[:11], each.cost) for each in result.explanation.couplings] == [
        ("composition", "eps / 4"),
        ("composition", "3 * eps / 4"),
    ]


def test_a_program_can_be_printed():
    text = re.sub(r"#[\d.]+| \d+(?=\()", "", show_program(lower(PAPER, "partial_sum")))
    assert text.splitlines() == [
        "def partial_sum(q: one_within, eps) spends eps if eps > 0:",
        "    block():",
        "        loop(total, index) from (0, 0):",
        "            if len(q) <= index:",
        "                jump()",
        "            answer = q[index]",
        "            total = answer + total",
        "            jump(total, index + 1)",
        "    noise ~ laplace(1 / eps)",
        "    return int(noise + total)",
    ]


def test_the_report_is_proved_and_its_twin_leaks_its_keys():
    assert check((EXAMPLES / "report.py").read_text()).verdict == "proved"
    twin = check((EXAMPLES / "leaks" / "report.py").read_text())
    assert (twin.verdict, twin.diagnostics[0].code) == ("refuted", "DP315")


@pytest.mark.parametrize(
    ("call", "named"),
    [("len(df.merge(df))", "`DataFrame.merge` is"), ("df['age'].clip(0, 1).sum(min_count=1)", "`Series.sum` with")],
)
def test_a_method_that_is_not_modelled_is_refused_by_its_name(call, named):
    source = f'{HEADER}@private("eps", df=add_remove_row())\ndef f(df, eps):\n    return {call} + np.random.laplace()\n'
    [diagnostic] = check(source).diagnostics
    assert named in diagnostic.help
