"""The projection itself: how many policies are in force in each month, and what they pay and are paid.

Rates and amounts change only on anniversaries, so the months are laid out as [month of the policy year, period,
cohort], and each cash flow is an amount by period times a number of policies by month. No sum runs across cohorts,
and each is taken in one fixed order, so a policy's result does not depend on its batch.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from valuation.core.arrays import Floats, Ints, take
from valuation.core.once import once
from valuation.projection.cohorts import BENEFIT, POLICY, PREMIUM
from valuation.projection.shocks import Shock
from valuation.projection.surrender import Surrender
from valuation.projection.years import Due, PathYears, Years, frequencies

ALL_MONTHS = slice(None)


class Flow(NamedTuple):
    """`amount`[period, cohort] for each of `policies`[month, period, cohort] in some `months` of the policy year.

    It is per unit of `size`, and paid at the month's start unless it is paid with the claims.
    """

    name: str
    size: int
    amount: Floats
    policies: Floats
    months: slice = ALL_MONTHS
    with_claims: bool = False
    inflation: float = 0.0

    def is_timed_like(self, other: "Flow") -> bool:
        timing = [(each.months, each.with_claims, each.inflation) for each in (self, other)]
        return self.policies is other.policies and timing[0] == timing[1]


class Periods:
    """The policy years ahead of a policy that starts in this month of its year.

    The second is cut in two after projection month 11, where the catastrophe ends. `j`[month, period] is the month of
    the projection, where `holds` says that the period has that month.
    """

    def __init__(self, month: int, years: int) -> None:
        edges = np.array(sorted({month, month + 12, *range(12, 12 * years + 1, 12)}))
        self.ahead, self.first = np.divmod(edges[:-1], 12)
        self.months = np.diff(edges)[:, None]
        self.in_first_year = edges[:-1, None] < month + 12
        m = 12 * self.ahead + np.arange(12)[:, None]
        self.holds = (edges[:-1] <= m) & (m < edges[1:])
        self.j = (m - month) * self.holds


@dataclass(frozen=True)
class Decrements:
    """Of those in force on a path at a month's start, the shares that die and that lapse in it, by [period, cohort]."""

    periods: Periods
    log_survival: Floats
    log_persistence: Floats

    @classmethod
    def of(cls, q: list[Floats], lapse: Floats, periods: Periods, shock: Shock) -> "Decrements":
        """A month is survived with (1 − q)^(1/12), and likewise for lapses."""
        with np.errstate(divide="ignore"):
            lives = [np.log1p(-shock.on_mortality(each, periods.in_first_year)) for each in q]
            log_survival = reduce(np.add, lives) if lives else np.zeros(lapse.shape)
            return cls(periods, log_survival / 12, np.log1p(-shock.on_lapse(lapse)) / 12)

    @once
    def deaths(self) -> Floats:
        return -np.expm1(self.log_survival)

    @once
    def lapses(self) -> Floats:
        return (self.deaths - 1) * np.expm1(self.log_persistence)

    @once
    def in_force(self) -> Floats:
        """At each month's start, of 1 at the start of month 0. What it holds outside a period's months is not used."""
        log_staying = self.log_survival + self.log_persistence
        staying, number = np.exp(log_staying), np.empty((12, *log_staying.shape))
        number[0, 0] = 1
        np.exp(np.cumsum(self.periods.months[:-1] * log_staying[:-1], axis=0), out=number[0, 1:])
        for month in range(1, 12):
            np.multiply(number[month - 1], staying, out=number[month])
        for period in np.flatnonzero(first := self.periods.first):
            number[first[period] :, period] = number[: -first[period], period].copy()
        return number

    def dead(self, counted: Floats) -> Floats:
        """Those who have died before each month, in the periods that are `counted`."""
        died = self.in_force * (self.deaths * counted) * self.periods.holds[:, :, None]
        before = np.zeros(died.shape)
        for month in range(1, 12):
            np.add(before[month - 1], died[month - 1], out=before[month])
        before[:, 1:] += np.cumsum(before[-1, :-1] + died[-1, :-1], axis=0)
        return before


class Months:
    """Some cohorts of a block that all start in the same month of their policy year."""

    def __init__(self, years: Years, surrender: Surrender | None, cohorts: slice) -> None:
        self.years, self.rules, self.cohorts = years, years.rules, cohorts
        left = int((years.cover.term - years.year)[cohorts].max()) + 1
        self.periods = periods = Periods(int(years.month[cohorts.start]), max(left, 2))
        self._time = [(periods.j + delay) / 12 for delay in (0, self.rules.claim_time)]
        self._discount = [self.rules.curve.discount(time) for time in self._time]
        self._paths = [
            (
                PathYears(
                    [self._mine(q) for q in path.q],
                    self._mine(path.lapse),
                    path.weight[cohorts],
                    self._due(path.alive),
                    self._due(path.after_death),
                ),
                surrender and surrender.at_month_ends(life, periods.ahead, cohorts),
            )
            for life, path in sorted(years.paths.items())
        ]

    def _mine(self, by_year: Floats) -> Floats:
        return by_year[self.periods.ahead, self.cohorts]

    def _due(self, due: Due) -> Due:
        return {name: mine for name, amounts in due.items() if (mine := self._mine(amounts)).any()}

    @once
    def _k(self) -> Ints:
        return self._mine(self.years.k)

    @once
    def _commission(self) -> Floats:
        return self.rules.commission.take(self._k, mode="clip")

    @once
    def has_lapses(self) -> bool:
        return any(path.lapse.any() for path, _ in self._paths)

    def flows(self, shock: Shock, counts: bool = False) -> Iterator[Flow]:
        """With `counts`, also the numbers of policies, deaths and lapses."""
        rules, inflation = self.rules, self.rules.inflation + shock.inflation
        for path, surrender_value in self._paths:
            rates = Decrements.of(path.q, path.lapse, self.periods, shock)
            alive, due = rates.in_force, path.alive
            yield from self._at_month_start(due, alive, shock, counts)
            if path.after_death:
                dead = rates.dead(self._k >= self.years.vested_from[self.cohorts])
                yield from self._at_month_start(path.after_death, dead, shock, counts)
            if "death" in due:
                yield Flow("death_benefits", BENEFIT, rates.deaths * due["death"], alive, with_claims=True)
            if "upkeep" in due and (rules.claim or counts):
                deaths = rates.deaths * due["upkeep"] * (path.weight > 0)  # x + y − xy has the deaths of x and of y
                if rules.claim:
                    cost = shock.expense * rules.claim * deaths
                    yield Flow("claim_expenses", POLICY, cost, alive, with_claims=True, inflation=inflation)
                if counts:
                    yield Flow("deaths", POLICY, deaths, alive)
                    yield Flow("lapses", POLICY, rates.lapses * path.weight, alive)
            if surrender_value is not None:
                yield Flow("surrenders", BENEFIT, rates.lapses, alive * surrender_value, with_claims=True)

    def _at_month_start(self, due: Due, policies: Floats, shock: Shock, counts: bool) -> Iterator[Flow]:
        rules = self.rules
        if "anniversary" in due:
            yield Flow("survival_benefits", BENEFIT, due["anniversary"], policies, slice(1))
        if "annuity" in due:
            for times, amount in self._by_frequency(due["annuity"], self.years.contracts.annuity_frequency):
                if times > 1:
                    yield Flow("survival_benefits", BENEFIT, amount, policies, slice(12 // times, None, 12 // times))
        if "premium" in due:
            for times, amount in self._by_frequency(due["premium"], self.years.block.cohorts.premium_frequency):
                premiums = Flow("premiums", PREMIUM, amount / times, policies, slice(0, None, 12 // times))
                yield premiums
                if rules.commission.any():
                    yield premiums._replace(
                        name="commission", amount=shock.expense * self._commission * premiums.amount
                    )
                if rules.premium:
                    yield premiums._replace(name="expenses", amount=shock.expense * rules.premium * premiums.amount)
        if "upkeep" in due:
            if rules.policy:
                cost = shock.expense * rules.policy / 12 * due["upkeep"]
                yield Flow("expenses", POLICY, cost, policies, inflation=rules.inflation + shock.inflation)
            if counts:
                yield Flow("policies", POLICY, due["upkeep"], policies)
            if rules.acquisition and (new := self._is_new).any():
                yield Flow(
                    "expenses", POLICY, shock.expense * rules.acquisition * new * due["upkeep"], policies, slice(1)
                )

    @once
    def _is_new(self) -> Floats:
        """A paid-up policy is never new, even if its duration is not known."""
        paying = take(self.years.contracts.paid_up, self.cohorts) == 0
        return (self._k == 0) & (self.years.month[self.cohorts] == 0) & paying

    def _by_frequency(self, amount: Floats, frequency: Ints) -> Iterator[tuple[int, Floats]]:
        found = frequencies(mine := frequency[self.cohorts])
        return ((times, amount * (mine == times) if found[1:] else amount) for times in found)

    def factor(self, flow: Flow) -> Floats:
        """[month, period]: (1 + inflation)^(j/12), and 0 outside the period."""
        holds, j = self.periods.holds[flow.months], self.periods.j[flow.months]
        return holds * np.exp(j * (np.log1p(flow.inflation) / 12)) if flow.inflation else holds

    def time(self, flow: Flow) -> Floats:
        return self._time[flow.with_claims][flow.months]

    def discounted(self, flow: Flow) -> Floats:
        return self.factor(flow) * self._discount[flow.with_claims][flow.months]

    def present_values(self, flows: Iterable[Flow]) -> Iterator[tuple[Flow, Floats]]:
        """Each flow with its present value by cohort. Neighbours on the same dates share one sum over months."""
        last, worth = None, np.empty(0)
        for flow in flows:
            if not last or not flow.is_timed_like(last):
                last, worth = flow, np.einsum("mpc,mp->pc", flow.policies[flow.months], self.discounted(flow))
            by_period = flow.amount * worth
            # numpy would add up a single column in another order
            yield flow, by_period.sum(axis=0) if by_period.shape[1] > 1 else by_period.cumsum(axis=0)[-1]
