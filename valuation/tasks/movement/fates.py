"""What became of the policies of one opening batch: who stays, who matures and who leaves, and where each stands."""

from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Bools, Columns, Floats, Ints, any_of, constant, counting, take
from valuation.core.once import once
from valuation.portfolio.policies import Policies
from valuation.portfolio.statuses import PAID_UP
from valuation.products.two_lives import BOTH_ALIVE, NONE_ALIVE
from valuation.tasks.movement.exits import MATURITY, UNKNOWN
from valuation.tasks.movement.holdings import Holdings
from valuation.tasks.movement.moments import Moment, has_date, stated_months
from valuation.tasks.movement.period import Period
from valuation.tasks.movement.roll import Flows, is_for_life, may_outlive, roll
from valuation.tasks.movement.standing import Standing


@dataclass(frozen=True)
class Reported(Columns):
    """What the list of exits, or else the closing status, says of each row. `entry` is its place in the list, or −1."""

    entry: Ints
    cause: Ints
    date: Floats
    amount: Floats

    @classmethod
    def nothing(cls, size: int) -> "Reported":
        return cls(np.full(size, -1), np.full(size, UNKNOWN, np.int16), *np.full((2, size), np.nan))


class Fates:
    """A row whose `policy_count` has fallen is taken as two: the policies that stay, and at the end those that left.

    `staying` numbers the rows that have a successor, and `successors` has an entry for each of them.
    """

    def __init__(
        self, period: Period, opening: Holdings, staying: Ints, successors: Holdings, reported: Reported
    ) -> None:
        self.period, self.staying, self.successors, self.rows = period, staying, successors, len(opening.ids)
        before, after = take(opening.policies.policy_count, staying), successors.policies.policy_count
        fewer = np.flatnonzero(after < before)
        self.split = staying[fewer]
        if len(fewer):
            both = np.append(counting(self.rows), self.split)
            counts = np.append(opening.policies.policy_count, before[fewer] - after[fewer]).astype(float)
            counts[self.split] = after[fewer]
            opening, reported = opening.take(both), reported.take(both)
            opening = opening._replace(policies=opening.policies.replace(policy_count=counts))
            for name, nothing in Reported.nothing(1).columns().items():
                getattr(reported, name)[self.split] = nothing
        self.opening, self.reported, self.policies = opening, reported, opening.policies
        self.stays = np.zeros(len(opening.ids), bool)
        self.stays[staying] = True
        self.start = Standing.of(opening.policies, period.old, period.opening)
        self.months = self._later_months()
        end, term = Moment.of(self.policies, period.later, self.months), opening.fixed.last_anniversary

        self.over = (end.is_past(term) | (~self.stays & (end.t == term))) & ~may_outlive(self.policies, period.old)
        """Whether the opening record's term has run out."""
        self.end = Moment.anniversary(term).where(self.over, end) if self.over.any() else end
        early = (
            ~self.over
            | (is_for_life(self.policies, period.old) & (self.policies.term < 0))
            | (reported.cause > MATURITY)
        )
        self.exits = ~self.stays & early

    def _later_months(self) -> Ints:
        """For rows with no issue date: as in the closing book, or a declared maturity, if the time allows it."""
        was, now = self.policies, self.successors.policies
        if not any_of(~has_date(was)):
            return constant(0, len(was), np.int16)
        months, (least, most) = stated_months(was), self.period.months(was.duration >= 0)
        theirs = np.where(self.reported.cause == MATURITY, 12 * was.term, -1)
        aged = self._by_age_alone(was)[self.staying] & self._by_age_alone(now)
        theirs[self.staying] = stated_months(now) + aged * 12 * (now.issue_age - was.issue_age[self.staying])
        return np.where(theirs == months + most, theirs, months + least)

    def _by_age_alone(self, r: Policies) -> Bools:
        """An annuity with nothing but an attained age is issued anew in each book."""
        return (
            (r.attained_age >= 0)
            & (r.duration == 0)
            & (r.status == PAID_UP)
            & self.period.old.products.pays_annuity.take(r.product)
        )

    @once
    def flows(self) -> Flows:
        """Up to the closing date or the term, also for those that left."""
        return roll(self.start, self.opening.fixed.acquisition, self.end, self.over)

    @once
    def bereaved(self) -> Bools:
        """For each successor, whether it shows a death that has left the policy in the book."""
        was, now = take(self.policies.alive, self.staying), self.successors.policies
        return (
            (now.alive != was)
            & (now.alive != BOTH_ALIVE)
            & (was != NONE_ALIVE)
            & (now.has_second_life | (now.alive == NONE_ALIVE))
        )

    def spread(self, values: Floats) -> Floats:
        """A figure of the successors, with 0 for the other rows."""
        full = np.zeros(len(self.stays))
        full[self.staying] = values
        return full

    def counted(self, amount: Floats) -> Floats:
        """From one policy of each row here to all the policies of each row of the book."""
        total = amount * self.policies.policy_count
        total[self.split] += total[self.rows :]
        return total[: self.rows]
