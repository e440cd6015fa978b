"""Points in a policy's life: a valuation date, a date of its own, or so many whole months since issue."""

from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Bools, Columns, Floats, Ints, any_of, differs
from valuation.portfolio.dates import WHOLE_MONTHS, Calendar, elapsed_share, whole_months
from valuation.portfolio.in_force import Position
from valuation.portfolio.policies import NO_DAY, Policies


def has_date(policies: Policies) -> Bools:
    return differs(policies.issue_date, NO_DAY)


def stated_months(policies: Policies) -> Ints:
    """The months since issue of the rows that have no issue date."""
    return np.where(policies.duration >= 0, 12 * policies.duration, policies.duration_months)


@dataclass(frozen=True)
class Moment(Columns):
    """In policy year t, of which `months` have begun: none on an anniversary, before what is due then.

    `elapsed` is f, and `unearned` and `prepaid` are (1 − g)/m for the premium and for the annuity.
    """

    t: Ints
    months: Ints
    elapsed: Floats
    unearned: Floats
    prepaid: Floats

    @classmethod
    def of(cls, policies: Policies, calendar: Calendar, since_issue: Ints) -> "Moment":
        """At the close of a valuation date, or `since_issue` whole months on for a row with no issue date."""
        day = np.subtract(calendar.today, policies.issue_date, dtype=np.intp).clip(0, WHOLE_MONTHS - 1)
        t = calendar.duration.take(day)
        if any_of(undated := ~has_date(policies)):
            t, day = (
                np.where(undated, since_issue // 12, t),
                np.where(undated, since_issue % 12 + np.intp(WHOLE_MONTHS), day),
            )
        unexpired = (calendar.unexpired_of(day, m) for m in (policies.premium_frequency, policies.annuity_frequency))
        return cls(t, calendar.instalments[12].take(day), calendar.year_fraction.take(day), *unexpired)

    @classmethod
    def on_days(cls, policies: Policies, days: Ints, day_count: str) -> "Moment":
        """Each dated policy at the close of a day of its own."""
        issue, frequencies = (
            policies.issue_date.astype(np.intp),
            (policies.premium_frequency, policies.annuity_frequency),
        )
        months = whole_months(issue, days)
        unexpired = ((1 - elapsed_share(issue, days, m, day_count)) / m for m in frequencies)
        return cls(months // 12, months % 12 + 1, elapsed_share(issue, days, 1, day_count), *unexpired)

    @classmethod
    def anniversary(cls, t: Ints) -> "Moment":
        return cls(t, np.zeros(len(t), np.int8), *np.zeros((3, len(t))))

    def where(self, chosen: Bools, other: "Moment") -> "Moment":
        return Moment(
            *(np.where(chosen, *pair) for pair in zip(self.columns().values(), other.columns().values(), strict=True))
        )

    @property
    def dated(self) -> Bools:
        return self.months > 0

    @property
    def position(self) -> Position:
        return Position(1 - self.elapsed, self.elapsed, self.unearned, self.prepaid)

    def is_past(self, anniversary: Ints) -> Bools:
        return self.t + self.dated > anniversary

    def paid(self, times: Ints) -> Floats:
        """The share of the year's instalments that has fallen due, if they are paid in advance."""
        return (self.months * times + 11) // 12 / times

    def day(self, calendar: Calendar) -> Ints:
        """An entry in the calendar's tables that has the same instalments due."""
        monthly = calendar.instalments[12]
        return np.array([WHOLE_MONTHS, *((monthly[:400] == due).argmax() for due in range(1, 13))]).take(self.months)
