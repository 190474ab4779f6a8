"""Each library model, with a leak that passes through it. Those of `table_templates.py` make their own."""

import warnings
from itertools import islice

import numpy as np
import pytest
import real
from differential import leak_through
from table_templates import TEMPLATES

from dpcheck._frontend.library.generators import BIT_GENERATORS
from dpcheck._frontend.library.registry import MODELS

from support import check

SOURCE = """
import bisect, builtins, collections, copy, heapq, itertools, logging, math, random, secrets, statistics, typing
import dpcheck, numpy, scipy.special, scipy.stats, warnings

LOG = logging.getLogger("mechanism")

# dpcheck: private("eps", q=each_within(1))
def f(q: numpy.ndarray, eps: float):
    xs = [float(each) for each in q]
    x, out = xs[0], [0.0]
    return {}
"""
NEIGHBOURS = ([1.0, 0.75], [0.25, 0.75])


def each(module, names, template):
    return {f"{module}.{name}": template.replace("@", name) for name in names.split()}


REDUCTIONS = "argmax argmin copy cumsum max mean min ravel round sum"
VALUES = {
    **each("builtins", "abs float format int repr round str", "@(x)"),
    **each("builtins", "frozenset list max min set sorted sum tuple", "@(xs)"),
    **each("builtins", "enumerate reversed zip", "list(@(xs))"),
    **each("builtins", "all any", "@(y > 0.8 or y < 0 for y in xs[:1])"),
    **each("builtins", "divmod pow", "@(x, 2)"),
    "builtins.bool": "bool(x - 1)",
    "builtins.dict": "dict(x=x)",
    "builtins.filter": "list(filter(lambda y: y > 0.5, xs))",
    "builtins.isinstance": "isinstance(1 if x > 0.5 else None, int)",
    "builtins.len": "len([y for y in xs if y > 0.5])",
    "builtins.map": "list(map(abs, xs))",
    "builtins.next": "next(y for y in xs)",
    "builtins.range": "len(range(int(x)))",
    **each("collections", "Counter", "collections.@(xs)"),
    **each("collections", "OrderedDict", "collections.@(x=x)"),
    **each("copy", "copy deepcopy", "copy.@(xs)"),
    **each("heapq", "nlargest nsmallest", "heapq.@(1, xs)"),
    "itertools.accumulate": "list(itertools.accumulate(xs))",
    "statistics.fmean": "statistics.fmean(xs)",
    "typing.cast": "typing.cast(float, x)",
    **each("math", "exp fabs floor log sqrt trunc", "math.@(x)"),
    **each("math", "isfinite isinf", "math.@(x if x > 0.5 else math.inf)"),
    **each("math", "expm1 log1p tanh", "math.@(x)"),
    "math.copysign": "math.copysign(1.0, x - 0.5)",
    **each("numpy", "expm1 log1p argsort", "numpy.@(q)"),
    "ndarray.argsort": "q.argsort()",
    **each("scipy.special", "expit logsumexp softmax", "scipy.special.@(q)"),
    "list.remove": "(made := [0, 1]).remove(int(x)) or made",
    "list.sort": "xs.sort() or xs",
    "math.ceil": "math.ceil(-x)",
    "math.fsum": "math.fsum(xs)",
    "math.isnan": "0 if math.isnan(x) else x",
    "list.__getitem__": "xs.__getitem__(0)",
    "list.append": "out.append(x) or out",
    "list.copy": "xs.copy()",
    "list.extend": "out.extend(xs) or out",
    "list.insert": "out.insert(0, x) or out",
    "list.pop": "xs.pop(0)",
    "list.reverse": "xs.reverse() or xs",
    "list.count": "xs.count(1)",
    "list.index": "xs.index(max(xs))",
    "tuple.__getitem__": "tuple(xs).__getitem__(0)",
    "tuple.count": "tuple(xs).count(1)",
    "tuple.index": "tuple(xs).index(max(xs))",
    **each("ndarray", f"{REDUCTIONS} flatten tolist", "q.@()"),
    **each("ndarray", "all any", "(q[:1] > 0.5).@()"),
    "ndarray.__getitem__": "q.__getitem__(0)",
    "ndarray.astype": "q.astype(int)",
    "ndarray.clip": "q.clip(0, 1)",
    "ndarray.dot": "q.dot(q)",
    "ndarray.item": "numpy.array([x]).item()",
    "number.item": "q[0].item()",
    **each("numpy", f"{REDUCTIONS} abs absolute amax amin around array asanyarray asarray average", "numpy.@(q)"),
    **each("numpy", "exp floor log nan_to_num negative rint sqrt square tanh trunc", "numpy.@(q)"),
    **each("numpy", "add divide maximum minimum multiply subtract", "numpy.@(q, 0.5)"),
    **each("numpy", "all any count_nonzero", "numpy.@(q[:1] > 0.5)"),
    **each("numpy", "ceil sign", "numpy.@(q - 0.5)"),
    **each("numpy", "arange ones zeros", "numpy.@(int(x))"),
    **each("numpy", "ones_like shape size zeros_like", "numpy.@(q[q > 0.5])"),
    **each("numpy", "isfinite isinf", "numpy.@(x if x > 0.5 else math.inf)"),
    "numpy.bincount": "numpy.bincount(q.astype(int))",
    "numpy.clip": "numpy.clip(q, 0, 1)",
    "numpy.dot": "numpy.dot(q, q)",
    "numpy.empty": "len(numpy.empty(int(x)))",
    "numpy.empty_like": "len(numpy.empty_like(q[q > 0.5], float))",
    "numpy.float64": "numpy.float64(x)",
    "numpy.fromiter": "numpy.fromiter(xs, float)",
    "numpy.full": "numpy.full(2, x)",
    "numpy.histogram": "numpy.histogram(q, bins=2, range=(0, 1))[0]",
    "numpy.isnan": "0 if numpy.isnan(x) else x",
    "numpy.linspace": "numpy.linspace(0, x, 2)",
    "numpy.where": "numpy.where(q > 0.5, 1, 0)",
}
"""These are the same on each run, and differ between the neighbours."""

LEVELS = "debug info warning error exception critical"
OTHERS = {
    "builtins.print": "print(x)",
    "warnings.warn": "warnings.warn(x)",
    **each("logging", LEVELS, "logging.@('%s', x)"),
    **each("logging.Logger", LEVELS, "LOG.@('%s', x)"),
    "logging.log": "logging.log(10, '%s', x)",
    "logging.Logger.log": "LOG.log(10, '%s', x)",
    "dpcheck.laplace": "dpcheck.laplace(math.floor(x), scale=0.5 / eps)",
    "dpcheck.exponential": "dpcheck.exponential(math.floor(x), scale=1 / eps)",
    "numpy.random.laplace": "numpy.random.laplace(x, 0.5 / eps)",
    **each("torch.distributions", "Laplace laplace.Laplace", "torch.distributions.@(x, 0.5 / eps).sample()"),
    "numpy.random.exponential": "x + numpy.random.exponential(1 / eps)",
    "random.expovariate": "x + random.expovariate(2 * eps) - random.expovariate(2 * eps)",
    "scipy.stats.laplace.rvs": "scipy.stats.laplace.rvs(x, 0.5 / eps)",
    "scipy.stats.laplace": "scipy.stats.laplace(x, 0.5 / eps).rvs()",
    "scipy.stats.expon.rvs": "scipy.stats.expon.rvs(x, 1 / eps)",
    "scipy.stats.expon": "scipy.stats.expon(x, 1 / eps).rvs()",
    "scipy.stats.dlaplace.rvs": "scipy.stats.dlaplace.rvs(2 * eps, math.floor(x))",
    "scipy.stats.dlaplace": "scipy.stats.dlaplace(2 * eps, math.floor(x)).rvs()",
    **each("numpy.random", "RandomState default_rng", "numpy.random.@(7).laplace(x, 1 / eps)"),
    **{name: f"numpy.random.Generator({name}(7)).laplace(x, 1 / eps)" for name in BIT_GENERATORS},
    "numpy.random.Generator": "numpy.random.Generator(numpy.random.PCG64()).laplace(x, 0.5 / eps)",
    **each("random", "Random SystemRandom", "x + random.@().expovariate(eps)"),
    **each("secrets", "SystemRandom", "x + secrets.@().expovariate(eps)"),
    **each("random", "random", "x + random.@()"),
    **each("random", "uniform randint randrange", "x + random.@(-5, 5)"),
    "random.getrandbits": "x + random.getrandbits(4)",
    **each("secrets", "randbelow randbits", "x + secrets.@(4)"),
    "secrets.choice": "secrets.choice(xs)",
    **each("random", "choice choices", "random.@(xs)"),
    "random.sample": "random.sample(xs, 1)",
    "random.shuffle": "random.shuffle(xs) or xs",
    **each("numpy.random", "rand random random_sample gumbel", "x + numpy.random.@()"),
    **each("numpy.random", "randint uniform", "x + numpy.random.@(-5, 5)"),
    **each("numpy.random", "choice permutation", "numpy.random.@(q)"),
    "numpy.random.multinomial": "numpy.random.multinomial(1, scipy.special.softmax(eps * q))",
    "numpy.random.shuffle": "numpy.random.shuffle(q) or q",
    "numpy.random.binomial": "numpy.random.binomial(1, min(max(x, 0), 1))",
    "numpy.random.geometric": "math.floor(x) + numpy.random.geometric(0.5)",
    **each("scipy.stats", "bernoulli.rvs geom.rvs uniform.rvs gumbel_r.rvs", "x + scipy.stats.@(0.5)"),
    "scipy.stats.gumbel_r": "scipy.stats.gumbel_r(x, 1 / eps).rvs()",
    "scipy.stats.randint.rvs": "x + scipy.stats.randint.rvs(-5, 5)",
    **each("torch", "softmax nn.functional.softmax", "torch.@(torch.tensor(q), 0)"),
    "Tensor.softmax": "torch.tensor(q).softmax(0)",
    "torch.multinomial": "torch.multinomial(torch.tensor(numpy.exp(eps * q)), 1)",
    "Tensor.multinomial": "torch.tensor(numpy.exp(eps * q)).multinomial(1)",
    **each(
        "torch.distributions",
        "Categorical categorical.Categorical",
        "torch.distributions.@(logits=torch.tensor(eps * q)).sample()",
    ),
    **each("bisect", "bisect bisect_left bisect_right", "bisect.@([0.0, 1.0], x + random.random())"),
    "numpy.searchsorted": "numpy.searchsorted([0.0, 1.0], x + random.random())",
    "ndarray.searchsorted": "numpy.arange(2).searchsorted(x + random.random())",
    "numpy.argpartition": "sorted(numpy.argpartition(numpy.random.laplace(q, 0.1 / eps), 1)[:1])",
    **dict.fromkeys(
        ["ndarray.argpartition", "partition.tolist"],
        "sorted(numpy.random.laplace(q, 0.1 / eps).argpartition(1)[:1].tolist())",
    ),
}
"""Output of a secret, and noise that is too narrow, one-sided or seeded."""

SOURCES = {
    **{name: leak_through(templates[0])[0] for name, templates in TEMPLATES.items() if name in MODELS},
    **{name: SOURCE.format(result) for name, result in VALUES.items()},
    **{name: "import torch" + SOURCE.format(result) for name, result in OTHERS.items()},
    "record.get": '# dpcheck: private(1, rows=replace_row())\ndef f(rows):\n    return rows[0].get("age", 0) + 1\n',
}


def test_every_model_has_a_leak():
    assert set(SOURCES) == set(MODELS)


def test_the_code_around_the_leaks_is_private():
    assert check(SOURCE.format("numpy.random.laplace(x, 1 / eps)")).verdict == "proved"


@pytest.mark.parametrize("name", VALUES)
def test_the_leak_is_real(name):
    namespace = {}
    exec(SOURCES[name], namespace)
    with warnings.catch_warnings(action="error"):
        first, second = (repr(namespace["f"](np.array(q), 1.0)) for q in NEIGHBOURS)
    assert first != second


@pytest.mark.parametrize("name", [name for name in TEMPLATES if name in MODELS])
def test_the_result_of_the_template_depends_on_its_argument(name):
    source, neighbours = leak_through(TEMPLATES[name][0])
    results = (repr(real.run(source, arguments).value) for arguments in islice(neighbours, 40))
    first = next(results)
    assert any(each != first for each in results)


@pytest.mark.parametrize("name", SOURCES)
@pytest.mark.usefixtures("without_witnesses")
def test_the_leak_is_not_proved(name, monkeypatch):
    model, accepted = MODELS[name], []

    def watched(e, args):
        accepted.append(model(e, args))
        return accepted[-1]

    monkeypatch.setitem(MODELS, name, watched)
    assert check(SOURCES[name]).verdict in ("refuted", "unproven", "unsupported")
    assert accepted, "the model was not used"
