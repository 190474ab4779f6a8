"""Checks each function in `cases/` against the `# expect: VERDICT [CODE]` above it. The labels are model-labelled.

`rejected` stands for any verdict but `proved`.
"""

import re
from functools import cache
from pathlib import Path

import pytest

from dpcheck._analysis.job import Job, Workspace
from dpcheck._settings import Settings

FILES = sorted(Path(__file__).with_name("cases").glob("*.py"))
LABEL = re.compile(r"# expect: (\w+) ?(DP\d+)?\n.*?def (\w+)", re.DOTALL)
CASES = [(path, *label) for path in FILES for label in LABEL.findall(path.read_text())]


@cache
def workspace(path):
    return Workspace({str(path): path.read_text()}.get, Settings())


@pytest.mark.parametrize(("path", "verdict", "code", "name"), CASES, ids=[f"{c[0].stem}.{c[3]}" for c in CASES])
def test_case(request, path, verdict, code, name):
    if verdict == "rejected":
        request.getfixturevalue("without_witnesses")
    [claim] = [each for each in workspace(path).claims(str(path)) if each.function.name == name]
    result = Job(workspace(path), claim).run()
    assert result.verdict != "proved" if verdict == "rejected" else result.verdict == verdict
    assert len(result.diagnostics) == (verdict != "proved")
    assert all(each.help and code in ("", each.code) for each in result.diagnostics)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_every_claim_has_a_label(path):
    labelled = [name for each, *_, name in CASES if each == path]
    assert [claim.function.name for claim in workspace(path).claims(str(path))] == labelled
