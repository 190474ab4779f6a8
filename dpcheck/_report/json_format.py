"""`--output-format json`."""

import json
import math
from collections.abc import Mapping
from numbers import Real

from dpcheck._outcome import Report
from dpcheck._report.rules import RULES
from dpcheck._results import Diagnostic, Explanation, Fix, FunctionResult, Note, Witness
from dpcheck._spans import Span

Json = dict[str, object]


def render(report: Report) -> str:
    document = {
        "version": 1,
        "functions": [_function(function, report) for function in report.functions],
        "diagnostics": [_diagnostic(diagnostic, report) for diagnostic in report.diagnostics],
        "suppressed": [_diagnostic(diagnostic, report) for diagnostic in report.suppressed],
        "summary": {"files": report.files, **{str(verdict): count for verdict, count in report.verdicts.items()}},
    }
    return json.dumps(document, indent=2) + "\n"


def _function(function: FunctionResult, report: Report) -> Json:
    return {
        "name": function.name,
        **_place(function.span, report),
        "verdict": function.verdict,
        "epsilon": function.epsilon,
        "proved_epsilon": function.proved_epsilon,
        "assumptions": function.assumptions,
        "witness": function.witness and _witness(function.witness),
        "explanation": function.explanation and _explanation(function.explanation, report),
    }


def _witness(witness: Witness) -> object:
    return _value(
        {
            "first": witness.first,
            "second": witness.second,
            "event": witness.event,
            "p_first_at_least": witness.p_first_at_least,
            "p_second_at_most": witness.p_second_at_most,
            "method": witness.method,
            "epsilon": witness.epsilon,
            **({"types": witness.types} if witness.types else {}),
        }
    )


def _value(value: object) -> object:
    """What JSON cannot hold is given as text."""
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    if isinstance(value, Mapping):
        return {str(key): _value(item) for key, item in value.items()}
    return [_value(item) for item in value] if isinstance(value, list | tuple) else repr(value)


def _explanation(proof: Explanation, report: Report) -> Json:
    return {
        "couplings": [
            {**_place(c.span, report), "description": c.description, "cost": c.cost} for c in proof.couplings
        ],
        "invariants": [{**_place(invariant.span, report), "facts": invariant.facts} for invariant in proof.invariants],
        "remarks": proof.remarks,
    }


def _diagnostic(diagnostic: Diagnostic, report: Report) -> Json:
    rule = RULES[diagnostic.code]
    return {
        **_place(diagnostic.span, report),
        "code": rule.code,
        "rule": rule.name,
        "severity": rule.severity,
        "function": diagnostic.function,
        "message": diagnostic.message,
        "help": diagnostic.help,
        "notes": [_note(note, report) for note in diagnostic.notes],
        "flow": [_note(note, report) for note in diagnostic.flow],
        "fix": diagnostic.fix and _fix(diagnostic.fix, report),
    }


def _note(note: Note, report: Report) -> Json:
    return {**_place(note.span, report), "message": note.message}


def _fix(fix: Fix, report: Report) -> Json:
    edits = [{**_place(edit.span, report), "replacement": edit.replacement} for edit in fix.edits]
    return {"title": fix.title, "automatic": fix.automatic, "edits": edits}


def _place(span: Span, report: Report) -> Json:
    return report.locate(span)._asdict()
