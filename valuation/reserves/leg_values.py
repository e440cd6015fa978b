"""A leg on its paths: what it pays in a policy year, and what it is worth on an anniversary."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from valuation.core.arrays import (
    Bools,
    Floats,
    Ints,
    any_of,
    as_slice,
    constant,
    counting,
    distinct,
    is_constant,
    join,
    take,
)
from valuation.products.legs import NOBODY, Leg, Trigger
from valuation.reserves.paths import Paths
from valuation.reserves.present_values import backwards, pick

_LOG_NOTHING = -300.0  # lost in the rounding of any sum, and several times quicker for `exp` than an underflow


def instalment_factors(interest: Floats, times: Ints, arrears: Ints) -> tuple[Floats, Floats]:
    """A year of an annuity paid m times is worth a − b·v·q at its start, under uniform deaths.

    With s the dates of payment within the year, a = Σ v^s/m and b = (1 + i)·Σ s·v^s/m.
    """
    number = np.arange(times.max(initial=1)).reshape(-1, *[1] * interest.ndim)
    date = (number + arrears) / times
    worth = (number < times) * np.exp(-date * np.log1p(interest)) / times
    a, b = (reduce(np.add, each) for each in (worth, date * worth))  # numpy's `sum` has no fixed order
    return a, b * (1 + interest)


class Sum(NamedTuple):
    """Present values by [policy year, column], and by row: its column, a factor, and the value at the leg's end."""

    columns: Floats
    column: Ints
    factor: Floats | None
    after_end: Floats


class LegValues:
    """One leg. The durations that its methods take, and what they return, have an entry for each of its rows.

    A value is a gather from the columns of its `sums`. Level legs share their path's columns; the others get one
    for each distinct path, schedule and frequency.
    """

    def __init__(self, leg: Leg, paths: Paths) -> None:
        self.leg, self.paths, self.values = leg, paths, paths.values
        self.rows = as_slice(leg.rows) if len(leg.follows) == 1 else leg.rows
        self.path = join([take(paths.of[life], as_slice(leg.rows[part])) for life, part in leg.follows])
        self.paid_on = self.path if leg.certain_from is None else paths.of[NOBODY][self.rows]
        self._factors, self.pattern = self._schedule()
        self.sums: list[Sum] = []
        if self._factors is not None:
            self.log_due = nothing = constant(0.0, len(leg.rows))  # a schedule's columns end with the leg
            self.sums = [Sum(*self._own_columns(int(leg.end.max())), None, nothing)]
        elif leg.trigger is Trigger.SURVIVAL:
            self.log_due = self.values.log_discount(self.paid_on, leg.start)
        else:
            self.log_due = self.values.log_discount(self.paid_on, leg.end)
            self.sums = [Sum(*each, pick(each[0], leg.end, each[1])) for each in self._level_columns()]

    def by_life(self) -> Iterator["LegValues"]:
        """A leg of its own for each life, on the same columns."""
        for life, part in self.leg.follows:
            one = copy.copy(self)
            one.leg = self.leg.take(part, follows=((life, slice(None)),))
            one.rows, one.path, one.paid_on = as_slice(one.leg.rows), self.path[part], self.paid_on[part]
            one.pattern, one.log_due = self.pattern[part], self.log_due[part]
            one.sums = [
                Sum(columns, column[part], None if factor is None else factor[part], after_end[part])
                for columns, column, factor, after_end in self.sums
            ]
            yield one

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

    def _level_columns(self) -> Iterator[tuple[Floats, Ints, Floats | None]]:
        leg, values, path = self.leg, self.values, self.paid_on
        if leg.trigger is not Trigger.ANNUITY:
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
        some, column = distinct([self.paid_on, self.pattern, leg.times, leg.arrears], len(leg.rows))
        path = self.paid_on[some]
        q, v, early = (each[:years].take(path, axis=1) for each in (values.q, values.v, values.early))
        worth = np.zeros((1 + max(years, int(leg.end.max())), len(some)))
        if leg.trigger is Trigger.ANNUITY:
            a, b = self._instalment_factors(some, slice(years))
            if beyond_shared:
                last_a, last_b = self._instalment_factors(some, slice(-1, None))
                a, b = a - last_a, b - last_b * early / values.early[-1].take(path)
            np.subtract(a, b * v * q, out=worth[:years])
        elif leg.trigger is Trigger.DEATH:
            np.multiply(v * early, q, out=worth[:years])
        else:
            worth[:years] = 1
        if self._factors is not None:
            worth[:years] *= self._factors[:years].take(self.pattern[some], axis=1)
        return backwards(worth, np.multiply(v, np.subtract(1, q, out=q), out=q)), column

    def _instalment_factors(self, rows: Ints, years: slice) -> tuple[Floats, Floats]:
        discount, times, arrears = (
            self.paths.discount[self.paid_on[rows]],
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
        return leg.amount * pick(self._factors, k, self.pattern)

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
        return self.values.endowment(self.path, t, vested) * self.values.endowment(self.paid_on, vested, later)

    def at(self, t: Ints) -> Floats:
        """The present value for those alive at t, before anything that falls due then."""
        leg = self.leg
        if leg.trigger is Trigger.SURVIVAL and leg.certain_from is None:
            now = self.values.log_discount(self.path, np.minimum(t, leg.start))
            return leg.amount * (t <= leg.start) * np.exp(self.log_due - now)
        if leg.trigger is Trigger.SURVIVAL:
            return leg.amount * (t <= leg.start) * self.carry(np.minimum(t, leg.start), leg.start)
        first = t if is_constant(t) and t[0] == 0 else np.minimum(t, leg.end)
        if deferred := any_of(leg.start):
            now, first = first, np.maximum(first, leg.start)
        value = leg.amount * self._up_to_end(first)
        if deferred:
            value *= self.carry(now, first)
        return value + self.arrears_due(t) if any_of(leg.arrears) else value

    def _up_to_end(self, t: Ints) -> Floats:
        """Per unit of the amount: the columns at t, less what they hold for the years after the leg's end."""
        if self._factors is not None:
            return pick(self.sums[0].columns, t, self.sums[0].column)
        logs = self.log_due - self.values.log_discount(self.paid_on, t)
        to_end = np.exp(np.maximum(logs, _LOG_NOTHING, out=logs), out=logs)
        spans = [
            (pick(columns, t, column) - to_end * after_end, factor) for columns, column, factor, after_end in self.sums
        ]
        return reduce(np.add, (span if factor is None else factor * span for span, factor in spans))

    def add_to(self, total: Floats, values: Floats) -> None:
        """Adds a value for each of its rows to their contracts' totals."""
        if isinstance(self.rows, slice):
            total[self.rows] += values
        else:
            np.add.at(total, self.rows, values)

    def at_year_end(self, t: Ints, later: Ints, last_of_life: Bools) -> Floats:
        """V(t+1). Death is certain in a table's last year, so there the value grows to the benefit, not to nothing."""
        value = self.at(later)
        if self.leg.trigger is Trigger.SURVIVAL and self.leg.certain_from is None:
            return value * ~last_of_life
        if self.leg.trigger is Trigger.DEATH and last_of_life.any():
            value = value + last_of_life * self.amount(t) * pick(self.values.early, t, self.path)
        return value
