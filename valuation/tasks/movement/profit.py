"""Profit by source, and the payments that the policies imply. docs/movement.md has the formulas."""

from dataclasses import dataclass, fields, replace

import numpy as np

from valuation.core.arrays import Bools, Columns, Floats, Ints, take
from valuation.portfolio.dates import add_years
from valuation.portfolio.fields import filled
from valuation.portfolio.policies import Policies
from valuation.products.legs import Trigger
from valuation.products.two_lives import SECOND_ALIVE, has_ended
from valuation.reserves.kernel import kernels
from valuation.reserves.payments import Payments
from valuation.tasks.movement.doubts import Doubts
from valuation.tasks.movement.exits import MATURITY, UNKNOWN, Causes
from valuation.tasks.movement.fates import Fates
from valuation.tasks.movement.holdings import Holdings
from valuation.tasks.movement.moments import Moment, has_date
from valuation.tasks.movement.period import Period
from valuation.tasks.movement.roll import Flows, roll
from valuation.tasks.movement.standing import Standing

PROFIT = ["expected_death_strain", "actual_death_strain", "mortality_profit", "surrender_profit"]
_NO_CAUSE = (
    "No cause is known for the exit of {policies}. The profit counts none of them as a death. List them in the exits."
)
_ODD_CAUSE = (
    "The cause of exit of {policies}, is not a word for a status, so the profit counts none of them as a death. If it "
    "is one, write death, or map it under [codes.status]."
)
_NO_DATE = "The exit of {policies}, has no date, so the profit takes the middle of the period."
_ODD_DATE = "The exit of {policies}, is dated outside the period or past the term, so the profit takes the nearest day."
_NO_VALUE = (
    "The exit of {policies}, has no amount, surrender_value or surrender_charge, so nothing counts as paid and the "
    "reserve of {amount:,.2f} is all profit. Give the amount in the exits."
)
_FOR_ALL = (
    "The amount of the exit of {policies}, looks like that of the whole row. Like every amount, it is for one policy "
    "of a row with a policy_count."
)


@dataclass(frozen=True)
class Experience(Columns):
    """For one policy of each row. `deaths` are those that end the cover. The last five are what was paid."""

    expected_death_strain: Floats
    actual_death_strain: Floats
    surrender_profit: Floats
    expected_deaths: Floats
    deaths: Floats
    premiums: Floats
    death_claims: Floats
    surrenders: Floats
    maturities: Floats
    annuities: Floats

    @classmethod
    def of_survivors(cls, flows: Flows, first_premium: Floats) -> "Experience":
        return cls(*np.zeros((len(fields(cls)), len(flows)))).replace(
            expected_death_strain=-flows.cost_of_risk,
            expected_deaths=flows.deaths.copy(),
            premiums=flows.gross_premiums * first_premium,
            maturities=-flows.survival_benefits,
            annuities=-flows.annuities_paid,
        )

    def profit(self) -> dict[str, Floats]:
        expected, actual = self.expected_death_strain, self.actual_death_strain
        return dict(zip(PROFIT, (expected, actual, expected - actual, self.surrender_profit), strict=True))


def first_premium(holdings: Holdings) -> Floats:
    given = holdings.policies.first_premium
    return np.where(np.isnan(given), holdings.fixed.first_tariff, given)


def of_new_business(new: Holdings, period: Period) -> tuple[Experience, Ints]:
    """On the closing basis, from its issue, or from the opening date if it was issued before. And its ages."""
    r, end = new.policies, Standing.of(new.policies, period.new, period.closing)
    months = end.since_issue - period.months(r.duration >= 0)[0]
    opening = Moment.of(r, period.earlier, np.maximum(months, 0))
    start = end.at(Moment.anniversary(0 * opening.t).where(r.issue_date > period.opening.today, opening))
    flows = roll(start, new.fixed.acquisition, end.moment, np.zeros(len(r), bool))
    return Experience.of_survivors(flows, first_premium(new)), start.age_midway(end.moment)


def of_opening(fates: Fates, causes: Causes, doubts: Doubts) -> Experience:
    reported, found = fates.reported, Experience.of_survivors(fates.flows, first_premium(fates.opening))
    matured = ~fates.stays & ~fates.exits
    found.maturities[matured] += np.where(np.isnan(reported.amount), fates.flows.at_term, reported.amount)[matured]
    if len(rows := np.flatnonzero(fates.exits)):
        _Leavers(fates, rows, causes, doubts).enter_in(found)
    if (bereaved := fates.bereaved & ~fates.over[fates.staying]).any():
        _enter_deaths_in_the_book(fates, np.flatnonzero(bereaved), found)
    return found


def _enter_deaths_in_the_book(fates: Fates, successors: Ints, found: Experience) -> None:
    """The strain of a death after which the policy goes on is the jump in its reserve, and anything paid."""
    rows = fates.staying[successors]
    before = fates.start.at(fates.end).take(rows)
    after = replace(before, policies=before.policies.replace(alive=take(fates.successors.policies.alive, successors)))
    found.death_claims[rows] = paid = np.nan_to_num(fates.reported.amount[rows])
    found.actual_death_strain[rows] = paid + np.nan_to_num(after.held().reserve - before.held().reserve)
    found.deaths[rows] = _is_uncovered(after.policies) & ~_is_uncovered(before.policies)


def _is_uncovered(r: Policies) -> Bools:
    return has_ended(r.lives, r.alive) | ((r.alive == SECOND_ALIVE) & (r.survivor_share == 0))


class _Leavers:
    """The exits among some opening rows."""

    def __init__(self, fates: Fates, rows: Ints, causes: Causes, doubts: Doubts) -> None:
        self._fates, self._rows, self._causes, self._doubts = fates, rows, causes, doubts
        self._holdings, self._reported = fates.opening.take(rows), fates.reported.take(rows)
        self._start, self._end = fates.start.take(rows), fates.end.take(rows)
        self._dead = causes.mean(self._reported.cause, "dead")

    def _doubt(self, text: str, chosen: Bools, amounts: Floats | None = None) -> None:
        rows, holdings = np.flatnonzero(chosen), self._holdings
        self._doubts.note(
            text, holdings.ids, holdings.policies.policy_count, rows, 0.0 if amounts is None else amounts[rows]
        )

    def enter_in(self, found: Experience) -> None:
        rows, dead, cause, left = self._rows, self._dead, self._reported.cause, self._moment()
        self._doubt(_NO_CAUSE, cause == UNKNOWN)
        self._doubt(_ODD_CAUSE, (cause != UNKNOWN) & self._causes.mean(cause, ""))
        flows = roll(self._start, self._holdings.fixed.acquisition, left, np.zeros(len(rows), bool))
        until = Experience.of_survivors(flows, first_premium(self._holdings))
        for name in ("premiums", "maturities", "annuities"):
            getattr(found, name)[rows] = getattr(until, name)
        for name in ("expected_death_strain", "expected_deaths"):  # a death stays exposed to the period's end
            getattr(found, name)[rows[~dead]] = getattr(until, name)[~dead]

        held, columns = self._start.at(self._end.where(dead, left)).valued()
        reserve = np.where(np.isnan(held.reserve), self._fates.flows.at_term[rows], held.reserve)
        given = self._start.policies.surrender_value
        due = np.where(
            dead, self._death_benefit(left), np.where(np.isnan(given), columns["tariff_surrender_value"], given)
        )
        amount, count = self._reported.amount, self._start.policies.policy_count
        self._doubt(_FOR_ALL, (count > 1.5) & (due > 0) & (np.abs(amount - count * due) < 0.1 * count * due))
        unpaid = np.isnan(amount) & np.isnan(due) & (reserve > 0) & ~self._causes.mean(cause, "lapsed")
        self._doubt(_NO_VALUE, unpaid, reserve)
        paid = np.where(np.isnan(amount), np.nan_to_num(due), amount)

        found.actual_death_strain[rows], found.surrender_profit[rows] = (
            dead * (paid - reserve),
            ~dead * (reserve - paid),
        )
        found.deaths[rows] = dead & ~_is_uncovered(self._start.policies)
        found.death_claims[rows], found.surrenders[rows] = dead * paid, (~dead & (cause != MATURITY)) * paid
        found.maturities[rows] += (cause == MATURITY) * paid

    def _moment(self) -> Moment:
        """The close of the exit's date. A row with no issue date moves by that share of the period, in whole months."""
        r, period, given = self._start.policies, self._fates.period, self._reported.date
        first, last, dated = period.opening.today, np.full(len(r), period.closing.today), has_date(r)
        ends = np.flatnonzero(dated & self._fates.over[self._rows])
        last[ends] = add_years(r.issue_date[ends].astype(np.intp), self._end.t[ends].astype(np.intp)) - 1
        self._doubt(_NO_DATE, np.isnan(given))
        self._doubt(_ODD_DATE, (given < first) | (given > last))
        days = np.where(np.isnan(given), (first + last) // 2, given).clip(first, last).astype(np.intp)
        before, after = self._start.since_issue, self._fates.months[self._rows]
        months = before + np.rint((after - before) * (days - first) / max(period.closing.today - first, 1)).astype(int)
        by_months = Moment.of(r, period.opening, np.minimum(months, 12 * self._end.t + self._end.months))
        by_days = Moment.on_days(
            r.replace(issue_date=np.where(dated, r.issue_date, first)), days, period.opening.day_count
        )
        return by_days.where(dated, by_months)

    def _death_benefit(self, died: Moment) -> Floats:
        """That of the year of death, and the worth at the closing date of what has become certain."""
        start, end, (contracts, contract) = self._start, self._end, self._start.merged
        year = np.maximum(died.t - ~died.dated, start.moment.t)
        sums, due = (start.policies.sum_insured, filled(start.policies.bonus_sum, 0.0)), np.zeros(len(year))
        for block, kernel in kernels(contracts.take(contract), start.bases):
            k, later = np.minimum(year[block], kernel.term - 1), end.take(block)
            for size, payments in zip(sums, (kernel.benefits, kernel.held.bonus), strict=True):
                due[block] += size[block] * (payments.amount(k, Trigger.DEATH) + _certain(payments, k, later))
        return due


def _certain(payments: Payments, year_of_death: Ints, later: Moment) -> Floats:
    certain = payments.only(lambda leg: leg.certain_from is not None)
    vested = certain.total(lambda each, k: 1.0 * (k >= each.leg.certain_from), year_of_death) > 0
    return vested * np.maximum(certain.line(np.minimum(later.t, certain.term), later.dated).value(later.position), 0)
