"""Time in quarters: a policy's first one, and where it stands at the four quarter ends of each policy year."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from valuation.core.arrays import Floats, Ints
from valuation.core.errors import InputError
from valuation.portfolio.dates import WHOLE_MONTHS, add_years, calendar
from valuation.portfolio.in_force import InForce
from valuation.portfolio.policies import NO_DAY

QUARTERS = 1 << 14
"""More than any quarter's number, which is 4 × year + 0, 1, 2 or 3."""
_ORDINARY_YEAR = 2025  # neither it nor the next has a 29 February


def quarter_of(date: dt.date) -> int:
    return 4 * date.year + (date.month - 1) // 3


def last_day(quarter: int) -> dt.date:
    year, following = divmod(quarter + 1, 4)
    return dt.date(year, 3 * following + 1, 1) - dt.timedelta(1)


def last_days(quarters: Ints) -> Ints:
    return (3 * (quarters + 1 - 4 * 1970)).astype("datetime64[M]").astype("datetime64[D]") - 1


def quarter_ending(date: dt.date | None) -> int:
    if date is None:
        raise InputError('A grouped valuation needs a valuation date, such as date="2026-09-30".')
    if date != last_day(quarter := quarter_of(date)):
        raise InputError(
            f"Totals are valued at the end of a calendar quarter, and {date} is not one. Use --date "
            f"{last_day(quarter - 1)} or {last_day(quarter)}, or `valuation run` for this date."
        )
    return quarter


class Standing(NamedTuple):
    """`first` is the first quarter at whose end a policy is in its first year.

    The matrices are [quarter of the policy year, policy]: f, and (1 − g)/m of the premium and of the annuity. They are
    those of a year without 29 February, so they hold in every year. A row that stands on its anniversary t counts as
    at the end of the year before, where its reserve is the same V(t).
    """

    first: Ints
    closing: Floats
    unearned: Floats
    prepaid: Floats

    @classmethod
    def of(cls, now: InForce, quarter: int) -> "Standing":
        r, size = now.policies, len(now.rows)
        has_date = r.issue_date != NO_DAY
        months = 12 * now.duration.astype(np.intp) + np.where(has_date, 0, now.day - WHOLE_MONTHS)
        issue = np.where(has_date, r.issue_date, 0).astype(np.intp)
        month = issue.astype("datetime64[D]").astype("datetime64[M]").astype(np.intp) + 12 * 1970
        first = np.where(has_date, month // 3, quarter - (months - 1) // 3)
        issue = add_years(issue, _ORDINARY_YEAR - month // 12)

        figures = np.empty((3, 4, size))
        for ahead in range(7):  # the quarter ends that the first policy years of one calendar year reach
            then = calendar(last_day(4 * _ORDINARY_YEAR + ahead), now.calendar.day_count)
            phase = ahead - first % 4
            rows = np.flatnonzero((phase >= 0) & (phase < 4))
            elapsed = (months[rows] - 1) % 3 + 1 + 3 * phase[rows]
            day = np.where(has_date[rows], then.today - issue[rows], WHOLE_MONTHS + elapsed % 12)
            figures[:, phase[rows], rows] = (
                np.where(has_date[rows], then.year_fraction[day], elapsed / 12),
                then.unexpired[r.premium_frequency[rows], day],
                then.unexpired[r.annuity_frequency[rows], day],
            )
        return cls(first, *figures)
