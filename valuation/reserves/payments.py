"""Legs on their paths: what they pay in a policy year, and what they are worth on an anniversary."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from valuation.core.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    any_of,
    as_slice,
    column,
    constant,
    counting,
    distinct,
    is_constant,
    take,
)
from valuation.products.legs import NOBODY, Leg, Trigger
from valuation.reserves.lines import Line
from valuation.reserves.paths import Paths
from valuation.reserves.present_values import backwards, pick


def instalment_factors(interest: Floats, times: Ints, arrears: Ints) -> tuple[Floats, Floats]:
    """A year of an annuity paid m times is worth a − b·v·q at its start, under uniform deaths.

    With s the dates of payment within the year, a = Σ v^s/m and b = (1 + i)·Σ s·v^s/m.
    """
    number = np.arange(times.max(initial=1)).reshape(-1, *[1] * interest.ndim)
    date = (number + arrears) / times
    worth = (number < times) * np.exp(-date * np.log1p(interest)) / times
    a, b = (reduce(np.add, each) for each in (worth, date * worth))  # numpy's `sum` has no fixed order
    return a, b * (1 + interest)


class LegValues:
    """One leg. The durations that its methods take, and what they return, have an entry for each of its rows.

    A value is a gather from a column of present values. Level legs share their path's columns; the others get one
    for each distinct path, schedule and frequency.
    """

    def __init__(self, leg: Leg, paths: Paths) -> None:
        self.leg, self.paths, self.values = leg, paths, paths.values
        self.rows = as_slice(leg.rows)
        self.path = paths.of[leg.life][self.rows]
        self._paid_on = self.path if leg.certain_from is None else paths.of[NOBODY][self.rows]
        self._factors, self._pattern = self._schedule()
        due = leg.start if leg.trigger is Trigger.SURVIVAL else leg.end
        self._log_due = self.values.log_discount(self._paid_on, due)
        if leg.trigger is not Trigger.SURVIVAL:
            self._sums = [(*each, pick(each[0], leg.end, each[1])) for each in self._columns()]

    def _schedule(self) -> tuple[Floats | None, Ints]:
        """factors[policy year, pattern], which are 0 outside the leg's years, and each row's pattern."""
        leg = self.leg
        if leg.schedule is None:
            return None, constant(0, len(leg.rows), np.intp)
        some, pattern = distinct([leg.start, leg.end, *leg.schedule.parameters], len(leg.rows))
        k, start, end = np.arange(leg.end.max())[:, None], leg.start[some], leg.end[some]
        factors = np.zeros((len(self.values.q), len(some)))
        factors[: len(k)] = leg.schedule.formula(
            np.clip(k, start, end), *(each[some] for each in leg.schedule.parameters)
        )
        factors[: len(k)] *= (start <= k) & (k < end)
        return factors, pattern

    def _columns(self) -> Iterator[tuple[Floats, Ints, Floats | None]]:
        """Present values by [policy year, column], each row's column, and a factor. The leg is the sum of these."""
        leg, values, path = self.leg, self.values, self._paid_on
        if self._factors is not None:
            yield *self._own_columns(int(leg.end.max())), None
        elif leg.trigger is not Trigger.ANNUITY:
            yield values.assurance if leg.trigger is Trigger.DEATH else values.annuity, path, None
        else:
            a, b = self._instalment_factors(counting(len(path)), slice(-1, None))
            yield values.annuity, path, a[0]
            yield values.assurance, path, -b[0] / values.early[-1].take(path)
            if self.paths.steps:
                yield *self._own_columns(self.paths.steps, beyond_shared=True), None

    def _own_columns(self, years: int, beyond_shared: bool = False) -> tuple[Floats, Ints]:
        """For the first years. `beyond_shared` leaves what a·ä − b·A at the last rate of interest does not hold."""
        leg, values = self.leg, self.values
        some, column = distinct([self._paid_on, self._pattern, leg.times, leg.arrears], len(leg.rows))
        path = self._paid_on[some]
        q, v, early = (each[:years].take(path, axis=1) for each in (values.q, values.v, values.early))
        worth = np.zeros((1 + max(years, int(leg.end.max())), len(some)))
        if leg.trigger is Trigger.ANNUITY:
            a, b = self._instalment_factors(some, slice(years))
            if beyond_shared:
                last_a, last_b = self._instalment_factors(some, slice(-1, None))
                a, b = a - last_a, b - last_b * early / values.early[-1].take(path)
            np.subtract(a, b * v * q, out=worth[:years])
        else:
            worth[:years] = v * early * q if leg.trigger is Trigger.DEATH else 1
        if self._factors is not None:
            worth[:years] *= self._factors[:years].take(self._pattern[some], axis=1)
        return backwards(worth, v * (1 - q)), column

    def _instalment_factors(self, rows: Ints, years: slice) -> tuple[Floats, Floats]:
        discount, times, arrears = (
            self.paths.discount[self._paid_on[rows]],
            self.leg.times[rows],
            self.leg.arrears[rows],
        )
        some, kind = distinct([discount, times, arrears], len(rows))
        a, b = instalment_factors(self.paths.interest[years, discount[some]], times[some], arrears[some])
        return a.take(kind, axis=1), b.take(kind, axis=1)

    def times(self, factor: Floats) -> "LegValues":
        """With its amount multiplied by a number for each contract of the block."""
        other = copy.copy(self)
        other.leg = replace(self.leg, amount=self.leg.amount * factor[self.rows])
        return other

    def amount(self, k: Ints) -> Floats:
        """What the leg pays in policy year k, if its trigger is met."""
        leg = self.leg
        if self._factors is None:
            return leg.amount * ((leg.start <= k) & (k < leg.end))
        return leg.amount * pick(self._factors, k, self._pattern)

    def arrears_due(self, t: Ints) -> Floats:
        """The instalment in arrears that falls due at t. It is the last of the year before."""
        return self.amount(np.maximum(t - 1, 0)) * (t > 0) * self.leg.arrears / self.leg.times

    def rate(self, k: Ints) -> Floats:
        """The chance in year k of the death that ends the leg: none once it is certain."""
        q = self.values.rate(self.path, k)
        return q if self.leg.certain_from is None else q * (k < self.leg.certain_from)

    def carry(self, t: Ints, later: Ints) -> Floats:
        """What 1 at the later anniversary is worth at t, if it is paid on the leg's condition."""
        if self.leg.certain_from is None:
            return self.values.endowment(self.path, t, later)
        vested = np.clip(self.leg.certain_from, t, later)
        return self.values.endowment(self.path, t, vested) * self.values.endowment(self._paid_on, vested, later)

    def at(self, t: Ints) -> Floats:
        """The present value for those alive at t, before anything that falls due then."""
        leg = self.leg
        if leg.trigger is Trigger.SURVIVAL and leg.certain_from is None:
            now = self.values.log_discount(self.path, np.minimum(t, leg.start))
            return leg.amount * (t <= leg.start) * np.exp(self._log_due - now)
        if leg.trigger is Trigger.SURVIVAL:
            return leg.amount * (t <= leg.start) * self.carry(np.minimum(t, leg.start), leg.start)
        first = t if is_constant(t) and t[0] == 0 else np.minimum(t, leg.end)
        if deferred := any_of(leg.start):
            now, first = first, np.maximum(first, leg.start)
        to_end = np.exp(self._log_due - self.values.log_discount(self._paid_on, first))
        spans = [
            (pick(columns, first, column) - to_end * after_end, factor)
            for columns, column, factor, after_end in self._sums
        ]
        value = leg.amount * reduce(np.add, (span if factor is None else factor * span for span, factor in spans))
        if deferred:
            value *= self.carry(now, first)
        return value + self.arrears_due(t) if any_of(leg.arrears) else value

    def at_year_end(self, t: Ints, later: Ints, last_of_life: Bools) -> Floats:
        """V(t+1). Death is certain in a table's last year, so there the value grows to the benefit, not to nothing."""
        value = self.at(later)
        if self.leg.trigger is Trigger.SURVIVAL and self.leg.certain_from is None:
            return value * ~last_of_life
        if self.leg.trigger is Trigger.DEATH and last_of_life.any():
            value = value + last_of_life * self.amount(t) * pick(self.values.early, t, self.path)
        return value


class Payments:
    """Some legs of a block of contracts. Durations and results have an entry for each contract.

    `term` is the last anniversary of each, and `lifelong` says where that is the end of a table.
    """

    def __init__(self, legs: list[LegValues], term: Ints, lifelong: Bools) -> None:
        self.legs, self.term, self.lifelong = legs, term, lifelong

    def __add__(self, other: "Payments") -> "Payments":
        return Payments(self.legs + other.legs, self.term, self.lifelong)

    def times(self, factor: Floats) -> "Payments":
        return Payments([each.times(factor) for each in self.legs], self.term, self.lifelong)

    def only(self, wanted: Callable[[Leg], bool]) -> "Payments":
        return Payments([each for each in self.legs if wanted(each.leg)], self.term, self.lifelong)

    def total(self, figure: Callable[..., Floats], *durations: Array) -> Floats:
        """The sum over the legs of `figure(leg, *durations)`."""
        total = np.zeros(len(self.term))
        for each in self.legs:
            total[each.rows] += figure(each, *(take(t, each.rows) for t in durations))
        return total

    def at(self, t: Ints | int) -> Floats:
        return self.total(LegValues.at, column(t, len(self.term)))

    def amount(self, k: Ints, *triggers: Trigger) -> Floats:
        return self.only(lambda leg: leg.trigger in triggers).total(LegValues.amount, k)

    def at_year_end(self, t: Ints) -> Floats:
        return self.total(LegValues.at_year_end, t, np.minimum(t + 1, self.term), self.lifelong & (t + 1 == self.term))

    def line(self, t: Ints, dated: Bools) -> Line:
        line = Line.zero(len(t))
        line.terminal[:], line.end[:] = self.at(t), self.at_year_end(t)
        for each in self.legs:
            leg, rows, now = each.leg, each.rows, t[each.rows]
            if leg.trigger is Trigger.PREMIUM:
                line.premium[rows] -= each.amount(now)
            elif leg.trigger is Trigger.ANNUITY:
                line.annuity[rows] += (yearly := each.amount(now))
                line.start[rows] += yearly * leg.arrears / leg.times - each.arrears_due(now)
            elif leg.trigger is not Trigger.DEATH:
                line.start[rows] -= each.amount(now)
        line.start *= dated
        line.start += line.terminal
        return line

    def rise_at(self, lower: Paths, years: Ints, *durations: Ints) -> list[Floats]:
        """How much more the payments are worth at each duration, on lower interest for the next `years` years.

        With u = t + years and a prime for the lower interest throughout, that value is V'(t) − E'(t, u)·(V'(u) − V(u)).
        """
        again = {id(each): LegValues(each.leg, lower) for each in self.legs}

        def rise(held: LegValues, t: Ints, u: Ints) -> Floats:
            low = again[id(held)]
            return low.at(t) - held.at(t) - low.carry(t, u) * (low.at(u) - held.at(u))

        return [self.total(rise, t, np.minimum(t + years, self.term)) for t in durations]
