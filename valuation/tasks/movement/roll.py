"""Premiums, interest and cost of risk between two dates. The last two accrue evenly over the year."""

from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Bools, Columns, Floats, Ints
from valuation.portfolio.dates import Calendar
from valuation.portfolio.policies import Policies
from valuation.reserves.kernel import Kernel, kernels
from valuation.reserves.reserves import Valuation
from valuation.reserves.yearly import Yearly, yearly

FLOWS = ["premiums", "interest", "cost_of_risk", "annuities_paid", "expenses"]


@dataclass(frozen=True)
class Moment(Columns):
    """A point in policy year t: the shares of the year that have passed, and of its premiums and annuity paid.

    `ahead` is how far the interpolation has run ahead of the premiums paid, in years' premiums, and `annuity_ahead`
    the same for the annuity. Both are zero unless instalment periods differ in length.
    """

    t: Ints
    elapsed: Floats
    premiums: Floats
    annuity: Floats
    ahead: Floats
    annuity_ahead: Floats

    @classmethod
    def of(cls, policies: Policies, dated: Bools, duration: Ints, calendar: Calendar) -> "Moment":
        days = np.subtract(calendar.today, policies.issue_date, dtype=np.intp) * dated
        f = calendar.year_fraction.take(days) * dated
        paid, ahead = [], []
        for times in (policies.premium_frequency, policies.annuity_frequency):
            paid.append(calendar.instalments[times, days] / times * dated)
            ahead.append((f + calendar.unexpired_of(days, times) - paid[-1]) * dated * (times > 1))
        annuity = paid[1] - policies.annuity_timing * dated / policies.annuity_frequency
        return cls(np.where(dated, calendar.duration.take(days), duration), f, paid[0], annuity, *ahead)


def _yearly(kernel: Kernel, t: Ints) -> list[Yearly]:
    """Per unit of sum insured, of bonus sum and of acquisition cost."""
    t = np.minimum(t, kernel.term)
    zillmer = yearly(kernel.held.premiums.times(-1 / kernel.price.annuity), t)
    zillmer = zillmer.replace(premium=zillmer.premium - kernel.preliminary * (t == 0))
    return [yearly(kernel.net + kernel.admin, t), yearly(kernel.held.bonus, t), zillmer]


def roll(valued: Valuation, start: Moment, end: Moment, matures: Bools) -> dict[str, Floats]:
    """Each policy's FLOWS and `maturities`, signed as they move the reserve. Those that mature run to their term."""
    sizes = [valued.sum_insured, *map(valued.counted, (valued.per_policy.bonus_sum, valued.per_policy.acquisition))]
    dated, last = valued.in_force.dated, np.where(matures, valued.per_policy.unit("term"), end.t)
    flows = {name: np.zeros(len(last)) for name in [*FLOWS, "maturities"]}
    blocks = [kernel for _, kernel in kernels(valued.contracts, valued.bases)]
    for ahead in range(int((last - start.t).max(initial=0)) + 1):
        rows = np.flatnonzero(start.t + ahead <= last) if ahead else slice(None)
        units = [
            Yearly.join(parts)
            for parts in zip(*(_yearly(kernel, kernel.contracts.duration + ahead) for kernel in blocks), strict=True)
        ]
        year = Yearly(
            **{
                name: np.sum(
                    [
                        size[rows] * getattr(unit, name).take(valued.contract[rows])
                        for size, unit in zip(sizes, units, strict=True)
                    ],
                    axis=0,
                )
                for name in units[0].columns()
            }
        )
        whole, ends = start.t[rows] + ahead < last[rows], matures[rows]
        stops, first = ~whole & ~ends, ahead == 0

        share = {
            name: getattr(end, name)[rows] * stops - (getattr(start, name)[rows] if first else 0)
            for name in ("elapsed", "premiums", "annuity", "ahead", "annuity_ahead")
        }
        elapsed, begun = share["elapsed"] + whole, 1.0 * whole + dated[rows] * (1.0 * stops - first)
        flows["premiums"][rows] += year.premium * (share["premiums"] + whole)
        flows["interest"][rows] += (
            year.interest * elapsed + year.premium * share["ahead"] - year.annuity * share["annuity_ahead"]
        )
        flows["cost_of_risk"][rows] -= year.risk * elapsed
        # A terminal reserve stands before the instalment in arrears that is due on its anniversary.
        unpaid = year.arrears_due * ~dated[rows] * (1.0 * first - stops)
        flows["annuities_paid"][rows] -= year.annuity * (share["annuity"] + whole) + unpaid
        flows["expenses"][rows] -= year.expense * begun
        flows["maturities"][rows] -= year.closing * (ends & ~whole) + year.claim * whole + year.survival * begun
    return flows
