"""Corners of the libraries that generated arguments reach too seldom for the suite to rely on them."""

import pytest
from differential import USUAL, explore

TESTS = "np.array([e > 0 for e in items])"
"""It holds Booleans, but floats if it is empty."""

CORNERS = {
    "the dtype of an empty array": [
        f"~{TESTS}",
        f"{TESTS} | True",
        f"np.maximum({TESTS}, {TESTS})",
        f"np.where({TESTS}, {TESTS}, True)",
        f"np.where({TESTS}, 1, 0)",
        f"np.array(items)[{TESTS}]",
        "np.bincount(np.clip([int(e) for e in items], 0, 3))",
        "np.zeros(0, int).dot([])",
        "np.zeros(0, int) % (1 if flag else 2.5)",
    ],
    "functions of Booleans": [
        *(f"np.{name}(a > 0)" for name in ("exp", "log", "log2", "rint", "sqrt", "tanh")),
        "np.histogram(a > 0, bins=2, range=(0, 1))",
        "(a > 0).clip()",
        "np.ones(flag)",
        "scipy.stats.dlaplace.rvs(True)",
    ],
    "numpy's scalars": [
        "round(a[0] > 0)",
        "math.trunc(a.argmax())",
        "dpcheck.laplace(a[0] > 0, scale=1)",
        "a.argmax() & i",
        "np.float64(x) ** i",
        "random.uniform(0, np.float64(x))",
        "random.expovariate(np.float64(2))",
    ],
    "arrays with one entry or no dimension": [
        "float(np.array([x]))",
        "math.floor(np.array([x]))",
        "scipy.stats.laplace.rvs([x], 1)",
        "np.where(x > 0, x, 0)",
        "np.where(x > 0, max(y, 0), 0) + 1",
    ],
    "views": ["np.ravel(np.array([x, 0, y])[::2])", "a.ravel()", "np.asarray(a, float)", "np.round(a.astype(int))"],
    "messages": [
        "items.pop(i)",
        "list(zip(xs, ys, strict=True))",
        "np.linspace(0, 1, i)",
        "np.histogram([0.5], i, (0, x))",
        "np.random.laplace(a, 1, i)",
        "np.random.laplace(a, b)",
        "np.zeros(2).clip(a, b)",
        "scipy.stats.laplace.rvs([0, 1], 1, i)",
    ],
    "what differs between versions of numpy": [
        *(f"np.{name}(i)" for name in ("ceil", "floor", "trunc")),
        "np.count_nonzero(a)",
        "np.clip(x, None, None)",
        "np.clip(a, min=x)",
    ],
    "calls that do not raise": [
        "np.histogram([0.5], bins=[])",
        "scipy.stats.laplace.rvs([], -1)",
        "random.expovariate(-1)",
        "a[None]",
    ],
    "calls that do raise": ["sum([], '')", "np.arange(i, j, 0)", "np.random.exponential([x], 0)"],
    "two faults at once": [
        "np.zeros(2, int) & np.zeros(3)",
        "np.bincount([0.25], minlength=-1)",
        "dpcheck.exponential(np.array([True])[0], scale=-1)",
    ],
}


@pytest.mark.parametrize("corner", CORNERS)
def test_the_models_agree_with_the_libraries(corner):
    findings = explore(CORNERS[corner], USUAL, runs=30)
    assert not findings.mismatches, findings.distinct()
