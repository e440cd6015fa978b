"""From the totals of level legs to reserves: find each mean age, and take the values of a standard life of that age."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats, Ints, counting, distinct
from valuation.mortality.bases import Bases
from valuation.reserves.leg_values import instalment_factors
from valuation.reserves.paths import early_claim
from valuation.reserves.present_values import Span
from valuation.tasks.group.cohorts import CERTAIN, OLDEST, ByAge, Cohort, jointly
from valuation.tasks.group.level_legs import (
    ANNUITY,
    COST,
    DEATH,
    PARTS,
    PREMIUM,
    SURVIVAL,
    Group,
    auxiliary_value,
    fixed_duration,
)

_FARTHEST = 30
"""How many years a mean age may lie from the mean of the ages. Ratings and second lives move it up."""
_ROUNDING = 1e-11


class _Standard:
    """For each row of totals, standard lives of any age on its table. Where that improves, each age is a generation.

    For what ends at the first of two deaths, each has a partner.
    """

    def __init__(self, legs: pd.DataFrame, centre: Floats, interest: Floats, bases: Bases) -> None:
        slot, growth = legs.slot.to_numpy(), legs.growth.to_numpy()
        self._interest, self._times, self._arrears = interest, legs.times.to_numpy(), legs.arrears.to_numpy()
        self._trigger, self._end_year = legs.trigger.to_numpy(), legs.end.to_numpy() // 4
        timing = bases.setting("death_timing").take(Group.numbered(legs.group.to_numpy(), bases).slot)
        self._early = early_claim(interest, timing)
        self._improves = (slot != CERTAIN) & bases.improves.take(slot)
        born = (self._end_year - centre.astype(int)) * self._improves
        partner, older_by = legs.partner_slot.to_numpy(), legs.partner_older_by.to_numpy()
        some, kind = distinct([slot, partner, older_by, interest, growth], len(legs))
        by_kind, room = pd.Series(born).groupby(kind), (_FARTHEST + 2) * self._improves[some]
        earliest = by_kind.min().to_numpy() - room
        widths = by_kind.max().to_numpy() + room + 1 - earliest
        offset = np.cumsum(widths) - widths - earliest
        self._offset, row = offset.take(kind), some.repeat(widths)
        cohorts = Cohort.standard(slot[row], np.arange(len(row)) - offset.repeat(widths))
        q = cohorts.rates(bases)
        if len(pairs := np.flatnonzero(partner[row] != CERTAIN)):
            gap = older_by[row[pairs]]
            partners = Cohort.standard(partner[row[pairs]], cohorts.born[pairs] - gap)
            q[:, pairs] = jointly(q[:, pairs], partners.rates(bases), gap)
        self._values = ByAge(q, interest[row], growth[row])

    def span(self, rows: Ints, age: Ints, years: Ints, before: Ints | int = 0) -> Span:
        """Over so many years, up to `before` years before the legs end at that age."""
        column = self._offset[rows] + (self._end_year[rows] - age) * self._improves[rows]
        return self._values.span(column, age - before, years)

    def value(self, age: Ints, years: Ints) -> Floats:
        """Of each level leg of 1, so many years before it ends at that age."""
        span, trigger = self.span(counting(len(age)), age, years), self._trigger
        value = np.select(
            [trigger == DEATH, trigger == SURVIVAL], [self._early * span.assurance, span.endowment], span.annuity
        )
        rows = np.flatnonzero(trigger == ANNUITY)
        a, b = instalment_factors(self._interest[rows], self._times[rows], self._arrears[rows])
        value[rows] = a * span.annuity[rows] - b * span.assurance[rows]
        return value

    @property
    def on_death(self) -> Floats:
        return self._early * (self._trigger == DEATH)


def mean_ages(number: Callable[[Ints, Ints], Floats], target: Floats, centre: Floats) -> Floats:
    """The ages at which `number(rows, whole ages)`, joined by straight lines, meets the target (Leepin 1949, eq. 21).

    The search starts at the mean of the ages and follows the slope. It stops early where the curve is flat or turns.
    """
    found, rows = centre.copy(), np.arange(len(centre))
    age, heading = np.floor(centre).astype(np.intp), np.zeros(len(centre), np.intp)
    for _ in range(_FARTHEST):
        low, high = number(rows, age), number(rows, age + 1)
        gap = target[rows] - (low + (found[rows] - age) * (high - low))
        moves = np.minimum(np.abs(gap), np.abs(high - low)) > _ROUNDING * np.abs(target[rows])
        share = found[rows] - age + np.divide(gap, high - low, out=np.zeros(len(rows)), where=moves)
        found[rows] = age + share.clip(0, 1)
        step = (share > 1).astype(np.intp) - (share < 0)
        goes_on = np.flatnonzero((step != 0) & (step != -heading) & (age + step > 0) & (age + step < OLDEST))
        rows, age, heading = rows[goes_on], (age + step)[goes_on], step[goes_on]
        if not len(rows):
            break
    return found


def reserves(legs: pd.DataFrame, quarter: int, bases: Bases, dates: int = 4) -> pd.DataFrame:
    """Each group's reserve before the floor, by part, at the end of that quarter. The index is the group's number."""
    if not len(legs):
        return pd.DataFrame(columns=[*PARTS, "interest_reserve"], index=pd.Index([], int), dtype=float)
    end, trigger, amount, interest = (legs[name].to_numpy() for name in ("end", "trigger", "amount", "interest"))
    group, rows = Group.numbered(legs.group.to_numpy(), bases), counting(len(legs))
    centre = np.round(legs.age_sum.to_numpy() / amount, 9).clip(0, OLDEST - 1)
    standard, fixed = _Standard(legs, centre, interest, bases), fixed_duration(group, end, bases)
    age = mean_ages(
        lambda some, whole: auxiliary_value(trigger[some], standard.span(some, whole, fixed[some])),
        legs.auxiliary.to_numpy() / amount,
        centre,
    )

    years = -((quarter - end) // 4)
    closing, unexpired = (
        legs[[f"{name}_{date}" for date in range(dates)]].to_numpy()[rows, (quarter - end) % dates]
        for name in ("closing", "unexpired")
    )
    opening, whole = amount - closing, np.floor(age).astype(np.intp)

    def interpolated(value: Callable[[Ints, Ints], Floats]) -> Floats:
        """Between the two anniversaries, and between the two whole ages."""
        low, high = (opening * value(each, years) + closing * value(each, years - 1) for each in (whole, whole + 1))
        return low + (age - whole) * (high - low)

    # What has been paid since the anniversary, or is not yet earned. Death is certain in a table's last year.
    in_arrears = (trigger == ANNUITY) * amount * legs.arrears.to_numpy() / legs.times.to_numpy()
    this_year = in_arrears - np.isin(trigger, (ANNUITY, PREMIUM)) * unexpired - (trigger == COST) * opening
    this_year *= np.exp((1 - years) * np.log1p(legs.growth.to_numpy()))
    this_year += (group.for_life & (end == group.last) & (years == 1)) * closing * standard.on_death
    reserve = interpolated(standard.value) + this_year

    columns = {name: reserve * (legs.part.to_numpy() == number) for number, name in enumerate(PARTS)}
    columns["interest_reserve"] = np.zeros(len(legs))
    reference = np.minimum(interest, bases.number("reference_interest.rate", np.inf).take(group.slot))
    if (reference < interest).any():
        lower = _Standard(legs, centre, reference, bases)
        period = bases.number("reference_interest.years", 0).astype(np.intp).take(group.slot)

        def rise(whole: Ints, years: Ints) -> Floats:
            """V'(t) − E'(t, u)·(V'(u) − V(u)) − V(t), where a prime stands for the lower interest."""
            later = np.maximum(years - period, 0)
            carry = lower.span(rows, whole, years - later, later).endowment
            excess, excess_later = (lower.value(whole, m) - standard.value(whole, m) for m in (years, later))
            return excess - carry * excess_later

        columns["interest_reserve"] = interpolated(rise)
    return pd.DataFrame(columns).groupby(legs.group.to_numpy()).sum()
