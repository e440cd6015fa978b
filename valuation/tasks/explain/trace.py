"""One policy, found in its book and valued on its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from valuation.intake.text import BLANKS, flags
from valuation.portfolio.dates import Calendar
from valuation.portfolio.policies import NO_DAY
from valuation.portfolio.stand_ins import CONVERTED, becomes
from valuation.projection.assumptions import AssumptionSets
from valuation.projection.trace import monthly_trace
from valuation.reserves.batch import Batch
from valuation.reserves.reserves import Valuation, value_policies


@dataclass(frozen=True)
class Trace:
    """`inputs` are the policy's columns in our words and units, and `conversions` says how they came to be so."""

    inputs: dict[str, Any]
    conversions: pd.DataFrame
    valued: Valuation
    calendar: Calendar | None
    projection: pd.DataFrame | None

    @property
    def amounts(self) -> dict[str, float]:
        """The result columns that the policy has, for all that its row counts."""
        return {name: float(column[0]) for name, column in self.valued.amounts.items() if not np.isnan(column[0])}


def find(batch: Batch, policy_id: str, assumptions: AssumptionSets | None) -> dict[str, Any]:
    """With `assumptions`, the policy is projected too."""
    valued = batch.valued
    places = np.flatnonzero(flags(pc.equal(batch.ids, policy_id))[valued.rows])[:1]
    if not len(rows := valued.rows[places]):
        return {}
    one = value_policies(batch.policies.take(rows), valued.bases, batch.calendar)
    inputs = batch.reader.table(batch.fields, batch.policies, rows).to_pylist()[0]
    conversions = pd.DataFrame(_conversions(batch, int(rows[0])), columns=["column", "as_written", "rule"], dtype=str)
    months = monthly_trace(batch, int(places[0]), assumptions) if assumptions else None
    return {"traces": [Trace(inputs, conversions, one, batch.calendar, months)]}


def _conversions(batch: Batch, row: int) -> Iterator[tuple[str, str, str]]:
    """Each code, scale, default and stand-in that was applied to the row."""
    translation = batch.reader.translation
    chunk = replace(
        batch.chunk, cells={name: cells[row : row + 1] for name, cells in batch.chunk.cells.items()}, size=1
    )
    for name in batch.reader.names:
        index, words = translation.as_written(name, chunk)
        written = words[index[0]]
        coded = translation.codes[name].find(written) if name in translation.codes else None
        if coded is not None:
            yield name, written, f"[codes] {coded or 'empty'}"
        elif name in translation.scale and written.lower() not in BLANKS and written[-1] not in "%‰":
            yield name, written, f"[scale] × {translation.scale[name]}"
        if name in translation.defaults and translation.takes_default(name, chunk)[0]:
            yield name, written, f"[defaults] {translation.defaults[name]}"
        elif name in CONVERTED and translation.filled(name, chunk)[0]:
            yield name, written, f"stands in for {becomes(name)}, where that is empty"


def is_in_months(valued: Valuation) -> bool:
    """Whether `duration_months` places the policy."""
    return bool(valued.policies.issue_date[0] == NO_DAY and valued.policies.duration[0] < 0)
