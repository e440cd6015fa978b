"""What Jecklin's, Zwinggi's and Schuler's approximations would misstate in a book."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from valuation.core.arrays import Bools, Floats, slices
from valuation.core.totals import counted
from valuation.mortality.bases import Bases
from valuation.mortality.ratings import FOR_LIFE, LEVEL
from valuation.papers.endowments import RatedEndowments
from valuation.papers.schuler_annuities import Generations
from valuation.reserves.contracts import Contracts
from valuation.reserves.kernel import kernels
from valuation.reserves.lines import Line
from valuation.reserves.merged import Weights

_BLOCK = 4096
_SURVIVAL_YEARS = 10
Row = tuple[str, str, float, float, float, float]


def _row(
    name: str, quantity: str, weights: Weights, exact: Floats, estimate: Floats, takes: Bools | bool = True
) -> Row:
    rows = takes & np.isfinite(estimate)
    exact, estimate = exact[rows], estimate[rows]
    return name, quantity, weights.policies[rows].sum(), exact.sum(), estimate.sum(), np.abs(estimate - exact).sum()


def _frame(rows: Iterator[Row]) -> pd.DataFrame:
    columns = ["approximation", "quantity", "policies", "exact", "estimate", "absolute_error"]
    frame = pd.DataFrame(rows, columns=columns).groupby(columns[:2], as_index=False, sort=False).sum()
    frame.insert(5, "error", frame.estimate - frame.exact)
    return counted(frame[frame.policies > 0], "policies").reset_index(drop=True)


def _blocks(contracts: Contracts, weights: Weights, chosen: Bools) -> Iterator[tuple[Contracts, Weights]]:
    rows = np.flatnonzero(chosen)
    return ((contracts.take(rows[block]), weights.take(rows[block])) for block in slices(len(rows), _BLOCK))


def rated_errors(contracts: Contracts, weights: Weights, bases: Bases) -> pd.DataFrame:
    """Each row covers the rated policies that its formula is made for. `absolute_error` is summed over contracts."""
    return _frame(_rated_rows(contracts, weights, bases))


def _rated_rows(contracts: Contracts, weights: Weights, bases: Bases) -> Iterator[Row]:
    rated = np.flatnonzero(contracts.any_rated)
    for block, kernel in kernels(contracts.take(rated), bases):
        year, mine = kernel.year(), weights.take(rated[block])
        exact = mine.net_reserve(year)
        extra = year.extra().value(mine) + year.extra("bonus").value(mine.bonus)
        yield _row("Standard reserve held", "net reserve", mine, exact, exact - extra)
    plain = (
        bases.products.named("endowment").take(contracts.product)
        & (contracts.premium_term == contracts.term)
        & (contracts.paid_up == 0)
    )
    plain &= contracts.is_classic & bases.is_classic.take(contracts.slot)
    plain &= contracts.rated & (contracts.age_rating == 0) & (contracts.slot == contracts.premium_slot)
    for some, mine in _blocks(contracts, weights, plain & (contracts.flat == 0)):
        yield from _multiplicative(RatedEndowments(some, bases), mine)
    for some, mine in _blocks(contracts, weights, plain & (contracts.extra == 0)):
        policies, size = RatedEndowments(some, bases), mine.sum_insured
        scaled, exact = policies.by_scaling_flat(10), size * policies.extra_premium
        yield _row("Zwinggi (2), from 10 ‰", "extra premium", mine, exact, size * scaled, some.extra_refund == 0)
        whole_term = (some.flat_years == FOR_LIFE) | (some.flat_years >= some.term)
        refunded = exact * policies.refund_factor(), size * scaled * policies.refund_factor_from(scaled)
        yield _row("Zwinggi (6)", "extra premium with refund", mine, *refunded, (some.extra_refund != 0) & whole_term)


def _multiplicative(policies: RatedEndowments, weights: Weights) -> Iterator[Row]:
    contracts, size = policies.contracts, weights.sum_insured
    level = (contracts.shape == LEVEL) & (
        (contracts.extra_years == FOR_LIFE) | (contracts.extra_years >= contracts.term)
    )
    kept, exact, scaled = contracts.extra_refund == 0, size * policies.extra_premium, policies.by_scaling()
    by_annuities = policies.by_annuities()
    for name, estimate, takes in (
        ("Jecklin (III) to (V)", policies.by_sum_at_risk(), kept),
        ("Jecklin (X)", by_annuities, kept),
        ("Jecklin (XI)", policies.by_annuity_certain(), kept & level),
        ("Jecklin (VI), Zwinggi (1)", scaled, kept),
    ):
        yield _row(name, "extra premium", weights, exact, size * estimate, takes)
    refunded = exact * policies.refund_factor(), size * scaled * policies.refund_factor_from(scaled)
    yield _row("Zwinggi (5)", "extra premium with refund", weights, *refunded, ~kept & level)

    times = contracts.duration, np.minimum(contracts.duration + 1, contracts.term)

    def interpolated(start: Floats, end: Floats, premium: Floats) -> Floats:
        return Line(np.array([start, start, end, premium, np.zeros(len(start))])).value(weights)

    true = [policies.reserve(t, rated=True) - policies.reserve(t) for t in times]
    rough = [-policies.reserve_difference(t) for t in times]
    extras = interpolated(true[0], true[1], policies.extra_premium), interpolated(rough[0], rough[1], by_annuities)
    yield _row("Jecklin (XIV)", "extra reserve", weights, *extras, kept)


def improvement_errors(contracts: Contracts, weights: Weights, bases: Bases) -> pd.DataFrame:
    """For unrated annuities on a logistic basis, each as a yearly annuity-due from its last anniversary."""
    return _frame(_improvement_rows(contracts, weights, bases))


def _improvement_rows(contracts: Contracts, weights: Weights, bases: Bases) -> Iterator[Row]:
    plain = (
        bases.products.named("annuity").take(contracts.product)
        & contracts.is_classic
        & bases.is_classic.take(contracts.slot)
    )
    logistic = np.array(
        [bool(model and model.model == "logistic") for model in (s.settings.improvement for s in bases.slots)]
    )
    for some, mine in _blocks(contracts, weights, logistic.take(contracts.slot) & plain & ~contracts.rated):
        lives = Generations(some, bases)
        estimate, exact = (mine.sum_insured * value for value in lives.annuity())
        deferred = some.deferment > some.duration
        for name, takes in (
            ("(25), for life", ~deferred & lives.exact.lifelong),
            ("(27), temporary", ~deferred & ~lives.exact.lifelong),
            ("(28), deferred", deferred),
        ):
            yield _row(f"Schuler {name}", "present value", mine, exact, estimate, takes)
        until = np.minimum(some.duration + _SURVIVAL_YEARS, lives.term)
        estimate, exact = (mine.policies * share for share in lives.survivors(until))
        yield _row("Schuler (21)", f"survivors after {_SURVIVAL_YEARS} years or the term", mine, exact, estimate)
