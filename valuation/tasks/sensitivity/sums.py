"""Reserves under a grid of stresses, with premiums held."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from valuation.core.totals import Totals
from valuation.portfolio.columns import PRODUCTS
from valuation.reserves.batch import Batch

Grid = Sequence[tuple[float, float]]


def stress(batch: Batch, grid: Grid) -> dict[str, Any]:
    valued, totals = batch.valued, {}
    for number, (mortality, interest) in enumerate(grid):
        amounts = (valued.on(valued.bases.stressed(mortality, interest)) if mortality or interest else valued).amounts
        by = {"product": (valued.policies.product, PRODUCTS)}
        totals[f"stress {number}"] = Totals.of(by, {name: amounts[name] for name in ("net_reserve", "reserve")})
    return totals


def tabulate(totals: dict[str, Any], grid: Grid) -> dict[str, pd.DataFrame]:
    frames = {point: totals[f"stress {number}"].frame() for number, point in enumerate(grid)}
    base = frames[0, 0].reserve
    by_product = pd.concat(
        {point: frame.assign(change=frame.reserve - base) for point, frame in frames.items()},
        names=["mortality", "interest", None],
    )
    by_product = by_product.reset_index(["mortality", "interest"]).reset_index(drop=True)
    summary = by_product.drop(columns="product").groupby(["mortality", "interest"], as_index=False).sum()
    for frame in (by_product, summary):
        frame["relative_change"] = frame.change / (frame.reserve - frame.change).abs().where(lambda size: size > 0)
    return {"sensitivity": by_product, "summary": summary}
