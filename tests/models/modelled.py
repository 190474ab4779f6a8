"""What a lowered function does. Each question beyond its result is put to the interpreter as a variant of it."""

import re
from dataclasses import replace
from itertools import count
from unittest.mock import patch

import numpy as np

from dpcheck._errors import Refusal
from dpcheck._frontend.machine import doubts
from dpcheck._ir import build as b
from dpcheck._ir.data import Datum, Kind, Rows, scalar
from dpcheck._ir.interpreter import Raised, Returned, UnknownOutcome, interpret
from dpcheck._ir.program import WHICH_RUN, Block, Call, Draw, If, Loop, Opaque, Raise, Return, Style

from support import lower

STEPS = 3000


def program_of(source):
    """The function's program for the installed numpy. None if it is refused, or says that it needs a newer one."""
    try:
        with patch.object(doubts, "is_older_than", lambda version: b.boolean(_is_older(version.split()[1]))):
            program = lower(source)
    except Refusal:
        return None
    needed = re.findall(r"numpy is version (\S+) or later", " ".join(each.text for each in program.assumptions))
    return None if any(map(_is_older, needed)) else program


def _is_older(version):
    return np.lib.NumpyVersion(np.__version__) < f"{version}.0"


def outcome(program, arguments):
    """`Returned` or `Raised`, or None if that depends on noise or on opaque code."""
    try:
        return interpret(program, _laid_out(program, arguments), _unknown_noise, STEPS)
    except UnknownOutcome:
        return None


def _laid_out(program, arguments):
    """A collection is given as a list of rows or of entries, with its keys or its shape beside it."""
    given = {name: plain(value) for name, value in arguments.items()}
    for written in (each for parameter in program.parameters for each in parameter.written):
        name, value, beside = written.name, arguments[written.name], []
        match written.style:
            case Style.FRAME | Style.SERIES:
                frame = value if written.style is Style.FRAME else value.to_frame(name)
                given[name] = frame.astype(object).where(frame.notna(), None).to_dict("records")
            case Style.VECTORS:
                given[name], beside = list(map(tuple, given[name])), np.shape(value)[1:] or [2]
            case Style.FLAT:
                given[name], beside = np.ravel(value).tolist(), np.shape(value)
            case Style.DICTIONARY:
                given[name], beside = [each for _, each in value.items()], [list(value.keys())]
        given |= zip(written.beside, beside, strict=True)
    return given


def plain(argument):
    """The interpreter takes lists for arrays, and Python's numbers for numpy's."""
    if hasattr(argument, "tolist"):
        return argument.tolist()
    return type(argument)(map(plain, argument)) if isinstance(argument, list | tuple) else argument


def _unknown_noise(*_):
    raise UnknownOutcome("noise")


def avoids_opaque_code(program, arguments, *, harmless_too):
    """Whether the run is known to end without it."""

    def change(statement):
        if isinstance(statement, Opaque) and (harmless_too or not statement.harmless):
            return Raise("opaque", (), statement.span)
        return _passed_over(statement)

    return outcome(_variant(program, change), arguments) not in (None, Raised("opaque"))


def promised(program, arguments, position=None, *, numbers=True):
    """The outcome if opaque code returns, with one item of the result or none. None if it depends on what that gave."""

    def change(statement):
        if isinstance(statement, Return) and position is not None:
            item = statement.value.items[position] if statement.value.items else statement.value  # an opaque whole
            return replace(statement, value=item if numbers else _types_only(item))
        return _passed_over(statement)

    return outcome(_variant(program, change), arguments)


def details(program, arguments):
    """The number of the `Raise` that ends the run, then what its message is said to show.

    A proof makes both runs end at the same one. None if it is a sampler's `Require`, at which a proof lets neither end.
    """
    sites = count()

    def change(statement):
        if isinstance(statement, Raise):
            items = (scalar(Kind.INT, b.const(next(sites))), *statement.details)
            return Return(Datum(frozenset({Kind.TUPLE}), b.const(Kind.TUPLE), items=items), statement.span)
        return statement

    end = outcome(_variant(program, change), arguments)
    return end.value if isinstance(end, Returned) else None


def _types_only(datum, zero=b.ZERO):
    """The datum with its types and lengths, and with zero for every number."""
    number = datum.number if datum.kinds & {Kind.OBJECT, Kind.RECORD} else zero
    rows = datum.rows and Rows(datum.rows.length, _types_only(datum.rows.columns, b.filled(b.ZERO)))
    items = datum.items if Kind.MATRIX in datum.kinds else tuple(_types_only(item, zero) for item in datum.items)
    return replace(datum, number=number, items=items, rows=rows)


def _passed_over(statement):
    """Drops the result, and opaque code and draws, which leaves what they give unknown."""
    if isinstance(statement, Return):
        return replace(statement, value=scalar(Kind.NONE))
    if isinstance(statement, Opaque) and any(datum.number is WHICH_RUN for datum in statement.reads):
        return statement  # no proof gets past this, so nothing after it is a promise
    return None if isinstance(statement, Opaque | Draw) else statement


def _variant(program, change):
    """The program with each simple statement changed, or dropped if it is changed to None."""

    def changed(body):
        return tuple(filter(None, map(visit, body)))

    def visit(statement):
        if isinstance(statement, If):
            return replace(statement, then=changed(statement.then), otherwise=changed(statement.otherwise))
        if isinstance(statement, Block | Loop | Call):
            return replace(statement, body=changed(statement.body))
        return change(statement)

    return replace(program, body=changed(program.body))
