"""Actual against expected deaths, by count and by amount, with their confidence intervals."""

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats, Ints
from valuation.core.totals import Totals, counted
from valuation.tasks.movement.holdings import SEXES, Holdings
from valuation.tasks.movement.profit import Experience

AGE_BANDS = ["0–29", *(f"{age}–{age + 9}" for age in range(30, 90, 10)), "90+"]
_TAIL = 0.025
_SUMS = ["deaths", "expected_deaths", "amount", "expected_amount", "variance"]


def death_totals(found: Experience, holdings: Holdings, age: Ints) -> Totals:
    """Amounts are sums insured."""
    band = (age // 10 - 2).clip(0, len(AGE_BANDS) - 1)
    counts, size = holdings.policies.policy_count, holdings.policies.sum_insured
    actual, expected = found.deaths * counts, found.expected_deaths * counts
    sums = actual, expected, actual * size, expected * size, expected * size * size
    return Totals.of(
        {"age": (band, AGE_BANDS), "sex": (holdings.fixed.sex, SEXES)}, dict(zip(_SUMS, sums, strict=True)), counts
    )


def actual_to_expected(totals: pd.DataFrame) -> pd.DataFrame:
    """A row for each age band and sex, and a last one for all."""
    whole = totals[["policies", *_SUMS]].sum().to_frame().T.assign(age="all", sex="all")
    sums = counted(pd.concat([totals, whole], ignore_index=True), "policies", "deaths")
    by_count = _interval(sums.deaths.to_numpy(float), sums.expected_deaths.to_numpy(float))
    # Claims of unequal size spread like a count of claims of the size Σq·S²/Σq·S.
    claim = (sums.variance / sums.expected_amount).to_numpy(float)
    by_amount = _interval(sums.amount.to_numpy(float) / claim, sums.expected_amount.to_numpy(float) / claim)
    names = ["ratio", "low", "high"]
    columns = [
        sums[["age", "sex", "policies", "deaths", "expected_deaths"]],
        pd.DataFrame(dict(zip(names, by_count, strict=True))),
        sums[["amount", "expected_amount"]],
        pd.DataFrame(dict(zip(names, by_amount, strict=True))).add_prefix("amount_"),
    ]
    return pd.concat(columns, axis=1)


def _interval(actual: Floats, expected: Floats) -> tuple[Floats, Floats, Floats]:
    """The ratio, and the exact 95 % limits for a Poisson count (Garwood 1936)."""
    from scipy.special import gammaincinv

    expected = np.where(expected > 0, expected, np.nan)
    low = np.where(actual > 0, gammaincinv(actual, _TAIL), 0)
    return actual / expected, low / expected, gammaincinv(actual + 1, 1 - _TAIL) / expected
