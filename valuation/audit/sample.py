"""A seeded audit sample."""

import numpy as np
import pandas as pd

from valuation.core.totals import largest


def draw(reserves: pd.DataFrame, top: int, size: int, seed: int) -> pd.DataFrame:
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
