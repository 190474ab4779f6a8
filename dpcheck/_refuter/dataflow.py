"""Which variables of a program matter, and which depend on noise."""

from collections import defaultdict
from collections.abc import Iterable

from dpcheck._ir.expr import Expr, reachable, walk
from dpcheck._ir.program import Block, Body, Draw, If, Jump, Let, Loop, Opaque, Require, Return, statements


class Dataflow:
    def __init__(self, body: Body) -> None:
        sources: dict[Expr, list[Expr]] = defaultdict(list)
        labelled: dict[int, tuple[Expr, ...]] = {}
        roots: list[Expr] = []
        draws: list[Expr] = []
        for statement in statements(body):
            flows: Iterable[tuple[Expr, Expr]] = ()
            match statement:
                case Let(target, value):
                    flows = [(target, value)]
                case Opaque(results, means=[_, *_] as means):
                    flows = zip(results, means, strict=True)
                case Block(label, parameters):
                    labelled[label] = parameters
                case Loop(label, parameters, initial):
                    labelled[label] = parameters
                    flows = zip(parameters, initial, strict=True)
                case Jump(label, values):
                    flows = zip(labelled[label], values, strict=True)
                case Draw(target, _, scale):
                    roots.append(scale)
                    draws.append(target)
                case If(condition) | Require(condition):
                    roots.append(condition)
                case Return(value):
                    roots.extend(value.leaves())
            for target, source in flows:
                sources[target].append(source)

        everything = list(walk([*roots, *sources, *(source for group in sources.values() for source in group)]))
        inputs = {expr: [*expr.args, *sources.get(expr, ())] for expr in everything}
        self.needed = reachable(roots, inputs)
        """The expressions that a run's outcome can depend on."""

        users: dict[Expr, list[Expr]] = defaultdict(list)
        for expr in everything:
            for part in inputs[expr] if expr in self.needed else ():
                users[part].append(expr)
        self.noisy = reachable(draws, users)
        """The expressions that are computed from a draw."""

        for root in roots:
            users[root].append(root)
        self.shared = {expr for expr, its_users in users.items() if len(its_users) > 1}
        """The expressions that are used more than once."""
