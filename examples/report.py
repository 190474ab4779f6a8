"""A report on a table of visits, which is private for each patient however often they came."""

import numpy as np
import pandas as pd

from dpcheck import add_remove_user, private

WARDS = ["surgery", "maternity", "emergency"]
MOST_VISITS = 3
HIGHEST_BILL = 500


@private("eps", visits=add_remove_user("patient"))
def ward_report(visits: pd.DataFrame, eps: float) -> tuple[pd.Series, float]:
    kept = visits.groupby("patient").head(MOST_VISITS)
    counts = kept["ward"].value_counts().reindex(WARDS, fill_value=0)
    billed = kept["bill"].clip(0, HIGHEST_BILL).sum()
    scale = 2 * MOST_VISITS / eps
    return counts + np.random.laplace(0, scale, len(counts)), billed + np.random.laplace(0, HIGHEST_BILL * scale)
