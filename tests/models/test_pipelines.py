"""Models agree with the libraries in combination too. For a long run:

PYTHONPATH=tests python tests/models/test_pipelines.py COUNT
"""

import sys
from random import Random

import pytest
from comparison import Known
from differential import USUAL, explore

KINDS = {
    "frame": (
        "c = df",
        """
        c = c[c.age > 0]; c = c[c.town != 'a']; c = c[c.ill]; c = c.head(2); c = c.dropna(); c = c.copy()
        c = c.drop_duplicates('town'); c = c.drop_duplicates(['town', 'ill']); c = c.groupby('town').head(1)
        c = c.groupby('town').head(2); c = c.assign(age=c.age.clip(0, 2)); c = c.assign(pay=c.age + c.pay)
        c = c.reset_index(drop=True); c = c[c.groupby('town').cumcount() < 2]; c = c.assign(age=c.age.fillna(1))
        c = c.loc[c.pay.notna()]; c = c.assign(town=c.town.fillna('a')); c = c.assign(ill=~c.ill)
        """,
        """
        len(c); c.age.sum(); c.town.nunique(); c.town.value_counts().sort_index(); c.groupby('town').pay.sum()
        c.groupby('town').size().sum(); c.groupby('town').ngroups; c.pay.count(); (c.age + 1).tolist()
        c.groupby('town').age.count().reindex(['a', 'b'], fill_value=0); sum(1 for e in c.itertuples() if e.age > 0)
        """,
    ),
    "Series": (
        "c = df.pay",
        """
        c = c[c > 0]; c = c.dropna(); c = c.head(2); c = c.drop_duplicates(); c = c.clip(0, 2); c = c.fillna(1)
        c = c * 2; c = c.abs(); c = c.where(c > 1); c = c.map(lambda e: e + 1); c = c - c.clip(0, 1); c = c.copy()
        """,
        "len(c); c.sum(); c.nunique(); c.count(); (c + 1).tolist(); c.isna().sum(); c.value_counts().sum(); c.max()",
    ),
    "matrix": (
        "c = A * 1.0",
        """
        c = c.T; c = c.clip(0, 2); c = c - c.sum(axis=0); c = c[:, :1]; c = c * c.sum(axis=1, keepdims=True)
        c = c.copy(); c = np.abs(c); c = c @ c.T; c += 1; c = np.where(c > 1, c, 0.0); c = np.maximum(c, 1)
        """,
        "c.sum(); c.sum(axis=0); c.sum(axis=1); c.shape; c.ravel(); [e.sum() for e in c]",
    ),
    "array": (
        "c = np.array(xs)",
        """
        c = c[c > 0]; c = c[:2]; c = c[::-1]; c = c * 2; c = c / 2; c = c > 1; c = c.astype(int); c = np.cumsum(c)
        c = np.clip(c, 0, 2); c = np.where(c > 1, c, 0); c = c[:, None].ravel(); c = c[None, :].sum(axis=0)
        c = c.reshape(-1, 1).ravel(); c = np.concatenate([c, c]); c = np.array(c.tolist()); c = np.outer(c, c).ravel()
        """,
        "c; c.sum(); (c[:, None] == np.arange(2)).sum(axis=0); c @ c; (c[:, None] * np.ones(2)).sum(axis=0)",
    ),
    "dictionary": (
        "c = collections.Counter(keys)",
        """
        c['a'] += 1; c['b'] = 2; c.update(keys); c.update(['a', 'c']); c = c.copy(); c.setdefault('c', 3)
        c = collections.Counter({e: m + 1 for e, m in c.items()}); c[key] += 2
        c = collections.Counter({e: m for e, m in c.items() if m > 1}); c = collections.Counter(list(c))
        """,
        "len(c); dict(c); sum(c.values()); c['a'], c.get(key); sorted(c.items()); key in c; len(set(c) & {'a'})",
    ),
}
"""How a value is made, the steps that it may go through, and what may be asked of it in the end."""


def pipeline(kind, seed):
    start, *written = KINDS[kind]
    steps, ends = ([each.strip() for each in text.strip().replace("\n", ";").split(";")] for text in written)
    chance = Random(seed)
    chosen = chance.choices(steps, k=chance.choice((1, 2, 3)))
    return "; ".join([start, *chosen, *chance.choices(chosen, k=chance.choice((0, 1))), chance.choice(ends)])


@pytest.mark.parametrize("kind", KINDS)
def test_a_chain_of_operations_gives_the_real_result(kind):
    findings = explore([pipeline(kind, seed) for seed in range(25)], USUAL, runs=4)
    assert not findings.mismatches, findings.distinct()
    assert findings.runs[Known.RESULT] > 50


if __name__ == "__main__":
    mismatched = 0
    for name in KINDS:
        found = explore([pipeline(name, seed) for seed in range(int(sys.argv[1]))], USUAL)
        print(f"{name}: {len(found.mismatches)} of {found.runs.total()} runs differ", found.distinct(), sep="\n")
        mismatched += len(found.mismatches)
    sys.exit(bool(mismatched))
