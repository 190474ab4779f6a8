"""What the solver is told of sums and searches is true, and a lemma that is false does not pass the check."""

import itertools
import random

import pytest

from dpcheck._analysis.fingerprint import fingerprint
from dpcheck._ir import build as b
from dpcheck._ir.expr import Sort
from dpcheck._prover.evaluation import State
from dpcheck._prover.layout import choose_layout
from dpcheck._prover.trusted import scans
from dpcheck._prover.trusted.check import Plan, check, check_lemma
from dpcheck._prover.trusted.clauses import Duty, System, Unsound
from dpcheck._prover.trusted.neighbours import J
from dpcheck._prover.trusted.scans import Shares
from dpcheck._prover.trusted.solver import Answer

from support import lower

XS, N, M = b.var("xs", Sort.REAL_ARRAY), b.var("n", Sort.INT), b.var("m", Sort.INT)
SIZES = b.total(N, lambda at: b.absolute(b.select(XS, at)))
SQUARES = b.total(N, lambda at: b.mul(b.select(XS, at), b.select(XS, at)))
PLAIN = b.total(N, lambda at: b.select(XS, at))


def rescaled(divisor):
    return b.total(N, lambda at: b.absolute(b.div(b.select(XS, at), b.maximum(divisor, b.ONE))))


@pytest.fixture(scope="module")
def system():
    return System(lower("# dpcheck: private(1, x=within(1))\ndef f(x: int):\n    return 0\n"), choose_layout)


def test_each_fact_holds_on_numbers():
    totals = [each for whole in (SIZES, SQUARES, PLAIN) for each in (whole, b.substitute(whole, {N: M}))]
    facts = [fact for each in totals for fact in scans.of_a_total(each, totals, unfolds=True)]
    facts += scans.of_a_search(b.find(N, lambda at: b.select(XS, at), M))
    chance = random.Random(0)
    for n, m in itertools.product(range(-1, 5), repeat=2):
        entries = [chance.randint(-2, 2) for _ in range(6)]
        state = State(None, {XS: entries.__getitem__, N: n, M: m})
        assert all(state[fact] for fact in facts)


def test_a_true_lemma_passes(system):
    assert check_lemma(system, Shares(rescaled(SIZES), SIZES, b.ONE), 1)[0] is Answer.VALID


@pytest.mark.parametrize(
    "lemma",
    [
        Shares(rescaled(SIZES), SIZES, b.div(b.ONE, b.const(2))),
        Shares(rescaled(b.apply("sqrt", Sort.REAL, SQUARES)), SQUARES, b.ONE),
        Shares(b.total(N, lambda at: b.neg(b.absolute(b.select(XS, at)))), SIZES, b.const(-1)),
        Shares(b.total(N, lambda at: b.div(b.const(-1), N)), SIZES, b.ZERO, b.const(-1)),
    ],
    ids=["too small", "L2 as L1", "negative amount", "negative spread"],
)
def test_a_false_lemma_fails_the_whole_check(system, lemma):
    assert check(system, Plan({}, lemmas=[lemma]), b.ONE, 1).demand.duty is Duty.BUDGET


@pytest.mark.parametrize(
    "lemma",
    [
        Shares(rescaled(SIZES), PLAIN, b.ONE),
        Shares(rescaled(SIZES), b.substitute(SIZES, {N: M}), b.ONE),
        Shares(SIZES, SIZES, b.absolute(b.select(XS, J))),
    ],
    ids=["no norm", "another length", "an amount for each position"],
)
def test_a_lemma_must_be_well_formed(system, lemma):
    with pytest.raises(Unsound):
        check_lemma(system, lemma, 1)


def test_scans_that_differ_only_in_their_rule_have_different_fingerprints():
    count, entries = b.var("n", Sort.INT), b.var("xs", Sort.REAL_ARRAY)
    plain, doubled = (b.total(count, lambda at, k=k: b.linear([(b.select(entries, at), k)])) for k in (1, 2))
    assert plain.args == doubled.args
    assert fingerprint(plain)[0] != fingerprint(doubled)[0]
