"""Group totals as a DataFrame: built from a book, and valued without it."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from valuation.core.errors import InputError
from valuation.core.totals import counted
from valuation.core.words import listing, quoted
from valuation.mortality.bases import Bases
from valuation.tasks.compare.curves import AGES, Curves
from valuation.tasks.compare.methods import AUXILIARY, METHODS, WEIGHTS, estimate
from valuation.tasks.compare.strata import GroupedBook, age_range

KEYS = ["method", "parameter", "basis", "table_key", "group"]
_SUMS = ["policies", *WEIGHTS, "age_sum", *AUXILIARY]
_COUNTS = [f"age_{age}" for age in AGES]
_DATE, _RATES = "date_", "rates_"
_NO_POLICY = 1e-9  # what rounding leaves of fractions that were added and subtracted
VALUES = ["policies", "mean_age", "estimate", "mean_age_claims", "youngest", "oldest", "flagged"]


def group_totals(book: GroupedBook, date: dt.date | None = None) -> pd.DataFrame:
    """Indexed by KEYS; every column is additive. `age_40` counts the policies of that age, which keeps the range.

    `date_2026-09-30` and `rates_` with a hash count them too, so that totals which do not belong together show it.
    """
    frames, dates = [], [f"{_DATE}{date}"] * bool(date and book.contracts.dated.any())
    for name, number, parameter, totals in book.totals():
        slot = book.bases.slots[number]
        keys = dict(zip(KEYS, (name, parameter, slot.basis, slot.key, totals["group"]), strict=True))
        sums = pd.DataFrame(keys | {column: totals.get(column, 0.0) for column in _SUMS})
        stamps = pd.DataFrame(dict.fromkeys([*dates, _RATES + book.curves[number].digest], totals["policies"]))
        frames.append(pd.concat([sums, pd.DataFrame(totals["counts"], columns=_COUNTS), stamps], axis=1))
    frame = pd.concat(frames) if frames else pd.DataFrame(columns=[*KEYS, *_SUMS, *_COUNTS], dtype=float)
    frame = frame.astype({"group": "int64"}).set_index(KEYS).fillna(dict.fromkeys(_stamps(frame, _RATES), 0))
    frame = frame.drop(columns=[name for name in _COUNTS if not frame[name].any()])
    return counted(frame, *(name for name in frame if name not in _SUMS[1:]))


def _stamps(frame: pd.DataFrame, prefix: str) -> list[str]:
    """Those that count some policy. Totals of earlier releases have none."""
    stamps = frame.filter(regex=f"^{prefix}")
    return list(stamps.columns[(np.abs(stamps.to_numpy(float)) > _NO_POLICY).any(axis=0)])


def check_date(totals: pd.DataFrame, date: dt.date | None, years_later: int) -> None:
    dates = [name.removeprefix(_DATE) for name in _stamps(totals, _DATE)]
    if len(dates) > 1:
        raise InputError(f"These totals mix the dates {listing(dates)}. Build all that you combine for one date.")
    if date and dates and (pd.Timestamp(dates[0]) + pd.DateOffset(years=years_later)).date() != date:
        raise InputError(
            f"These totals are those of {dates[0]}, so with years_later={years_later} they do not give the reserve of "
            f"{date}. valuation.group carries totals from quarter to quarter."
        )


def value_totals(totals: pd.DataFrame, bases: Bases, years_later: int = 0) -> pd.DataFrame:
    frame = totals.reset_index() if "method" not in totals else totals
    if missing := [name for name in [*KEYS, *_SUMS] if name not in frame]:
        raise InputError(f"These are not group totals: they lack the column {missing[0]}.")
    frame = frame.assign(table_key=frame.table_key.fillna("").astype(str), basis=frame.basis.astype(str))
    counts = frame.reindex(columns=_COUNTS).fillna(0).to_numpy()
    counts = np.where(np.abs(counts) > _NO_POLICY, counts, 0)
    if frame[_SUMS].isna().any(axis=None) or not np.allclose(counts.sum(axis=1), frame.policies, 1e-12, 1e-6):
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
        if set(_stamps(part, _RATES)) - {_RATES + curves[table].digest}:
            raise InputError(
                f"The totals of basis {quoted(basis)} were built on another table or rate of interest. Give the bases "
                "that they were built with, or build them afresh."
            )
        sums = {column: part[column].to_numpy(float) for column in _SUMS} | age_range(counts[rows])
        sums["group"] = part.group.to_numpy(int) + (-years_later if method.family == "z" else years_later)
        running = (sums["group"] > 0) | ((sums["group"] == 0) & ((method.family == "t") | (sums["closing_sum"] == 0)))
        sums = {column: values[running] for column, values in sums.items()}
        values = sums | estimate(method, parameter, curves[table], sums)
        if not np.isfinite(values["estimate"]).all():
            raise InputError(f"The totals of {name} hold ages that basis {basis} does not have.")
        frames.append(part[running][KEYS].assign(**{column: values[column] for column in ["group", *VALUES]}))
    return valued_groups([pd.concat(frames).sort_index()] if frames else [])


def valued_groups(frames: list[pd.DataFrame], more: Sequence[str] = ()) -> pd.DataFrame:
    """With KEYS, VALUES and some more columns, even where there are no groups."""
    valued = pd.concat(frames) if frames else pd.DataFrame(columns=[*KEYS, *VALUES, *more], dtype=float)
    return counted(valued, "policies").astype({"group": "int64", "flagged": bool}).reset_index(drop=True)
