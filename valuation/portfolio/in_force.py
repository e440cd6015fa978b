"""Which policies are in force at the valuation date, and where each of them stands in its policy year."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Bools, Columns, Floats, Ints, any_of, constant, counting, differs, is_constant, take
from valuation.core.errors import InputError
from valuation.core.limits import MAX_TERM
from valuation.intake.findings import Cause, Findings
from valuation.mortality.ratings import FOR_LIFE
from valuation.portfolio.columns import NO_MONTHS
from valuation.portfolio.dates import WHOLE_MONTHS, Calendar, calendar
from valuation.portfolio.policies import NO_DAY, Policies
from valuation.portfolio.statuses import EXITS, PAID_UP

STATES = ["valued", "expired", "not_started", "invalid", *EXITS]
VALUED, EXPIRED, NOT_STARTED, INVALID = range(4)
_ANY_CALENDAR = dt.date(2000, 12, 31), "actual"  # whole months are the same on every calendar


@dataclass(frozen=True)
class Position(Columns):
    """The weights of the interpolation, per unit of sum insured or summed over a cell.

    They are 1 − f, f, and (1 − g)/m for the premium and for the annuity.
    """

    opening: Floats
    closing: Floats
    unearned: Floats
    prepaid: Floats


@dataclass(frozen=True)
class InForce:
    """`state` has an entry for every row read; the rest is for `rows`, the ones in force.

    A `dated` policy stands between two anniversaries. `day` is each one's entry in the tables of `calendar`.
    """

    state: Ints
    rows: Ints
    policies: Policies
    duration: Ints
    dated: Bools
    issue_year: Ints
    position: Position
    day: Ints
    calendar: Calendar

    def instalments_due(self, frequency: Ints) -> Ints:
        """How many of this policy year's instalments have fallen due, if they are paid in advance."""
        return self.calendar.instalments.take(frequency * np.intp(self.calendar.instalments.shape[1]) + self.day)


def in_force(policies: Policies, today: Calendar | None, findings: Findings) -> InForce:
    """`issue_age` is filled in from `attained_age`."""
    state = np.zeros(len(policies), np.int8)
    _check_age_and_issue(policies, findings)
    duration, day, year = _since_issue(policies, today, state, findings)
    policies = _from_attained_age(policies, duration, state == VALUED, findings)
    if findings.invalid.any():
        state[findings.invalid] = INVALID
    if any_of(policies.status):
        state = np.where(policies.status > PAID_UP, policies.status + (INVALID - PAID_UP), state).astype(np.int8)
    rows = counting(len(policies))
    if state.any():
        rows = np.flatnonzero(state == VALUED)
        policies, duration, day, year = policies.among(rows), take(duration, rows), take(day, rows), take(year, rows)
    dated, tables = day != WHOLE_MONTHS, today or calendar(*_ANY_CALENDAR)
    position = _position(policies, day, tables) if dated.any() else _on_anniversary(len(rows))
    dated = constant(True, len(rows)) if dated.all() else dated
    return InForce(state, rows, policies, duration, dated, year, position, day, tables)


def _check_age_and_issue(r: Policies, findings: Findings) -> None:
    check, undated = findings.check, r.issue_date == NO_DAY
    if undated.any():
        unplaced = undated & (r.duration < 0) & (r.duration_months == NO_MONTHS)
        check(unplaced, Cause("issue_date", "is empty, and so is duration", "Fill in one of them."))
    if (no_age := (r.issue_age < 0) & (r.attained_age < 0)).any():
        check(no_age & (r.birth_date == NO_DAY), Cause("issue_age", "is empty, and so is birth_date", "Fill in one."))
        check(no_age & undated, Cause("birth_date", "gives no age without an issue_date", "Fill in issue_age."))
    if not is_constant(r.birth_date):
        check(
            ~undated & (r.birth_date > r.issue_date),
            Cause("birth_date", "{} is after the issue date", "Check the century, and the order of day and month."),
            lambda rows: r.birth_date[rows].astype("datetime64[D]"),
        )


def _since_issue(r: Policies, today: Calendar | None, state: Ints, findings: Findings) -> tuple[Ints, Ints, Ints]:
    """The duration, the entry in the calendar and the issue year. Marks in `state` what has not begun, or has ended."""
    has_date, ends = r.issue_date != NO_DAY, r.term != FOR_LIFE
    duration, day, year = r.duration, constant(WHOLE_MONTHS, len(r), np.intp), constant(0, len(r), np.int16)
    if today and not has_date.all():
        year = today.date.year - duration
    if not has_date.all() and (in_months := ~has_date & (duration < 0) & (r.duration_months != NO_MONTHS)).any():
        months = r.duration_months
        state[in_months & (months < 0)] = NOT_STARTED
        state[in_months & ends & (months > 12 * r.term)] = EXPIRED
        duration, day = np.where(in_months, months // 12, duration), np.where(in_months, day + months % 12, day)
        if today:  # the months end with the valuation date
            tomorrow = today.date + dt.timedelta(1)
            year = np.where(in_months, tomorrow.year + (tomorrow.month - 1 - months) // 12, year)
    if not has_date.any():
        return duration, day, year
    if today is None:
        raise InputError('Policies with an issue_date need a valuation date, such as date="2026-09-30".')
    days = np.subtract(today.today, r.issue_date, dtype=np.intp)
    if not 0 <= days.min() <= days.max() < WHOLE_MONTHS:
        state[days < 0] = NOT_STARTED
        cause = Cause("issue_date", f"is {MAX_TERM} years or more before the valuation date")
        findings.check(has_date & (days >= WHOLE_MONTHS), cause)
        days = days.clip(0, WHOLE_MONTHS - 1)
    by_date = today.duration.take(days), days, today.year.take(days)
    state[has_date & ends & (by_date[0] >= r.term)] = EXPIRED
    if not is_constant(r.duration) or r.duration[0] >= 0:
        _check_both(has_date & (r.duration >= 0) & (state == VALUED), by_date[0], r, findings)
    if has_date.all():
        return by_date
    duration, day, year = (np.where(has_date, *pair) for pair in zip(by_date, (duration, day, year), strict=True))
    return duration, day, year


def _check_both(both: Bools, duration: Ints, policies: Policies, findings: Findings) -> None:
    mend = 'Keep one of them; duration = "" under [columns] sets that column aside.'
    cause = Cause("duration", "{} is not the number of anniversaries since issue_date", mend)
    findings.check(both & (duration != policies.duration), cause, policies.duration)
    cause = Cause("duration", "is filled beside issue_date, so the reserve is for the valuation date", mend)
    findings.warn(np.flatnonzero(both & ~findings.invalid), cause)


def _from_attained_age(r: Policies, duration: Ints, running: Bools, findings: Findings) -> Policies:
    if not any_of(differs(r.attained_age, -1)):
        return r
    wanted = (r.attained_age >= 0) & (r.issue_age < 0) & ((r.birth_date == NO_DAY) | (r.issue_date == NO_DAY))
    if not wanted.any():
        return r
    cause = Cause("attained_age", "{} is less than the years since issue", "Mend one of them.")
    findings.check(wanted & running & (r.attained_age < duration), cause, r.attained_age)
    return r.replace(issue_age=np.where(wanted, np.maximum(r.attained_age - duration, 0), r.issue_age))


def _on_anniversary(size: int) -> Position:
    return Position(constant(1.0, size), *[constant(0.0, size)] * 3)


def _position(r: Policies, day: Ints, tables: Calendar) -> Position:
    closing = tables.year_fraction.take(day)
    unearned = tables.unexpired_of(day, r.premium_frequency)
    yearly = all(is_constant(times) and times[0] == 1 for times in (r.premium_frequency, r.annuity_frequency))
    return Position(
        1 - closing, closing, unearned, unearned if yearly else tables.unexpired_of(day, r.annuity_frequency)
    )
