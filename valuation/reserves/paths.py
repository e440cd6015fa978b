"""Survival and discount for a block of contracts: their distinct paths, and the present values on them."""

import copy

import numpy as np

from valuation.core.arrays import Array, Floats, Ints, any_of, counting, differs, distinct, take
from valuation.core.limits import PATH_YEARS
from valuation.core.once import once
from valuation.mortality.bases import Bases
from valuation.mortality.ratings import FOR_LIFE
from valuation.products.legs import FIRST, JOINT, NOBODY, SECOND
from valuation.products.two_lives import FIRST_ALIVE, FIRST_DEATH, ONE_LIFE, SECOND_ALIVE
from valuation.reserves.contracts import Contracts
from valuation.reserves.present_values import PresentValues, pick


def early_claim(interest: Floats, timing: Array) -> Floats:
    """What a claim of 1 has grown to by the year's end: 1, (1 + i)^½ from mid-year, or i/ln(1 + i) if paid at once."""
    at_once = np.divide(interest, np.log1p(interest), out=np.ones_like(interest), where=interest != 0)
    return np.select([timing == "mid_year", timing == "immediate"], [np.sqrt(1 + interest), at_once], 1.0)


def _known(q: Floats) -> Ints:
    """The years of each path before the first rate that its table lacks. Such rates are set to 1."""
    missing, known = np.isnan(q), np.full(q.shape[1], len(q))
    if len(short := np.flatnonzero(missing.any(axis=0))):
        np.copyto(q, 1, where=missing)
        known[short] = missing.T[short].argmax(axis=1)
    return known


class Paths:
    """`of[life]` is each contract's path for FIRST, SECOND, JOINT and NOBODY, where the contract needs it.

    `discount` numbers each path's column in `interest`[policy year, discount]. `years_left` and `known` are by FIRST
    and SECOND: the years through the table's last age, and those for which the table has a rate.
    """

    def __init__(self, contracts: Contracts, bases: Bases) -> None:
        self.contracts, self.bases = contracts, bases
        self.two = np.flatnonzero(contracts.lives != ONE_LIFE) if any_of(contracts.lives) else counting(0)
        self.lifelong = (contracts.term == FOR_LIFE) | bases.products.for_life.take(contracts.product)
        self.lives = [contracts, contracts.second_life][: 1 + bool(len(self.two))]
        self.years_left = [
            (bases.last_age.take(life.slot) + 1 - life.age - life.age_rating).clip(1, PATH_YEARS - 3)
            for life in self.lives
        ]
        # A path runs to its table's end whatever the other contracts are, so no value depends on its batch.
        ends = [self.years_left[FIRST], self.years_left[-1][self.two], contracts.term, contracts.duration + 1]
        years = 2 + max(int(each.max(initial=0)) for each in (*ends, contracts.deferment + contracts.guarantee_years))
        self.steps = max(len(slot.rates) for slot in bases.slots) - 1
        """The years before every basis has reached its last rate of interest."""
        years = max(years, self.steps + 1)

        lives, path = contracts.paths(*(life.take(self.two) for life in self.lives[SECOND:]))
        self.path, second = path[: len(contracts)], path[len(contracts) :]
        rows, self.discount = distinct([lives.slot, lives.own_interest], len(lives))
        self.interest = bases.interest(lives.slot[rows], lives.own_interest[rows], years)
        self._slot = lives.slot[rows]
        self.of = {FIRST: self.path}
        x, y = self._pairs(second)
        self._certainty()

        q = np.empty((years, len(self.discount)))
        single, joint, certain = np.split(q, [len(lives), len(lives) + len(x)], axis=1)
        known = _known(bases.rates(lives, years, single))
        # The lives are independent, so both survive a year with p(x)·p(y).
        p_x, p_y = (np.subtract(1, q_life := q.take(life, axis=1), out=q_life) for life in (x, y))
        np.subtract(1, np.multiply(p_x, p_y, out=p_x), out=joint)
        certain[:] = 0
        self.known = [known.take(self.of[life]) for life in range(len(self.lives))]
        if len(self.two):
            self.known[SECOND][contracts.lives == ONE_LIFE] = years
        self.values = self._present_values(q, self.interest)

    def _add(self, life: int, rows: Ints, path: Ints, like: Ints) -> None:
        """Further paths for some contracts. Each is discounted like a path of a first life."""
        self.of[life] = np.zeros(len(self.path), np.intp)
        self.of[life][rows] = len(self.discount) + path
        self.discount = np.append(self.discount, self.discount[like])

    def _pairs(self, second: Ints) -> tuple[Ints, Ints]:
        """Adds a path for each distinct couple, and gives the paths of its two lives."""
        if not len(rows := self.two):
            return rows, rows
        first, self.of[SECOND] = self.path[rows], np.zeros(len(self.path), np.intp)
        self.of[SECOND][rows] = second
        pairs, pair = distinct([first, second], len(rows))
        self._add(JOINT, rows, pair, first[pairs])
        return first[pairs], second[pairs]

    def _certainty(self) -> None:
        """What is certain follows a path on which nobody dies."""
        contracts = self.contracts
        certain = self.bases.products.is_certain.take(contracts.product) | differs(contracts.guarantee_years, 0)
        if len(rows := np.flatnonzero(certain)):
            some, path = distinct([self.discount.take(self.path[rows])], len(rows))
            self._add(NOBODY, rows, path, self.path[rows[some]])

    def _present_values(self, q: Floats, interest: Floats) -> PresentValues:
        v, timing = (1 / (1 + interest)).take(self.discount, axis=1), self.bases.setting("death_timing")[self._slot]
        if (timing == "year_end").all():
            return PresentValues(q, v)
        return PresentValues(q, v, early_claim(interest, timing).take(self.discount, axis=1))

    def at_reference_interest(self) -> "Paths":
        """The same survival, at the lesser of the interest and its basis's reference rate."""
        other = copy.copy(self)
        other.interest = np.minimum(self.interest, self.bases.number("reference_interest.rate", np.inf)[self._slot])
        other.values = self._present_values(self.values.q, other.interest)
        return other

    @once
    def _years_at_issue(self) -> Ints:
        """What "for life" means: through the end of the table that ends last, or first for the first death."""
        if not len(self.two):
            return self.years_left[FIRST]
        x, y, lives = (take(each, self.two) for each in (*self.years_left, self.contracts.lives))
        years = self.years_left[FIRST].copy()
        years[self.two] = np.where(lives == FIRST_DEATH, np.minimum(x, y), np.maximum(x, y))
        return years

    def years_of_life(self, alive: Ints) -> Ints:
        """The same for these lives: where only one of a couple is left, through the end of its own table."""
        if not len(self.two) or not any_of(alive):
            return self._years_at_issue
        x, y = self.years_left
        return np.where(alive == FIRST_ALIVE, x, np.where(alive == SECOND_ALIVE, y, self._years_at_issue))

    @once
    def term(self) -> Ints:
        """As it stood at issue, in years even where the contract is for life."""
        return np.where(self.lifelong, self._years_at_issue, self.contracts.term)

    def rate(self, t: Ints | int, life: int = FIRST) -> Floats:
        return self.values.rate(self.of[life], t)

    def interest_in(self, t: Ints | int) -> Floats:
        return pick(self.interest, t, self.discount.take(self.path))
