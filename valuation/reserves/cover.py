"""The legs of a block of contracts on one set of bases, for the lives that are alive, built as needed."""

from collections.abc import Callable
from functools import partial

import numpy as np

from valuation.core.arrays import Array, Bools, Floats, any_of, as_slice, constant, counting, take
from valuation.core.once import once
from valuation.mortality.ratings import FOR_LIFE
from valuation.products.catalogue import Product
from valuation.products.legs import Leg, Terms
from valuation.products.premiums import admin_legs, extra_refund_legs, premium_legs, refund_legs
from valuation.products.two_lives import BOTH_ALIVE, LAST_DEATH, has_ended, life_weights, on_lives
from valuation.reserves.leg_values import LegValues
from valuation.reserves.paths import Paths
from valuation.reserves.payments import Payments

LegsOf = Callable[[Terms], list[Leg]]
_FEW = 20_000


class Cover:
    """`all_alive` takes every life as alive. `term` is the last anniversary at which anything is paid."""

    def __init__(self, paths: Paths, all_alive: bool = False) -> None:
        self.paths, self.contracts, self.products = paths, paths.contracts, paths.bases.products
        contracts, size = paths.contracts, len(paths.contracts)
        self.alive = constant(BOTH_ALIVE, size, np.int16) if all_alive else contracts.alive
        # A life that has outlived its table is in one more last year.
        years_of_life = np.maximum(paths.years_of_life(self.alive), contracts.duration + 1)
        self.term = life_term = np.where(paths.lifelong, years_of_life, contracts.term)
        self.lifelong = paths.lifelong
        if any_of(contracts.guarantee_years):
            guaranteed_until = (contracts.deferment + contracts.guarantee_years) * (contracts.guarantee_years > 0)
            only_certain = (contracts.guarantee_years > 0) & has_ended(contracts.lives, self.alive)
            self.term = np.where(only_certain, guaranteed_until, np.maximum(life_term, guaranteed_until))
            life_term = np.minimum(life_term, self.term)
        stated = contracts.premium_term
        self.premium_term = np.where(stated == FOR_LIFE, life_term, np.minimum(stated, life_term))
        same = {
            name: getattr(contracts, name)
            for name in Terms.__dataclass_fields__
            if name not in ("rows", "term", "premium_term")
        }
        self.terms = Terms(counting(size), life_term, self.premium_term, **same)

    def at_issue(self) -> "Cover":
        """The same contracts before any death."""
        if not any_of(self.alive):
            return self
        return Cover(self.paths, all_alive=True) if self.alive.all() else _BeforeDeaths(self)

    def weights(self, share: Array) -> Floats:
        """[life, contract], for what a surviving second life gets or pays at this share."""
        return life_weights(self.contracts.lives, self.alive, share)

    @once
    def _simple(self) -> int:
        """The number of contracts before the first involved one."""
        involved = self.contracts.is_involved
        return int(involved.argmax()) if any_of(involved) else len(involved)

    @once
    def _groups(self) -> list[Terms]:
        """Many simple contracts get legs of their own, so that they do not pay for the involved ones."""
        if not _FEW < self._simple < len(self.terms):
            return [self.terms]
        return [self.terms.take(rows).compact() for rows in (slice(self._simple), slice(self._simple, None))]

    @once
    def _started(self) -> Bools:
        contracts = self.contracts
        return (contracts.deferment == 0) | (contracts.duration + contracts.dated > contracts.deferment)

    def payments(self, legs: list[Leg], share: Array) -> Payments:
        contracts, legs = self.contracts, [leg for leg in legs if len(leg.rows)]
        if len(self.paths.two) or any_of(self.alive):
            lay = partial(on_lives, lives=contracts.lives, alive=self.alive, share=share, started=self._started)
            legs = [laid for leg in legs for laid in ([leg] if leg.rows[-1] < self._simple else lay(leg))]
        return Payments([LegValues(leg, self.paths) for leg in legs], self.term, self.lifelong)

    def _made(self, name: str, legs_of: LegsOf, share: Array, chosen: Bools | None = None) -> Payments:
        """The payments of that name, for all contracts or for the chosen ones."""
        groups = (terms if chosen is None else terms.where(_own(chosen, terms)) for terms in self._groups)
        return self.payments([leg for terms in groups if len(terms) for leg in legs_of(terms)], share)

    def _of_products(self, of: Callable[[Product, Terms], list[Leg]]) -> LegsOf:
        return lambda terms: self.products.legs(_own(self.contracts.product, terms), terms, of)

    @once
    def benefits(self) -> Payments:
        """Per unit of sum insured, without refunds."""
        return self._made("benefits", self._of_products(Product.legs), self.contracts.survivor_share)

    @once
    def bonus(self) -> Payments:
        """Per unit of bonus sum."""
        contracts = self.contracts
        return self._made("bonus", self._of_products(Product.bonus_legs), contracts.survivor_share, contracts.has_bonus)

    @once
    def premiums(self) -> Payments:
        """Per unit of the first premium."""
        return self._made("premiums", premium_legs, self._second_pays)

    @once
    def refund(self) -> Payments:
        """Per unit of the first premium that is refunded on death."""
        return self._made("refund", refund_legs, self._second_pays, self.contracts.premium_refund != 0)

    @once
    def extra_refund(self) -> Payments:
        """Per unit of the first extra premium."""
        return self._made("extra_refund", extra_refund_legs, self._second_pays, self.contracts.extra_refund != 0)

    @once
    def upkeep(self) -> Payments:
        """1 a year, until the death that ends the cover."""
        return self._made("upkeep", admin_legs, self.contracts.survivor_share > 0)

    @once
    def admin(self) -> Payments:
        """The `upkeep` of the contracts whose basis has an admin cost."""
        has_cost = (self.paths.bases.setting("admin_cost") != 0).take(self.contracts.slot)
        return self._made("admin", admin_legs, self.contracts.survivor_share > 0, has_cost)

    @property
    def _second_pays(self) -> Bools:
        """A second life goes on paying only under the last death."""
        return self.contracts.lives == LAST_DEATH


class _BeforeDeaths(Cover):
    """Builds legs only for the contracts in which a life has died. The others' are those of today."""

    def __init__(self, today: Cover) -> None:
        super().__init__(today.paths, all_alive=True)
        self._today, self._unchanged = today, today.alive == BOTH_ALIVE
        self._groups = [self.terms.where(~self._unchanged)]

    def _made(self, name: str, legs_of: LegsOf, share: Array, chosen: Bools | None = None) -> Payments:
        today = getattr(self._today, name).laid
        kept = [each if each.leg.rows[-1] < self._simple else each.times(self._unchanged) for each in today]
        return Payments([*kept, *super()._made(name, legs_of, share, chosen).laid], self.term, self.lifelong)


def _own(column: Array, terms: Terms) -> Array:
    return take(column, as_slice(terms.rows))
