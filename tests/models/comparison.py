"""Holds the runs of one lowered function against CPython's. The function returns a tuple: its result comes first."""

import re
from dataclasses import dataclass
from enum import Enum

import modelled
import numpy as np
import pandas as pd
import real

from dpcheck._ir.data import Kind
from dpcheck._ir.interpreter import NumpyValue, Pairs, Raised

TYPE_NAMES = re.compile(r"\b(numpy\.|np\.)?(bool_?|u?int\d*|integer|float\d*|str|list|tuple|NoneType|ndarray)\b ?")


class Known(Enum):
    """How much the model says of a run."""

    RESULT = "result"
    EXCEPTION = "exception"
    PART = "part"
    NOTHING = "nothing"


@dataclass(frozen=True)
class Difference:
    aspect: str
    model: str
    real: str


def shown(value, *, numbers=True, widths=True, integers=True):
    """The value with its types, and floats rounded. Without `integers`, those are shown as floats."""

    def show(value):
        if isinstance(value, NumpyValue):
            value = np.array(value.contents)[()]
        if type(value).__name__ == "Tensor":
            value = value.numpy()[()]
        if isinstance(value, Pairs):
            return f"{value.kind.name}({show([(python(key), each) for key, each in value.items])})"
        if isinstance(value, dict):
            return show(Pairs(Kind.DICTIONARY, list(value.items())))
        if isinstance(value, pd.Series):
            return show(Pairs(Kind.PANDAS_SERIES, list(zip(value.index, value.to_numpy(), strict=True))))
        if isinstance(value, np.ndarray):
            return f"array({show(list(value))})" if value.ndim else "0-d array"
        if isinstance(value, int | np.integer) and not isinstance(value, bool) and not integers:
            value = float(value) if isinstance(value, int) else np.float64(value)
        if isinstance(value, list | tuple):
            return ("[{}]" if isinstance(value, list) else "({})").format(", ".join(map(show, value)))
        name = type(value).__name__
        if isinstance(value, np.generic):
            name, value = "np." + (value.dtype.name if widths else value.dtype.name.strip("u0123456789")), value.item()
        if not numbers:
            return name
        return (
            f"{name}({round(value, 12) + 0.0:.{9 if widths else 6}g})"
            if isinstance(value, float)
            else f"{name}({value!r})"
        )

    return show(value)


def python(key):
    """A Series keeps its labels in no particular type."""
    return key.contents if isinstance(key, NumpyValue) else modelled.plain(key)


class Comparison:
    def __init__(self, source, program):
        self._source, self._program = source, program
        self._messages = {}
        # The IR does not name a dtype's width. So a narrow result is wrong in itself, unless the source asked for it.
        self._widths = not re.search(r"int8|float16|float32|torch", source)
        self._integers = True
        self.known = Known.NOTHING
        """Of the latest run."""

    def run(self, spelt):
        """What CPython does on arguments that are given as source, and how the model differs, if it does."""
        given, fresh = ({name: real.evaluate(text) for name, text in spelt.items()} for _ in range(2))
        # Whether a column holds integers is public, and a run of the model takes it to hold floats.
        self._integers = not any("dtype=int" in text for text in spelt.values())
        actual, self.known = real.run(self._source, fresh), Known.NOTHING
        return actual, next(self._differences(given, actual), None)

    def _differences(self, arguments, actual):
        program = self._program
        if end := modelled.outcome(program, arguments):
            self.known = Known.EXCEPTION if isinstance(end, Raised) else Known.RESULT
            yield from self._endings(end, actual)
            yield from self._message(arguments, actual) if actual.error else self._values(end.value, actual.value)
        elif actual.error and not modelled.avoids_opaque_code(program, arguments, harmless_too=False):
            return  # opaque code may raise anything
        elif end := modelled.promised(program, arguments):
            yield from self._endings(end, actual)
            yield from () if actual.error else self._promises(arguments, actual.value)
        if actual.output and modelled.avoids_opaque_code(program, arguments, harmless_too=True):
            yield Difference("output", "none", actual.output)

    def _endings(self, end, actual):
        model = end.error if isinstance(end, Raised) else "returns"
        ending = type(actual.error).__name__ if actual.error else "returns"
        if model != ending:
            yield Difference("exception", model, f"{ending}: {actual.error or shown(actual.value)}")

    def _values(self, model, actual, aspects=("type", "value")):
        for aspect in aspects:
            options = {"numbers": aspect == "value", "widths": self._widths, "integers": self._integers}
            ours, theirs = (shown(each, **options) for each in (model, actual))
            if ours != theirs:
                yield Difference(aspect, ours, theirs)

    def _promises(self, arguments, values):
        """Whatever is known in spite of opaque code and noise: of each item its value, or else its type and length."""
        for position, value in enumerate(values):
            whole = modelled.promised(self._program, arguments, position)
            if end := whole or modelled.promised(self._program, arguments, position, numbers=False):
                self.known = Known.PART
                yield from self._values(end.value, value, ["type", "value"] if whole else ["type"])

    def _message(self, arguments, actual):
        """Two exceptions that the model takes to be the same must read the same, but for the names of types."""
        if raised := modelled.details(self._program, arguments):
            site, *details = raised
            said = f"{type(actual.error).__name__} showing {shown(tuple(details))}"
            earlier = self._messages.setdefault((site, said), str(actual.error))
            if TYPE_NAMES.sub("", earlier) != TYPE_NAMES.sub("", str(actual.error)):
                yield Difference("message", said, f"{str(actual.error)!r}, but in another run {earlier!r}")
