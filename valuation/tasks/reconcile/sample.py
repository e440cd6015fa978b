"""A seeded audit sample."""

import numpy as np
import pandas as pd

from valuation.core.errors import InputError
from valuation.core.totals import largest


def _draw(reserves: pd.DataFrame, top: int, size: int, seed: int) -> pd.DataFrame:
    """The `top` largest by absolute reserve, then every n-th monetary unit of the rest from a random start."""
    amounts = reserves.reserve.fillna(0).abs().to_numpy()
    first = largest(amounts, top)
    first = first[amounts[first] > 0]
    rest = amounts.copy()
    rest[first] = 0
    running = np.cumsum(rest)
    interval = running[-1] / size if size and rest.any() else np.nan
    units = (np.random.default_rng(seed).random() + np.arange(0 if np.isnan(interval) else size)) * interval
    rows, hits = np.unique(running.searchsorted(units, "right"), return_counts=True)
    return pd.concat(
        [
            reserves.iloc[first].assign(selection="largest", hits=0, interval=np.nan),
            reserves.iloc[rows].assign(selection="monetary unit", hits=hits, interval=interval),
        ]
    )


def audit_sample(reserves: pd.DataFrame, *, largest: int = 10, size: int = 25, seed: int = 0) -> pd.DataFrame:
    """Rows of a table of reserves: the `largest`, and a monetary-unit sample of `size` units from the rest.

    `selection` says which. A policy above the sampling `interval` may take several `hits`.
    """
    if not isinstance(reserves, pd.DataFrame) or "reserve" not in reserves or min(largest, size, seed) < 0:
        raise InputError(
            "Give a DataFrame with a reserve column, such as run(...).reserves, and counts and a seed from 0."
        )
    return _draw(reserves, largest, size, seed)
