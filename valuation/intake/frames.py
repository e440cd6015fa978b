"""Sheets that are held in memory: DataFrames and spreadsheet cells."""

import datetime as dt
import numbers
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valuation.core.arrays import slices
from valuation.intake.sheet import BATCH_ROWS, Chunk, Sheet, single
from valuation.intake.text import dictionary_of, is_text


class FrameSheet(Sheet):
    """A DataFrame. Its rows are numbered from 0, as `iloc` does, unless `lines` numbers them."""

    def __init__(self, frame: pd.DataFrame, name: str, form: str = "DataFrame", lines: Any = None) -> None:
        named = [level for level in frame.index.names if level is not None and level not in frame.columns]
        self._frame = frame.reset_index(named) if named else frame.copy(deep=False)
        super().__init__(name, [str(header) for header in self._frame.columns], form)
        self.own_columns = ["weight"] * ("valuation.model_points" in frame.attrs)
        self.rows = len(frame)
        self._lines = lines
        self._arrays: dict[str, Any] = {}

    def batch_rows(self, light: bool) -> int:
        """Its columns are in memory already."""
        return 2 * BATCH_ROWS

    def stored(self, header: str, rows: slice) -> list[pa.Array]:
        """Rows of a text column that has been read, in the DataFrame's own memory."""
        part = self._arrays[header][rows]
        return part.chunks if isinstance(part, pa.ChunkedArray) else [part]

    def chunks(self, partition: int, headers: Sequence[str], rows: int, codes: Sequence[str] = ()) -> Iterator[Chunk]:
        for header in headers:
            if header not in self._arrays:
                self._arrays[header] = _sliceable(self._frame.iloc[:, self.headers.index(header)])
        for part in slices(len(self._frame), rows) if self.rows else [slice(0, 0)]:
            cells = {
                header: self.usable(header, _piece(self._arrays[header], part, header in codes)) for header in headers
            }
            yield Chunk(cells, part.stop - part.start, part.start, None if self._lines is None else self._lines[part])


def _piece(column: Any, rows: slice, few_values: bool) -> pa.Array:
    if isinstance(column, np.ndarray):
        if column.dtype.kind == "M" and not np.isnat(
            (ticks := column[rows].view(np.int64)).min(initial=0).view(column.dtype)
        ):
            return pa.array(ticks).view(pa.from_numpy_dtype(column.dtype))  # much quicker than Arrow's search for NaT
        return pa.array(column[rows])
    if few_values and is_text(column):
        return dictionary_of(pa.chunked_array(column[rows] if isinstance(column, pa.ChunkedArray) else [column[rows]]))
    return single(column[rows])


def _sliceable(column: pd.Series) -> Any:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiuM":
        return column.to_numpy()
    # Arrow would coerce some mixtures, such as dates and integers, to the type of the first cell.
    if column.dtype != object or not pd.api.types.infer_dtype(column).startswith(("mixed", "date", "unknown")):
        try:
            return pa.array(column, from_pandas=True)
        except (pa.ArrowException, OverflowError):
            pass
    return _mixed(column.tolist())


def _mixed(cells: list[Any]) -> pa.Array:
    """Cells of several types as a pair of columns, so that a true number is never taken for local text."""
    texts, values = zip(*map(_split, cells), strict=True) if cells else ((), ())
    return pa.StructArray.from_arrays(
        [pa.array(texts, pa.string()), pa.array(values, pa.float64())], names=["text", "number"]
    )


def _split(cell: Any) -> tuple[str | None, float | None]:
    if isinstance(cell, str):
        return cell, None
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return None, None
    if isinstance(cell, dt.date):
        return cell.isoformat().removesuffix("T00:00:00"), None
    if isinstance(cell, bool) or (isinstance(cell, numbers.Integral) and abs(int(cell)) >= 2**53):
        return str(cell), None
    if isinstance(cell, numbers.Real | Decimal):
        return None, float(cell)
    return str(cell), None
