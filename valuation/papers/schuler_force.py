"""One year's survival where the force of mortality falls along the logistic curve (Schuler 1944, § 4 a)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from valuation.core.errors import InputError
from valuation.mortality.improvement import logistic_factor
from valuation.papers.inputs import arguments, beside
from valuation.papers.schuler_fitting import rates_of, require_positive


def one_year_survival(
    limit: pd.DataFrame, time: ArrayLike, alpha: float, beta: float, *, formula: int = 19
) -> pd.DataFrame:
    """p(x, t) by eq. 19, or by eq. 16 with the Q(x) = q(x, ∞) of eq. 18, as a basis on the force takes it.

    `exact` is eq. 16 with the `Q` of eq. 15, where the limit table's force is constant within each year of age.
    """
    require_positive(alpha)
    if formula not in (18, 19):
        raise InputError("formula must be 18 or 19.")
    rates = rates_of(limit, "limit")
    inputs = arguments(age=rates.index.to_numpy()[:, None], time=np.ravel(time))
    q, time_factor = rates.loc[inputs.age].to_numpy(), logistic_factor(inputs.time.to_numpy(), alpha, beta) - 1
    p = 1 - q
    mean_decline = -alpha * np.expm1(-1 / alpha)  # ∫ exp(−ξ/α) dξ over one year
    big_q = 1 - p**mean_decline
    value = p * p**time_factor if formula == 18 else p * (1 - time_factor * q)
    return beside(inputs, value, p * (1 - big_q) ** time_factor, Q=big_q)
