"""The three improvement models, each as a grid of factors on q, or on the force, by age and calendar year."""

from typing import Any

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, LAST_YEAR, MAX_AGE, PATH_YEARS
from valuation.core.words import count
from valuation.mortality.settings import Improvement

YEARS = np.arange(FIRST_YEAR, LAST_YEAR + PATH_YEARS + 1)
_AGES = np.arange(MAX_AGE + 1)
_LARGEST_EXPONENT = 300  # keeps a factor far in the past finite; the rate is capped at 1 anyway


def improvement_factors(model: Improvement, parts: dict[str, Any]) -> Floats:
    """factors[age, year − FIRST_YEAR], NaN below the model's first age. `parts` are one sex's keys of the model."""
    if model.model == "logistic":
        return _logistic_factors(YEARS - (model.origin or 0), parts)
    scale, base_year = parts["table"], model.base_year or 0
    if "rate" not in scale:
        raise InputError(f"improvement: {scale.attrs['name']} is a mortality table. A scale has the columns age, rate.")
    if model.model == "scale":
        return _scale_factors(scale, base_year)
    if "year" in scale:
        raise InputError(f'improvement: {scale.attrs["name"]} varies by year, so it needs model = "scale".')
    return np.exp(np.minimum(-_by_age(scale.set_index("age")) * (YEARS - base_year), _LARGEST_EXPONENT))


def logistic_factor(time: Floats, alpha: Floats | float, beta: Floats | float) -> Floats:
    """q(x, t)/q(x, ∞) = 1 + exp((β − t)/α) (Schuler 1944, eq. 6)."""
    return 1 + np.exp(np.minimum((beta - time) / alpha, _LARGEST_EXPONENT))


def on_the_force(q: Floats, factor: Floats) -> Floats:
    """1 − p^factor: the rate where the force of mortality is multiplied (Schuler 1944, eq. 5)."""
    with np.errstate(divide="ignore"):
        return -np.expm1(factor * np.log1p(-q))


def _logistic_factors(time: Floats, parts: dict[str, Any]) -> Floats:
    """Each α and β holds from its age until the next, as in Schuler's Table II."""
    ages = parts.get("ages") or [0]
    for name in ("alpha", "beta"):
        if np.ndim(parts[name]) and len(parts[name]) != len(ages):
            raise InputError(
                f"improvement: {name} has {count(len(parts[name]), 'value')} for {count(len(ages), 'age')}. "
                "Give one for each of ages."
            )
    alpha, beta = (np.broadcast_to(parts[name], len(ages))[:, None] for name in ("alpha", "beta"))
    group = np.searchsorted(ages, _AGES, side="right") - 1
    return np.where(group[:, None] < 0, np.nan, logistic_factor(time, alpha, beta)[group])


def _scale_factors(scale: pd.DataFrame, base_year: int) -> Floats:
    """∏(1 − s(x, z)) over z = base_year + 1 … y, which is 1 up to the base year."""
    if "year" in scale:
        first, last = scale.year.min(), scale.year.max()
        if first > base_year + 1:
            raise InputError(
                f"improvement: {scale.attrs['name']} starts in {first}, but base_year = {base_year} needs it "
                f"from {base_year + 1}."
            )
        rates = _by_age(scale.pivot(index="age", columns="year", values="rate"))[:, YEARS.clip(first, last) - first]
    else:
        rates = _by_age(scale.set_index("age"))
    return np.cumprod(np.where(base_year < YEARS, 1 - rates, 1.0), axis=1)


def _by_age(rates: pd.DataFrame) -> Floats:
    return rates.reindex(np.minimum(_AGES, rates.index.max())).to_numpy()
