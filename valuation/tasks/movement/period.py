"""The two valuations side by side: the time between them, and where their products and bases agree."""

from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Array, Bools, Ints, any_of, is_constant, take
from valuation.core.errors import InputError
from valuation.mortality.bases import Bases, Slot
from valuation.portfolio.dates import Calendar, calendar, whole_months
from valuation.portfolio.policies import Policies
from valuation.portfolio.slots import HELD_ON, PRICED_ON
from valuation.products.catalogue import BUILT_IN, Products
from valuation.runs.book import Setup

_NO_PART_OF_THE_CONTRACT = {"policy_count", "duration", "duration_months", "attained_age", "surrender_value"}


@dataclass(frozen=True)
class Period:
    """Both `Bases` sell the products of both books. `closing_product` gives the new number of each closing one.

    `alike` and `counterpart` are [opening slot, closing slot]: whether they give the same figures, and the slot of the
    opening one's basis for the closing one's sex, or −1.
    """

    old: Bases
    new: Bases
    opening: Calendar
    closing: Calendar
    product_names: list[str]
    closing_product: Ints
    alike: Bools
    counterpart: Ints

    @classmethod
    def of(cls, opening: Setup, closing: Setup) -> "Period":
        old, new, first, last = opening.bases, closing.bases, opening.calendar, closing.calendar
        if not first or not last or first.date > last.date:
            raise InputError("Both books need a valuation date, and the opening one must not be the later. Swap them.")
        if old.shapes != new.shapes:
            raise InputError("Both books must have the same rating_shapes, in the same order.")
        was, now = (list(zip(each.products.names, each.products.each, strict=True)) for each in (old, new))
        both = was + [each for each in now if each not in was]
        products = Products({f"{n} {name}": each for n, (name, each) in enumerate(both) if n >= len(BUILT_IN)})
        return cls(
            old.selling(products),
            new.selling(products),
            first,
            last,
            [name for name, _ in both],
            np.array([both.index(each) for each in now], np.int16),
            np.array([[_alike(a, b) for b in new.slots] for a in old.slots]),
            np.array([[old.find(a.basis, b) for b in new.slots] for a in old.slots], np.int16),
        )

    @property
    def later(self) -> Calendar:
        """The closing date, on the opening day count."""
        return calendar(self.closing.date, self.opening.day_count)

    @property
    def earlier(self) -> Calendar:
        """The opening date, on the closing day count."""
        return calendar(self.opening.date, self.closing.day_count)

    def renumbered(self, closing: Policies) -> Policies:
        return closing.replace(product=take(self.closing_product, closing.product))

    def months(self, terminal: Bools) -> tuple[Ints, Ints]:
        """The fewest and the most months by which a row with no issue date moves on. A `terminal` one takes years."""
        one, other = self.opening.date, self.closing.date
        years = other.year - one.year - ((other.month, other.day) < (one.month, one.day))
        more_years = years + ((other.month, other.day) != (one.month, one.day))
        first_day = np.array([self.opening.today + 1])
        months = int(whole_months(first_day, self.closing.today + 1)[0])
        more_months = int(whole_months(first_day, self.closing.today)[0]) + 1
        return np.where(terminal, 12 * years, months), np.where(terminal, 12 * more_years, more_months)

    def on_same(self, was: Policies, now: Policies, columns: list[str]) -> Bools:
        """Whether the tables and rates in HELD_ON, or in PRICED_ON, give the same figures in both books."""
        first, second, rate = ((getattr(was, name), getattr(now, name)) for name in columns)
        same = self._of_pair(self.alike, *first) & (rate[0] == rate[1])
        if any_of(two := now.has_second_life):
            same &= self._of_pair(self.alike, *second) | ~(two & was.has_second_life)
        return same

    def on_opening_basis(self, was: Policies, now: Policies) -> Policies:
        """The closing records with the opening bases and rates, for the sexes that they have now."""
        changes: dict[str, Array] = {}
        for first, second, rate in (HELD_ON, PRICED_ON):
            mine, other = (
                self._of_pair(self.counterpart, getattr(was, first), getattr(now, n)) for n in (first, second)
            )
            changes |= {
                first: np.where(mine < 0, getattr(was, first), mine),
                second: getattr(now, second),
                rate: getattr(was, rate),
            }
            if any_of(two := now.has_second_life):
                known = np.where(was.has_second_life, getattr(was, second), changes[first])
                changes[second] = np.where(other < 0, known, other) * two
        return now.replace(**changes)

    @staticmethod
    def _of_pair(table: Ints, old: Ints, new: Ints) -> Ints:
        return table.take(old * np.intp(table.shape[1]) + new)


def is_altered(was: Policies, now: Policies) -> Bools:
    """Whether the contract differs, for closing records on the opening bases."""
    differs = np.zeros(len(was), bool)
    for name, mine in was.columns().items():
        theirs = getattr(now, name)
        if name in _NO_PART_OF_THE_CONTRACT or (
            is_constant(mine) and is_constant(theirs) and np.array_equal(mine[:1], theirs[:1], equal_nan=True)
        ):
            continue
        differs |= (
            (mine != theirs) & ((mine == mine) | (theirs == theirs)) if mine.dtype.kind == "f" else mine != theirs
        )
    return differs


def _alike(one: Slot, other: Slot) -> bool:
    """Whatever they are called, and wherever their tables are kept."""
    keys = [
        each.settings.model_dump(
            exclude={"table": True, "premium_basis": True, "improvement": {"table", "alpha", "beta"}}
        )
        for each in (one, other)
    ]
    a, b = one.mortality, other.mortality
    return (
        keys[0] == keys[1]
        and a.table.equals(b.table)
        and (a.factors is b.factors or np.array_equal(a.factors, b.factors, equal_nan=True))  # type: ignore[arg-type]
        and one.shapes.keys() == other.shapes.keys()
        and all(np.array_equal(each, other.shapes[name]) for name, each in one.shapes.items())
    )
