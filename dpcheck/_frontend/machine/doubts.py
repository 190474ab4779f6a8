"""What a model does where it does not know, or cannot say, exactly what the library does."""

from __future__ import annotations

from collections.abc import Iterable

from dpcheck._frontend.machine import floats
from dpcheck._frontend.machine.control import branch
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.values import Value, integer
from dpcheck._ir import build as b
from dpcheck._ir.data import IS_UNSET, OLDER_THAN, Kind
from dpcheck._ir.expr import Expr, Sort
from dpcheck._ir.program import WHICH_RUN

RULE_OUT = "Rule that out with a test or with `requires`."


def warn(e: Emitter, when: Expr, what: str, hint: str, shown: Iterable[Value] = ()) -> None:
    """numpy reports an error of floating point, unless it is told not to, and goes on."""
    if not e.is_quiet:
        announce(e, when, what, hint, shown)


def announce(e: Emitter, when: Expr, what: str, hint: str, shown: Iterable[Value] = ()) -> None:
    """The library prints a warning, which an observer sees, and goes on. torch prints none of numpy's."""
    if when is not b.FALSE and not e.in_formula and not e.is_in_torch:
        branch(e, when, lambda: opaque(e, shown, what, hint, gives=Kind.NONE, keeps=False, harmless=True))


def may_raise(e: Emitter, when: Expr, what: str, hint: str, shown: Iterable[Value] = ()) -> None:
    """The library raises, warns or just goes on, as its version has it. The model goes on."""
    if when is not b.FALSE and not e.in_formula:
        branch(e, when, lambda: opaque(e, shown, what, hint, gives=Kind.NONE, keeps=False))


def rule_out(e: Emitter, when: Expr, what: str, hint: str) -> None:
    """What happens in this case is not modelled, so a proof must show that the case never arises."""

    def refuse() -> None:
        opaque(e, [integer(WHICH_RUN)], what, hint, gives=Kind.NONE, keeps=False)
        e.fail("Exception")

    if when is not b.FALSE and not e.in_formula:
        branch(e, when, refuse)


def may_be_unset(e: Emitter, name: str, error: str) -> None:
    """Reading a name raises in both runs or in neither. A proof covers both."""
    e.check(b.eq(b.apply(IS_UNSET + name, Sort.INT), b.ZERO), error)


def is_older_than(version: str) -> Expr:
    """Whether the library at hand is older than a version such as `numpy 2.1`. A proof covers both answers."""
    return b.ne(b.apply(OLDER_THAN + version, Sort.INT), b.ZERO)


def any_float(result: Value, when: Expr = b.TRUE) -> Value:
    """A float that opaque code has given, which need not be finite."""
    return floats.unless(floats.anywhere(b.apply("class of a result", Sort.INT, result.number)).only_if(when), result)
