"""With `assume-finite = false`, any private float may be NaN or infinite."""

import textwrap

import pytest

from support import check

SOURCE = """
import math
import numpy as np

# dpcheck: private("eps", xs={adjacency})
def f(xs: {annotation}, eps: float):
{body}
"""
NOISE = "np.random.laplace(0, 1 / eps)"
COUNTS = "np.random.laplace(0, 1 / eps, size=4)"


def verdict(body, annotation, adjacency="add_remove_row()"):
    source = SOURCE.format(adjacency=adjacency, annotation=annotation, body=textwrap.indent(body, "    "))
    return check(source, assume_finite=False).verdict


def loop(*lines):
    return "\n".join(
        ["total = 0", "for r in xs:", *(f"    {line}" for line in lines), f"return float(total) + {NOISE}"]
    )


def released(total):
    return f"return {total} + {NOISE}"


SAFE_ON_LISTS = [
    loop("if not math.isnan(r):", "    total += min(max(r, 0), 1)"),
    loop("if math.isnan(r):", "    continue", "total += np.clip(r, 0, 1)"),
    loop("if r != r:", "    continue", "if r < 0:", "    r = 0", "elif r > 1:", "    r = 1", "total += r"),
    loop("if math.isnan(r):", "    r = 0.0", "total += 1 if r > 1 else 0 if r < 0 else r"),
    loop("is_missing = math.isnan(r)", "if not is_missing:", "    total += min(max(r, 0), 1)"),
    loop("if 0 <= r <= 1:", "    total += r"),
    loop("total += min(1, max(0, r))"),
    loop("if math.isfinite(r):", "    total += int(min(max(r, 0), 1))"),
    released("sum(min(max(r, 0), 1) for r in xs if not math.isnan(r))"),
    released("np.clip([r for r in xs if not math.isnan(r)], 0, 1).sum()"),
    released("sum(1 for r in xs if math.isnan(r))"),
    released("len([r for r in xs if r == math.inf])"),
    "kept = []\nfor r in xs:\n    if math.isfinite(r):\n        kept.append(r)\n"
    + released("np.clip(kept, 0, 1).sum()"),
    f"return np.histogram(xs, bins=4, range=(0, 1))[0] + {COUNTS}",
]
LEAKS_ON_LISTS = [
    loop("total += min(max(r, 0), 1)"),
    loop("total += 1 if r > 1 else 0 if r < 0 else r"),
    loop("if not math.isinf(r):", "    total += np.clip(r, 0, 1)"),
    loop("if not math.isnan(r):", "    total += 0 * r"),
    loop("if not math.isnan(r):", "    total += min(max(int(r), 0), 1)"),
    loop("if not (r < 0 or r > 1):", "    total += r"),
    loop("if r != r:", "    total += 2"),
    loop("if r not in [math.nan]:", "    total += min(max(r, 0), 1)"),
    released("sum(min(max(r, 0), 1) for r in xs if r != math.nan)"),
]
SAFE_ON_ARRAYS = [
    released("np.clip(xs[~np.isnan(xs)], 0, 1).sum()"),
    released("xs[np.isfinite(xs)].clip(0, 1).sum()"),
    released("np.clip(np.where(np.isnan(xs), 0, xs), 0, 1).sum()"),
    released("np.where(np.isnan(xs), 0, np.clip(xs, 0, 1)).sum()"),
    released("np.minimum(np.maximum(np.nan_to_num(xs), 0), 1).sum()"),
    released("np.count_nonzero(xs > 0)"),
    released("np.isnan(xs).sum()"),
    "xs = xs.copy()\nxs[np.isnan(xs)] = 0\n" + released("np.clip(xs, 0, 1).sum()"),
    f"return np.histogram(xs[np.isfinite(xs)], bins=[0, 1, 2, 3, np.inf])[0] + {COUNTS}",
]
LEAKS_ON_ARRAYS = [
    released("np.clip(xs, 0, 1).sum()"),
    released("np.minimum(1, np.maximum(0, xs)).sum()"),
    released("np.clip(xs[~np.isinf(xs)], 0, 1).sum()"),
    released("np.sign(xs).sum()"),
    released("np.where(xs > 1, 1, np.where(xs < 0, 0, xs)).sum()"),
    released("np.clip(xs.astype(int), 0, 1).sum()"),  # numpy warns of the cast
    released("np.count_nonzero(xs - xs)"),  # and of an infinity less itself
]


@pytest.mark.parametrize("body", SAFE_ON_LISTS)
def test_a_list_is_made_safe(body):
    assert verdict(body, "list[float]") == "proved"


@pytest.mark.parametrize("body", SAFE_ON_ARRAYS)
def test_an_array_is_made_safe(body):
    assert verdict(body, "np.ndarray") == "proved"


@pytest.mark.parametrize("body", LEAKS_ON_LISTS)
@pytest.mark.usefixtures("without_witnesses")
def test_an_entry_of_a_list_gets_through(body):
    assert verdict(body, "list[float]") != "proved"


@pytest.mark.parametrize("body", LEAKS_ON_ARRAYS)
@pytest.mark.usefixtures("without_witnesses")
def test_an_entry_of_an_array_gets_through(body):
    assert verdict(body, "np.ndarray") != "proved"


@pytest.mark.usefixtures("without_witnesses")
def test_narrow_floats_need_not_be_finite():
    annotation = "np.typing.NDArray[np.float32]"
    assert verdict(released("np.clip(xs, 0, 1).sum(dtype=float)"), annotation) != "proved"
    assert verdict(released("np.clip(xs[~np.isnan(xs)], 0, 1).sum(dtype=float)"), annotation) == "proved"


def test_a_leak_on_finite_inputs_is_still_refuted():
    assert verdict(released("np.clip(xs[~np.isnan(xs)], 0, 2).sum()"), "np.ndarray") == "refuted"
