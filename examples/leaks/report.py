"""The twin of `examples/report.py` that takes its wards from the data. A ward with one patient gives them away."""

import numpy as np
import pandas as pd

from dpcheck import add_remove_user, private

MOST_VISITS = 3
HIGHEST_BILL = 500


@private("eps", visits=add_remove_user("patient"))
def ward_report(visits: pd.DataFrame, eps: float) -> tuple[pd.Series, float]:
    kept = visits.groupby("patient").head(MOST_VISITS)
    counts = kept["ward"].value_counts()
    billed = kept["bill"].clip(0, HIGHEST_BILL).sum()
    scale = 2 * MOST_VISITS / eps
    return counts + np.random.laplace(0, scale, len(counts)), billed + np.random.laplace(0, HIGHEST_BILL * scale)
