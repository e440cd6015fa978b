"""One book on two sets of bases: whose reserve rises and whose falls, now and as the book runs off."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valuation.core.arrays import Floats, distinct
from valuation.core.limits import MAX_TERM, PATH_YEARS
from valuation.core.totals import Largest, largest
from valuation.mortality.bases import Bases
from valuation.portfolio.reader import Reader
from valuation.portfolio.slots import HELD_ON, PRICED_ON, read_slots
from valuation.reserves.batch import Batch, table_of
from valuation.reserves.kernel import Kernel, every_duration
from valuation.reserves.merged import Weights
from valuation.reserves.reserves import Valuation, value_policies
from valuation.reserves.run_off import outlooks

CHANGE_AHEAD = ["old", "new", "rising", "falling"]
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
        slots = read_slots(reader.fields(batch.chunk, findings.quiet()), reader.bases, batch.policies.has_second_life)
        policies = batch.policies.replace(**{name: slots[name] for name in [*HELD_ON, *PRICED_ON * (not self.held)]})
        old, new = batch.valued, value_policies(policies, self.bases, batch.calendar, findings.quiet())
        if len(new.rows) < len(old.rows):
            old = value_policies(batch.policies, old.bases, batch.calendar, findings.quiet())
        duration, size, count = old.in_force.duration, old.sum_insured, old.policies.policy_count
        amounts = {"reserve_old": old.amounts["reserve"], "reserve_new": new.amounts["reserve"]}
        amounts["difference"] = change = amounts["reserve_new"] - amounts["reserve_old"]
        ids = batch.ids_of(old.rows)
        premiums = {"net_premium_old": old.amounts["net_premium"], "net_premium_new": new.amounts["net_premium"]}
        about = {
            "policy_id": ids,
            "product": old.policies.column("product", old.bases),
            "duration": duration.astype(np.int64),
        }
        directions = {"rising": count * (change > _NOISE * size), "falling": count * (change < -_NOISE * size)}
        return {
            "basis_change": batch.emit("basis_change", table_of(about | amounts | premiums)),
            "by_duration": old.totals({"product": old.products, "duration": (duration, None)}, directions | amounts),
            "run_off": _run_off(old, new),
            "example": _example(old, new, ids, change),
        }


def _example(old: Valuation, new: Valuation, ids: pa.Array, change: Floats) -> Largest:
    """Of the largest endowments that change, the one whose difference swings most; failing that, the largest change."""
    contracts, size = old.each_contract(), old.policies.sum_insured
    regular = (
        old.bases.products.named("endowment").take(contracts.product)
        & (contracts.premium_term != 1)
        & (contracts.paid_up == 0)
    )
    rows = []
    for row in {*largest(change, 1), *largest(size * regular * (np.abs(change) > _NOISE * size), _TRIED)}:
        curve = _by_duration(old, new, row)
        swing = min(curve.max(initial=0), -curve.min(initial=0))
        rows.append((ids[row].as_py(), swing + 1e-6 * abs(change[row]), curve))
    return Largest(pd.DataFrame(rows, columns=["policy_id", "merit", "curve"]).astype({"merit": float}), "merit", 1)


def _by_duration(old: Valuation, new: Valuation, row: int) -> Floats:
    """One policy's terminal net reserve, new less old."""
    reserves = []
    for valued in (old, new):
        year = every_duration(valued.each_contract(slice(row, row + 1)), valued.bases)
        reserves.append(
            old.policies.sum_insured[row] * year.net.terminal + old.per_policy.bonus_sum[row] * year.bonus.terminal
        )
    years = min(map(len, reserves)) - (old.policies.term[row] < 0)
    return reserves[1][:years] - reserves[0][:years]


def _run_off(old: Valuation, new: Valuation) -> Floats:
    """CHANGE_AHEAD by year. Both net reserves are weighted by survival on the old basis, so only they differ."""
    rows, pair = distinct([old.contract, new.contract], len(old.contract))
    totals = np.zeros((PATH_YEARS + MAX_TERM, len(CHANGE_AHEAD)))
    for numbers, outlook in outlooks(old.each_contract(rows), old.bases, pair, Weights.of(old)):
        after, noise = Kernel(new.each_contract(rows[numbers]), new.bases), _NOISE * outlook.today.sum_insured
        for ahead, year in enumerate(outlook.years()):
            was, will, policies = (
                outlook.net_reserve(year),
                outlook.net_reserve(year, after),
                outlook.policies(year),
            )
            totals[ahead] += [
                each.sum() for each in (was, will, policies * (will - was > noise), policies * (was - will > noise))
            ]
    totals[0, :2] = [each.amounts["net_reserve"].sum() for each in (old, new)]
    return totals
