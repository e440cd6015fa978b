"""Premiums, interest and cost of risk between two dates, for lives who survive, each by its own formula.

With W the reserve after any instalment in arrears, Π the year's premiums, X its admin cost and R its annuity:

    interest       I = i·(W(t) + Π − X) − R·(a·(1 + i) − 1)
    cost of risk   C = q·(death benefit − W(t+1) − R·b)

where a and b are the annuity's instalment factors. The interpolation accrues I and C evenly over the year.
"""

from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Bools, Columns, Floats, Ints, any_of
from valuation.portfolio.columns import WHOLE_LIFE
from valuation.portfolio.dates import Calendar
from valuation.portfolio.policies import Policies
from valuation.reserves.kernel import Kernel, Year, kernels
from valuation.reserves.reserves import Valued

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


@dataclass(frozen=True)
class _Amounts(Columns):
    """A whole policy year, per unit of sum insured, and for the Zillmer part per unit of acquisition cost.

    `claim` is the sum of a whole-life policy, which falls due at the end of its table at the latest.
    """

    premium: Floats
    annuity: Floats
    expense: Floats
    interest: Floats
    risk: Floats
    arrears_due: Floats
    closing: Floats
    claim: Floats
    zillmer_premium: Floats
    zillmer_interest: Floats
    zillmer_risk: Floats


def _amounts(kernel: Kernel, year: Year) -> _Amounts:
    held, t = kernel.held, year.t
    net, admin, zillmer = year.net(), year.admin(), year.zillmer()
    i, q, running = held.interest, held.rate(t), t < held.term
    certain, lost = held.instalment_factors(slice(None)) if any_of(net.annuity) else (0.0, 0.0)
    due, expense = held.arrears_due(t), kernel.admin_cost * running
    opening, closing = net.terminal + admin.terminal - due, net.end + admin.end - held.arrears_due(t + running)
    premium = net.premium + admin.premium
    return _Amounts(
        premium=premium,
        annuity=net.annuity,
        expense=expense,
        interest=running * (i * (opening + premium - expense) - net.annuity * (certain * (1 + i) - 1)),
        risk=running * q * (held.death_benefit(t) - closing - net.annuity * lost),
        arrears_due=due,
        closing=closing,
        claim=1.0 * ((kernel.cells.product == WHOLE_LIFE) & (t + 1 == held.term)),
        zillmer_premium=zillmer.premium,
        zillmer_interest=i * (zillmer.terminal + zillmer.premium),
        zillmer_risk=-q * zillmer.end,
    )


def roll(valued: Valued, start: Moment, end: Moment, matures: Bools) -> dict[str, Floats]:
    """Each policy's FLOWS and `maturities`, signed as they move the reserve. Those that mature run to their term."""
    size, cost = valued.policies.sum_insured, valued.acquisition
    dated, term = valued.placed.cells.dated, valued.units.columns["term"].take(valued.cell)
    last = np.where(matures, term, end.t)
    flows = {name: np.zeros(len(size)) for name in [*FLOWS, "maturities"]}
    blocks = [kernel for _, kernel in kernels(valued.cells, valued.bases)]
    years: list[Year | None] = [None] * len(blocks)
    for ahead in range(int((last - start.t).max(initial=0)) + 1):
        now = [kernel.year(kernel.cells.duration + ahead, before) for kernel, before in zip(blocks, years, strict=True)]
        rows = np.flatnonzero(start.t + ahead <= last) if ahead else slice(None)
        unit = _Amounts.join([_amounts(*pair) for pair in zip(blocks, now, strict=True)]).take(valued.cell[rows])
        years[:] = now
        whole, ends = start.t[rows] + ahead < last[rows], matures[rows]
        stops, first = ~whole & ~ends, ahead == 0

        share = {
            name: getattr(end, name)[rows] * stops - (getattr(start, name)[rows] if first else 0)
            for name in ("elapsed", "premiums", "annuity", "ahead", "annuity_ahead")
        }
        elapsed, mine, acquisition = share["elapsed"] + whole, size[rows], cost[rows]
        premium, annuity = mine * unit.premium + acquisition * unit.zillmer_premium, mine * unit.annuity
        # A terminal reserve stands before the instalment in arrears that is due on its anniversary.
        unpaid = mine * unit.arrears_due * ~dated[rows] * (1.0 * first - stops)
        flows["premiums"][rows] += premium * (share["premiums"] + whole)
        flows["interest"][rows] += (
            (mine * unit.interest + acquisition * unit.zillmer_interest) * elapsed
            + premium * share["ahead"]
            - annuity * share["annuity_ahead"]
        )
        flows["cost_of_risk"][rows] -= (mine * unit.risk + acquisition * unit.zillmer_risk) * elapsed
        flows["annuities_paid"][rows] -= annuity * (share["annuity"] + whole) + unpaid
        flows["expenses"][rows] -= mine * unit.expense * (1.0 * whole + dated[rows] * (1.0 * stops - first))
        flows["maturities"][rows] -= mine * (unit.closing * (ends & ~whole) + unit.claim * whole)
    return flows
