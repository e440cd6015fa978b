"""Reserves policy by policy: for a DataFrame, and from files to files."""

import datetime as dt
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valuation.core.arrays import Array, is_constant
from valuation.core.errors import InputError
from valuation.core.words import count
from valuation.files.basis import Basis
from valuation.intake.frames import FrameSheet
from valuation.reserves.amounts import RESULTS, TOTALLED
from valuation.reserves.batch import Batch
from valuation.reserves.run_off import RUN_OFF, expected_run_off
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.tasks.run.page import run_report
from valuation.tasks.run.sums import improvement, reserve_run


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
        **columns,
        "reason": reasons.to_pandas().array,
    }
    return pd.DataFrame(result, index=policies.index, copy=False)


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
    for name, column in values.items():
        if not is_constant(column) or column[0]:
            mine[name][slice(None) if whole else now.rows] = column
    if not whole:
        left_out = np.flatnonzero(now.state)
        for name, column in mine.items():
            column[left_out] = np.nan if column.dtype.kind == "f" else name == "left_out"
    sheet = batch.reader.sheet
    if isinstance(sheet, FrameSheet) and batch.ids is batch.fields.raw("policy_id"):
        return {"ids": [part.cast(pa.large_string()) for part in sheet.stored(batch.reader.headers["policy_id"], here)]}
    return {"ids": [batch.ids.cast(pa.large_string())]}


def run(book: Book | PathLike, *, out: PathLike | None = None, report: bool = True) -> Result:
    """Value a book, streaming. Tables: `reserves`, `summary`, `excluded`, `by_duration`, `by_maturity`, and, where
    the book has them, `rated` and `improvement`.

    Results are written to `out`, by default the run file's `output`. With neither, they stay in memory.
    """
    setup = setup_of(book)
    by = list(dict.fromkeys(setup.settings.summary_by))
    with Run("run", out or setup.output, ["reserves.parquet", "summary.csv"]) as running:
        totals = running.walk(setup, partial(reserve_run, summary_by=by), by)
        tables: dict[str, Any] = {name: totals[name].frame() for name in ("summary", "rated") if name in totals}
        profile = totals["profile"].frame()
        for name, keys in (("by_duration", ["product", "duration"]), ("by_maturity", ["maturity_year"])):
            tables[name] = profile.groupby(keys, as_index=False)[["policies", "reserve"]].sum()
        tables["by_maturity"]["maturity_year"] = tables["by_maturity"].maturity_year.astype("Int64").replace(0, pd.NA)
        if "improved" in totals:
            contracts, weights = totals["improved"].merged()
            tables["improvement"] = improvement(contracts, weights, setup.bases)
        if totals["negative"][0]:
            policies, amount = totals["negative"]
            running.warnings.append(f"Negative reserves: {count(policies, 'policy')}, {amount:,.2f} in all.")
        control = {
            name: tables["summary"][name].sum() for name in ["policies", "sum_insured", *TOTALLED, "yearly_premiums"]
        }
        tables = {"reserves": running.per_policy("reserves", totals["reserves"]), **tables}
        return running.finish(tables, control, run_report if report else None)


def run_off(book: Book | PathLike) -> pd.DataFrame:
    """Expected cash flows and net reserves of a policy or a book, a row for each policy year ahead.

    Year 0 is each policy's year in progress, taken whole from its last anniversary. `net_reserve` is for the
    valuation date's anniversary. Every life is alive at the valuation date, and deaths are the only exits.
    """
    setup = setup_of(book)
    with Run("run-off") as running:
        totals = running.walk(setup, _run_off)["run_off"]
    running.warn()
    return pd.DataFrame(totals[totals[:, -1] > 0, :-1], columns=RUN_OFF).rename_axis("year").reset_index()


def _run_off(batch: Batch) -> dict[str, Any]:
    return {"run_off": expected_run_off(batch.valued)}
