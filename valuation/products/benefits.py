"""The benefits that products are made of, per unit of sum insured. k is the policy year from 0, and n the term."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from valuation.core.arrays import Floats, Ints, any_of
from valuation.products.legs import Leg, Schedule, Terms, Trigger

BENEFIT_SHAPES = ["level", "linear", "loan"]
_LEVEL, _LINEAR, _LOAN = range(3)


def growing(k: Ints, growth: Floats, start: Ints | int = 0) -> Floats:
    """(1 + g)^(k − start). Not by `**`, whose short cuts for some exponents make the last bit depend on the batch."""
    return np.exp((k - start) * np.log1p(growth)) if any_of(growth) else np.ones(np.broadcast(k, growth).shape)


def shaped(k: Ints, n: Ints, shape: Ints, loan_rate: Floats) -> Floats:
    """1, (n − k)/n, or a loan's balance a(n − k)/a(n), which is the straight line at a rate of 0."""
    force = np.log1p(loan_rate)
    is_loan = (shape == _LOAN) & (force != 0)
    balance = np.expm1(-force * (n - k)) / np.where(is_loan, np.expm1(-force * n), 1)
    return np.where(shape == _LEVEL, 1, np.where(is_loan, balance, (n - k) / n))


class Benefit(ABC):
    @abstractmethod
    def legs(self, terms: Terms) -> list[Leg]: ...

    def bonus_legs(self, terms: Terms) -> list[Leg]:
        """What pays a bonus of 1 along with this benefit. `terms` are those of a level contract."""
        return self.legs(terms)


@dataclass(frozen=True)
class OnDeath(Benefit):
    """`shares` are by policy year, and the last holds on."""

    shares: tuple[float, ...] = (1.0,)

    def amount(self, k: Ints, n: Ints, shape: Ints, loan_rate: Floats, growth: Floats) -> Floats:
        return (
            np.take(self.shares, k, mode="clip")
            / max(self.shares)
            * shaped(k, n, shape, loan_rate)
            * growing(k, growth)
        )

    def legs(self, terms: Terms) -> list[Leg]:
        leg = Leg.of("death benefit", Trigger.DEATH, terms, 0, terms.term, max(self.shares))
        varies = (terms.benefit_shape != _LEVEL) | (terms.benefit_growth != 0) | (len(self.shares) > 1)
        return leg.varying(varies, self.amount, terms.term, terms.benefit_shape, terms.loan_rate, terms.benefit_growth)

    def bonus_legs(self, terms: Terms) -> list[Leg]:
        return OnDeath().legs(terms)


@dataclass(frozen=True)
class AtMaturity(Benefit):
    """Paid at the term if alive, or dead or alive if `certain`. It has grown n − 1 times."""

    share: float = 1.0
    certain: bool = False

    def legs(self, terms: Terms) -> list[Leg]:
        n, own, growth = terms.term, terms.maturity_share, terms.benefit_growth
        amount = np.where(own >= 0, own, self.share * growing(n - 1, growth))
        leg = Leg.of("maturity benefit", Trigger.SURVIVAL, terms, n, n + 1, amount)
        return [leg.certain(0) if self.certain else leg]

    def bonus_legs(self, terms: Terms) -> list[Leg]:
        return AtMaturity(certain=self.certain).legs(terms)


@dataclass(frozen=True)
class OnAnniversary(Benefit):
    """Paid on that anniversary, if alive and within the term."""

    year: int
    share: float

    def legs(self, terms: Terms) -> list[Leg]:
        amount = self.share * growing(np.array(self.year - 1), terms.benefit_growth)
        leg = Leg.of(f"survival benefit {self.year}", Trigger.SURVIVAL, terms, self.year, self.year + 1, amount)
        return leg.where(self.year <= terms.term)

    def bonus_legs(self, terms: Terms) -> list[Leg]:
        """Only as the maturity benefit of a product that names none."""
        return Leg.of("maturity benefit", Trigger.SURVIVAL, terms, self.year, self.year + 1).where(
            terms.term == self.year
        )


@dataclass(frozen=True)
class Annuity(Benefit):
    """From the end of the deferment: certain for the guarantee years, and then while alive."""

    def legs(self, terms: Terms) -> list[Leg]:
        start, growth = terms.deferment, terms.benefit_growth
        guaranteed_until = start + terms.guarantee_years
        while_alive = Leg.of("annuity", Trigger.ANNUITY, terms, np.minimum(guaranteed_until, terms.term), terms.term)
        legs = while_alive.varying(growth != 0, growing, growth, start)
        if len(some := terms.where(terms.guarantee_years > 0)):
            start, growth = some.deferment, some.benefit_growth
            guarantee = Leg.of("guaranteed annuity", Trigger.ANNUITY, some, start, start + some.guarantee_years)
            # A schedule ends with its leg. Nothing else would end the sums on a path on which nobody dies.
            legs.append(replace(guarantee.certain(start), schedule=Schedule(growing, (growth, start))))
        return legs
