"""The continuous annuity where the limit table follows Makeham's law, μ(x, ∞) = σ + γ·c^x (Schuler 1944, § 6)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.papers.inputs import arguments, beside

_PRECISION = 1e-12


@dataclass(frozen=True)
class _Model:
    sigma: float
    gamma: float
    c: float
    alpha: float
    beta: float
    interest: float

    def __post_init__(self) -> None:
        if not (self.sigma >= 0 and self.gamma > 0 and self.c > 1 and self.alpha > 0):
            raise InputError("The law (σ, γ, c) needs σ >= 0, γ > 0 and c > 1, and alpha must be positive.")
        if not 0 < self.interest < 0.5:
            raise InputError("interest must be a positive fraction, such as 0.03: eq. 37 holds the perpetuity 1/δ.")

    @property
    def delta(self) -> float:
        return float(np.log1p(self.interest))

    @property
    def k(self) -> float:
        return float(1 - self.alpha * np.log(self.c))

    def annuity(self, age: float, time: float, limit: bool, excess: bool) -> float:
        """ā by quadrature, on the limit table's force, on the excess over it, or on both (eqs. 38 and 39)."""
        from scipy.integrate import quad
        from scipy.special import exprel

        senescent, weight = self.gamma * self.c**age, np.exp((self.beta - time) / self.alpha)

        def integrated_force(years: float, fading: float) -> float:
            growth = min((np.log(self.c) - fading) * years, 600)
            return years * (self.sigma * exprel(-fading * years) + senescent * exprel(growth))

        def discounted(years: float) -> float:
            force = limit * integrated_force(years, 0) + excess * weight * integrated_force(years, 1 / self.alpha)
            return np.exp(-self.delta * years - force)

        early = quad(discounted, 0, 200, epsabs=1e-13, epsrel=1e-13, points=[1, 10, 50], limit=200)[0]
        return early + quad(discounted, 200, np.inf, epsabs=1e-13, epsrel=1e-13)[0]

    def series(self, age: float, time: float, formula: int, terms: int) -> Floats:
        """The double series' terms [ν, λ], with the factor in front."""
        from scipy.special import gammaln, xlogy

        scale = self.alpha * np.exp((self.beta - time) / self.alpha)
        flat, rising = self.sigma * scale, scale * self.gamma * self.c**age / self.k  # σ·Δ(t) and Δ(t)·C(x)
        nu, lam = np.arange(terms)[:, None], np.arange(terms)

        def poisson(mean: float, count: Floats) -> Floats:
            return np.exp(xlogy(count, mean) - mean - gammaln(count + 1))

        if formula == 43:
            rest = np.maximum(nu - lam, 0)
            weights = poisson(flat, rest) * poisson(rising, lam) * (lam <= nu)
            return self.alpha * weights / (rest + lam * self.k + self.alpha * self.delta)
        h = nu * self.k + self.alpha * self.delta
        if formula == 45:
            return self.alpha * poisson(rising, nu) * poisson(flat, lam) / (h + lam)
        legendre = np.exp(np.minimum(xlogy(lam, flat) + gammaln(h) - gammaln(h + lam + 1), 600))
        return self.alpha * poisson(rising, nu) * (-1.0) ** lam * legendre


def makeham_annuity(
    law: tuple[float, float, float], age: ArrayLike, time: ArrayLike, *, alpha: float, beta: float, interest: float
) -> pd.DataFrame:
    """ā(x, t): `exact` by quadrature, `value` by the decomposition 1/ā ≈ 1/ā(∞) + 1/a* − δ (eq. 37).

    `law` is (σ, γ, c). `limit` is ā(x, ∞) and `excess` is a*(x, t), the annuity on the excess force alone.
    """
    model, inputs = _Model(*law, alpha, beta, interest), arguments(age=age, time=time)
    limit, excess, exact = (
        np.array([model.annuity(x, t, *parts) for x, t in inputs.to_numpy()])
        for parts in ((True, False), (False, True), (True, True))
    )
    return beside(inputs, 1 / (1 / limit + 1 / excess - model.delta), exact, limit=limit, excess=excess)


def makeham_series(
    law: tuple[float, float, float],
    age: ArrayLike,
    time: ArrayLike,
    *,
    alpha: float,
    beta: float,
    interest: float,
    formula: int = 45,
    max_terms: int = 400,
) -> pd.DataFrame:
    """a*(x, t) by the series of eq. 43, 45 or 46, beside quadrature. They hold only for k = 1 − α·ln c > 0.

    `terms` is how many values of each index it took to reach 12 digits, and `converged` whether `max_terms` sufficed
    with no loss of digits. Where it did not, `value` is the partial sum.
    """
    model, inputs = _Model(*law, alpha, beta, interest), arguments(age=age, time=time)
    if formula not in (43, 45, 46) or not 1 <= max_terms <= 3000:
        raise InputError("formula must be 43, 45 or 46, and max_terms from 1 to 3,000.")
    if model.k <= 0:
        raise InputError(f"The series need k = 1 - alpha·ln c > 0, but k is {model.k:.4f}. Use makeham_annuity.")
    rows = []
    for x, t in inputs.to_numpy():
        terms = model.series(x, t, formula, max_terms)
        order = np.maximum(*np.indices(terms.shape)).ravel()
        sizes, total = np.bincount(order, np.abs(terms).ravel()), terms.sum()
        needed = int(np.flatnonzero(sizes >= _PRECISION * abs(total)).max(initial=0)) + 1
        converged = needed < max_terms and sizes.sum() < 1e3 * total
        rows.append((total, model.annuity(x, t, False, True), needed, converged))
    value, exact, needed_terms, done = map(np.array, zip(*rows, strict=True))
    return beside(inputs, value, exact, terms=needed_terms, converged=done)
