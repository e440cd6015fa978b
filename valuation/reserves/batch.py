"""One batch of a book, read and valued, as a job receives it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Array, Ints, is_constant, take
from valuation.core.totals import Labels
from valuation.intake.sheet import Chunk
from valuation.portfolio.dates import Calendar
from valuation.portfolio.fields import Fields
from valuation.portfolio.policies import Policies
from valuation.portfolio.reader import Reader
from valuation.reserves.reserves import Valuation

Emit = Callable[[str, pa.Table], list[Any]]
"""Hands over a batch's rows of a per-policy output. The job returns what it gets back, under that name."""


@dataclass(frozen=True)
class Batch:
    """`ids`, `hashes` and `policies` cover every row read; `valued` the rows in force."""

    reader: Reader
    chunk: Chunk
    fields: Fields
    ids: pa.Array
    hashes: Array
    policies: Policies
    valued: Valuation
    calendar: Calendar | None
    emit: Emit

    def ids_of(self, rows: Ints) -> pa.Array:
        """`rows` must be in rising order."""
        return (self.ids if len(rows) == len(self.ids) else self.ids.take(rows)).cast(pa.string())

    def labels(self, name: str) -> Labels:
        """A column of the policies in force, for totals."""
        codes, labels = self.reader.labels(name, self.fields, self.policies)
        return codes if len(self.valued.rows) == len(codes) else take(codes, self.valued.rows), labels

    def results(self) -> pa.Table:
        """The result columns of the policies in force."""
        now = self.valued.in_force
        columns = {"duration": now.duration.astype(np.int64), "year_fraction": now.position.closing}
        table = table_of({"policy_id": self.ids_of(now.rows), **columns, **self.valued.amounts})
        return pa.table(table.columns, schema=pa.schema(field.with_nullable(False) for field in table.schema))


Job = Callable[[Batch], dict[str, Any]]
"""What a command does with each batch. The values that it returns must add up with `+`."""


def table_of(columns: dict[str, Any]) -> pa.Table:
    return pa.table(
        {
            name: _repeated(column[:1].tobytes(), column.dtype, len(column))
            if isinstance(column, np.ndarray) and is_constant(column)
            else column
            for name, column in columns.items()
        }
    )


@lru_cache(maxsize=4)
def _repeated(value: bytes, dtype: np.dtype[Any], size: int) -> pa.Array:
    """Arrow has no constant column. Most batches need the same zeros, so they share them."""
    return pa.array(np.frombuffer(value, dtype).repeat(size))
