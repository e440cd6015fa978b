"""Anniversaries, due dates and ages. Each is worked out once for every calendar day and then looked up."""

import datetime as dt
from functools import cache, lru_cache

import numpy as np

from valuation.core.arrays import Bools, Floats, Ints, is_constant
from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, LAST_YEAR, MAX_TERM
from valuation.core.words import quoted
from valuation.portfolio.columns import FREQUENCIES

AGE_RULES = ["nearest", "last", "next", "calendar"]
WHOLE_MONTHS = MAX_TERM * 365
_FIRST_DAY = int(np.datetime64(f"{FIRST_YEAR}-01-01").astype(int))
_MONTHS = np.arange(12 * (FIRST_YEAR - MAX_TERM - 1970), 12 * (LAST_YEAR + 3 - 1970))
_MONTH_STARTS = _MONTHS.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def as_date(date: object) -> dt.date:
    try:
        day = date if isinstance(date, dt.date) else dt.datetime.fromisoformat(str(date)[:19])
        day = dt.date(day.year, day.month, day.day)
    except (TypeError, ValueError):
        raise InputError(f"The valuation date {quoted(date)} is not a date. Write it as 2026-09-30.") from None
    if not FIRST_YEAR + MAX_TERM // 2 <= day.year <= LAST_YEAR:
        raise InputError(f"The valuation date {day} is not from {FIRST_YEAR + MAX_TERM // 2} to {LAST_YEAR}.")
    return day


def _first_of(month: Ints) -> Ints:
    return _MONTH_STARTS.take(month - _MONTHS[0])


def _split(day: Ints) -> tuple[Ints, Ints]:
    """Months since 1970, and the day of the month."""
    month = (day.astype(np.int64) + 15) * 4800 // 146_097  # 400 years' months and days: this month, or the next
    month -= day < _first_of(month)
    return month, day - _first_of(month) + 1


def _due(month: Ints, day_of_month: Ints) -> Ints:
    """That day of the month, or the month's last."""
    return np.minimum(_first_of(month) + day_of_month, _first_of(month + 1)) - 1


def add_years(day: Ints, years: int | Ints) -> Ints:
    month, day_of_month = _split(day)
    return _due(month + 12 * years, day_of_month)


def day_of(year: Ints, month: Ints, day_of_month: Ints) -> tuple[Ints, Bools]:
    """Days since 1970, and whether the month has such a day."""
    months = (year.astype(np.intp) - 1970) * 12 + month - 1
    day = _first_of(months) + day_of_month - 1
    return day, day < _first_of(months + 1)


def whole_months(start: Ints, end: Ints | int) -> Ints:
    """The months that are complete at the close of the day `end`."""
    (month, day), (last_month, _) = _split(start), _split(np.atleast_1d(end))
    return last_month - month - (_due(last_month, day) > end)


def elapsed_share(issued: Ints, today: Ints, times: Ints | int, day_count: str) -> Floats:
    """g: the share of the instalment period that has passed at the close of `today`."""
    return _elapsed_share(*_split(issued), whole_months(issued, today), today, 12 // times, day_count)


def _elapsed_share(month: Ints, day: Ints, months: Ints, today: Ints, step: Ints | int, day_count: str) -> Floats:
    """From the month and day of issue, the whole `months` since, and the months in a period."""
    last = month + months // step * step
    if day_count == "actual":
        start = _due(last, day)
        return (today - start + 1) / (_due(last + step, day) - start)
    this_month, this_day = _split(today)
    closing = np.where(_split(today + 1)[1] == 1, 30, this_day)
    return (30 * (this_month - last) + closing - np.minimum(day, 30) + 1).clip(1, 30 * step) / (30 * step)


class Calendar:
    """Where a policy stands at the close of the valuation date, by the days since its issue.

    The tables by instalments have twelve more entries, from WHOLE_MONTHS on, for a row that is so many whole months
    into its policy year, before what falls due then. The first of them is an anniversary.
    """

    def __init__(self, date: dt.date, day_count: str) -> None:
        self.date, self.day_count = date, day_count
        self.today = (date - dt.date(1970, 1, 1)).days
        today = np.array([self.today])
        issued = self.today - np.arange(WHOLE_MONTHS)
        month, day = _split(issued)
        months = whole_months(issued, self.today)
        in_year = months % 12
        self.year = (month // 12 + 1970).astype(np.int16)
        self.duration = (months // 12).astype(np.int16)
        self.instalments = np.zeros((13, WHOLE_MONTHS + 12), np.int8)
        """[m, days]: how many of this policy year's m instalments have fallen due."""
        self.unexpired = np.zeros((13, WHOLE_MONTHS + 12))
        """[m, days]: (1 − g)/m, with g the elapsed share of the instalment period."""
        for times in FREQUENCIES:
            step, whole = 12 // times, np.arange(12)
            share = _elapsed_share(month, day, months, today, step, day_count)
            self.unexpired[times] = np.append((1 - share) / times, -whole % step / 12)
            self.instalments[times] = np.append(in_year // step + 1, -(-whole // step))
            if times == 1:
                self.year_fraction = np.append(share, whole / 12)

    def unexpired_of(self, days: Ints, frequency: Ints) -> Floats:
        if is_constant(frequency):
            return self.unexpired[frequency[0]].take(days)
        return self.unexpired.take(frequency * np.intp(self.unexpired.shape[1]) + days)

    def __reduce__(self) -> tuple[object, tuple[dt.date, str]]:
        return calendar, (self.date, self.day_count)


@lru_cache(maxsize=8)
def calendar(date: dt.date, day_count: str) -> Calendar:
    return Calendar(date, day_count)


@cache
def _by_day() -> tuple[Ints, Ints, Ints]:
    """For each day: its month; 32 × month + day; and the same with a month's last day counted as the 31st."""
    days = np.arange(_FIRST_DAY, np.datetime64(f"{LAST_YEAR + 1}-01-01").astype(int) + 1)
    month, day = (part.astype(np.int32) for part in _split(days))
    return month // 12, month * 32 + day, month * 32 + np.where(np.roll(day, -1) == 1, 31, day)


def ages(birth: Ints, issue: Ints, rule: Ints) -> Ints:
    """Issue ages by the rule's number in AGE_RULES. `nearest` moves up on the day six months after a birthday."""
    year, exact, reaching = _by_day()
    birth, issue = birth - _FIRST_DAY, issue - _FIRST_DAY
    months = (reaching.take(issue) - exact.take(birth)) >> 5
    age = (months + np.array([6, 0, 12, 0], np.int32).take(rule)) // 12
    if (by_year := rule == AGE_RULES.index("calendar")).any():
        age = np.where(by_year, year.take(issue) - year.take(birth), age)
    return age.astype(np.int16)
