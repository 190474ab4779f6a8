"""Calls of the models for random choices. `properties/test_readings.py` checks what they draw."""

from differential import each

FUNCTIONS = {
    **each("expm1 log1p", "np.$(x)", "np.$(u)", under="numpy."),
    "list / number": ["items / np.float64(x)", "items / u", "items / np.float64(y)", "items / np.sum(xs)"],
    "numpy.argsort": ["np.argsort(a)", "np.argsort(xs, kind='stable')", "a[np.argsort(a)]"],
    "ndarray.argsort": ["a.argsort()"],
    **each("softmax logsumexp", "scipy.special.$(a)", "scipy.special.$(xs)", under="scipy.special."),
    "scipy.special.expit": ["scipy.special.expit(x)", "scipy.special.expit(u)"],
    **each("softmax nn.functional.softmax", "torch.$(t, dim=0)", "torch.$(M, dim)", under="torch."),
    "Tensor.softmax": ["t.softmax(-1)"],
}

SEARCH, RANK = "np.random.rand(); ", "np.random.laplace(); "
"""Searches and partitions are modelled only beside a draw."""

SAMPLERS = {
    "random.random": ["random.random()"],
    "random.uniform": ["random.uniform(x, y)"],
    "random.randrange": ["random.randrange(i)", "random.randrange(i, j)", "random.randrange(x)"],
    "random.randint": ["random.randint(i, j)"],
    "random.getrandbits": ["random.getrandbits(3)", "random.getrandbits(small)"],
    "random.choices": [
        "random.choices(xs)",
        "random.choices(xs, cum_weights=ys)",
        "random.choices(xs, ys)",
        "random.choices(xs, weights=ys, k=i)",
    ],
    "random.sample": ["random.sample(items, 1)", "random.sample(xs, i)"],
    "random.shuffle": ["copied = list(xs); random.shuffle(copied); len(copied)"],
    "random.choice": ["random.choice(items)", "random.choice(xs)", "random.choice(range(i, j))"],
    "secrets.choice": ["secrets.choice(items)"],
    "secrets.randbelow": ["secrets.randbelow(i)"],
    "secrets.randbits": ["secrets.randbits(2)"],
    **each("random random_sample rand", "np.random.$()", "np.random.$(i)", under="numpy.random."),
    "numpy.random.uniform": [
        "np.random.uniform(0, 2)",
        "np.random.uniform(x, y, i)",
        "np.random.default_rng().uniform(x, y)",
    ],
    "numpy.random.randint": [
        "np.random.randint(i)",
        "np.random.randint(i, j, k)",
        "np.random.default_rng().integers(i, j)",
        "np.random.default_rng().integers(i, size=j)",
    ],
    "numpy.random.binomial": ["np.random.binomial(1, x)", "np.random.binomial(1, xs)", "np.random.binomial(1, x, i)"],
    "numpy.random.geometric": ["np.random.geometric(0.5)", "np.random.geometric(x)", "np.random.geometric(x, i)"],
    "numpy.random.gumbel": ["np.random.gumbel(x, y)", "np.random.gumbel(xs, u)", "np.random.gumbel(size=i)"],
    "numpy.random.choice": [
        "np.random.choice(i)",
        "np.random.choice(xs)",
        "np.random.choice(xs, i)",
        "np.random.choice(xs, p=ys)",
        "np.random.choice(3, i, flag, [0.25, 0.25, 0.5])",
        "np.random.choice(xs, i, False, [0.5, 0.5])",
        "np.random.default_rng().choice(i)",
        "np.random.default_rng().choice(i, p=xs)",
        "np.random.default_rng().choice(range(i), size=j)",
    ],
    "numpy.random.multinomial": ["np.random.multinomial(1, [0.25, 0.75])", "np.random.multinomial(1, xs)"],
    "numpy.random.permutation": ["np.random.permutation(i)", "np.random.permutation(xs)"],
    "numpy.random.shuffle": ["copied = a.copy(); np.random.shuffle(copied); len(copied)"],
    **each("bernoulli.rvs geom.rvs", "scipy.stats.$(x)", "scipy.stats.$(x, size=i)", under="scipy.stats."),
    "scipy.stats.randint.rvs": ["scipy.stats.randint.rvs(i, j)"],
    "scipy.stats.uniform.rvs": ["scipy.stats.uniform.rvs(x, 2)", "scipy.stats.uniform.rvs(x, y, i)"],
    "scipy.stats.gumbel_r.rvs": ["scipy.stats.gumbel_r.rvs(x, y)", "scipy.stats.gumbel_r.rvs(xs, y)"],
    "scipy.stats.gumbel_r": ["scipy.stats.gumbel_r(x, y).rvs()"],
    "torch.multinomial": ["torch.multinomial(t.exp(), 1)", "torch.multinomial(t, 1)"],
    "Tensor.multinomial": ["t.exp().multinomial(1).item()"],
    **each(
        "Categorical categorical.Categorical",
        "torch.distributions.$(logits=t).sample()",
        "torch.distributions.$(t).sample()",
        under="torch.distributions.",
    ),
    "numpy.searchsorted": [SEARCH + "np.searchsorted([0.0, 1.0], x)", SEARCH + "np.searchsorted(xs, x, 'right')"],
    "ndarray.searchsorted": [SEARCH + "np.arange(3).searchsorted(x)"],
    **each(
        "bisect bisect_left bisect_right",
        SEARCH + "bisect.$([0.0, 1.0], x)",
        SEARCH + "bisect.$(xs, x)",
        under="bisect.",
    ),
    "numpy.argpartition": [RANK + "len(np.argpartition(a, 0))", RANK + "sorted(np.argpartition(a, i)[:i])"],
    "ndarray.argpartition": [RANK + "len(a.argpartition(0))"],
    "partition.tolist": [RANK + "len(a.argpartition(0)[:0].tolist())"],
}
