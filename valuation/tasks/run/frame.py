"""Reserves for a DataFrame, written batch by batch into their places in the result."""

import datetime as dt
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valuation.core.arrays import Array, is_constant
from valuation.core.errors import InputError
from valuation.files.basis import Basis
from valuation.intake.frames import FrameSheet
from valuation.reserves.amounts import RESULTS
from valuation.reserves.batch import Batch
from valuation.runs.book import Book, setup_of
from valuation.runs.run import Run

_SAME_AS = {"reserve": "net_reserve", "tariff_premium": "net_premium"}
"""On a net basis these columns repeat others. Writing them would be a fifth of the work."""
_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


def value(
    policies: pd.DataFrame, basis: Basis | Mapping[str, Basis], date: dt.date | str | None = None, **options: Any
) -> pd.DataFrame:
    """Each policy's premium and reserves, with the input's index and order. `options` are those of `Book`.

    A row that is not valued keeps its place, with empty amounts and a `reason`. An invalid row raises `InputError`,
    unless `skip_invalid=True`.

    >>> import valuation
    >>> policy = dict(policy_id="1", product="endowment", sum_insured=100_000, issue_age=30, term=30, duration=5)
    >>> value(pd.DataFrame([policy]), valuation.Basis("soa:34024", 0.025)).reserve.round(2).tolist()
    [12156.89]
    """
    if not isinstance(policies, pd.DataFrame):
        raise InputError("value takes a pandas DataFrame. For files, use valuation.run(valuation.Book(path, ...)).")
    size = len(policies)
    # Pages of zeros cost nothing until they are written to, so unused columns are free.
    columns: dict[str, Array] = {name: np.zeros(size) for name in ["year_fraction", *RESULTS]}
    columns |= {"duration": np.zeros(size, np.int64), "left_out": np.zeros(size, bool)}
    with Run("value") as running:
        totals = running.walk(setup_of(Book(policies, basis, date, **options)), partial(_fill, columns))
    running.warn()
    left_out = columns.pop("left_out")
    reasons = _no_texts(size)
    if "excluded" in totals:
        found = pa.concat_tables(totals["excluded"])["reason"]
        reasons = found.take(pa.array(np.cumsum(left_out) - 1, mask=~left_out))
    result = {
        "policy_id": pa.chunked_array(totals["ids"], pa.large_string()).to_pandas().array,
        "duration": pd.arrays.IntegerArray(columns.pop("duration"), left_out),
        **_completed(columns, totals["unwritten"]),
        "reason": reasons.to_pandas().array,
    }
    frame = pd.DataFrame(result, copy=False)
    frame.index = policies.index
    return frame


def _completed(columns: dict[str, Array], unwritten: list[tuple[str, slice]]) -> dict[str, pd.Series]:
    """With the repeated and the empty columns. Where pandas copies on writing, a whole such column is shared."""
    size = len(columns["reserve"])
    series = {name: pd.Series(column, copy=False) for name, column in columns.items()}
    empty = pd.Series(np.full(size, np.nan), copy=False)
    for name in dict.fromkeys(name for name, _ in unwritten):
        source, places = series.get(_SAME_AS.get(name, ""), empty), [rows for each, rows in unwritten if each == name]
        if _COPIES_ON_WRITE and sum(rows.stop - rows.start for rows in places) == size:
            series[name] = source.copy(deep=False)
        else:
            for rows in places:
                columns[name][rows] = source.to_numpy()[rows]
    return series


def _no_texts(size: int) -> pa.Array:
    """`pa.nulls`, on pages that are never touched."""
    buffers = [np.zeros(size // 8 + 1, np.uint8), np.zeros(size + 1, np.int64), b""]
    return pa.Array.from_buffers(pa.large_string(), size, list(map(pa.py_buffer, buffers)), size)


def _fill(columns: dict[str, Array], batch: Batch) -> dict[str, Any]:
    """Writes a batch into its place in the result."""
    valued, here = batch.valued, slice(batch.chunk.first, batch.chunk.first + batch.chunk.size)
    now, mine = valued.in_force, {name: column[here] for name, column in columns.items()}
    whole = len(now.rows) == batch.chunk.size
    values = {"duration": now.duration, "year_fraction": now.position.closing, **valued.amounts}
    unwritten = []
    for name, column in values.items():
        if column is values.get(_SAME_AS.get(name, "")) or (is_constant(column) and np.isnan(column[0])):
            unwritten.append((name, here))
            del mine[name]
        elif not is_constant(column) or column[0]:
            mine[name][slice(None) if whole else now.rows] = column
    if not whole:
        left_out = np.flatnonzero(now.state)
        for name, column in mine.items():
            column[left_out] = np.nan if column.dtype.kind == "f" else name == "left_out"
    sheet, ids = batch.reader.sheet, [batch.ids]
    if isinstance(sheet, FrameSheet) and batch.ids is batch.fields.raw("policy_id"):
        ids = sheet.stored(batch.reader.headers["policy_id"], here)
    return {"ids": [part.cast(pa.large_string()) for part in ids], "unwritten": unwritten}
