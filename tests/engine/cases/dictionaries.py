"""Dictionaries, counters and sets."""

from collections import Counter, defaultdict

import numpy as np

from dpcheck import add_remove_row, each_within, private, replace_row

PLANS = ("free", "team", "enterprise")
rng = np.random.default_rng()


# expect: proved
@private("epsilon", tokens=add_remove_row())
def vocabulary_frequencies(tokens: list[str], vocab: list[str], epsilon):
    freq = Counter(token.lower() for token in tokens)
    return [(word, freq[word] + rng.laplace(0, 1 / epsilon)) for word in sorted(set(vocab))]


# expect: proved
@private("epsilon", ballots=add_remove_row(), requires="len(set(names)) == len(names)")
def election_ranking(ballots, names, epsilon):
    scores = [(ballots.count(name) + np.random.laplace(0, 1 / epsilon), name) for name in names]
    scores.sort(reverse=True)
    return [name for _, name in scores]


# expect: proved
@private("epsilon", orders=add_remove_row(), requires="cap > 0")
def revenue_per_plan(orders: list[dict], cap: float, epsilon):
    amounts = defaultdict(list)
    for order in orders:
        amounts[order["plan"]].append(max(0.0, min(cap, order["amount"])))
    return {plan: sum(amounts[plan]) + rng.laplace(0, cap / epsilon) for plan in PLANS}


# expect: proved
@private("epsilon", metrics=each_within(1), requires="len(metrics) > 0")
def split_budget_over_metrics(metrics: dict[str, float], epsilon):
    share = epsilon / len(metrics)
    return {name: round(value + rng.laplace(0, 1 / share), 2) for name, value in sorted(metrics.items())}


# expect: proved
@private("epsilon", logins=replace_row())
def distinct_failed_addresses(logins, epsilon):
    addresses = {address for address, ok in logins if not ok}
    return len(addresses) + rng.laplace(0, 1 / epsilon)


# expect: proved
@private("epsilon", emails=add_remove_row())
def overlap_with_breach_list(emails, breached, epsilon):
    return len(set(emails) & set(breached)) + rng.laplace(0, 1 / epsilon)


# expect: rejected DP314
@private("epsilon", labels=add_remove_row())
def class_sizes_via_unique(labels: list[int], epsilon):
    """The result is a numpy float only for a label that some row has."""
    values, counts = np.unique(labels, return_counts=True)
    found = dict(zip(values, counts))
    return [found.get(label, 0) + rng.laplace(0, 1 / epsilon) for label in range(10)]


# expect: proved
@private("epsilon", ages=add_remove_row())
def age_bands(ages, epsilon):
    out = []
    for low, high in [(0, 18), (18, 40), (40, 65), (65, 120)]:
        n = len([age for age in ages if low <= age < high])
        out.append(n + np.random.laplace(0, 1 / epsilon))
    return out
