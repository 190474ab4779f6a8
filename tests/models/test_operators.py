"""Each operator agrees with CPython and numpy. `long_run.py` tries many more arguments."""

import pytest
from comparison import Known
from differential import RANDOM, USUAL, explore
from operator_templates import MODELLED, TEMPLATES


@pytest.mark.parametrize("name", MODELLED)
def test_the_operator_gives_the_real_result_on_usual_operands(name):
    findings = explore(MODELLED[name][:1], USUAL)
    assert not findings.mismatches, findings.distinct()
    assert findings.runs[Known.RESULT], "no run had a known result"


@pytest.mark.parametrize("name", TEMPLATES)
def test_the_operator_agrees_with_cpython_on_other_operands(name):
    findings = explore(TEMPLATES[name][1:] if name in MODELLED else TEMPLATES[name], RANDOM, runs=4)
    assert not findings.mismatches, findings.distinct()
