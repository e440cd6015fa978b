"""The legs of a block of contracts on one set of bases, for the lives that are alive, built as needed."""

import numpy as np

from valuation.core.arrays import Array, Floats, any_of, constant, counting
from valuation.core.once import once
from valuation.mortality.ratings import FOR_LIFE
from valuation.products.catalogue import Product
from valuation.products.legs import Leg, Terms
from valuation.products.premiums import admin_legs, extra_refund_legs, premium_legs, refund_legs
from valuation.products.two_lives import BOTH_ALIVE, LAST_DEATH, has_ended, life_weights, on_lives
from valuation.reserves.paths import Paths
from valuation.reserves.payments import LegValues, Payments


class Cover:
    """`at_issue` takes every life as alive. `term` is the last anniversary at which anything is paid."""

    def __init__(self, paths: Paths, at_issue: bool = False) -> None:
        self.paths, self.contracts, self.products = paths, paths.contracts, paths.bases.products
        contracts, size = paths.contracts, len(paths.contracts)
        self.alive = constant(BOTH_ALIVE, size, np.int16) if at_issue else contracts.alive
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

    @property
    def one_living_life(self) -> bool:
        return not len(self.paths.two) and not any_of(self.alive)

    def weights(self, share: Array) -> Floats:
        """[life, contract], for what a surviving second life gets or pays at this share."""
        return life_weights(self.contracts.lives, self.alive, share.astype(float))

    def payments(self, legs: list[Leg], share: Array) -> Payments:
        if not self.one_living_life:
            contracts = self.contracts
            started = (contracts.deferment == 0) | (contracts.duration + contracts.dated > contracts.deferment)
            legs = on_lives(legs, self.weights(share), started & (self.alive != BOTH_ALIVE))
        return Payments([LegValues(leg, self.paths) for leg in legs if len(leg.rows)], self.term, self.lifelong)

    @once
    def benefits(self) -> Payments:
        """Per unit of sum insured, without refunds."""
        return self.payments(self.products.legs(self.contracts.product, self.terms), self.contracts.survivor_share)

    @once
    def bonus(self) -> Payments:
        """Per unit of bonus sum."""
        chosen = self.contracts.has_bonus
        legs = self.products.legs(self.contracts.product[chosen], self.terms.where(chosen), Product.bonus_legs)
        return self.payments(legs, self.contracts.survivor_share)

    @once
    def premiums(self) -> Payments:
        """Per unit of the first premium."""
        return self._while_paying(premium_legs(self.terms))

    @once
    def refund(self) -> Payments:
        """Per unit of the first premium that is refunded on death."""
        return self._while_paying(refund_legs(self.terms.where(self.contracts.premium_refund != 0)))

    @once
    def extra_refund(self) -> Payments:
        """Per unit of the first extra premium."""
        return self._while_paying(extra_refund_legs(self.terms.where(self.contracts.extra_refund != 0)))

    @once
    def admin(self) -> Payments:
        """1 a year, until the death that ends the cover."""
        return self.payments(admin_legs(self.terms), self.contracts.survivor_share > 0)

    def _while_paying(self, legs: list[Leg]) -> Payments:
        """A second life goes on paying only under the last death."""
        return self.payments(legs, self.contracts.lives == LAST_DEATH)
