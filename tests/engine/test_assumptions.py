"""What is guessed of inputs, how it is shown, and what a witness may choose."""

import itertools

import pytest

from dpcheck._ir.assumptions import Topic

from support import check, lower

HEADER = "import math, os\nimport numpy as np\nfrom numpy.typing import NDArray\nfrom typing import Literal\n"


def claimed(signature, *lines, claim="x=within(1)", before=""):
    body = "".join(f"    {line}\n" for line in lines)
    return f'{HEADER}{before}\n# dpcheck: private("eps", {claim})\ndef f({signature}):\n{body}'


def briefs(source):
    return [each.brief for each in lower(source).assumptions if each.brief and each.topic is not Topic.FINITE]


@pytest.mark.parametrize(
    ("parameter", "use", "guess"),
    [
        ("v", "v + 1", "float"),
        ("v", "range(v)", "int"),
        ("v", "[0, 1][v + 1]", "int"),
        ("v", "[0, 1][int(v / 2)]", "float"),
        ("v=0.5", "len([]) < v", "float"),
        ("v", "len(v)", "list"),
        ("v", "sum(v)", "list[float]"),
        ("v", "len(v), v + 1", "1-D array of float"),
        ("v", "v.sum()", "1-D array of float"),
        ("v", "[a + b for a, b in v]", "list[tuple[float, float]]"),
        ("v", "v == 'mean'", "str"),
        ("v=False", "1 if v else 0", "bool"),
        ("v=np.ones(3)", "v * 2", "1-D array of float"),
        ("v", "(lambda n: np.zeros(n))(v)", "int"),
    ],
)
def test_a_type_follows_from_uses_and_defaults(parameter, use, guess):
    assert briefs(claimed(f"x: int, eps: float, {parameter}", f"return {use}")) == [f"v: {guess}"]


@pytest.mark.parametrize(("parameter", "use"), [("v", "v == 'auto', v + 1"), ("v=1", "len(v)"), ("v={}", "v + 1")])
def test_nothing_is_guessed_where_the_source_says_two_things(parameter, use):
    assert briefs(claimed(f"x: int, eps: float, {parameter}", f"return {use}")) == []


def test_the_order_of_uses_plays_no_part():
    uses = ["a = v * 2", "b = len(v)", "c = v[k]", "d = k + 0.5"]
    found = {tuple(briefs(claimed("x: int, eps: float, v, k", *order))) for order in itertools.permutations(uses)}
    assert found == {("v: 1-D array of float", "k: int")}


def test_the_default_output_shows_what_a_caller_could_break(workdir):
    total = "return sum(min(max(row, 0), 1) for row in rows) + np.random.laplace(0, 1 / eps)"
    workdir.write("guessed.py", claimed("rows, eps", total, claim="rows=add_remove_row()"))
    workdir.write("stated.py", claimed("rows: list[int], eps: float", total, claim="rows=add_remove_row()"))
    assert workdir.cli("guessed.py").out.splitlines()[1].strip() == "assumes rows: list[float]; no NaN or infinity"
    assert "assumes" not in workdir.cli("stated.py").out
    assert "each generator's seed is secret and its own" in workdir.cli("--explain", "stated.py").out


def test_many_assumptions_still_take_one_line(workdir):
    names = [f"weight_{index}" for index in range(12)]
    workdir.write("many.py", claimed(f"x, eps, {', '.join(names)}", f"return {' + '.join(names)}"))
    line = workdir.cli("many.py").out.splitlines()[1]
    assert line.endswith("weight_1: float; 10 more (see `--explain`)")


@pytest.mark.parametrize(
    ("before", "signature", "use", "shown"),
    [
        ("", "x: int, eps: float, low: float", "low + 1", "no NaN or infinity"),
        ("", "x, eps: float", "x + 1", "x: float"),
        ("", "x: int | float, eps: float", "x + 1", "x: float"),
        ("from typing import Iterable", "x: int, eps: float, v: Iterable[int]", "sum(v)", "v: list"),
        ("", "x: int, eps: float, v: np.typing.ArrayLike", "len(v)", "v: list"),
        ("if os.environ: TOP = 2", "x: int, eps: float", "TOP", "TOP is set"),
        ("class C:\n    def fit(self): self.top = 2", "x: int, eps: float, c: C", "c.top", "c.top is set"),
    ],
)
def test_what_the_source_leaves_open_is_shown(before, signature, use, shown):
    assert shown in [each.brief for each in lower(claimed(signature, f"return {use}", before=before)).assumptions]


def test_a_store_into_a_given_array_assumes_that_it_is_writable():
    source = claimed("q: NDArray[np.int64], eps: float", "q[q < 0] = 0", claim="q=each_within(1)")
    assert "writable arrays" in check(source).caveats


def test_assume_finite_is_read_from_the_configuration(workdir):
    total = "return sum(min(max(row, 0), 1) for row in rows) + np.random.laplace(0, 1 / eps)"
    workdir.write("total.py", claimed("rows: list[float], eps: float", total, claim="rows=add_remove_row()"))
    assert workdir.cli().status == 0
    workdir.write("pyproject.toml", "[tool.dpcheck]\nassume-finite = false\n")
    assert workdir.cli().status == 1


def test_a_witness_keeps_to_a_literal():
    source = claimed("x: int, mode: Literal['sum', 'raw'], eps: float", "return 0 if mode == 'sum' else x")
    assert check(source).witness.first["mode"] == "raw"


def test_a_witness_keeps_to_the_range_of_a_dtype():
    total = "return np.minimum(q, 5).sum() + np.random.laplace(0, 1 / eps)"
    witness = check(claimed("q: NDArray[np.uint8], eps: float", total, claim="q=add_remove_row()")).witness
    assert all(0 <= entry <= 255 for entry in witness.first["q"] + witness.second["q"])


def test_a_witness_gives_a_global_the_value_that_the_module_does():
    copies = "return [x + np.random.laplace(0, 2 / eps) for _ in labels]"
    two, three = (check(claimed("x: float, eps: float", copies, before=f"labels = {n}")) for n in ([1, 2], [1, 2, 3]))
    assert two.verdict == "unproven"
    assert three.witness.first["labels"] == [1, 2, 3]


def test_no_witness_rests_on_a_global_whose_value_is_not_known():
    before = "WIDTH = 1 + len(os.sep)"
    assert (
        check(claimed("x: float, eps: float", "return x + np.random.laplace(0, WIDTH / eps)", before=before)).verdict
        == "unproven"
    )
