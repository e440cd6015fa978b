"""What a policy that survives pays in and takes out between two moments. Interest and risk accrue evenly."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from valuation.core.arrays import Bools, Columns, Floats, Ints, any_of, counting, take
from valuation.mortality.bases import Bases
from valuation.mortality.ratings import FOR_LIFE
from valuation.portfolio.fields import filled
from valuation.portfolio.policies import Policies
from valuation.products.legs import NOBODY
from valuation.products.two_lives import has_ended
from valuation.reserves.contracts import Contracts
from valuation.reserves.kernel import Kernel, kernels
from valuation.reserves.leg_values import LegValues
from valuation.reserves.payments import Payments
from valuation.reserves.yearly import Yearly, yearly
from valuation.tasks.movement.moments import Moment
from valuation.tasks.movement.standing import Standing

_YEARS_AT_ONCE = 3


@dataclass(frozen=True)
class Flows(Columns):
    """For one policy of each row. The first six are signed as they move the reserve.

    `at_term` is what falls due at the term, for those that reach it. `gross_premiums` is per unit of the first
    year's, and `deaths` is the sum of q over the time that has passed.
    """

    premiums: Floats
    interest: Floats
    cost_of_risk: Floats
    annuities_paid: Floats
    expenses: Floats
    survival_benefits: Floats
    at_term: Floats
    gross_premiums: Floats
    deaths: Floats

    @property
    def total(self) -> Floats:
        return (
            self.premiums
            + self.interest
            + self.cost_of_risk
            + self.annuities_paid
            + self.expenses
            + self.survival_benefits
        )


def is_for_life(policies: Policies | Contracts, bases: Bases) -> Bools:
    """But not if only a guarantee is left to run."""
    return ((policies.term == FOR_LIFE) | bases.products.for_life.take(policies.product)) & ~has_ended(
        policies.lives, policies.alive
    )


def may_outlive(policies: Policies | Contracts, bases: Bases) -> Bools:
    """A policy for life that is in one more last year each time that it outlives its table."""
    return (bases.setting("past_table") == "last_year").take(policies.slot) & is_for_life(policies, bases)


class _Units(NamedTuple):
    """One policy year by contract. The first three are [figure, contract]: a `Yearly`, and then W(t) if outlived."""

    of_sum: Floats
    of_bonus: Floats
    of_acquisition: Floats
    premium: Floats
    q: Floats
    outlived: Bools


def _units(kernel: Kernel, t: Ints) -> _Units:
    held, price, contracts = kernel.held, kernel.price, kernel.contracts
    outlived = may_outlive(contracts, kernel.bases) & (t >= held.paths.years_of_life(held.alive))

    def year_of(payments: Payments) -> Floats:
        opening = payments.at(t) - payments.total(LegValues.arrears_due, t) if outlived.any() else np.zeros(len(t))
        return np.array([*yearly(payments, t).columns().values(), opening])

    premiums, costs = year_of(held.premiums), kernel.by_slot("admin_cost")
    outgo = kernel.benefits + held.admin.times(costs) if costs.any() else kernel.benefits
    zillmer = premiums / -price.annuity
    zillmer[0] -= kernel.preliminary.any() and kernel.year(t).charges_first_premium
    covered = held.weights(contracts.survivor_share > 0)
    q = sum(covered[life] * held.paths.rate(t, life) for life in held.paths.of if life != NOBODY) * (t < kernel.term)
    of_sum = year_of(outgo) - (price.premium + price.admin_loading) * premiums
    return _Units(of_sum, year_of(held.bonus), zillmer, -premiums[0] * price.paying, q, outlived)


def _years_ahead(start: Standing, years: Ints) -> Iterator[tuple[Ints | slice, _Units, Ints]]:
    """For each policy year from the one in progress: the rows that reach it, units, and each row's entry in them.

    A kernel takes several years of its contracts at once, since its cost is mostly that of their paths.
    """
    (contracts, contract), most = start.merged, int(years.max(initial=-1))
    last = np.zeros(len(contracts), years.dtype)
    np.maximum.at(last, contract, years)
    for first in range(0, most + 1, _YEARS_AT_ONCE):
        copies = (last + 1 - first).clip(0, _YEARS_AT_ONCE)
        entry = np.cumsum(copies) - copies - first
        some = contracts.take(np.repeat(counting(len(contracts)), copies))
        t = (some.duration + counting(len(some)) - np.repeat(entry, copies)).astype(np.int16)
        some = some.replace(duration=np.where(may_outlive(some, start.bases), t, some.duration))
        parts = [_units(kernel, np.minimum(t[block], kernel.term)) for block, kernel in kernels(some, start.bases)]
        units = _Units(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))
        for ahead in range(first, min(first + _YEARS_AT_ONCE, most + 1)):
            rows = np.flatnonzero(years >= ahead) if ahead else slice(None)
            yield rows, units, entry.take(contract[rows]) + ahead


class _Shares(NamedTuple):
    """How much of a policy year lies before a moment: of its time, premiums and annuity, and whether its start does.

    `ahead` is how far the interpolation has run ahead of the premiums paid, in years' premiums, and `annuity_ahead`
    the same for the annuity. Both are zero unless instalment periods differ in length.
    """

    time: Floats
    premiums: Floats
    annuity: Floats
    begun: Floats
    ahead: Floats
    annuity_ahead: Floats

    @classmethod
    def of(cls, policies: Policies, moment: Moment) -> "_Shares":
        m, k, f = policies.premium_frequency, policies.annuity_frequency, moment.elapsed
        premiums, annuity, begun = moment.paid(m), moment.paid(k), 1.0 * moment.dated
        ahead = (f + moment.unearned - premiums) * (m > 1), (f + moment.prepaid - annuity) * (k > 1)
        return cls(f, premiums, annuity - policies.annuity_timing * begun / k, begun, *ahead)


_WHOLE_YEAR = _Shares(1, 1, 1, 1, 0, 0)  # type: ignore[arg-type]


def roll(start: Standing, acquisition: Floats, end: Moment, matures: Bools) -> Flows:
    """Up to `end`, which for those that mature is the anniversary of their term."""
    policies = start.policies
    sizes = policies.sum_insured, filled(policies.bonus_sum, 0.0), acquisition
    years, flows = end.t - start.moment.t, Flows(*np.zeros((len(fields(Flows)), len(policies))))
    before, after = _Shares.of(policies, start.moment), _Shares.of(policies, end)
    for_ever, closing = may_outlive(policies, start.bases), np.zeros(len(policies))
    for ahead, (rows, units, mine) in enumerate(_years_ahead(start, years)):
        *figures, opening = _sized(units, [take(each, rows) for each in sizes], mine)
        year, is_last = Yearly(*figures), years[rows] == ahead
        share = _Shares(
            *(
                np.where(is_last, until[rows], whole) - (0 if ahead else since)
                for since, until, whole in zip(before, after, _WHOLE_YEAR, strict=True)
            )
        )
        flows.premiums[rows] += year.premium * share.premiums
        flows.interest[rows] += (
            year.interest * share.time + year.premium * share.ahead - year.annuity * share.annuity_ahead
        )
        flows.cost_of_risk[rows] -= year.risk * share.time
        if ahead and units.outlived.any():  # the table had left nothing for a survivor
            flows.cost_of_risk[rows] += units.outlived.take(mine) * (opening - closing[rows])
        # An anniversary stands before the instalment in arrears that is due on it, but a maturity pays it.
        ends = is_last & matures[rows]
        arrears = (0 if ahead else 1 - before.begun) - (is_last & ~ends) * (1 - after.begun[rows])
        flows.annuities_paid[rows] -= year.annuity * share.annuity + year.arrears_due * arrears
        flows.expenses[rows] -= year.expense * share.begun
        flows.survival_benefits[rows] -= year.survival * share.begun
        flows.at_term[rows] += year.closing * ends + year.claim * (~is_last & ~for_ever[rows])
        flows.gross_premiums[rows] += units.premium.take(mine) * share.premiums
        flows.deaths[rows] += units.q.take(mine) * share.time
        closing[rows] = year.closing
    return flows


def _sized(units: _Units, sizes: list[Floats], contract: Ints) -> Floats:
    """[figure, row], from the figures per unit of sum insured, of bonus sum and of acquisition cost."""
    total = np.zeros((len(units.of_sum), len(contract)))
    for size, figures in zip(sizes, units[:3], strict=True):
        for figure in np.flatnonzero(figures.any(axis=1)) if any_of(size) else counting(0):
            total[figure] += size * figures[figure].take(contract)
    return total
