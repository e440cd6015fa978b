"""The legs that every product has besides its benefits, each per unit: premiums, costs and refunds."""

import numpy as np

from valuation.core.arrays import Floats, Ints
from valuation.products.benefits import growing
from valuation.products.legs import Leg, Terms, Trigger


def premium_legs(terms: Terms) -> list[Leg]:
    """1 in the first year, growing, over the premium term."""
    leg = Leg.of("premium", Trigger.PREMIUM, terms, 0, terms.premium_term)
    return leg.varying(terms.premium_growth != 0, growing, terms.premium_growth)


def admin_legs(terms: Terms) -> list[Leg]:
    return [Leg.of("admin cost", Trigger.COST, terms, 0, terms.term)]


def premium_sum(years: Ints, growth: Floats) -> Floats:
    """The sum of so many premiums, the first of which is 1."""
    return np.divide(np.expm1(years * np.log1p(growth)), growth, out=years + 0.0 * growth, where=growth != 0)


def premiums_paid(k: Ints, premium_term: Ints, growth: Floats) -> Floats:
    """Up to policy year k, that year's included."""
    return premium_sum(np.minimum(k + 1, premium_term), growth)


def refund_legs(terms: Terms) -> list[Leg]:
    """The premiums paid come back on a death before maturity, or before the annuity starts."""
    leg = Leg.of("premium refund", Trigger.DEATH, terms, 0, np.where(terms.deferment > 0, terms.deferment, terms.term))
    return leg.varying(terms.premium_term > 1, premiums_paid, terms.premium_term, terms.premium_growth)


def extra_refund_legs(terms: Terms) -> list[Leg]:
    """The extra premiums of a rated life come back on survival to maturity."""
    paid = premium_sum(terms.premium_term, terms.premium_growth)
    return [Leg.of("refund of extras", Trigger.SURVIVAL, terms, terms.term, terms.term + 1, paid)]
