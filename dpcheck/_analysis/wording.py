"""Expressions of a proof, in the user's own names."""

from __future__ import annotations

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, walk
from dpcheck._ir.printer import show, user_name
from dpcheck._ir.program import Call
from dpcheck._prover import loops
from dpcheck._prover.trusted.clauses import Couple, Repeat, System, nested


class Names:
    """A prime marks the second run's value."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._variables: dict[Expr, str] = {}
        self._known: dict[Expr, str] = {}
        for value, let in system.run.names.items():
            if value.op not in (Op.VAR, Op.CONST, Op.SELECT):
                self._known.setdefault(system.first(value), user_name(let.target))
                self._known.setdefault(system.second(value), f"{user_name(let.target)}'")
        for ghosts in system.inputs.ghosts if len(system.inputs.ghosts) == 1 else ():
            shortened = (ghosts.place, *ghosts.lacks, ghosts.upwards, ghosts.used)
            self._variables |= {each: each.name.partition("(")[0] for each in shortened}
        repeats = [step for step in nested(system.steps) if isinstance(step, Repeat)]
        holders = self._holders()
        for number, (account, payer) in enumerate(system.accounts.items(), 1):
            label = payer.callee.name if isinstance(payer, Call) else f"draw {number}"
            label = holders.get(payer.first, label) if isinstance(payer, Couple) else label
            suffix = f"({label})" if len(system.accounts) > 1 else ""
            totals = (loop.totals[account] for loop in repeats if account in loop.totals)
            self._variables |= dict.fromkeys([account, *totals], f"paid{suffix}")
            if isinstance(payer, Couple):
                self._variables |= {payer.first: f"noise{suffix}", payer.second: f"noise'{suffix}"}
        for loop in repeats:
            counters = [each for each, form in loops.closed_forms(system, loop).items() if form is loop.cycle.count]
            own = (user_name(each) for each in counters if user_name(each).isidentifier())
            name = next((each for each in own if each not in ("index", "seen", "_")), "passes")
            unnamed = (each for each in counters if user_name(each) in ("index", "seen", "_"))
            self._variables |= dict.fromkeys([loop.cycle.count, *unnamed], name)

    def _holders(self) -> dict[Expr, str]:
        """For each noise, the first variable that is made with it, and with none that is drawn later."""
        system, holders = self._system, dict[Expr, str]()
        noises = {each.first for each in system.accounts.values() if isinstance(each, Couple)}
        for value, let in system.run.names.items():
            if used := noises.intersection(walk([value])):
                holders.setdefault(max(used, key=system.born.__getitem__), user_name(let.target))
        return holders

    def of_value(self, value: Expr) -> str | None:
        return self._known.get(value)

    def __call__(self, expr: Expr, at: Couple | None = None) -> str:
        """`at` is the draw whose noise is just `noise`."""
        names = self._variables | ({at.first: "noise"} if at else {})
        functions = {query.function for query in self._system.program.queries}
        calls = {part: self._call(part) for part in walk([expr]) if part.op is Op.APPLY and part.name in functions}
        return show(expr, lambda variable: names.get(variable) or user_name(variable), calls | self._known)

    def _call(self, query: Expr) -> str:
        """The function's name gives its arguments as `score(_, db)`. Each blank is a tag and a number in the IR."""
        run, which, *others = query.args
        name, _, pattern = query.name.removesuffix(")").partition("(")
        numbers = iter(others[1::2])
        arguments = [
            part[:-1] + self(next(numbers, b.ZERO))
            if part == "_" or part.endswith("=_")
            else part + "'" * (run is b.ONE and part[-1:].isalnum())
            for part in pattern.split(", ")
        ]
        return f"{self(which) if which.op is Op.SELECT else name}({', '.join(arguments)})"
