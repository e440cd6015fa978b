"""The same rows at later dates: policies that start later come in, and those that have matured go."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from valuation.core.arrays import Bools, Floats, Ints, any_of, differs, is_given
from valuation.core.limits import LAST_YEAR, MAX_TERM
from valuation.intake.findings import Findings
from valuation.mortality.bases import Bases
from valuation.mortality.ratings import FOR_LIFE
from valuation.portfolio.dates import Calendar
from valuation.portfolio.in_force import NOT_STARTED, in_force
from valuation.portfolio.policies import NO_DAY, Policies
from valuation.reserves.amounts import Amounts
from valuation.reserves.at_issue import at_issue
from valuation.reserves.contracts import Contracts
from valuation.reserves.reserves import Valuation, value_policies
from valuation.reserves.unit_values import UnitValues

_MONTHS = 60
_UNSEEN_MONTHS = (4, 26, 49)

later_calendar = lru_cache(maxsize=_MONTHS + 4)(Calendar)
"""Every batch needs the same ones, and more of them than a run keeps. Clear them afterwards: they are large."""


def _month_ends(date: dt.date | None, months: Iterable[int]) -> list[dt.date]:
    """So many months after the first end of a calendar quarter that follows the date, as far as they follow it."""
    if date is None:
        return []
    tomorrow = date + dt.timedelta(1)
    next_quarter = 12 * tomorrow.year + (tomorrow.month + 2) // 3 * 3
    firsts = (divmod(next_quarter + more, 12) for more in months)
    ends = (dt.date(year, month + 1, 1) - dt.timedelta(1) for year, month in firsts)
    return [end for end in ends if end > date and end.year <= LAST_YEAR]


def quarter_ends(date: dt.date | None) -> list[dt.date]:
    return _month_ends(date, range(0, _MONTHS, 3))


def other_month_ends(date: dt.date | None) -> list[dt.date]:
    return _month_ends(date, (month for month in range(-2, _MONTHS - 3) if month % 3))


def unseen_dates(date: dt.date | None) -> list[dt.date]:
    """Three in the middle of a month, and one a year after the last quarter's end."""
    return [end.replace(day=14) for end in _month_ends(date, _UNSEEN_MONTHS)] + _month_ends(date, [_MONTHS + 9])


def as_of_date(r: Policies, premium_counts: Bools | bool = True) -> Bools:
    """The rows that state a duration, an age or a changing amount as it stands on whatever the valuation date is."""
    changes = differs(r.benefit_shape, 0) | differs(r.benefit_growth, 0)
    return (
        (r.issue_date == NO_DAY)
        | ((r.issue_age < 0) & (r.birth_date == NO_DAY))
        | (changes & ~is_given(r.sum_insured))
        | (differs(r.premium_growth, 0) & is_given(r.gross_premium) & premium_counts)
    )


def cannot_age(r: Policies, bases: Bases) -> Bools:
    """As `as_of_date`, but a growing gross premium counts only where it is refunded or caps the net premium."""
    return as_of_date(r, differs(r.premium_refund, 0) | is_given(bases.number("net_premium_cap")).take(r.slot))


def _coming(policies: Policies, valued: Valuation) -> Ints:
    return np.flatnonzero((valued.in_force.state == NOT_STARTED) & (policies.issue_date != NO_DAY))


def _calendars(valued: Valuation, dates: Iterable[dt.date]) -> list[Calendar]:
    return [later_calendar(date, valued.in_force.calendar.day_count) for date in dates]


def cohorts(policies: Policies, valued: Valuation, dates: Sequence[dt.date]) -> Iterator[tuple[int, Ints, Valuation]]:
    """The rows in force today as number 0, then those that come in by each of the rising dates, valued on it."""
    yield 0, valued.rows, valued
    coming, calendars = _coming(policies, valued), _calendars(valued, dates)
    starts = np.searchsorted([each.today for each in calendars], policies.issue_date[coming])
    for number in np.unique(starts[starts < len(dates)]):
        rows = coming[starts == number]
        new = value_policies(_by_issue_date(policies.take(rows)), valued.bases, calendars[number])
        yield number + 1, rows[new.rows], new


def _by_issue_date(r: Policies) -> Policies:
    """A duration beside an issue date is only a check, and holds for today alone."""
    return r.replace(duration=np.where(r.issue_date == NO_DAY, r.duration, -1)) if any_of(r.duration >= 0) else r


def later_reserves(policies: Policies, valued: Valuation, dates: Sequence[dt.date]) -> Iterator[Floats]:
    """For each date, the `reserve` of every row of `policies`, which `valued` values today. It is 0 if not in force.

    This gives what `value_policies` gives at each date, but spares most of the work: see `_ageing`.
    """
    calendars, ages = _calendars(valued, dates), ~as_of_date(policies)
    ageing = [
        _ageing(cohort, places, rows.take(places), calendars)
        for _, rows, cohort in cohorts(policies, valued, sorted(dates))
        if len(places := np.flatnonzero(ages.take(rows)))
    ]
    # Where mortality improves, the date gives a row with a duration its generation.
    stands = (policies.issue_date == NO_DAY) & ~(valued.bases.improves.any() | valued.bases.pricing.improves.any())
    standing = valued.spread(valued.amounts["reserve"], 0) * stands
    others = np.concatenate([valued.rows, _coming(policies, valued)])
    others = others[~(ages | stands).take(others)]
    rest = _by_issue_date(policies.take(others))
    for each in calendars:
        reserve = standing.copy()
        for rows, amounts in map(next, ageing):
            reserve[rows] = amounts
        if len(others):
            afresh = value_policies(rest, valued.bases, each)
            reserve[others[afresh.rows]] = afresh.amounts["reserve"]
        yield reserve


def _ageing(valued: Valuation, places: Ints, rows: Ints, calendars: list[Calendar]) -> Iterator[tuple[Ints, Floats]]:
    """Rows and their reserves, for the policies at some places in `valued` whose contracts change only in duration.

    Each contract is valued once for every duration that it will reach, not once for every date.
    """
    order = np.argsort(valued.contract.take(places))  # look-ups in order are quicker
    places, rows = places.take(order), rows.take(order)
    used, contract = np.unique(valued.contract.take(places), return_inverse=True)
    today, days = valued.contracts.take(used), max(each.today for each in calendars) - valued.in_force.calendar.today
    last = np.where(today.term == FOR_LIFE, MAX_TERM, today.term) - 1
    contracts, later = Contracts.join(
        [today.replace(duration=np.minimum(today.duration + ahead, last)) for ahead in range(days // 365 + 2)]
    ).merged()
    units = UnitValues.of(contracts, valued.bases, valued.per_policy.units.uses.for_reserve(valued.bases))
    valid = np.ones(len(contracts))
    for fault in units.faults:
        valid[fault.contracts] *= not fault.is_error
    policies = _by_issue_date(valued.policies.take(places))
    at_duration_0 = contract - len(today) * valued.in_force.duration.take(places).astype(np.intp)
    for each in calendars:
        unheeded = Findings.unheeded(len(policies))
        now = at_issue(in_force(policies, each, unheeded), unheeded)
        if not len(now.rows):
            yield now.rows, np.empty(0)
            continue
        mine = later.take(at_duration_0.take(now.rows) + len(today) * now.duration.astype(np.intp))
        reserve = Amounts(now, valued.bases, contracts, mine, units).columns()["reserve"]
        yield rows.take(now.rows), reserve * valid.take(mine) * now.policies.policy_count
