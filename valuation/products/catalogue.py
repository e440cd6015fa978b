"""The products. No other part of the package knows what one of them pays."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from valuation.core.arrays import Bools, Ints, constant
from valuation.products.benefits import Annuity, AtMaturity, Benefit, OnAnniversary, OnDeath
from valuation.products.legs import Leg, Terms


@dataclass(frozen=True)
class Product:
    """`term` says whether a policy has one: "required", "optional" (empty is for life) or "life"."""

    benefits: Sequence[Benefit]
    term: Literal["required", "optional", "life"] = "required"

    def has(self, kind: type[Benefit]) -> bool:
        return any(isinstance(benefit, kind) for benefit in self.benefits)

    def legs(self, terms: Terms) -> list[Leg]:
        return [leg for benefit in self.benefits for leg in benefit.legs(terms)]

    def bonus_legs(self, terms: Terms) -> list[Leg]:
        """A bonus is level, and is paid once."""
        level = {name: constant(0, len(terms)) for name in ("benefit_shape", "benefit_growth")}
        terms = terms.replace(**level, maturity_share=constant(-1.0, len(terms)))
        paying = [each for each in self.benefits if not (isinstance(each, OnAnniversary) and self.has(AtMaturity))]
        return [replace(leg, name=f"bonus with {leg.name}") for each in paying for leg in each.bonus_legs(terms)]


BUILT_IN = {
    "endowment": Product([OnDeath(), AtMaturity()]),
    "term": Product([OnDeath()]),
    "pure_endowment": Product([AtMaturity()]),
    "whole_life": Product([OnDeath()], term="life"),
    "fixed_term": Product([AtMaturity(certain=True)]),
    "annuity": Product([Annuity()], term="optional"),
}


class Products:
    """The built-in products and a user's own. A policy's product is its number here, and so indexes each trait."""

    def __init__(self, own: Mapping[str, Product] | None = None) -> None:
        products = {**BUILT_IN, **(own or {})}
        self.names, self.each = list(products), list(products.values())
        self.pays_on_death = np.array([each.has(OnDeath) for each in self.each])
        self.pays_annuity = np.array([each.has(Annuity) for each in self.each])
        self.matures = np.array([each.has(AtMaturity) for each in self.each])
        self.is_certain = np.array(
            [
                any(isinstance(benefit, AtMaturity) and benefit.certain for benefit in each.benefits)
                for each in self.each
            ]
        )
        self.first_payment = np.array(
            [min(getattr(benefit, "year", 0) for benefit in each.benefits) for each in self.each]
        )
        self.needs_term = np.array([each.term == "required" for each in self.each])
        self.for_life = np.array([each.term == "life" for each in self.each])

    def named(self, *names: str) -> Bools:
        """For the papers' formulas, which are made for particular products."""
        return np.isin(self.names, names)

    def legs(self, product: Ints, terms: Terms, of: Callable[[Product, Terms], list[Leg]] = Product.legs) -> list[Leg]:
        present = np.flatnonzero(np.bincount(product))
        return [leg for number in present for leg in of(self.each[number], terms.where(product == number))]
