"""Some legs of a block of contracts, added up by contract."""

from collections.abc import Callable

import numpy as np

from valuation.core.arrays import Array, Bools, Floats, Ints, column, take
from valuation.core.once import once
from valuation.products.legs import Leg, Trigger
from valuation.reserves.leg_values import LegValues
from valuation.reserves.lines import Line
from valuation.reserves.paths import Paths


class Payments:
    """Some legs of a block of contracts. Durations and results have an entry for each contract.

    `term` is the last anniversary of each, and `lifelong` says where that is the end of a table.
    """

    def __init__(self, laid: list[LegValues], term: Ints, lifelong: Bools) -> None:
        self.laid, self.term, self.lifelong = laid, term, lifelong

    @once
    def legs(self) -> list[LegValues]:
        """One for each life, where a leg in `laid` follows several."""
        return [one for each in self.laid for one in (each.by_life() if len(each.leg.follows) > 1 else [each])]

    def __add__(self, other: "Payments") -> "Payments":
        return Payments(self.laid + other.laid, self.term, self.lifelong)

    def times(self, factor: Floats) -> "Payments":
        return Payments([each.times(factor) for each in self.laid], self.term, self.lifelong)

    def only(self, wanted: Callable[[Leg], bool]) -> "Payments":
        return Payments([each for each in self.legs if wanted(each.leg)], self.term, self.lifelong)

    def total(self, figure: Callable[..., Floats], *durations: Array, onto: Floats | None = None) -> Floats:
        """The sum over the legs of `figure(leg, *durations)`."""
        total = np.zeros(len(self.term)) if onto is None else onto
        for each in self.laid:
            each.add_to(total, figure(each, *(take(t, each.rows) for t in durations)))
        return total

    def at(self, t: Ints | int) -> Floats:
        return self.total(LegValues.at, column(t, len(self.term)))

    def amount(self, k: Ints, *triggers: Trigger) -> Floats:
        return self.only(lambda leg: leg.trigger in triggers).total(LegValues.amount, k)

    def at_year_end(self, t: Ints, onto: Floats | None = None) -> Floats:
        later, last_of_life = np.minimum(t + 1, self.term), self.lifelong & (t + 1 == self.term)
        return self.total(LegValues.at_year_end, t, later, last_of_life, onto=onto)

    def line(self, t: Ints, dated: Bools) -> Line:
        line = Line.zero(len(t))
        self.total(LegValues.at, t, onto=line.terminal)
        self.at_year_end(t, onto=line.end)
        for each in (each for each in self.laid if each.leg.trigger is not Trigger.DEATH):
            leg, amount = each.leg, each.amount(now := t[each.rows])
            if leg.trigger is Trigger.ANNUITY:
                each.add_to(line.annuity, amount)
                each.add_to(line.start, amount * leg.arrears / leg.times - each.arrears_due(now))
            else:
                each.add_to(line.premium if leg.trigger is Trigger.PREMIUM else line.start, -amount)
        line.start *= dated
        line.start += line.terminal
        return line

    def rise_at(self, lower: Paths, years: Ints, *durations: Ints) -> list[Floats]:
        """How much more the payments are worth at each duration, on lower interest for the next `years` years.

        With u = t + years and a prime for the lower interest throughout, that value is V'(t) − E'(t, u)·(V'(u) − V(u)).
        """
        again = {id(each): LegValues(each.leg, lower) for each in self.laid}

        def rise(held: LegValues, t: Ints, u: Ints) -> Floats:
            low = again[id(held)]
            return low.at(t) - held.at(t) - low.carry(t, u) * (low.at(u) - held.at(u))

        return [self.total(rise, t, np.minimum(t + years, self.term)) for t in durations]
