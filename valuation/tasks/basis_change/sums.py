"""One book on two sets of bases: whose reserve rises and whose falls, now and as the book runs off."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valuation.core.arrays import Floats, distinct
from valuation.core.limits import PATH_YEARS
from valuation.core.totals import Largest, Totals, largest
from valuation.mortality.bases import Bases
from valuation.portfolio.columns import ENDOWMENT, PRODUCTS
from valuation.portfolio.reader import Reader
from valuation.portfolio.slots import read_slots
from valuation.reserves.batch import Batch, table_of
from valuation.reserves.cell_book import Weights, by_remaining_term, future_years, reserve_then, summed
from valuation.reserves.kernel import Kernel, every_duration, kernels
from valuation.reserves.reserves import Valued, value_policies

RUN_OFF = ["old", "new", "rising", "falling"]
_NOISE = 1e-12  # of the sum insured
_TRIED = 20


@dataclass(frozen=True)
class BasisChange:
    """`readers` read the same sheets for the new bases, by the sheet's name."""

    readers: Mapping[str, Reader]
    bases: Bases
    held: bool

    def __call__(self, batch: Batch) -> dict[str, Any]:
        findings, reader = batch.fields.findings, self.readers[batch.reader.sheet.name]
        slot, premium_slot = read_slots(reader.fields(batch.chunk, findings), reader.bases)
        policies = batch.policies.replace(
            slot=slot, premium_slot=batch.policies.premium_slot if self.held else premium_slot
        )
        old, new = batch.valued, value_policies(policies, self.bases, batch.calendar, findings.quiet())
        if len(new.rows) < len(old.rows):
            old = value_policies(batch.policies, old.bases, batch.calendar, findings.quiet())
        cells, size = old.placed.cells, old.policies.sum_insured
        amounts = {"reserve_old": old.amounts["reserve"], "reserve_new": new.amounts["reserve"]}
        amounts["difference"] = change = amounts["reserve_new"] - amounts["reserve_old"]
        ids = batch.ids_of(old.rows)
        premiums = {"net_premium_old": old.amounts["net_premium"], "net_premium_new": new.amounts["net_premium"]}
        about = {
            "policy_id": ids,
            "product": old.policies.column("product", old.bases),
            "duration": cells.duration.astype(np.int64),
        }
        directions = {"rising": 1.0 * (change > _NOISE * size), "falling": 1.0 * (change < -_NOISE * size)}
        return {
            "basis_change": batch.emit("basis_change", table_of(about | amounts | premiums)),
            "by_duration": Totals.of(
                {"product": (cells.product, PRODUCTS), "duration": (cells.duration, None)}, directions | amounts
            ),
            "run_off": _run_off(old, new),
            "example": _example(old, new, ids, change),
        }


def _example(old: Valued, new: Valued, ids: pa.Array, change: Floats) -> Largest:
    """Of the largest endowments that change, the one whose difference swings most; failing that, the largest change."""
    cells, size = old.placed.cells, old.policies.sum_insured
    regular = (cells.product == ENDOWMENT) & (cells.premium_term != 1) & (cells.paid_up == 0)
    rows = []
    for row in {*largest(change, 1), *largest(size * regular * (np.abs(change) > _NOISE * size), _TRIED)}:
        curve = _by_duration(old, new, row)
        swing = min(curve.max(initial=0), -curve.min(initial=0))
        rows.append((ids[row].as_py(), swing + 1e-6 * abs(change[row]), curve))
    return Largest(pd.DataFrame(rows, columns=["policy_id", "merit", "curve"]).astype({"merit": float}), "merit", 1)


def _by_duration(old: Valued, new: Valued, row: int) -> Floats:
    """One policy's terminal net reserve, new less old."""
    reserves = []
    for valued in (old, new):
        kernel = every_duration(valued.cells.take(valued.cell[row : row + 1]), valued.bases)
        reserves.append(kernel.year(kernel.cells.duration).net().terminal)
    years = min(map(len, reserves)) - (old.policies.term[row] < 0)
    return old.policies.sum_insured[row] * (reserves[1][:years] - reserves[0][:years])


def _run_off(old: Valued, new: Valued) -> Floats:
    """RUN_OFF by year ahead. Both net reserves are weighted by survival on the old basis, so only they differ."""
    rows, pair = distinct([old.cell, new.cell], len(old.cell))
    weights = Weights(**summed(Weights.of(old.placed.position, old.policies.sum_insured), pair, len(rows)))
    order = by_remaining_term(old.cells.take(old.cell[rows]), old.bases)
    totals, rows = np.zeros((PATH_YEARS, len(RUN_OFF))), rows[order]
    for block, before in kernels(old.cells.take(old.cell[rows]), old.bases):
        after = Kernel(new.cells.take(new.cell[rows[block]]), new.bases)
        mine, later = weights.take(order[block]), future_years(after)
        for ahead, (year, net, alive) in enumerate(future_years(before)):
            was, then = reserve_then(year, net, mine), next(later, None)
            will = reserve_then(then[0], then[1], mine) if then else 0 * was
            rises, falls = will - was > _NOISE * mine.sum_insured, was - will > _NOISE * mine.sum_insured
            totals[ahead] += [
                (alive * each).sum() for each in (was, will, mine.policies * rises, mine.policies * falls)
            ]
    return totals
