"""Schuler's first-order approximations for survivors and annuities on a logistic basis."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from valuation.core.arrays import Floats, Ints
from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, LAST_YEAR
from valuation.files.basis import Basis, loaded
from valuation.mortality.bases import Bases
from valuation.mortality.improvement import logistic_factor
from valuation.mortality.paths import Mortality
from valuation.mortality.settings import Improvement
from valuation.papers.inputs import arguments, beside, contracts_for
from valuation.reserves.contracts import Contracts
from valuation.reserves.paths import Paths


class Generations:
    """Lives from their own duration on. `survivors` and `annuity` return the approximation and the exact value."""

    def __init__(self, contracts: Contracts, bases: Bases) -> None:
        self.exact, self.limit = Paths(contracts, bases), Paths(contracts, bases.varied(Mortality.unimproved))
        self.now, self.term = contracts.duration, self.exact.term
        self._k = np.arange(int(self.term.max(initial=0)))[:, None]
        self._year = np.clip(self._k, self.now, self.term)
        # exp((β − t − ξ)/α)·q(x + ξ, ∞), which is what a rate of eq. 6 exceeds its limit by
        by_eq_6 = Paths(contracts, bases.varied(Mortality.improved_on_probability))
        self._excess = (by_eq_6.rate(self._year) - self.limit.rate(self._year)) * (self._k == self._year)
        self._start = np.maximum(contracts.deferment, self.now)

    def survivors(self, until: Ints) -> tuple[Floats, Floats]:
        """ₙp ≈ ₙp(∞)·(1 − Σ excess) (eqs. 20 and 21)."""
        growth = (1 + self.exact.interest_in(0)) ** (until - self.now)
        exact, limit = (
            lives.values.span(lives.path, self.now, until).endowment * growth for lives in (self.exact, self.limit)
        )
        return limit * (1 - (self._excess * (self._k < until)).sum(axis=0)), exact

    def annuity(self) -> tuple[Floats, Floats]:
        """ä ≈ ä(∞) − Σ excess·(what the limit table pays after that year) (eqs. 25, 27 and 28)."""
        return self.limit_annuity() - self._lost_to(self._excess), self._paid_from(self.exact, self._start)

    def limit_annuity(self) -> Floats:
        return self._paid_from(self.limit, self._start)

    def auxiliary_number(self, alpha: float) -> Floats:
        """F = Σ exp(−ξ/α)·q(x + ξ, ∞)·(what the limit table pays after that year) (eqs. 24, 26 and 28)."""
        fading = np.exp((self.now - self._year) / alpha) * (self._k == self._year)
        return self._lost_to(fading * self.limit.rate(self._year))

    def _lost_to(self, deaths: Floats) -> Floats:
        return (deaths * self._paid_from(self.limit, np.clip(self._k + 1, self._start, self.term))).sum(axis=0)

    def _paid_from(self, lives: Paths, start: Ints) -> Floats:
        span = lives.values.span
        return span(lives.path, self.now, start).endowment * span(lives.path, start, self.term).annuity


def _logistic(basis: Basis) -> Improvement:
    if not (isinstance(basis, Basis) and basis.improvement and basis.improvement.model == "logistic"):
        raise InputError('Schuler\'s formulas need a Basis with improvement={"model": "logistic", ...}.')
    return basis.improvement


def _generations(basis: Basis, inputs: pd.DataFrame, key: str | None) -> Generations:
    _logistic(basis)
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


def auxiliary_tables(
    basis: Basis,
    age: ArrayLike,
    year: ArrayLike | None = None,
    term: ArrayLike | None = None,
    deferment: ArrayLike = 0,
    *,
    key: str | None = None,
) -> pd.DataFrame:
    """`F`: for life F(x) (eq. 24), with a `term` ₙF(x) (eq. 26), with a `deferment` ₘ|F(x) (eq. 28).

    `limit` is the annuity on the limit table, and `D` that table's D(x). None of them depends on time. With a `year`,
    `value` is limit − time_factor·F (eqs. 23, 26 and 28), beside the `exact` annuity.
    """
    model, inputs = _logistic(basis), arguments(age=age, year=year, term=term, deferment=deferment)
    parts = loaded(basis).one(key, FIRST_YEAR).improvement
    if np.ptp(parts["alpha"]) or np.ptp(parts["beta"]):
        raise InputError(
            "F(x) parts age from time, which needs one alpha and one beta for all ages. Take them from "
            "schuler.fit_parameters, or use schuler.annuity, which takes them by age."
        )
    alpha, beta = np.max(parts["alpha"]), np.max(parts["beta"])
    lives = _generations(basis, inputs.assign(year=LAST_YEAR) if year is None else inputs, key)
    columns = basis.replace(improvement=None, interest=float(np.max(basis.interest))).commutation(key).set_index("age")
    tables = inputs.assign(
        D=columns.Dx.reindex(inputs.age).to_numpy(), limit=lives.limit_annuity(), F=lives.auxiliary_number(alpha)
    )
    if year is None:
        return tables
    factor = logistic_factor(inputs.year.to_numpy() - (model.origin or 0), alpha, beta) - 1
    return beside(tables, (tables.limit - factor * tables.F).to_numpy(), lives.annuity()[1], time_factor=factor)
