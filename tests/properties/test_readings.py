"""The run that a proof is about has the distribution of the real function, after every change of variables.

For a long run on generated mechanisms:

    PYTHONPATH=tests python tests/properties/test_readings.py COUNT [FIRST_SEED]
"""

import math
import random
import sys
import warnings

import numpy as np
import pytest
from random_choices import IMPORTS, mechanism
from scipy import stats

from dpcheck._errors import Refusal
from dpcheck._ir.data import Kind
from dpcheck._ir.expr import Sort
from dpcheck._ir.program import Opaque, Return, Unmodelled
from dpcheck._prover.evaluation import State
from dpcheck._prover.trusted import noise, paths
from dpcheck._refuter.noise import Noise

from support import lower

ARGUMENTS = {"q": [1.0, 3.0, -1.0, 2.0], "k": 3, "eps": 1.5}
SECRETS = {"bool": True, "int": 1, "float": 0.5}
RAISED, NONE = -77.7, -55.5
FUNCTIONS = {"exp": lambda x: math.exp(min(x, 200)), "log": lambda x: math.log(x) if x > 0 else 0, "sqrt": math.sqrt}


class Ended(Exception):
    pass


class NotKnown(Exception):
    """The run reaches code that is not modelled."""


class Player:
    """Plays the steps of one run, by what `paths` says of each."""

    def __init__(self, program, arguments, generator):
        self.random, self.state = generator, State(self.apply, {})
        for each in program.parameters:
            given, rows = arguments[each.name], each.value.rows
            entries = {rows.length: len(given), rows.columns.number: array(given)} if rows else None
            self.bind(entries or {each.value.number: given})

    def apply(self, call, given):
        return FUNCTIONS[call.name](*given) if call.name in FUNCTIONS else -99

    def bind(self, values):
        self.state = self.state.afresh(values)

    def result(self, steps):
        try:
            self.play(steps)
        except Ended as end:
            return end.args[0]

    def play(self, steps):
        for step in steps:
            match step:
                case paths.Cycle():
                    self.repeat(step)
                case paths.Sample() | paths.Pick():
                    self.bind({step.source.target: self.drawn(step)})
                case paths.Show(source=Opaque(reason=Unmodelled.RANKING)):
                    order = np.argsort(self.flat(step.data[0])).tolist()
                    self.bind({step.source.results[0]: array(order)})
                case paths.Show(source=Opaque()):
                    if self.state[step.guard] or step.source.results:
                        raise NotKnown
                case paths.Show() if self.state[step.guard]:
                    raise Ended(self.flat(step.data[0]) if isinstance(step.source, Return) else [RAISED])
                case paths.Test() if self.state[step.guard] and not self.state[step.condition]:
                    raise Ended([RAISED])

    def repeat(self, cycle):
        values, passes = cycle.initial, 0
        self.bind({cycle.active: self.state[cycle.guard]})
        while passes == 0 or (self.state[cycle.active] and self.state[cycle.again]):
            self.bind(dict(zip(cycle.parameters, [self.state[each] for each in values], strict=True)))
            self.bind({cycle.count: passes})
            self.play(cycle.steps)
            values, passes = cycle.next, passes + 1

    def drawn(self, step):
        state, sort = self.state, step.source.target.sort
        if isinstance(step, paths.Pick):
            masses = [state.afresh({paths.VALUE: each})[step.mass] for each in range(state[step.size])]
            assert sum(masses) == pytest.approx(1)
            return self.random.choices(range(len(masses)), masses)[0]
        law = Noise(step.source.distribution, sort is Sort.INT and not step.among, state[step.scale])
        if step.among is None:
            return law.sample(self.random.random)
        scores = [state.afresh({paths.INDEX: each})[step.among.score] for each in range(state[step.among.count])]
        if state[step.guard] and law.scale <= 0:
            raise NotKnown  # no proof gets past this
        order = np.argsort([-each - law.sample(self.random.random) for each in scores]).tolist()
        return array(order[: state[step.among.top]]) if sort.is_array else [*order, -99][0]

    def flat(self, datum):
        kind = Kind(self.state[datum.tag])
        if kind is Kind.TUPLE:
            return [number for item in datum.items for number in self.flat(item)]
        if datum.rows and kind in (Kind.LIST, Kind.ARRAY, Kind.SERIES):
            return list(map(self.state[datum.rows.columns.number], range(self.state[datum.rows.length])))
        return [NONE if kind is Kind.NONE else self.state[datum.number]]


def array(entries):
    return lambda at: entries[at] if 0 <= at < len(entries) else -99


def flat(value):
    if isinstance(value, tuple | list | np.ndarray):
        return [number for item in value for number in flat(item)]
    return [NONE if value is None else float(value)]


def real(function, arguments):
    try:
        return flat(function(**arguments))
    except (ValueError, IndexError, ZeroDivisionError):
        return [RAISED]


def agreement(source, runs):
    """The p-value of a test that the real function and its reading give the same numbers. None if it has no reading."""
    namespace, generator = {}, random.Random(0)
    exec(source, namespace)
    function, program = namespace["f"], lower(source)
    given = ARGUMENTS | {"x": SECRETS.get(getattr(function.__annotations__.get("x"), "__name__", ""))}
    arguments = {name: given[name] for name in function.__annotations__}
    run = paths.flatten(program)
    steps = (noise.derived(run) or run).steps
    try:
        read = [Player(program, arguments, generator).result(steps) for _ in range(runs)]
    except NotKnown:
        return None
    random.seed(0)
    np.random.seed(0)
    with warnings.catch_warnings(action="ignore"):
        seen = [real(function, arguments) for _ in range(4 * runs)]
    one, other = ([round(sum(x * 0.37**at for at, x in enumerate(each)), 6) for each in all_] for all_ in (read, seen))
    return stats.ks_2samp(one, other, method="asymp").pvalue


CALLS = [
    "random.randint(-1, k)",
    "random.randrange(1, 5) + random.getrandbits(2)",
    "random.choice(q)",
    "random.choices(q, [1, 0, 5, 2])[0]",
    "random.choices(q, cum_weights=[1, 1, 6, 8])[0]",
    "np.random.multinomial(1, [0.5, 0.125, 0.375])",
    "np.random.choice(q, 2, replace=False, p=[0.5, 0.0625, 0.125, 0.3125])",
    "random.sample(q, 2)",
    "np.random.permutation(q)",
    "np.random.choice(q, p=[0.5, 0.125, 0.125, 0.25])",
    "np.random.binomial(1, 0.2, 2)",
    "np.random.randint(-2, k, 2)",
    "np.random.uniform(-1, k)",
    "np.random.geometric(0.3)",
    "np.random.gumbel(1, 2)",
    "int(-k * random.random()), math.ceil(k * random.random())",
    "0.2 < random.random() < 0.7",
    "stats.bernoulli.rvs(0.2) + 2 * stats.randint.rvs(0, k)",
    "stats.uniform.rvs(1, 2)",
    "stats.geom.rvs(0.3) - stats.geom.rvs(0.3)",
    "-math.log(-math.log(random.random()))",
    "np.random.exponential(2, 2) * np.random.choice([-1, 1], 2)",
]
CALLER = f"""{IMPORTS}import numpy as np
from scipy import stats
# dpcheck: private(1, q=each_within(1))
def f(q: list[float], k: int):
    return """


@pytest.mark.parametrize("call", CALLS)
def test_a_sampler_is_read_as_what_it_draws(call):
    assert agreement(CALLER + call, runs=200) > 1e-4


@pytest.mark.parametrize("seed", range(20))
def test_a_mechanism_is_read_as_what_it_does(seed):
    found = agreement(mechanism(seed), runs=200)
    assert found is None or found > 1e-4


def test_a_draw_before_the_test_of_a_loop_is_also_made_in_its_last_pass():
    body = """i, kept = 0, []
    while True:
        last = np.random.gumbel(0, 1)
        if i >= len(q):
            break
        kept.append(last)
        i += 1
    return last, random.random() < 0.5"""
    assert agreement(CALLER.removesuffix("return ") + body, runs=200) > 1e-4


def test_a_wrong_reading_would_show(monkeypatch):
    monkeypatch.setitem(FUNCTIONS, "exp", lambda x: math.exp(-x))
    assert agreement(CALLER + "random.random() < math.exp(-1)", runs=200) < 1e-4


if __name__ == "__main__":
    count, first, compared, wrong = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0, 0, 0
    for seed in range(first, first + count):
        try:
            found = agreement(mechanism(seed), runs=400)
        except Refusal:
            continue
        compared += found is not None
        if found is not None and not found > 1e-5:
            wrong += 1
            print(f"Seed {seed} is misread:\n{mechanism(seed)}", flush=True)
    print(f"compared {compared}, misread {wrong}")
    sys.exit(bool(wrong))
