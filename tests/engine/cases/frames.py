"""Frames and Series."""

import numpy as np
import pandas as pd

from dpcheck import add_remove_row, add_remove_user, private, replace_row

WARDS = ["icu", "surgery", "maternity"]


def lap(scale, size=None):
    return np.random.default_rng().laplace(0.0, scale, size)


# expect: proved
@private("eps", patients=add_remove_row(), requires="cap > 0")
def chained_bill_total(patients, cap, eps):
    total = (
        patients.dropna(subset=["bill"])
        .loc[lambda d: d.age > 30]
        .assign(capped=lambda d: d["bill"].clip(lower=0, upper=cap))["capped"]
        .sum()
    )
    return total + lap(cap / eps)


# expect: proved
@private("eps", patients=add_remove_row())
def age_pyramid(patients, eps):
    bands = pd.cut(patients["age"], bins=[0, 18, 40, 65, 120], labels=["child", "young", "middle", "old"])
    counts = bands.value_counts(sort=False)
    return counts + lap(1 / eps, size=4)


# expect: proved
@private("eps", patients=replace_row())
def ward_sizes(patients, eps):
    sizes = patients.groupby("ward").size().reindex(WARDS, fill_value=0)
    return (sizes + lap(2 / eps, len(WARDS))).round().clip(lower=0).to_dict()


# expect: proved
@private("eps", wards=add_remove_row())
def commonest_ward(wards: pd.Series, eps):
    counts = wards.value_counts()
    blurred = pd.Series({ward: counts.get(ward, 0) + lap(1 / eps) for ward in WARDS})
    return blurred.idxmax()


# expect: proved
@private("eps", patients=add_remove_row())
def two_column_totals(patients, eps):
    totals = patients[["age", "bill"]].clip(0, 100).sum()
    return totals + lap(200 / eps, 2)


# expect: proved
@private("eps", patients=add_remove_row())
def bill_total_on_a_copy(patients, eps):
    work = patients.copy()
    work["bill"] = work["bill"].fillna(0)
    work.loc[work["bill"] > 200, "bill"] = 200
    work.loc[work["bill"] < 0, "bill"] = 0
    return work["bill"].sum() + lap(200 / eps)


# expect: proved
@private("eps", visits=add_remove_user("patient_id"))
def first_ward_of_each_patient(visits, eps):
    first = visits.drop_duplicates(subset="patient_id", keep="first")
    counts = first["ward"].value_counts().reindex(WARDS).fillna(0)
    return pd.Series(counts.to_numpy() + lap(1 / eps, 3), index=WARDS)


# expect: proved
@private("eps", visits=add_remove_user("patient_id"), requires="k >= 1 and cap > 0")
def bills_of_first_visits(visits, k: int, cap: float, eps):
    kept = visits[visits.groupby("patient_id").cumcount() < k]
    return kept["bill"].clip(0, cap).sum() + lap(k * cap / eps)


# expect: rejected
@private("eps", patients=add_remove_row())
def age_pyramid_sorted_by_count(patients, eps):
    """value_counts sorts by the exact counts."""
    counts = pd.cut(patients["age"], bins=[0, 18, 65, 120]).value_counts()
    return counts + lap(1 / eps, 3)


# expect: rejected
@private("eps", patients=add_remove_row())
def reindex_on_the_callers_list(patients, wards: list[str], eps):
    """The list may repeat a ward."""
    sizes = patients.groupby("ward").size().reindex(wards, fill_value=0)
    return sizes + lap(1 / eps, len(wards))


# expect: rejected
@private("eps", visits=add_remove_user("patient_id"))
def patients_per_ward_paid_once(visits, eps):
    """A patient can be in every ward."""
    pairs = visits.drop_duplicates(["patient_id", "ward"])
    return pairs["ward"].value_counts().reindex(WARDS, fill_value=0) + lap(1 / eps, 3)


# expect: unsupported DP201
@private("eps", df=add_remove_row())
def column_stored_in_a_frame_that_may_be_empty(df, eps):
    """A frame with no rows takes those of the Series."""
    old = df[df.age > 90].copy()
    old["bill"] = df["bill"].clip(0, 1)
    return old["bill"].sum() + lap(1 / eps)
