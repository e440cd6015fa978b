"""How far the points are from the book. Every figure here is an exact valuation of both."""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats
from valuation.mortality.bases import Bases
from valuation.tasks.compress.dates import quarter_ends, unseen_dates
from valuation.tasks.compress.figures import HELD, Figures
from valuation.tasks.compress.stresses import unseen

_EXACT, _BY_DATE, _BY_BASIS, _EFFECT = 1e-8, 0.002, 0.005, 0.03


def relative_error(frame: pd.DataFrame) -> pd.Series:
    return (frame.points - frame.book) / frame.book.abs().where(frame.book != 0)


def error_tables(book: Figures, points: Figures, bases: Bases, date: dt.date | None) -> dict[str, pd.DataFrame]:
    fitted = [date, *quarter_ends(date)]
    dates = pd.DataFrame({"date": pd.to_datetime([*fitted, *unseen_dates(date)])})
    dates["fitted"] = dates.index < len(fitted)

    def by_date(labels: Mapping[str, Sequence[str]], whole: Floats, few: Floats) -> pd.DataFrame:
        frame = dates.merge(pd.DataFrame(labels), how="cross") if labels else dates
        frame = frame.assign(book=whole.ravel(), points=few.ravel())[np.tile(whole.any(axis=0), len(dates))]
        return frame.sort_values("date", kind="stable", ignore_index=True)

    slots = {"basis": [slot.basis for slot in bases.slots], "key": [slot.key for slot in bases.slots]}
    stresses, today = unseen(bases), book.by_table[0].sum()
    effects = pd.DataFrame(
        {
            "stress": map(str, stresses),
            "premiums": ["fixed anew" if stress.refixed else "held" for stress in stresses],
            "book": book.unseen - today,
            "points": points.unseen - points.by_table[0].sum(),
        }
    )
    effects.loc[effects.book.abs() <= 1e-11 * abs(today), "book"] = 0.0  # no policy is touched
    tables = {
        "totals": pd.DataFrame({"quantity": [*HELD, "policies"], "book": book.totals, "points": points.totals}),
        "by_date": by_date({}, *(each.by_table.sum(axis=1, keepdims=True) for each in (book, points))),
        "by_basis": by_date(slots, book.by_table, points.by_table),
        "by_product": by_date({"product": bases.products.names}, book.by_product, points.by_product),
        "unseen": effects,
    }
    return {name: frame.assign(relative_error=relative_error) for name, frame in tables.items()}


def worst(frame: pd.DataFrame) -> float:
    """The largest relative error, or 0 if there is none."""
    return float(np.nanmax(frame.relative_error.abs().to_numpy(float), initial=0))


def shortfalls(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """A clause for each standard that the points miss."""
    by_date, by_basis = (worst(tables[name].query("fitted")) for name in ("by_date", "by_basis"))
    totals, effect = worst(tables["totals"][: len(HELD)]), worst(tables["unseen"])
    checks = [
        (totals > _EXACT, f"the totals are out by up to {totals:.1e}"),
        (by_date > _BY_DATE, f"the reserve at a quarter's end is out by up to {by_date:.2%}"),
        (by_basis > _BY_BASIS, f"the reserve of one table is out by up to {by_basis:.2%}"),
        (effect > _EFFECT, f"the effect of an unseen stress is out by up to {effect:.1%}"),
    ]
    return [clause for missed, clause in checks if missed]
