"""Reserves under a grid of stresses, with premiums held."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from valuation.reserves.amounts import RESERVE_PARTS
from valuation.reserves.batch import Batch

_SUMMED = ["net_reserve", "reserve", *RESERVE_PARTS[1:]]
Grid = Sequence[tuple[float, float]]


def stress(batch: Batch, grid: Grid) -> dict[str, Any]:
    valued, totals = batch.valued, {}
    for number, (mortality, interest) in enumerate(grid):
        amounts = (valued.on(valued.bases.stressed(mortality, interest)) if mortality or interest else valued).amounts
        totals[f"stress {number}"] = valued.totals(
            {"product": valued.products}, {name: amounts[name] for name in _SUMMED}
        )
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
    return {
        name: frame[[*frame.columns.drop(RESERVE_PARTS[1:]), *RESERVE_PARTS[1:]]]
        for name, frame in (("sensitivity", by_product), ("summary", summary))
    }
