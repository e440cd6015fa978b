"""The job of a reserve run: every policy's result, and the totals that the summary and the report show."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from valuation.core.arrays import any_of, take
from valuation.core.totals import Totals
from valuation.mortality.bases import Bases
from valuation.mortality.paths import Mortality
from valuation.portfolio.columns import ANNUITY, PRODUCTS
from valuation.reserves.batch import Batch
from valuation.reserves.cell_book import CellBook, Weights, net_reserves
from valuation.reserves.cells import Cells
from valuation.reserves.reserves import Valued


def reserve_run(batch: Batch, summary_by: Sequence[str]) -> dict[str, Any]:
    valued = batch.valued
    amounts = {"sum_insured": valued.policies.sum_insured, **valued.amounts}
    negative = amounts["reserve"][amounts["reserve"] <= -0.005]
    return {
        "reserves": batch.emit("reserves", batch.results()),
        "summary": Totals.of({name: batch.labels(name) for name in summary_by}, amounts),
        "negative": np.array([len(negative), negative.sum()]),
        "profile": _profile(valued),
        **_rated(valued),
        **_improved(valued),
    }


def _profile(valued: Valued) -> Totals:
    """The reserve by product, duration and maturity year, which is 0 for a policy for life."""
    cells = valued.placed.cells
    maturity = (valued.placed.issue_year + cells.term) * (cells.term >= 0)
    by = {"product": (cells.product, PRODUCTS), "duration": (cells.duration, None), "maturity_year": (maturity, None)}
    return Totals.of(by, {"reserve": valued.amounts["reserve"]})


def _rated(valued: Valued) -> dict[str, Totals]:
    if not any_of(rated := valued.cells.rated):
        return {}
    cells, kind = valued.cells.take(np.flatnonzero(rated)), np.zeros(len(rated), np.int8)
    kinds = {
        "with refund": cells.refund != 0,
        "combined": (cells.extra != 0).astype(int) + (cells.flat != 0) + (cells.age_rating != 0) > 1,
        "flat extra": cells.flat != 0,
        "age rating": cells.age_rating != 0,
        "declining": cells.shape != 0,
        "temporary": cells.extra_years >= 0,
    }
    kind[rated] = np.select(list(kinds.values()), range(len(kinds)), len(kinds))
    rows, amounts = (
        np.flatnonzero(rated.take(valued.cell)),
        {"sum_insured": valued.policies.sum_insured, **valued.amounts},
    )
    shown = ["sum_insured", "net_premium", "extra_premium", "net_reserve", "extra_reserve"]
    by = {"rating": (kind.take(valued.cell.take(rows)), [*kinds, "level"])}
    return {"rated": Totals.of(by, {name: take(amounts[name], rows) for name in shown})}


def _improved(valued: Valued) -> dict[str, CellBook]:
    improved = valued.bases.improves.take(valued.cells.slot)
    return {"improved": CellBook.of(valued, improved)} if improved.any() else {}


def improvement(cells: Cells, weights: Weights, bases: Bases) -> pd.DataFrame:
    """The net reserve on improved bases, and how much less it would be with no improvement and the same premiums."""
    reserve, static = (net_reserves(cells, weights, each) for each in (bases, bases.varied(Mortality.frozen)))
    by = {
        "basis": (cells.slot, [slot.basis for slot in bases.slots]),
        "business": ((cells.product == ANNUITY).astype(np.int8), ["assurances", "annuities"]),
    }
    frame = Totals.of(by, {"net_reserve": reserve, "due_to_improvement": reserve - static}, weights.policies).frame()
    return frame.assign(share=frame.due_to_improvement / frame.net_reserve.where(frame.net_reserve != 0))
