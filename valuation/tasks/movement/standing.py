"""Policies at a moment of the movement's choosing, valued by the kernel as at a valuation date."""

from dataclasses import dataclass, replace

import numpy as np

from valuation.core.arrays import Floats, Ints, constant, counting, join, take
from valuation.core.once import once
from valuation.intake.findings import Findings
from valuation.mortality.bases import Bases
from valuation.portfolio.dates import Calendar
from valuation.portfolio.in_force import InForce, in_force
from valuation.portfolio.policies import Policies
from valuation.reserves.amounts import Amounts
from valuation.reserves.contracts import Contracts, merged_contracts
from valuation.reserves.unit_values import UnitValues
from valuation.tasks.movement.holdings import Held
from valuation.tasks.movement.moments import Moment, stated_months


@dataclass(frozen=True)
class Standing:
    """A policy keeps its `issue_year`, and so its generation, wherever it is moved."""

    policies: Policies
    bases: Bases
    calendar: Calendar
    moment: Moment
    issue_year: Ints

    @classmethod
    def of(cls, policies: Policies, bases: Bases, calendar: Calendar) -> "Standing":
        """At the valuation date, for policies that are in force then."""
        now = in_force(policies, calendar, Findings.unheeded(len(policies)))
        months = calendar.instalments[12].take(now.day)
        moment = Moment(now.duration, months, now.position.closing, now.position.unearned, now.position.prepaid)
        return cls(policies, bases, calendar, moment, now.issue_year)

    def take(self, rows: Ints) -> "Standing":
        if len(rows) == len(self.policies):
            return self
        return Standing(
            self.policies.take(rows), self.bases, self.calendar, self.moment.take(rows), take(self.issue_year, rows)
        )

    def __add__(self, other: "Standing") -> "Standing":
        """Both, on the bases of this one."""
        if not len(other.policies):
            return self
        policies, moment = Policies.join([self.policies, other.policies]), Moment.join([self.moment, other.moment])
        return Standing(policies, self.bases, self.calendar, moment, join([self.issue_year, other.issue_year]))

    def at(self, moment: Moment) -> "Standing":
        return replace(self, moment=moment)

    @property
    def since_issue(self) -> Ints:
        return stated_months(self.policies)

    @once
    def _in_force(self) -> InForce:
        size, moment = len(self.policies), self.moment
        dated = constant(True, size) if moment.dated.all() else moment.dated
        return InForce(
            state=constant(0, size, np.int8),
            rows=counting(size),
            policies=self.policies,
            duration=moment.t.astype(np.int16, copy=False),
            dated=dated,
            issue_year=self.issue_year,
            position=moment.position,
            day=moment.day(self.calendar),
            calendar=self.calendar,
        )

    @once
    def merged(self) -> tuple[Contracts, Ints]:
        """The distinct contracts, and each row's number among them."""
        return merged_contracts(self._in_force, self.bases, True)

    def age_midway(self, end: Moment) -> Ints:
        """The first life's, in the policy year that is half way to a later moment."""
        contracts, contract = self.merged
        return contracts.age.take(contract) + ((self.moment.t + self.moment.elapsed + end.t + end.elapsed) / 2).astype(
            int
        )

    def valued(self) -> tuple[Held, dict[str, Floats]]:
        """And the result columns, for one policy a row. The reserve is NaN where the tables cannot value it."""
        contracts, contract = self.merged
        units = UnitValues.of(contracts, self.bases)
        amounts, fails = Amounts(self._in_force, self.bases, contracts, contract, units), np.zeros(len(contracts), bool)
        for fault in units.faults:
            fails[fault.contracts] |= fault.is_error
        found = amounts.columns()
        if fails.any():
            found["reserve"] = np.where(fails.take(contract), np.nan, found["reserve"])
        return Held.of(amounts, found), found

    def held(self) -> Held:
        return self.valued()[0] if len(self.policies) else Held(*np.zeros((5, 0)))
