"""Re-checks the examples' obligations with a second solver."""

import re
from itertools import takewhile
from pathlib import Path

import cvc5
import pytest

from support import check

PAPER = (Path(__file__).parents[2] / "examples" / "paper.py").read_text()
CHOICES = (Path(__file__).parents[2] / "examples" / "choices.py").read_text()
NAMES = re.findall(r"^def (\w+)", PAPER, re.MULTILINE)


def answers(script):
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("incremental", "true")
    solver.setOption("rlimit-per", "200000")
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "certificate")
    commands = iter(parser.nextCommand, None)
    said = [
        command.invoke(solver, parser.getSymbolManager())
        for command in takewhile(lambda each: not each.isNull(), commands)
    ]
    return "".join(said).split()


@pytest.mark.parametrize("name", NAMES)
def test_cvc5_agrees(name):
    script = check(PAPER, name, certificates=True).certificate
    assert answers(script) == ["unsat"] * script.count("\n(check-sat)") != []


@pytest.mark.parametrize(("file", "name"), [("tables", "rows_rescaled_to_a_bound"), ("tables", "totals_by_region")])
def test_cvc5_finds_no_fault_in_a_proof_with_scans(file, name):
    source = (Path(__file__).with_name("cases") / f"{file}.py").read_text()
    said = answers(check(source, name, certificates=True).certificate)
    assert "unsat" in said
    assert "sat" not in said


@pytest.mark.parametrize("name", re.findall(r"^def (\w+)", CHOICES, re.MULTILINE))
def test_cvc5_finds_no_fault_in_a_proof_about_choices(name):
    said = answers(check(CHOICES, name, certificates=True).certificate)
    assert "unsat" in said
    assert set(said) <= {"unsat", "unknown", "(RESOURCEOUT)"}


def test_there_are_nine():
    assert len(NAMES) == 9


def test_a_tampered_certificate_fails():
    script = check(PAPER, "above_threshold", certificates=True).certificate
    wider = re.sub(r"(define-fun t\d+ \(\) Int \(\+ [^\n]* )\(- 1\)\)\)", r"\1(- 2)))", script)
    assert wider != script
    assert "sat" in answers(wider)
