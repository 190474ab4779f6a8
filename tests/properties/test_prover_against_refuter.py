"""No generated mechanism may be both proved and refuted, at its claimed budget or at the least one that was proved.

For a long run that prints how many got each verdict:

    PYTHONPATH=tests python tests/properties/test_prover_against_refuter.py COUNT [FIRST_SEED]
"""

import sys
from collections import Counter
from dataclasses import replace

from random_mechanisms import mechanism

from dpcheck._errors import Refusal
from dpcheck._prover.search import Found, prove
from dpcheck._refuter.search import refute

from support import lower

VERDICTS = ("proved", "refuted", "unproven", "unsupported", "contradicted")


def verdict(seed):
    try:
        program = lower(mechanism(seed))
    except Refusal:
        return "unsupported"
    attempt = prove(program)
    found = attempt if isinstance(attempt, Found) else attempt.larger
    if found and (witness := refute(replace(program, epsilon=found.least))):
        return contradiction(seed, witness)
    if found is attempt:
        witness = found.least is not program.epsilon and refute(program)
        return contradiction(seed, witness) if witness else "proved"
    return "refuted" if refute(program) else "unproven"


def contradiction(seed, witness):
    print(f"Seed {seed} is both proved and refuted:\n{mechanism(seed)}\n{witness}", flush=True)
    return "contradicted"


def test_no_mechanism_is_both_proved_and_refuted(monkeypatch):
    monkeypatch.setattr("dpcheck._refuter.search._WORK", 900_000)
    counts = Counter(map(verdict, range(8)))
    assert not counts["contradicted"]
    assert counts["proved"] >= 3
    assert counts["refuted"] >= 3


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    counts = Counter(map(verdict, range(first, first + count)))
    print(", ".join(f"{name} {counts[name]}" for name in VERDICTS))
    sys.exit(bool(counts["contradicted"]))
