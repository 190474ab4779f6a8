"""Records, users, aligned inputs and handlers."""

import contextlib
import logging
from collections import defaultdict, namedtuple
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

import numpy as np

from dpcheck import add_remove_row, add_remove_user, aligned_with, private, replace_row

log = logging.getLogger(__name__)
TEAMS = ("sales", "support", "platform")
Tally = namedtuple("Tally", ["yes", "no"])


@dataclass
class Employee:
    team: str
    salary: float
    remote: bool


class Click(NamedTuple):
    user_id: int
    seconds: float


@dataclass
class Report:
    headcount: float
    payroll: float
    notes: list = field(default_factory=list)


def add_noise(value, scale):
    return float(np.random.laplace(loc=value, scale=scale))


# expect: proved
@private("epsilon", staff=add_remove_row())
def payroll_report(staff: list[Employee], epsilon: float) -> dict:
    report = Report(headcount=len(staff), payroll=sum(min(max(e.salary, 0.0), 2e5) for e in staff))
    report.headcount = add_noise(report.headcount, 2 / epsilon)
    report.payroll = add_noise(report.payroll, 4e5 / epsilon)
    return asdict(report)


# expect: proved
@private("epsilon", staff=add_remove_row())
def remote_split_per_team(staff: list[Employee], epsilon: float):
    out = {}
    for team in TEAMS:
        members = [e for e in staff if e.team == team]
        yes = sum(e.remote for e in members)
        no = sum(1 for e in members if not e.remote)
        out[team] = Tally(add_noise(yes, 1 / epsilon), add_noise(no, 1 / epsilon))
    return out


# expect: proved
@private("epsilon", clicks=add_remove_user("user_id"))
def time_on_site(clicks: list[Click], epsilon: float):
    per_user = defaultdict(float)
    for click in clicks:
        per_user[click.user_id] += click.seconds
    return add_noise(sum(min(max(t, 0.0), 600.0) for t in per_user.values()), 600 / epsilon)


# expect: proved
@private("epsilon", events=add_remove_user("uid"), requires="limit >= 1")
def rate_limited_events(events: list[dict], limit: int, epsilon: float):
    used = {}
    kept = 0
    for event in events:
        n = used.get(event["uid"], 0)
        if n < limit:
            used[event["uid"]] = n + 1
            kept += 1
    return add_noise(kept, limit / epsilon)


# expect: proved
@private("epsilon", grades=replace_row(bounds=("lo", "hi")), requires="hi > lo and len(grades) > 0")
def class_average(grades, lo, hi, epsilon):
    n = len(grades)
    return add_noise(sum(grades) / n, (hi - lo) / (n * epsilon))


# expect: proved
@private("epsilon", hours=add_remove_row(bounds=(0, 60)), teams=aligned_with("hours"))
def hours_per_team(hours, teams, epsilon):
    return [add_noise(sum(h for h, t in zip(hours, teams) if t == team), 60 / epsilon) for team in TEAMS]


# expect: proved
@private("epsilon", fields=add_remove_row())
def parsed_quantities(fields: list[str], epsilon):
    total = 0
    for text in fields:
        with contextlib.suppress(ValueError):
            total += max(0, min(20, int(text.strip())))
    return add_noise(total, 20 / epsilon)


# expect: proved
@private("epsilon", teams=add_remove_row())
def seats_with_a_fallback(teams: list[str], epsilon):
    seats = {"sales": 1, "support": 2, "platform": 4}
    total = 0
    for team in teams:
        try:
            need = seats[team]
        except KeyError:
            need = 1
        total += need
    return add_noise(total, 4 / epsilon)
