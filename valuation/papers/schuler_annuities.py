"""Schuler's first-order approximations for survivors and annuities on a logistic basis."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from valuation.core.arrays import Floats, Ints
from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, LAST_YEAR
from valuation.files.basis import Basis
from valuation.mortality.bases import Bases
from valuation.mortality.paths import Mortality
from valuation.papers.inputs import arguments, beside, contracts_for
from valuation.reserves.contracts import Contracts
from valuation.reserves.paths import Paths


class Generations:
    """Lives from their own duration on. Each method returns the approximation and the exact value."""

    def __init__(self, contracts: Contracts, bases: Bases) -> None:
        self.exact, self.limit = Paths(contracts, bases), Paths(contracts, bases.varied(Mortality.unimproved))
        self.now, self.term = contracts.duration, self.exact.term
        self._k = np.arange(int(self.term.max(initial=0)))[:, None]
        self._year = np.clip(self._k, self.now, self.term)
        # exp((β − t − ξ)/α)·q(x + ξ, ∞), which is what a rate exceeds its limit by
        self._excess = (self.exact.rate(self._year) - self.limit.rate(self._year)) * (self._k == self._year)

    def survivors(self, until: Ints) -> tuple[Floats, Floats]:
        """ₙp ≈ ₙp(∞)·(1 − Σ excess) (eqs. 20 and 21)."""
        growth = (1 + self.exact.interest_in(0)) ** (until - self.now)
        exact, limit = (
            lives.values.span(lives.path, self.now, until).endowment * growth for lives in (self.exact, self.limit)
        )
        return limit * (1 - (self._excess * (self._k < until)).sum(axis=0)), exact

    def annuity(self) -> tuple[Floats, Floats]:
        """ä ≈ ä(∞) − Σ excess·(what the limit table pays after that year) (eqs. 25, 27 and 28)."""
        start = np.maximum(self.exact.contracts.deferment, self.now)
        later = self._paid_from(self.limit, np.clip(self._k + 1, start, self.term))
        return self._paid_from(self.limit, start) - (self._excess * later).sum(axis=0), self._paid_from(
            self.exact, start
        )

    def _paid_from(self, lives: Paths, start: Ints) -> Floats:
        span = lives.values.span
        return span(lives.path, self.now, start).endowment * span(lives.path, start, self.term).annuity


def _generations(basis: Basis, inputs: pd.DataFrame, key: str | None) -> Generations:
    if not (isinstance(basis, Basis) and basis.improvement and basis.improvement.model == "logistic"):
        raise InputError('Schuler\'s formulas need a Basis with improvement={"model": "logistic", ...}.')
    if not (inputs.year.between(FIRST_YEAR, LAST_YEAR) & (inputs.year % 1 == 0)).all():
        raise InputError(f"year must be a calendar year from {FIRST_YEAR} to {LAST_YEAR}.")
    policies = inputs.rename(columns={"age": "issue_age", "years": "term"}).assign(product="annuity")
    return Generations(*contracts_for(basis, policies, key, dated=True))


def survivors(
    basis: Basis, age: ArrayLike, year: ArrayLike, years: ArrayLike, *, key: str | None = None
) -> pd.DataFrame:
    """The share of the lives aged `age` in calendar year `year` who survive `years` years, by eq. 21."""
    inputs = arguments(age=age, year=year, years=years)
    lives = _generations(basis, inputs, key)
    return beside(inputs, *lives.survivors(lives.term))


def annuity(
    basis: Basis,
    age: ArrayLike,
    year: ArrayLike,
    term: ArrayLike | None = None,
    deferment: ArrayLike = 0,
    *,
    key: str | None = None,
) -> pd.DataFrame:
    """A yearly annuity-due of 1: for life by eq. 25, with a `term` by eq. 27, with a `deferment` by eq. 28.

    As in a portfolio, the term includes the deferment.
    """
    inputs = arguments(age=age, year=year, term=term, deferment=deferment)
    return beside(inputs, *_generations(basis, inputs, key).annuity())
