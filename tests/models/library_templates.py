"""Calls of each library model, under its name in the registry. `differential.py` says how a template is read.

The first template of each is a call that the model covers.
"""

import math
import statistics

import choice_templates
import numpy as np
import table_templates
from differential import each


def functions_of(module):
    return [name for name in dir(module) if not name.startswith("_") and callable(getattr(module, name))]


TYPES = "bool int float str list tuple dict numbers.Integral numbers.Real numbers.Number np.ndarray np.integer"

BUILTINS = {
    **each("abs bool float int", "$(x)", "$(u)", under="builtins."),
    "builtins.len": ["len(xs)", "len(u)"],
    **each("list tuple", "$(xs)", "$(e for e in xs if e)", "$()", under="builtins."),
    **each("all any", "$(xs)", "$(1 / e > x for e in xs)", under="builtins."),
    **each("max min", "$(xs)", "$(x, y)", "$(u, v, w)", "$(xs, default=x)", "$(xs, key=abs)", under="builtins."),
    "builtins.divmod": ["divmod(x, y)"],
    "builtins.enumerate": ["list(enumerate(xs))", "list(enumerate(xs, start=i))"],
    "builtins.filter": ["list(filter(None, xs))", "list(filter(lambda e: e > x, xs))"],
    "builtins.isinstance": [
        *(f"isinstance(u, {name})" for name in TYPES.split()),
        "isinstance(x, np.floating), isinstance(x, np.number), isinstance(x, (int, float))",
    ],
    "builtins.map": ["list(map(abs, xs))", "sum(map(lambda n: next(e for e in xs if e > n), [1]))"],
    "builtins.next": ["next(e for e in xs)", "next((e for e in xs if e > x), y)", "next(reversed(xs))"],
    "builtins.pow": ["pow(x, 2)", "pow(x, i)", "pow(base=u, exp=small)"],
    "builtins.range": ["list(range(i))", "list(range(i, j, k))", "len(range(i, j, small))", "x in range(i, j)"],
    "builtins.reversed": ["list(reversed(xs))", "list(reversed(range(i, j, small)))"],
    "builtins.round": ["round(u)", "round(x, small)", "round(x, ndigits=i)"],
    "builtins.sum": ["sum(xs)", "sum(xs, u)", "sum((e for e in xs), start=x)"],
    "builtins.zip": ["list(zip(xs, ys))", "list(zip(xs, ys, strict=flag))"],
}

STANDARD_LIBRARY = {
    **each("ceil exp fabs floor isfinite isinf isnan log sqrt trunc", "math.$(x)", "math.$(u)", under="math."),
    **each("copy deepcopy", "copy.$(xs)", under="copy."),
    **each("expm1 log1p tanh", "math.$(x)", "math.$(u)", under="math."),
    "math.copysign": ["math.copysign(x, 2.0)", "math.copysign(x, y)", "random.random(); math.copysign(x, y)"],
    **each("nlargest nsmallest", "heapq.$(2, xs)", "heapq.$(i, xs)", "heapq.$(i, xs, key=abs)", under="heapq."),
    "math.fsum": ["math.fsum(xs)"],
    "itertools.accumulate": ["list(itertools.accumulate(xs))"],
    "statistics.fmean": ["statistics.fmean(xs)"],
    "typing.cast": ["typing.cast(float, u)"],
}

METHODS = {
    "list.__getitem__": ["items.__getitem__(i)"],
    "list.append": ["items.append(x)"],
    "list.copy": ["items.copy()"],
    "list.count": ["items.count(x)", "items.count(items[0])"],
    "list.extend": ["items.extend(row)", "items.extend(xs); items", "items += (e for e in xs if e); items"],
    "list.index": ["items.index(x)", "items.index(max(items))"],
    "list.insert": ["items.insert(i, x)"],
    "list.remove": ["made = [1, j, 2, 1]; made.remove(i); made", "items.remove(x); items"],
    "list.sort": ["items.sort(); items", "items.sort(key=abs, reverse=flag); items"],
    "list.pop": ["items.pop()", "items.pop(i)"],
    "list.reverse": ["items.reverse()"],
    "tuple.__getitem__": ["row.__getitem__(i)"],
    "tuple.count": ["row.count(x)"],
    "tuple.index": ["row.index(row[1])", "row.index(x)"],
    **each("all any tolist", "a.$()", under="ndarray."),
    **each("copy flatten ravel", "a.$()", "a.$(dtype)", under="ndarray."),
    **each("argmax argmin cumsum max mean min sum", "a.$()", "a.$(axis=axis)", under="ndarray."),
    **each("ndim shape size", "a.$", under="ndarray."),
    "ndarray.__getitem__": ["a.__getitem__(i)"],
    "ndarray.astype": ["a.astype(float)", "a.astype(dtype)"],
    "ndarray.clip": ["a.clip(u, v)", "a.clip(x)", "a.clip(min=x, max=y)", "a.clip(a_max=x)", "a.clip()"],
    "ndarray.dot": ["a.dot(xs)"],
    "ndarray.item": ["np.array([x]).item()", "a.item()"],
    "ndarray.round": ["a.round()", "a.round(small)"],
    "number.item": ["a[0].item()", "x.item()"],
}

NUMPY = {
    **each("abs absolute ceil floor negative rint sign square trunc", "np.$(x)", "np.$(xs)", under="numpy."),
    **each("exp isfinite isinf isnan log sqrt tanh", "np.$(x)", "np.$(xs)", under="numpy."),
    **each("add divide maximum minimum multiply subtract", "np.$(x, y)", "np.$(xs, u)", under="numpy."),
    **each("amax amin argmax argmin average cumsum max mean min sum", "np.$(xs)", "np.$(xs, axis)", under="numpy."),
    **each("all any count_nonzero shape size", "np.$(xs)", under="numpy."),
    **each("array asanyarray asarray copy ravel", "np.$(xs)", "np.$(xs, dtype=dtype)", under="numpy."),
    **each("ones_like zeros_like", "np.$(xs)", "np.$(xs, dtype=dtype)", under="numpy."),
    "numpy.empty_like": ["len(np.empty_like(a))", "np.empty_like(xs, dtype=dtype)"],
    **each("empty ones zeros", "np.$(i)", "np.$((i,), dtype=dtype)", under="numpy."),
    **each("around round", "np.$(u)", "np.$(xs, decimals=small)", under="numpy."),
    "numpy.arange": ["np.arange(i)", "np.arange(i, j, k)"],
    "numpy.bincount": ["np.bincount([i, j])", "np.bincount(xs)", "np.bincount(xs, minlength=i)"],
    "numpy.clip": [
        "np.clip(x, y, z)",
        "np.clip(xs, u, v)",
        "np.clip(u, x)",
        "np.clip(xs, min=x)",
        "np.clip(u, a_max=x)",
    ],
    "numpy.dot": ["np.dot(xs, ys)"],
    "numpy.float64": ["np.float64(u)"],
    "numpy.fromiter": ["np.fromiter(xs, float)", "np.fromiter((e for e in xs), dtype=dtype)"],
    "numpy.full": ["np.full(i, x)", "np.full((i,), x, dtype=dtype)"],
    "numpy.histogram": [
        "np.histogram(xs, i, (x, y))",
        "np.histogram(xs, bins=4, range=(0, 2))[0]",
        "np.histogram(xs, range=(0, 5))[1]",
        "np.histogram(xs, bins=ys)[0]",
        "np.histogram(xs, bins=ys)[1]",
    ],
    "numpy.linspace": ["np.linspace(x, y, i)", "np.linspace(x, y)[-2]"],
    "numpy.nan_to_num": [
        "np.nan_to_num(xs)",
        "np.nan_to_num(u, nan=x)",
        "np.nan_to_num([x, math.nan, math.inf, -math.inf], nan=1, posinf=y, neginf=z)",
    ],
    "numpy.where": ["np.where(xs, u, v)", "np.where(x, y, z)", "np.where(a > x, a, y)"],
}

CONSTANTS = {
    **each("e inf nan pi", "math.$", "x < math.$", under="math."),
    **each("e inf nan pi", "np.$", "x < np.$", under="numpy."),
    "numpy.newaxis": ["a[:, np.newaxis].copy()", "a[np.newaxis, :] * b[:, None]"],
    **each("double float float32 float64", "torch.tensor([1, 2], dtype=torch.$).tolist()", under="torch."),
}

LEVELS = "debug info warning error exception critical"
OPAQUE = {
    **each("format repr str", "$(u)", under="builtins."),
    "builtins.frozenset": ["frozenset(xs)", "frozenset(e for e in xs)"],
    **each(LEVELS, "logging.$('%s', u)", under="logging."),
    **each(LEVELS, "LOG.$('%s', u)", under="logging.Logger."),
    "logging.log": ["logging.log(40, '%s', u)"],
    "logging.Logger.log": ["LOG.log(40, '%s', u)"],
    "builtins.print": ["print(u, v)", "print(xs, end='')"],
    "collections.OrderedDict": ["collections.OrderedDict(enumerate(xs))"],
    "warnings.warn": ["warnings.warn(str(u))"],
    "record.get": ["records[0].get('age', 0) > x"],
}
"""Of these the model knows at most the type and the length of the result, and that the arguments do not change."""

UFUNCS = sorted({each.__name__ for each in vars(np).values() if isinstance(each, np.ufunc) and each.nin == 1})
OF_TWO = "atan2 comb copysign fmod gcd hypot lcm ldexp perm pow"
FAMILIES = {
    "math": [
        "math.log2(x)",
        *(f"math.{name}(i)" for name in functions_of(math)),
        *(f"math.{name}(i, j)" for name in OF_TWO.split()),
    ],
    "numpy": ["np.sin(x)", *(f"np.{name}(x)" for name in UFUNCS)],
    "random": ["random.gauss(x, y)", "random.normalvariate(x, y)"],
    "statistics": ["statistics.median(xs)", *(f"statistics.{name}(xs)" for name in functions_of(statistics))],
    "time": [f"time.{name}{unit}()" for name in ("monotonic", "perf_counter", "time") for unit in ("", "_ns")],
}

BIT_GENERATORS = "MT19937 PCG64 PCG64DXSM Philox SFC64"
SAMPLERS = {
    **each("exponential laplace", "dpcheck.$(i, scale=x)", "dpcheck.$(loc=u, scale=2)", under="dpcheck."),
    "numpy.random.laplace": ["np.random.laplace(x, y)", "np.random.laplace(xs, u)", "np.random.laplace(u, v, size=i)"],
    **each(
        "Laplace laplace.Laplace",
        "torch.distributions.$(t, 2.0).sample()",
        "torch.distributions.$(loc=x, scale=y).sample((i,))",
        "torch.distributions.$(M, x).rsample()",
        under="torch.distributions.",
    ),
    "numpy.random.exponential": ["np.random.exponential(u)", "np.random.exponential(scale=u, size=(i,))"],
    "random.expovariate": ["random.expovariate(x)"],
    **each(
        "expon.rvs laplace.rvs",
        "scipy.stats.$(x, y)",
        "scipy.stats.$(loc=xs, scale=u)",
        "scipy.stats.$(u, v, i, random_state=np.random.default_rng())",
        under="scipy.stats.",
    ),
    **each("expon laplace", "scipy.stats.$(x, y).rvs()", "scipy.stats.$(scale=x).rvs(size=i)", under="scipy.stats."),
    "scipy.stats.dlaplace.rvs": ["scipy.stats.dlaplace.rvs(u, i)", "scipy.stats.dlaplace.rvs(a=x, loc=u, size=i)"],
    "scipy.stats.dlaplace": ["scipy.stats.dlaplace(x, i).rvs()", "scipy.stats.dlaplace(x).rvs(i)"],
    **each(
        "RandomState default_rng",
        "np.random.$().laplace(u, v, i)",
        "np.random.$(seed=None).exponential(u)",
        under="numpy.random.",
    ),
    **each(BIT_GENERATORS, "np.random.Generator(np.random.$()).laplace(x)", under="numpy.random."),
    "numpy.random.Generator": ["np.random.Generator(np.random.PCG64()).exponential(size=i)"],
    **each("Random SystemRandom", "random.$().expovariate(lambd=x)", under="random."),
    "secrets.SystemRandom": ["secrets.SystemRandom().expovariate(x)"],
}
"""Here for their conventions, types, shapes and exceptions. `test_noise.py` checks what they draw."""
SAMPLERS |= choice_templates.SAMPLERS
NUMPY |= choice_templates.FUNCTIONS

TEMPLATES = BUILTINS | STANDARD_LIBRARY | METHODS | NUMPY | CONSTANTS | OPAQUE | FAMILIES | SAMPLERS
TEMPLATES |= table_templates.TEMPLATES
