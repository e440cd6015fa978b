"""What Jecklin's, Zwinggi's and Schuler's approximations would misstate in a book."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from valuation.core.arrays import Bools, Floats, slices
from valuation.mortality.bases import Bases
from valuation.mortality.ratings import FOR_LIFE, LEVEL
from valuation.papers.endowments import RatedEndowments
from valuation.papers.schuler_annuities import Generations
from valuation.portfolio.columns import ANNUITY, ENDOWMENT
from valuation.reserves.cell_book import Weights
from valuation.reserves.cells import Cells
from valuation.reserves.kernel import Line, kernels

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
    return frame[frame.policies > 0].astype({"policies": "int64"}).reset_index(drop=True)


def _blocks(cells: Cells, weights: Weights, chosen: Bools) -> Iterator[tuple[Cells, Weights]]:
    rows = np.flatnonzero(chosen)
    return ((cells.take(rows[block]), weights.take(rows[block])) for block in slices(len(rows), _BLOCK))


def rated_errors(cells: Cells, weights: Weights, bases: Bases) -> pd.DataFrame:
    """Each row covers the rated policies that its formula is made for. `absolute_error` is summed over cells."""
    return _frame(_rated_rows(cells, weights, bases))


def _rated_rows(cells: Cells, weights: Weights, bases: Bases) -> Iterator[Row]:
    rated = np.flatnonzero(cells.rated)
    for block, kernel in kernels(cells.take(rated), bases):
        year, mine = kernel.year(kernel.cells.duration), weights.take(rated[block])
        net = year.net()
        exact = net.value(mine)
        yield _row("Standard reserve held", "net reserve", mine, exact, exact - year.extra(net).value(mine))
    plain = (cells.product == ENDOWMENT) & (cells.premium_term == cells.term) & (cells.paid_up == 0)
    plain &= cells.rated & (cells.age_rating == 0) & (cells.slot == cells.premium_slot)
    for some, mine in _blocks(cells, weights, plain & (cells.flat == 0)):
        yield from _multiplicative(RatedEndowments(some, bases), mine)
    for some, mine in _blocks(cells, weights, plain & (cells.extra == 0)):
        policies, size = RatedEndowments(some, bases), mine.sum_insured
        scaled, exact = policies.by_scaling_flat(10), size * policies.extra_premium
        yield _row("Zwinggi (2), from 10 ‰", "extra premium", mine, exact, size * scaled, some.refund == 0)
        whole_term = (some.flat_years == FOR_LIFE) | (some.flat_years >= some.term)
        refunded = exact * policies.refund_factor(), size * scaled * policies.refund_factor_from(scaled)
        yield _row("Zwinggi (6)", "extra premium with refund", mine, *refunded, (some.refund != 0) & whole_term)


def _multiplicative(policies: RatedEndowments, weights: Weights) -> Iterator[Row]:
    cells, size = policies.cells, weights.sum_insured
    level = (cells.shape == LEVEL) & ((cells.extra_years == FOR_LIFE) | (cells.extra_years >= cells.term))
    kept, exact, scaled = cells.refund == 0, size * policies.extra_premium, policies.by_scaling()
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

    times = cells.duration, np.minimum(cells.duration + 1, cells.term)

    def interpolated(start: Floats, end: Floats, premium: Floats) -> Floats:
        return Line(start, start, end, premium, np.zeros(len(start))).value(weights)

    true = [policies.reserve(t, rated=True) - policies.reserve(t) for t in times]
    rough = [-policies.reserve_difference(t) for t in times]
    extras = interpolated(true[0], true[1], policies.extra_premium), interpolated(rough[0], rough[1], by_annuities)
    yield _row("Jecklin (XIV)", "extra reserve", weights, *extras, kept)


def improvement_errors(cells: Cells, weights: Weights, bases: Bases) -> pd.DataFrame:
    """For unrated annuities on a logistic basis, each as a yearly annuity-due from its last anniversary."""
    return _frame(_improvement_rows(cells, weights, bases))


def _improvement_rows(cells: Cells, weights: Weights, bases: Bases) -> Iterator[Row]:
    logistic = np.array(
        [bool(model and model.model == "logistic") for model in (s.settings.improvement for s in bases.slots)]
    )
    for some, mine in _blocks(cells, weights, logistic.take(cells.slot) & (cells.product == ANNUITY) & ~cells.rated):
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
