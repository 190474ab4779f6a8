"""Each library model agrees with the real library. `long_run.py` tries many more arguments."""

import pytest
from comparison import Known
from differential import RANDOM, USUAL, explore, explore_none
from library_templates import FAMILIES, OPAQUE, SAMPLERS, TEMPLATES

from dpcheck._frontend.library import registry

TABLES = {name: table for table in (registry.MODELS, registry.PROPERTIES, registry.FAMILIES) for name in table}
KNOWN_IN_PART = OPAQUE | FAMILIES | SAMPLERS


def test_every_model_has_a_template():
    assert {*TABLES, *registry.CONSTANTS} - set(TEMPLATES) == set()


@pytest.mark.parametrize("name", TABLES)
def test_the_model_gives_the_real_result_on_usual_arguments(name, monkeypatch):
    model, accepted = TABLES[name][name], []

    def watched(*arguments):
        accepted.append(model(*arguments))
        return accepted[-1]

    monkeypatch.setitem(TABLES[name], name, watched)
    findings = explore(TEMPLATES[name][:1], USUAL)
    assert not findings.mismatches, findings.distinct()
    assert accepted, "the model was not used"
    assert findings.runs[Known.RESULT] or (name in KNOWN_IN_PART and findings.runs[Known.PART]), (
        "no run had a known result"
    )


@pytest.mark.parametrize("name", registry.CONSTANTS)
def test_the_constant_has_the_real_value(name):
    findings = explore(TEMPLATES[name][:1], USUAL)
    assert not findings.mismatches, findings.distinct()
    assert findings.runs[Known.RESULT]


@pytest.mark.parametrize("name", TEMPLATES)
def test_the_model_agrees_with_the_library_on_other_arguments(name):
    findings = explore(TEMPLATES[name][1:] or TEMPLATES[name], RANDOM, runs=4)
    assert not findings.mismatches, findings.distinct()


@pytest.mark.parametrize("name", ["numpy.histogram", "pandas.Series", "Series.reindex", "DataFrame.head"])
def test_none_means_what_it_means_to_the_library(name):
    findings = explore_none(TEMPLATES[name])
    assert not findings.mismatches, findings.distinct()
