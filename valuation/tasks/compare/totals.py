"""Group totals as a DataFrame: built from a book, and valued without it."""

import numpy as np
import pandas as pd

from valuation.core.errors import InputError
from valuation.core.words import quoted
from valuation.mortality.bases import Bases
from valuation.tasks.compare.curves import AGES, Curves
from valuation.tasks.compare.methods import AUXILIARY, METHODS, WEIGHTS, estimate
from valuation.tasks.compare.strata import GroupedBook, age_range

KEYS = ["method", "parameter", "basis", "table_key", "group"]
_SUMS = ["policies", *WEIGHTS, "age_sum", *AUXILIARY]
_COUNTS = [f"age_{age}" for age in AGES]
_VALUES = ["policies", "mean_age", "estimate", "mean_age_claims", "youngest", "oldest", "flagged"]


def group_totals(book: GroupedBook) -> pd.DataFrame:
    """Indexed by KEYS; every column is additive. `age_40` counts the policies of that age, which keeps the range."""
    frames = []
    for name, method in METHODS.items():
        for number, strata in book.by_table(method.family):
            slot, parameter = book.bases.slots[number], book.parameter(name, number)
            totals, index = strata.groups()
            totals |= strata.auxiliary_totals(method, parameter, book.curves[number], index)
            keys = dict(zip(KEYS, (name, float(parameter), slot.basis, slot.key, totals["group"]), strict=True))
            sums = pd.DataFrame(keys | {column: totals.get(column, 0.0) for column in [*_SUMS, "exact"]})
            frames.append(sums.join(pd.DataFrame(totals["counts"], columns=_COUNTS)))
    frame = pd.concat(frames) if frames else pd.DataFrame(columns=[*KEYS, *_SUMS, "exact", *_COUNTS], dtype=float)
    frame = frame.astype({"policies": "int64", "group": "int64"}).set_index(KEYS)
    return frame.drop(columns=[name for name in _COUNTS if not frame[name].any()])


def value_totals(totals: pd.DataFrame, bases: Bases, years_later: int = 0) -> pd.DataFrame:
    frame = totals.reset_index() if "method" not in totals else totals
    if missing := [name for name in [*KEYS, *_SUMS] if name not in frame]:
        raise InputError(f"These are not group totals: they lack the column {missing[0]}.")
    frame = frame.assign(table_key=frame.table_key.fillna("").astype(str), basis=frame.basis.astype(str))
    counts = frame.reindex(columns=_COUNTS).fillna(0).to_numpy()
    if frame[_SUMS].isna().any(axis=None) or (counts.sum(axis=1) != frame.policies).any():
        raise InputError("The totals have gaps. Combine them with a.add(b, fill_value=0) or a.sub(b, fill_value=0).")
    if (counts < 0).any():
        raise InputError(
            "More policies were subtracted than a group holds. Use one date, and one c, m0 and t0, for both."
        )
    slots = {(slot.basis, slot.key): slot for slot in bases.slots if not slot.mortality.improves}
    curves: dict[tuple[str, str], Curves] = {}
    frame, counts, frames = frame[counts.any(axis=1)], counts[counts.any(axis=1)], []
    for (name, parameter, basis, key), rows in frame.groupby(KEYS[:-1], sort=False).indices.items():
        table = (basis if bases.named else "default", key)
        if name not in METHODS or table not in slots:
            raise InputError(
                f"There is no method {quoted(name)}, or no static basis {quoted(basis)} with a table {quoted(key)}."
            )
        if table not in curves:
            curves[table] = Curves(slots[table])
        method, part = METHODS[name], frame.iloc[rows]
        sums = {column: part[column].to_numpy(float) for column in _SUMS} | age_range(counts[rows])
        sums["group"] = part.group.to_numpy(int) + (-years_later if method.family == "z" else years_later)
        running = (sums["group"] > 0) | ((sums["group"] == 0) & ((method.family == "t") | (sums["closing_sum"] == 0)))
        sums = {column: values[running] for column, values in sums.items()}
        values = sums | estimate(method, parameter, curves[table], sums)
        if not np.isfinite(values["estimate"]).all():
            raise InputError(f"The totals of {name} hold ages that basis {basis} does not have.")
        frames.append(part[running][KEYS].assign(**{column: values[column] for column in ["group", *_VALUES]}))
    valued = pd.concat(frames).sort_index() if frames else pd.DataFrame(columns=[*KEYS, *_VALUES], dtype=float)
    return valued.astype({"policies": "int64", "group": "int64", "flagged": bool}).reset_index(drop=True)
