"""No generated mechanism may be both proved and refuted, at its claimed budget or at the least one that was proved.

For a long run that prints how many got each verdict, of the kind `noise` or `choices`:

    PYTHONPATH=tests python tests/properties/test_prover_against_refuter.py KIND COUNT [FIRST_SEED]
"""

import sys
from collections import Counter
from dataclasses import replace

import pytest
import random_choices
import random_mechanisms

from dpcheck._errors import Refusal
from dpcheck._prover.search import Found, prove
from dpcheck._refuter.search import refute

from support import lower

KINDS = {"noise": random_mechanisms.mechanism, "choices": random_choices.mechanism}
VERDICTS = ("proved", "refuted", "unproven", "unsupported", "contradicted")


def verdict(source):
    try:
        program = lower(source)
    except Refusal:
        return "unsupported"
    attempt = prove(program)
    found = attempt if isinstance(attempt, Found) else attempt.larger
    if found and (witness := refute(replace(program, epsilon=found.least))):
        return contradiction(source, witness)
    if found is attempt:
        witness = found.least is not program.epsilon and refute(program)
        return contradiction(source, witness) if witness else "proved"
    return "refuted" if refute(program) else "unproven"


def contradiction(source, witness):
    print(f"This is both proved and refuted:\n{source}\n{witness}", flush=True)
    return "contradicted"


@pytest.mark.parametrize("kind", KINDS)
def test_no_mechanism_is_both_proved_and_refuted(kind, monkeypatch):
    monkeypatch.setattr("dpcheck._refuter.search._WORK", 900_000)
    counts = Counter(verdict(KINDS[kind](seed)) for seed in range(10))
    assert not counts["contradicted"]
    assert counts["proved"] >= 2
    assert counts["refuted"] >= 2


if __name__ == "__main__":
    kind, count, first = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 0
    counts = Counter(verdict(KINDS[kind](seed)) for seed in range(first, first + count))
    print(", ".join(f"{name} {counts[name]}" for name in VERDICTS))
    sys.exit(bool(counts["contradicted"]))
