"""Survival and discount for a block of contracts: their distinct paths, and the present values on them."""

import copy
from collections.abc import Iterator

import numpy as np

from valuation.core.arrays import Array, Floats, Ints, any_of, constant, counting, differs, distinct
from valuation.core.limits import PATH_YEARS
from valuation.core.once import once
from valuation.mortality.bases import Bases
from valuation.mortality.ratings import FOR_LIFE, Lives
from valuation.products.legs import FIRST, JOINT, NOBODY, SECOND
from valuation.products.two_lives import BOTH_ALIVE, FIRST_ALIVE, FIRST_DEATH, ONE_LIFE, SECOND_ALIVE
from valuation.reserves.contracts import Contracts
from valuation.reserves.present_values import PresentValues, pick


def early_claim(interest: Floats, timing: Array) -> Floats:
    """What a claim of 1 has grown to by the year's end: 1, (1 + i)^½ from mid-year, or i/ln(1 + i) if paid at once."""
    at_once = np.divide(interest, np.log1p(interest), out=np.ones_like(interest), where=interest != 0)
    return np.select([timing == "mid_year", timing == "immediate"], [np.sqrt(1 + interest), at_once], 1.0)


class Paths:
    """`of[life]` is each contract's path for FIRST, SECOND, JOINT and NOBODY, where the contract needs it.

    `discount` numbers each path's column in `interest`[policy year, discount]. `years_left` and `known` are by FIRST
    and SECOND: the years through the table's last age, and those for which the table has a rate.
    """

    def __init__(self, contracts: Contracts, bases: Bases) -> None:
        self.contracts, self.bases = contracts, bases
        self.two = np.flatnonzero(contracts.lives) if any_of(contracts.lives) else counting(0)
        self.lifelong = (contracts.term == FOR_LIFE) | bases.products.for_life.take(contracts.product)
        self.lives = [contracts, contracts.second_life][: 1 + bool(len(self.two))]
        self.years_left = [
            (bases.last_age.take(life.slot) + 1 - life.age - life.age_rating).clip(1, PATH_YEARS - 3)
            for life in self.lives
        ]
        # A path runs to its table's end whatever the other contracts are, so no value depends on its batch.
        ends = [self.years_left[FIRST], self.years_left[-1][self.two], contracts.term, contracts.duration + 1]
        years = 2 + max(int(each.max(initial=0)) for each in (*ends, contracts.deferment + contracts.guarantee_years))
        years = max(years, *(len(slot.rates) for slot in bases.slots))

        lives, path = contracts.paths(*(life.take(self.two) for life in self.lives[SECOND:]))
        self.path, second = path[: len(contracts)], path[len(contracts) :]
        q, known = self._rates(lives, years)
        rows, discount = distinct([lives.slot, lives.own_interest], len(lives))
        self.interest = bases.interest(lives.slot[rows], lives.own_interest[rows], years)
        self.steps = max(len(slot.rates) for slot in bases.slots) - 1
        """The years before every basis has reached its last rate of interest."""
        self._timing = bases.setting("death_timing").take(lives.slot[rows])
        self.of, self.known, self.discount = {FIRST: self.path}, [known.take(self.path)], discount
        more = [*self._second_lives(second, q, known), *self._certainty(years)]
        self.values = self._present_values(np.hstack([q, *more]) if more else q, self.interest)

    def _rates(self, lives: Lives, years: int) -> tuple[Floats, Ints]:
        q = self.bases.rates(lives, years)
        missing = np.isnan(q)
        q[missing] = 1
        return q, np.where(missing.any(axis=0), missing.argmax(axis=0), years)

    def _add(self, life: int, rows: Ints, path: Ints, like: Ints) -> None:
        """Further paths for some contracts. Each is discounted like a path of a first life."""
        self.of[life] = np.zeros(len(self.path), np.intp)
        self.of[life][rows] = len(self.discount) + path
        self.discount = np.append(self.discount, self.discount[like])

    def _second_lives(self, second: Ints, q: Floats, known: Ints) -> Iterator[Floats]:
        """The lives are independent, so both survive a year with p(x)·p(y)."""
        if len(rows := self.two):
            first, self.of[SECOND] = self.path[rows], np.zeros(len(self.path), np.intp)
            self.of[SECOND][rows] = second
            self.known.append(np.full(len(self.path), len(q)))
            self.known[SECOND][rows] = known.take(second)
            pairs, pair = distinct([first, second], len(rows))
            self._add(JOINT, rows, pair, first[pairs])
            p = 1 - q
            yield 1 - p.take(first[pairs], axis=1) * p.take(second[pairs], axis=1)

    def _certainty(self, years: int) -> Iterator[Floats]:
        """What is certain follows a path on which nobody dies."""
        contracts = self.contracts
        certain = self.bases.products.is_certain.take(contracts.product) | differs(contracts.guarantee_years, 0)
        if len(rows := np.flatnonzero(certain)):
            some, path = distinct([self.discount.take(self.path[rows])], len(rows))
            self._add(NOBODY, rows, path, self.path[rows[some]])
            yield np.zeros((years, len(some)))

    def _present_values(self, q: Floats, interest: Floats) -> PresentValues:
        v = (1 / (1 + interest)).take(self.discount, axis=1)
        if (self._timing == "year_end").all():
            return PresentValues(q, v)
        return PresentValues(q, v, early_claim(interest, self._timing).take(self.discount, axis=1))

    def capped_at(self, rate: Floats) -> "Paths":
        """The same survival, at the lesser of the interest and each contract's rate."""
        cap = np.full(self.interest.shape[1], np.inf)
        cap[self.discount.take(self.path)] = rate
        if len(self.two):
            cap[self.discount.take(self.of[SECOND][self.two])] = rate[self.two]
        other = copy.copy(self)
        other.interest = np.minimum(self.interest, cap)
        other.values = self._present_values(self.values.q, other.interest)
        return other

    def years_of_life(self, alive: Ints) -> Ints:
        """What "for life" means: through the end of the table that ends last, or first for the first death."""
        if not len(self.two):
            return self.years_left[FIRST]
        (x, y), lives = self.years_left, self.contracts.lives
        cases = [(lives == ONE_LIFE) | (alive == FIRST_ALIVE), alive == SECOND_ALIVE, lives == FIRST_DEATH]
        return np.select(cases, [x, y, np.minimum(x, y)], np.maximum(x, y))

    @once
    def term(self) -> Ints:
        """As it stood at issue, in years even where the contract is for life."""
        return np.where(self.lifelong, self.years_of_life(constant(BOTH_ALIVE, len(self.path))), self.contracts.term)

    def rate(self, t: Ints | int, life: int = FIRST) -> Floats:
        return self.values.rate(self.of[life], t)

    def interest_in(self, t: Ints | int) -> Floats:
        return pick(self.interest, t, self.discount.take(self.path))
