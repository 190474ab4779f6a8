"""What a function does in CPython, with the real libraries."""

import io
import logging
import re
import warnings
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import lru_cache
from unittest.mock import patch

import pytest

MODULES = """
    bisect collections contextlib copy dataclasses dpcheck heapq itertools logging math numbers random secrets
    statistics time torch typing warnings
"""
DEFINITIONS = {
    **{name: f"import {name}" for name in MODULES.split()},
    "np": "import numpy as np",
    "pd": "import pandas as pd",
    "scipy": "import scipy.special, scipy.stats",
    "NDArray": "from numpy.typing import NDArray",
    "LOG": "import logging; LOG = logging.getLogger('mechanism')",
}


def with_imports(source):
    words = set(re.findall(r"\w+", source))
    return "\n".join([*(line for name, line in DEFINITIONS.items() if name in words), source, ""])


@dataclass(frozen=True)
class Real:
    value: object = None
    error: Exception | None = None
    output: str = ""
    """What it printed, logged or warned of."""


@lru_cache(maxsize=64)
def module(source):
    namespace = {}
    if "import torch" in source:
        pytest.importorskip("torch")
    exec(source, namespace)
    return namespace


def evaluate(expression):
    return eval(expression, module(with_imports("# math np pd" + " torch" * ("torch" in expression))))


def run(source, arguments):
    """Calls the source's `f`."""
    function, printed, value, error = module(source)["f"], io.StringIO(), None, None
    with (
        warnings.catch_warnings(record=True, action="always") as warned,
        redirect_stdout(printed),
        redirect_stderr(printed),
        patch.object(logging.root, "handlers", [logging.StreamHandler(printed)]),
    ):
        try:
            value = function(**arguments)
        except Exception as raised:
            error = raised
    return Real(value, error, printed.getvalue() + "".join(str(each.message) for each in warned))
