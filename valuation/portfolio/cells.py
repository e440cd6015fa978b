"""Placing policies at the valuation date, and merging those whose values per unit of sum insured are equal."""

from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Bools, Columns, Floats, Ints, any_of, constant, counting, distinct, is_constant, take
from valuation.core.errors import InputError
from valuation.core.limits import MAX_TERM
from valuation.intake.findings import Cause, Findings
from valuation.mortality.bases import Bases
from valuation.mortality.ratings import FOR_LIFE, Lives, no_rating
from valuation.portfolio.columns import ANNUITY
from valuation.portfolio.dates import AGE_RULES, Calendar, ages
from valuation.portfolio.records import NO_DAY, Records

STATES = ["valued", "expired", "not_started", "invalid"]
VALUED, EXPIRED, NOT_STARTED, INVALID = range(4)
_RATING = list(no_rating(0))


@dataclass(frozen=True)
class Cells(Lives):
    """A life, a cash-flow shape and a duration. `dated` cells stand between two anniversaries."""

    premium_slot: Ints
    premium_age: Ints
    product: Ints
    term: Ints
    premium_term: Ints
    deferment: Ints
    annuity_frequency: Ints
    arrears: Ints
    paid_up: Ints
    refund: Ints
    dated: Bools
    duration: Ints

    def as_priced(self) -> "Cells":
        return self.replace(slot=self.premium_slot, age=self.premium_age)

    def unrated(self) -> "Cells":
        return self.replace(**no_rating(len(self)), refund=constant(0, len(self), np.int16))

    def merged(self) -> tuple["Cells", Ints]:
        """The distinct cells, those of one path side by side, and each row's number among them."""
        columns = self.columns()
        rating = constant(0, len(self), np.intp)
        if any_of(rated := self.rated):
            rows = np.flatnonzero(rated)
            rating = np.zeros(len(self), np.int32)
            rating[rows] = 1 + distinct([take(columns[name], rows) for name in [*_RATING, "refund"]], len(rows))[1]
        shape = {id(column): column for name, column in columns.items() if name not in (*_RATING, "refund")}
        rows, index = distinct([rating, *shape.values()], len(self))
        return self.take(rows), index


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
class Placed:
    """`state` has an entry for every record; the rest is for `rows`, the ones in force."""

    state: Ints
    rows: Ints
    records: Records
    cells: Cells
    position: Position
    issue_year: Ints


def place(records: Records, bases: Bases, calendar: Calendar | None, findings: Findings) -> Placed:
    dated = records.issue_date != NO_DAY
    state = np.zeros(len(records), np.int8)
    duration, days = records.duration, constant(0, len(records), np.intp)
    if dated.any():
        if calendar is None:
            raise InputError('Policies with an issue_date need a valuation date, such as date="2026-09-30".')
        days = np.subtract(calendar.today, records.issue_date, dtype=np.intp)
        if not 0 <= days.min() <= days.max() < len(calendar.year):
            state[days < 0] = NOT_STARTED
            old = dated & (days >= len(calendar.year))
            findings.check(old, Cause("issue_date", f"is {MAX_TERM} years or more before the valuation date"))
            days = days.clip(0, len(calendar.year) - 1)
        duration = calendar.duration.take(days)
        if not dated.all():
            duration = np.where(dated, duration, records.duration)
        state[dated & (duration >= records.term) & (records.term != FOR_LIFE)] = EXPIRED
        if not is_constant(records.duration):
            _check_both(dated & (records.duration >= 0) & (state == VALUED), duration, records, findings)
    if findings.invalid.any():
        state[findings.invalid] = INVALID
    rows = counting(len(records))
    if state.any():
        rows = np.flatnonzero(state == VALUED)
        records, dated, duration, days = records.take(rows), dated[rows], duration[rows], take(days, rows)
    year = _issue_year(dated, duration, days, calendar)
    cells = _cells(records, bases, dated, duration, year, calendar)
    return Placed(state, rows, records, cells, _position(records, dated, days, calendar), year)


def _check_both(both: Bools, duration: Ints, records: Records, findings: Findings) -> None:
    mend = 'Keep one of them; duration = "" under [columns] sets that column aside.'
    cause = Cause("duration", "{} is not the number of anniversaries since issue_date", mend)
    findings.check(both & (duration != records.duration), cause, records.duration)
    cause = Cause("duration", "is filled beside issue_date, so the reserve is for the valuation date", mend)
    findings.warn(np.flatnonzero(both & ~findings.invalid), cause)


def _issue_year(dated: Bools, duration: Ints, days: Ints, calendar: Calendar | None) -> Ints:
    if calendar is None:
        return constant(0, len(dated), np.int16)
    year = calendar.year.take(days)
    return year if dated.all() else np.where(dated, year, calendar.date.year - duration)


def _age(records: Records, slot: Ints, bases: Bases) -> Ints:
    given = records.issue_age >= 0
    if given.all():
        return records.issue_age
    rule = np.array([AGE_RULES.index(name) for name in bases.setting("age_rule")]).take(slot)
    if not given.any():
        return ages(records.birth_date, records.issue_date, rule)
    age, rows = records.issue_age.copy(), np.flatnonzero(~given)
    age[rows] = ages(records.birth_date[rows], records.issue_date[rows], rule[rows])
    return age


def _cells(r: Records, bases: Bases, dated: Bools, duration: Ints, year: Ints, calendar: Calendar | None) -> Cells:
    path_year = constant(0, len(r), np.int16)
    if bases.improves.any() or bases.pricing.improves.any():
        improves = bases.improves.take(r.slot) | bases.pricing.improves.take(r.premium_slot)
        if calendar is None and improves.any():
            raise InputError('A basis with improvement needs a valuation date, such as date="2026-09-30".')
        path_year = year * improves
    age = _age(r, r.slot, bases)
    same_rules = len({*bases.setting("age_rule"), *bases.pricing.setting("age_rule")}) == 1
    same_slots = bases.pricing is bases and (r.slot is r.premium_slot or np.array_equal(r.slot, r.premium_slot))
    return Cells(
        slot=r.slot,
        year=path_year,
        age=age,
        age_rating=r.age_rating,
        extra=r.extra_mortality,
        extra_years=r.extra_mortality_years,
        shape=r.extra_mortality_shape,
        flat=r.flat_extra_per_mille,
        flat_years=r.flat_extra_years,
        premium_slot=r.slot if same_slots else r.premium_slot,
        premium_age=age if same_rules or same_slots else _age(r, r.premium_slot, bases.pricing),
        product=r.product,
        term=r.term,
        premium_term=r.premium_term,
        deferment=r.deferment,
        annuity_frequency=r.annuity_frequency,
        arrears=r.annuity_timing,
        paid_up=r.status,
        refund=r.extra_refund,
        dated=constant(True, len(r)) if dated.all() else dated,
        duration=duration,
    )


def _position(r: Records, dated: Bools, days: Ints, calendar: Calendar | None) -> Position:
    zero = constant(0.0, len(r))
    if calendar is None or not dated.any():
        return Position(constant(1.0, len(r)), zero, zero, zero)
    closing = calendar.elapsed[1].take(days)
    opening = 1 - closing

    def unexpired(frequency: Ints) -> Floats:
        if is_constant(frequency) and frequency[0] == 1:
            return opening
        return (1 - calendar.share(days, frequency)) / frequency

    unearned = unexpired(r.premium_frequency)
    prepaid = unexpired(r.annuity_frequency) if (r.product == ANNUITY).any() else zero
    if not dated.all():
        return Position(np.where(dated, opening, 1), closing * dated, unearned * dated, prepaid * dated)
    return Position(opening, closing, unearned, prepaid)
