"""Cash-flow shapes on their mortality paths. Products differ only in what they pay."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from valuation.core.arrays import Array, Bools, Floats, Ints, distinct
from valuation.core.limits import PATH_YEARS
from valuation.intake.findings import Cause
from valuation.mortality.bases import Bases, Slot
from valuation.mortality.ratings import FOR_LIFE
from valuation.portfolio.columns import ANNUITY, ENDOWMENT, FIXED_TERM, PURE_ENDOWMENT, TERM, WHOLE_LIFE
from valuation.reserves.cells import Cells
from valuation.reserves.present_values import PresentValues, Span

_ON_DEATH = np.isin(np.arange(6), [ENDOWMENT, TERM, WHOLE_LIFE]).astype(float)
_ON_SURVIVAL = np.isin(np.arange(6), [ENDOWMENT, PURE_ENDOWMENT]).astype(float)


@dataclass(frozen=True)
class Fault:
    """Cells that cannot be valued, and the value to show for each."""

    cells: Ints
    cause: Cause
    shown: Array | None = None


class Values(NamedTuple):
    """Present values at one duration, per unit, before anything that falls due then."""

    benefits: Floats
    premiums: Floats
    """1 a year over the rest of the premium term."""
    term: Span


class Contracts:
    """Cells on one set of bases, with `term` and `premium_term` in years even where they run for life."""

    def __init__(self, cells: Cells, bases: Bases) -> None:
        self.cells, self.bases = cells, bases
        lives, self.path = cells.paths()
        self.age = cells.age + cells.age_rating
        self.years_left = (bases.last_age.take(cells.slot) + 1 - self.age).clip(1, PATH_YEARS - 3)
        self.lifelong = (cells.term == FOR_LIFE) | (cells.product == WHOLE_LIFE)
        self.term = np.where(self.lifelong, self.years_left, cells.term)
        self.premium_term = np.where(
            cells.premium_term == FOR_LIFE, self.term, np.minimum(cells.premium_term, self.term)
        )
        self._limited = np.flatnonzero(self.premium_term < self.term)
        self.interest = bases.interest.take(cells.slot)

        # A path runs to its table's end whatever the other cells are, so no value depends on its batch.
        years = int(max(self.years_left.max(initial=0), self.term.max(initial=0))) + 2
        q = bases.rates(lives, years)
        missing = np.isnan(q)
        self._known = np.where(missing.any(axis=0), missing.argmax(axis=0), years).take(self.path)
        q[missing] = 1
        self.values = PresentValues(q, 1 / (1 + bases.interest.take(lives.slot)))

        self.on_death, self.on_survival = _ON_DEATH.take(cells.product), _ON_SURVIVAL.take(cells.product)
        self._certain = np.flatnonzero(cells.product == FIXED_TERM)
        self._annuities = np.flatnonzero(cells.product == ANNUITY)
        self._certain_part, self._lost_part = self.instalment_factors(self._annuities)

    def at(self, t: Ints | int) -> Values:
        """`t` must not be beyond the term."""
        t = np.broadcast_to(t, self.term.shape)
        term = self.values.span(self.path, t, self.term)
        benefits = self.on_death * term.assurance + self.on_survival * term.endowment
        if (rows := self._certain).size:
            benefits[rows] = (1 + self.interest[rows]) ** (t[rows] - self.term[rows])
        if (rows := self._annuities).size:
            benefits[rows] = self._annuity(rows, t[rows])
        premiums = term.annuity
        if (rows := self._limited).size:
            premiums = premiums.copy()
            premiums[rows] = self.values.span(
                self.path[rows], t[rows], np.maximum(self.premium_term[rows], t[rows])
            ).annuity
        return Values(benefits, premiums, term)

    def _annuity(self, rows: Ints, t: Ints) -> Floats:
        path, term = self.path[rows], self.term[rows]
        start = np.minimum(np.maximum(t, self.cells.deferment[rows]), term)
        paying = self.values.span(path, start, term)
        value = self._certain_part * paying.annuity - self._lost_part * paying.assurance
        return self.values.span(path, t, start).endowment * value + self.arrears_due(t, rows)

    def instalment_factors(self, rows: Ints | slice) -> tuple[Floats, Floats]:
        """A year of an annuity paid m times is worth a − b·v·q at its start, under uniform deaths.

        With s the dates of payment within the year, a = Σ v^s/m and b = (1 + i)·Σ s·v^s/m.
        """
        cells = self.cells.take(rows)
        kinds, kind = distinct([cells.slot, cells.annuity_frequency, cells.arrears], len(cells))
        factors = np.empty((2, len(kinds)))
        for number, row in enumerate(kinds):
            times, growth = int(cells.annuity_frequency[row]), 1 + self.bases.slots[cells.slot[row]].interest
            dates = (np.arange(times) + cells.arrears[row]) / times
            factors[:, number] = (growth**-dates).mean(), (dates * growth ** (1 - dates)).mean()
        return factors[0].take(kind), factors[1].take(kind)

    def arrears_due(self, t: Ints, rows: Ints | slice = slice(None)) -> Floats:
        """The instalment of an annuity in arrears that falls due at t."""
        cells = self.cells
        return cells.arrears[rows] * (t > cells.deferment[rows]) / cells.annuity_frequency[rows]

    def in_payment(self, t: Ints) -> Bools:
        return (self.cells.product == ANNUITY) & (t >= self.cells.deferment) & (t < self.term)

    def death_benefit(self, t: Ints) -> Floats:
        """The worth at t + 1 of what a death in policy year t leaves to pay."""
        deferred = (self.cells.product == FIXED_TERM) * (1 + self.interest) ** np.minimum(t + 1 - self.term, 0)
        return self.on_death + deferred

    def rate(self, t: Ints) -> Floats:
        return self.values.rate(self.path, t)

    def faults(self, holds_reserve: bool) -> Iterator[Fault]:
        cells = self.cells
        needed = self.term + self.lifelong  # a policy for life also needs to know that the table closes
        past = holds_reserve & (cells.duration + (cells.dated | self.lifelong) > self.years_left)
        short = (cells.product == WHOLE_LIFE) & (cells.term != FOR_LIFE) & (cells.term < self.years_left)
        wrong = (self._known < needed) | past | short | (cells.deferment >= self.term)
        for number in np.unique(cells.slot[wrong]):
            left = wrong & (cells.slot == number)
            for mask, cause, shown in self._causes(int(number), self._known < needed, past, short):
                rows = np.flatnonzero(left & mask)
                left = left & ~mask
                yield Fault(rows, cause, shown[rows])

    def _causes(self, number: int, lacks: Bools, past: Bools, short: Bools) -> Iterator[tuple[Bools, Cause, Array]]:
        cells, slot = self.cells, self.bases.slots[number]
        table, name = slot.mortality, slot.mortality.name
        ages = table.issue_ages if len(table.issue_ages) else table.ages
        first, last = ages[0], ages[-1]
        mend = "Check the age, or use another table." + (" select = false uses its ultimate rates." * table.select)
        what = "select age" if table.select else "age"
        yield self.age < first, Cause("issue_age", f"{{}} is below the first {what} of {name}, {first}", mend), self.age
        yield self.age > last, Cause("issue_age", f"{{}} is above the last {what} of {name}, {last}", mend), self.age
        fault = f"the insured is now {{}}, past the last age of {name}, {table.last_age}"
        yield past, Cause("issue_age", fault, "Check the dates, or use a longer table."), self.age + cells.duration
        undefined = np.isnan(self.bases.shape_weights(number)[0]).take(cells.shape)
        yield lacks & undefined, Cause("extra_mortality_shape", f"is not defined in basis {slot.basis}"), cells.shape
        lacking = self.age + self._known
        yield lacks & (lacking > table.last_age), _open_table(slot), lacking
        fault = f"the policy needs a rate at age {{}} that {name}{' or its improvement' * table.improves} lacks"
        yield lacks, Cause("issue_age", fault, mend), lacking
        mend = "Leave it empty, or use the product term or endowment."
        yield short, Cause("term", "{} ends a whole_life policy before the table ends", mend), cells.term
        yield ~short, Cause("deferment", f"{{}} runs past the end of {name}", "Mend it."), cells.deferment


def _open_table(slot: Slot) -> Cause:
    fault = f"the policy needs a rate at age {{}}, but {slot.mortality.name} ends with a rate below 1"
    return Cause("term", fault, f"Set close_table = true in basis {slot.basis}.")
