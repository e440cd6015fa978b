"""The figures by which points are compared with their book. They are exact, and add up over batches."""

import datetime as dt
from dataclasses import dataclass, fields

import numpy as np

from valuation.core.arrays import Floats, Ints, sums_by
from valuation.portfolio.policies import Policies
from valuation.reserves.reserves import Valuation
from valuation.tasks.compress.dates import later_reserves, quarter_ends, unseen_dates
from valuation.tasks.compress.stresses import MEASURED, unseen

HELD = ["net_reserve", "sum_insured", "net_premium", "reserve"]


def held_amounts(valued: Valuation) -> Floats:
    """[HELD and the number of policies, row in force]."""
    amounts = {"sum_insured": valued.sum_insured, **valued.amounts}
    return np.array([*(amounts[name] for name in HELD), valued.policies.policy_count])


@dataclass(frozen=True)
class Figures:
    """`totals` are HELD and the number of policies. The others are reserves.

    `by_table` and `by_product` have a row for today, each quarter's end and each unseen date. `measured` has a row for
    each of MEASURED, by table, and `unseen` an entry for each unseen stress.
    """

    totals: Floats
    by_table: Floats
    by_product: Floats
    measured: Floats
    unseen: Floats

    def __add__(self, other: "Figures") -> "Figures":
        return Figures(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))


def figures_of(policies: Policies, valued: Valuation, date: dt.date | None) -> tuple[Figures, Floats]:
    """Also, by row read: the largest reserve at any of the dates, and the effect of the first of MEASURED."""
    bases, today = valued.bases, valued.spread(valued.amounts["reserve"], 0)
    shape = len(bases.slots), len(bases.products.names)
    # An invalid row may have any code, but has no reserve.
    kind = np.ravel_multi_index((policies.slot, policies.product), shape, mode="clip")

    def summed(reserve: Floats, by: Ints = kind) -> Floats:
        return sums_by(by, shape[0] * shape[1], [reserve])[0].reshape(shape)

    by_date, largest = [summed(today)], np.abs(today)
    for reserve in later_reserves(policies, valued, [*quarter_ends(date), *unseen_dates(date)]):
        by_date.append(summed(reserve))
        np.maximum(largest, np.abs(reserve), out=largest)
    measured = [stress.reserves(valued)[1] for stress in MEASURED]
    figures = Figures(
        held_amounts(valued).sum(axis=1),
        np.sum(by_date, axis=2),
        np.sum(by_date, axis=1),
        np.array([summed(each, kind.take(valued.rows)).sum(axis=1) for each in measured]),
        np.array([stress.reserves(valued)[1].sum() for stress in unseen(bases)]),
    )
    return figures, np.array([largest, np.abs(valued.spread(measured[0], 0) - today)])
