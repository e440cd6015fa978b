"""The job of a reserve run: every policy's result, and the totals that the summary and the report show."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from valuation.core.arrays import any_of, sums_by, take
from valuation.core.totals import Totals
from valuation.mortality.paths import Mortality
from valuation.portfolio.columns import ANNUITY, PRODUCTS
from valuation.seriatim.batch import Batch
from valuation.seriatim.cell_book import Weights, summed
from valuation.seriatim.kernel import kernels
from valuation.seriatim.reserves import Valued


def reserve_run(batch: Batch, summary_by: Sequence[str]) -> dict[str, Any]:
    valued = batch.valued
    amounts = {"sum_insured": valued.records.sum_insured, **valued.amounts}
    negative = amounts["reserve"][amounts["reserve"] <= -0.005]
    return {
        "reserves": batch.emit("reserves", batch.results()),
        "summary": Totals.of({name: batch.labels(name) for name in summary_by}, amounts),
        "negative": np.array([len(negative), negative.sum()]),
        "profile": _profile(valued),
        **_rated(valued),
        **_improvement(valued),
    }


def _profile(valued: Valued) -> Totals:
    """The reserve by product, duration and maturity year, which is 0 for a policy for life."""
    cells = valued.placed.cells
    maturity = (valued.placed.issue_year + cells.term) * (cells.term >= 0)
    by = {"product": (cells.product, PRODUCTS), "duration": (cells.duration, None), "maturity_year": (maturity, None)}
    return Totals.of(by, {"reserve": valued.amounts["reserve"]})


def _rated(valued: Valued) -> dict[str, Totals]:
    if not any_of(rated := valued.placed.cells.rated):
        return {}
    rows, cells = np.flatnonzero(rated), valued.cells
    kinds = (cells.extra != 0).astype(int) + (cells.flat != 0) + (cells.age_rating != 0)
    kind = np.select(
        [
            cells.refund != 0,
            kinds > 1,
            cells.flat != 0,
            cells.age_rating != 0,
            cells.shape != 0,
            cells.extra_years >= 0,
        ],
        [6, 5, 4, 3, 2, 1],
    )
    names = ["level", "temporary", "declining", "age rating", "flat extra", "combined", "with refund"]
    amounts = {"sum_insured": valued.records.sum_insured, **valued.amounts}
    shown = ["sum_insured", "net_premium", "extra_premium", "net_reserve", "extra_reserve"]
    return {
        "rated": Totals.of({"rating": (kind[valued.cell[rows]], names)}, {n: take(amounts[n], rows) for n in shown})
    }


def _improvement(valued: Valued) -> dict[str, Totals]:
    """The net reserve on improved bases, and what it would be with no improvement and the same premiums."""
    bases = valued.bases
    improved = bases.improves.take(valued.cells.slot)
    if not improved.any():
        return {}
    cells, rows = valued.cells.take(np.flatnonzero(improved)), np.flatnonzero(improved.take(valued.cell))
    cell = (np.cumsum(improved) - 1).take(valued.cell.take(rows))
    shares = Weights.of(valued.placed.position.take(rows), valued.records.sum_insured.take(rows))
    weights = Weights(**summed(shares, cell, len(cells)))
    static = np.concatenate(
        [
            kernel.year(kernel.cells.duration).net().value(weights.take(block))
            for block, kernel in kernels(cells, bases.varied(Mortality.frozen))
        ]
    )
    (reserve,) = sums_by(cell, len(cells), [valued.amounts["net_reserve"].take(rows)])
    by = {
        "basis": (cells.slot, [slot.basis for slot in bases.slots]),
        "business": ((cells.product == ANNUITY).astype(np.int8), ["assurances", "annuities"]),
    }
    return {
        "improvement": Totals.of(by, {"net_reserve": reserve, "due_to_improvement": reserve - static}, weights.policies)
    }
