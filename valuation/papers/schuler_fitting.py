"""Schuler's limit table and his α and β. Tables are DataFrames of age and qx, at any ages.

`on` says whether the logistic curve acts on the "probability" q (eq. 6) or on the "force" −ln(1 − q) (eq. 5).
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.core.words import listing
from valuation.mortality.improvement import logistic_factor, on_the_force
from valuation.papers.inputs import arguments


def _by_age(table: pd.DataFrame, columns: Sequence[str], name: str) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame) or not {"age", *columns} <= set(table.columns):
        raise InputError(f"{name} must be a DataFrame with the columns {listing(['age', *columns])}.")
    rates = (table[table.duration.isna()] if "duration" in table else table).set_index("age")[list(columns)]
    rates = rates.apply(pd.to_numeric, errors="coerce").sort_index()
    if rates.index.has_duplicates or not ((rates >= 0) & (rates <= 1)).all(axis=None):
        raise InputError(f"{name} must have each age once, with rates from 0 to 1.")
    return rates


def rates_of(table: pd.DataFrame, name: str) -> pd.Series:
    return _by_age(table, ["qx"], name).qx


def _table(rates: pd.Series) -> pd.DataFrame:
    return rates.rename("qx").reset_index()


def _causes(causes: pd.DataFrame, falling: Sequence[str]) -> pd.DataFrame:
    if "qx" in causes:
        raise InputError("causes must hold age and one column a cause, without their total qx.")
    return _by_age(causes, [name for name in dict.fromkeys([*causes.columns, *falling]) if name != "age"], "causes")


def limit_table(causes: pd.DataFrame, falling: Sequence[str] | Mapping[str, float], share: float = 0.5) -> pd.DataFrame:
    """The limit table from rates by cause of death (eq. 2): `causes` has age and a column a cause.

    The `falling` causes sink to `share` of today's rates, or each to its own share if they are a dict.
    """
    shares = dict(falling) if isinstance(falling, Mapping) else dict.fromkeys(falling, share)
    if not all(0 <= each <= 1 for each in shares.values()):
        raise InputError("The share to which a cause falls must be from 0 to 1.")
    rates = _causes(causes, list(shares))
    return _table((rates * [shares.get(name, 1) for name in rates]).sum(axis=1))


def baltensperger_limit_table(
    causes: pd.DataFrame, falling: Sequence[str], share: float = 0.5, ages: tuple[int, int] = (25, 100)
) -> pd.DataFrame:
    """As `limit_table`, but the fall is whole only at the first of `ages` and fades to none at the second (§ 7 a)."""
    now = _causes(causes, falling).sum(axis=1)
    fall = now - rates_of(limit_table(causes, falling, share), "causes")
    return _table(now - fall * np.clip((ages[1] - now.index.to_numpy()) / (ages[1] - ages[0]), 0, 1))


def require_positive(alpha: float) -> None:
    if not alpha > 0:
        raise InputError("alpha must be positive.")


def _is_force(on: str) -> bool:
    if on not in ("probability", "force"):
        raise InputError('on must be "probability" or "force".')
    return on == "force"


def _times(q: Floats, factor: Floats, on: str) -> Floats:
    """A rate of 1 stays 1."""
    return np.where(q == 1, 1, on_the_force(q, factor) if _is_force(on) else np.minimum(q * factor, 1))


def implied_limit_table(
    observed: pd.DataFrame, time: float, alpha: float, beta: float, *, on: str = "probability"
) -> pd.DataFrame:
    """The limit table that one observed table implies, given α and β (§ 3 d). A closing rate of 1 stays 1."""
    require_positive(alpha)
    rates = rates_of(observed, "observed")
    return _table(rates).assign(qx=_times(rates.to_numpy(), 1 / logistic_factor(np.array(time), alpha, beta), on))


def projected_rates(
    limit: pd.DataFrame, time: ArrayLike, alpha: float, beta: float, *, on: str = "probability"
) -> pd.DataFrame:
    """q(x, t) by eq. 5 or 6, as age, time, qx. Unlike a `Basis`, it takes a table printed at every fifth age."""
    require_positive(alpha)
    rates, times = rates_of(limit, "limit"), np.ravel(time)
    q = _times(rates.to_numpy()[:, None], logistic_factor(times, alpha, beta), on)
    return arguments(age=rates.index.to_numpy()[:, None], time=times, qx=q)


def parameters_from_sums(first: float, second: float, limit: float, times: tuple[float, float]) -> tuple[float, float]:
    """α and β such that first/limit and second/limit are 1 + exp((β − t)/α) at the two times (eqs. 7 and 12).

    For eq. 12 the three are Σ q(t₁)·q(∞), Σ q(t₂)·q(∞) and Σ q(∞)².
    """
    return _parameters(first, second, limit, times, "")


def _parameters(
    first: float, second: float, limit: float, times: tuple[float, float], where: str
) -> tuple[float, float]:
    if not times[0] < times[1]:
        raise InputError("The first table's time must be before the second's.")
    if not 0 < limit < min(first, second):
        raise InputError(f"The observed rates do not lie above the limit table{where}. Lower it, or pick other ages.")
    if not second < first:
        raise InputError(
            f"The observed rates do not fall from the first table to the second{where}. Pick other ages or tables."
        )
    alpha = (times[1] - times[0]) / np.log((first - limit) / (second - limit))
    return float(alpha), float(times[0] + alpha * np.log(first / limit - 1))


def _aligned(
    limit: pd.DataFrame, first: pd.DataFrame, second: pd.DataFrame, ages: tuple[int, int] | None, on: str
) -> pd.DataFrame:
    tables = {"limit": limit, "first": first, "second": second}
    rates = pd.concat({name: rates_of(table, name) for name, table in tables.items()}, axis=1, join="inner")
    rates = rates[(rates < 1).all(axis=1)].loc[slice(*ages) if ages else slice(None)]
    if rates.empty:
        raise InputError("The three tables have no age in common with a rate below 1.")
    return -np.log1p(-rates) if _is_force(on) else rates


def parameters_by_age(
    limit: pd.DataFrame,
    first: pd.DataFrame,
    second: pd.DataFrame,
    times: tuple[float, float],
    *,
    width: int = 1,
    ages: tuple[int, int] | None = None,
    on: str = "probability",
) -> pd.DataFrame:
    """α(x) and β(x) by eq. 7, for single ages or for groups of `width` ages, each named by its lowest (§ 8).

    The result can be the `table` of a basis's logistic improvement.
    """
    rates = _aligned(limit, first, second, ages, on)
    sums = rates.groupby(rates.index - (rates.index - rates.index[0]) % width).sum()
    rows = [
        (age, *_parameters(row["first"], row["second"], row["limit"], times, f" at age {age}"))
        for age, row in sums.iterrows()
    ]
    return pd.DataFrame(rows, columns=["age", "alpha", "beta"])


def fit_parameters(
    limit: pd.DataFrame,
    first: pd.DataFrame,
    second: pd.DataFrame,
    times: tuple[float, float],
    *,
    ages: tuple[int, int] | None = None,
    on: str = "probability",
) -> tuple[float, float]:
    """The α and β for all ages, by least squares (eq. 12; on the force eq. 11, with sums for its integrals)."""
    rates = _aligned(limit, first, second, ages, on)
    sums = rates.T @ rates["limit"]
    return parameters_from_sums(sums["first"], sums["second"], sums["limit"], times)
