"""Prints each distinct mismatch between the models and CPython: `python tests/models/long_run.py ROUNDS [PATTERN]`."""

import gc
import platform
import re
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import scipy

if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1]))
    import library_templates
    import operator_templates
    from differential import explore, explore_none

    gc.freeze()
    gc.set_threshold(100_000)
    rounds, pattern = range(int(sys.argv[1])), "".join(sys.argv[2:])
    print(f"Python {platform.python_version()}, numpy {np.__version__}, scipy {scipy.__version__}")
    totals, mismatched = Counter(), 0
    for name, templates in (library_templates.TEMPLATES | operator_templates.TEMPLATES).items():
        if re.search(pattern, name):
            findings = explore(templates, rounds)
            more = explore_none(templates)
            findings.mismatches += more.mismatches
            findings.runs += more.runs
            totals.update(findings.runs)
            mismatched += len(findings.mismatches)
            if findings.mismatches:
                print(f"\n== {name}: {len(findings.mismatches)} of {findings.runs.total()} runs")
                print(findings.distinct(), flush=True)
    known = ", ".join(f"{part.value} {count}" for part, count in totals.most_common())
    print(f"\n{mismatched} of {totals.total()} runs differ. Known to the model: {known}.")
    sys.exit(bool(mismatched))
