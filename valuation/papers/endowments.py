"""Jecklin's and Zwinggi's formulas for rated level-premium endowments, per unit of sum insured."""

from functools import cached_property

import numpy as np

from valuation.core.arrays import Floats, Ints, constant
from valuation.mortality.bases import Bases
from valuation.mortality.ratings import decline
from valuation.reserves.contracts import Contracts
from valuation.reserves.paths import Paths


class RatedEndowments:
    """Matrices are [policy year, policy]. A prime in a docstring marks a value on the rated mortality."""

    def __init__(self, contracts: Contracts, bases: Bases) -> None:
        self.contracts, self.bases = contracts, bases
        self.standard, self.rated = Paths(contracts.unrated(), bases), Paths(contracts, bases)
        self.term, self.v = contracts.term, 1 / (1 + self.standard.interest_in(0))
        self.at_issue, self.rated_at_issue = (
            each.values.span(each.path, 0, self.term) for each in (self.standard, self.rated)
        )
        self.premium = 1 / self.at_issue.annuity - (1 - self.v)
        self.extra_premium = 1 / self.rated_at_issue.annuity - 1 / self.at_issue.annuity
        self._k = np.arange(int(self.term.max(initial=0)))[:, None]
        self._year, self._next = np.minimum(self._k, self.term), np.minimum(self._k + 1, self.term)

    def annuity(self, t: Ints, rated: bool = False) -> Floats:
        lives = self.rated if rated else self.standard
        return lives.values.span(lives.path, t, self.term).annuity

    def reserve(self, t: Ints, rated: bool = False) -> Floats:
        return 1 - self.annuity(t, rated) / (self.rated_at_issue if rated else self.at_issue).annuity

    def _discount(self, t: Ints | int, rated: bool = False) -> Floats:
        """The pure endowment from t to each later policy year, and 0 for the earlier ones."""
        lives = self.rated if rated else self.standard
        return lives.values.span(lives.path, t, np.maximum(self._year, t)).endowment * (self._k >= t)

    @cached_property
    def _added_rates(self) -> Floats:
        """Δq = α·f(k)·q within the term."""
        weights = np.zeros(self._year.shape)
        for slot in np.unique(self.contracts.slot):
            rows = np.flatnonzero(self.contracts.slot == slot)
            weights[:, rows] = decline(self.contracts.take(rows), self.bases.shape_weights(slot), len(self._k))
        return self.contracts.extra * weights * self.standard.rate(self._year) * (self._k < self.term)

    @cached_property
    def _true_added_rates(self) -> Floats:
        """q' − q within the term. It is Δq, unless the rating acts on the force or q' stops at 1."""
        return (self.rated.rate(self._year) - self.standard.rate(self._year)) * (self._k < self.term)

    def _level(self, yearly: Floats) -> Floats:
        """The level premium with the present value of these yearly amounts."""
        return (self._discount(0) * yearly).sum(axis=0) / self.at_issue.annuity

    def by_sum_at_risk(self) -> Floats:
        """ΔP ≈ Σ ₖE·v·Δq·(1 − ₖ₊₁V)/ä (Jecklin 1958, eqs. III and V)."""
        return self._level(self.v * self._added_rates * (1 - self.reserve(self._next)))

    def by_opening_reserve(self) -> Floats:
        """ΔP ≈ Σ ₖE·(Δq/p)·(v − P − ₖV)/ä (Jecklin 1958, eq. IV). The last year adds nothing."""
        p = np.where(self._next < self.term, 1 - self.standard.rate(self._year), np.inf)
        return self._level(self._added_rates / p * (self.v - self.premium - self.reserve(self._year)))

    def remainder(self) -> Floats:
        """R = Σ ₖE·v·Δq·(ₖ₊₁V − ₖ₊₁V')/ä (Jecklin 1958, eq. II), and what Δq misses of q' − q."""
        standard, rated = self.reserve(self._next), self.reserve(self._next, rated=True)
        missed = self._true_added_rates - self._added_rates
        return self._level(self.v * (self._added_rates * (standard - rated) + missed * (1 - rated)))

    def annuity_difference(self, t: Ints | int) -> Floats:
        """ä − ä' at t ≈ Σ ₖ₋ₜE·v·Δq·ä(k+1) (Jecklin 1958, eqs. VIII and IX)."""
        return (self._discount(t) * self.v * self._added_rates * self.annuity(self._next)).sum(axis=0)

    def annuity_remainder(self, t: Ints | int) -> Floats:
        """R = Σ (ₖ₋ₜE' − ₖ₋ₜE)·v·Δq·ä(k+1) (Jecklin 1958, eq. VII), and what Δq misses of q' − q."""
        standard, rated = self._discount(t), self._discount(t, rated=True)
        missed = self._true_added_rates - self._added_rates
        yearly = self._added_rates * (rated - standard) + missed * rated
        return (self.v * yearly * self.annuity(self._next)).sum(axis=0)

    def rating_that_costs(self, extra_premium: Floats) -> Floats:
        """The α at which each policy's shape of rating has this exact extra premium; NaN where there is none."""
        from scipy.optimize.elementwise import find_root

        def gap(alpha: Floats, numbers: Floats) -> Floats:
            rows = numbers.astype(int).ravel()
            tried = RatedEndowments(self.contracts.take(rows).replace(extra=alpha.ravel()), self.bases)
            return (tried.extra_premium - extra_premium[rows]).reshape(alpha.shape)

        root = find_root(gap, (-1.0, 1e4), args=(np.arange(len(self.contracts)),))
        return np.where(root.success, root.x, np.nan)

    def by_annuities(self) -> Floats:
        """ΔP ≈ 1/(ä − Δä) − 1/ä (Jecklin 1958, eq. X); NaN where the rating is so heavy that Δä reaches ä."""
        rated = self.at_issue.annuity - self.annuity_difference(0)
        return 1 / np.where(rated > 0, rated, np.nan) - 1 / self.at_issue.annuity

    def by_annuity_certain(self) -> Floats:
        """ΔP ≈ α·(1/ä − 1/ä certain), for level extra mortality (Jecklin 1958, eq. XI)."""
        certain = (self.v**self._k * (self._k < self.term)).sum(axis=0)
        return self.contracts.extra * (1 / self.at_issue.annuity - 1 / certain)

    def reserve_difference(self, t: Ints) -> Floats:
        """V − V' ≈ ΔP·ä(t) − (d + P')·Δä(t), with eqs. IX and X (Jecklin 1958, eq. XIV)."""
        extra = self.by_annuities()
        return extra * self.annuity(t) - (1 / self.at_issue.annuity + extra) * self.annuity_difference(t)

    def by_recursion(self, t: Ints, extra_premium: Floats) -> Floats:
        """V'(k+1) = (V'(k) + P' − v·q')/(v·p'), from V'(0) = 0 (Jecklin 1958, eq. XIII); NaN after a q' of 1."""
        reserve = np.zeros(len(t))
        for k in range(int(t.max(initial=0))):
            q = self.rated.rate(self._year[k])
            rolled = (reserve + self.premium + extra_premium - self.v * q) / (self.v * np.where(q < 1, 1 - q, np.nan))
            reserve = np.where(k < t, rolled, reserve)
        return reserve

    def with_rating(self, **rating: float) -> "RatedEndowments":
        changes = {name: constant(float(value), len(self.contracts)) for name, value in rating.items()}
        return RatedEndowments(self.contracts.replace(**changes), self.bases)

    def by_scaling(self) -> Floats:
        """ΔP ≈ α times the exact ΔP at α = 1 (Jecklin 1958, eq. VI; Zwinggi 1957, eq. 1)."""
        return self.contracts.extra * self.with_rating(extra=1).extra_premium

    def by_scaling_flat(self, reference: float) -> Floats:
        """ΔP ≈ e/k times the exact ΔP at the flat extra k (Zwinggi 1957, eq. 2)."""
        return self.contracts.flat / reference * self.with_rating(flat=reference).extra_premium

    def refund_factor(self) -> Floats:
        """F = 1/(1 − n·E'/ä') (Zwinggi 1957, eq. 4)."""
        return _funded(self.term * self.rated_at_issue.endowment / self.rated_at_issue.annuity)

    def refund_factor_from(self, extra_premium: Floats) -> Floats:
        """F with 1/ä' ≈ 1/ä + ΔP and E' ≈ E·ₙp^α·exp(−e·n) (Zwinggi 1957, eqs. 5 and 6)."""
        survival = self.at_issue.endowment / self.v**self.term
        endowment = (
            self.at_issue.endowment * survival**self.contracts.extra * np.exp(-self.contracts.flat / 1000 * self.term)
        )
        return _funded(self.term * endowment * (1 / self.at_issue.annuity + extra_premium))


def _funded(refunded_share: Floats) -> Floats:
    return 1 / np.where(refunded_share < 1, 1 - refunded_share, np.nan)
