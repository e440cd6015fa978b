"""Reserves policy by policy: for a DataFrame, and from files to files."""

import datetime as dt
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valuation.core.arrays import Array, any_of
from valuation.core.errors import InputError, ValuationWarning
from valuation.core.words import count
from valuation.mortality.basis import Basis
from valuation.report.run import run_report
from valuation.runs.book import Book, PathLike, as_book
from valuation.runs.result import Result
from valuation.runs.work import Work
from valuation.seriatim import cell_book
from valuation.seriatim.batch import Batch
from valuation.seriatim.reserves import AMOUNTS
from valuation.seriatim.summary import reserve_run


def warn(work: Work) -> None:
    for message in dict.fromkeys(work.warnings):
        warnings.warn(message, ValuationWarning, stacklevel=3)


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
    columns: dict[str, Array] = {name: np.zeros(size) for name in ["year_fraction", *AMOUNTS]}
    columns |= {"duration": np.zeros(size, np.int64), "left_out": np.zeros(size, bool)}
    with Work("value") as work:
        totals = work.walk(Book(policies, basis, date, **options), partial(_fill, columns))
    warn(work)
    left_out = columns.pop("left_out")
    reasons = pa.nulls(size, pa.large_string())
    if "excluded" in totals:
        found = pa.concat_tables(totals["excluded"])["reason"]
        reasons = found.take(pa.array(np.cumsum(left_out) - 1, mask=~left_out))
    result = {
        "policy_id": pa.chunked_array(totals["ids"]).to_pandas().array,
        "duration": pd.arrays.IntegerArray(columns.pop("duration"), left_out),
        **columns,
        "reason": reasons.to_pandas().array,
    }
    return pd.DataFrame(result, index=policies.index, copy=False)


def _fill(columns: dict[str, Array], batch: Batch) -> dict[str, Any]:
    placed, here = batch.valued.placed, slice(batch.chunk.first, batch.chunk.first + batch.chunk.size)
    values = {"duration": placed.cells.duration, "year_fraction": placed.position.closing, **batch.valued.amounts}
    whole = len(placed.rows) == batch.chunk.size
    columns["left_out"][here] = placed.state != 0
    for name, column in values.items():
        if not whole:
            columns[name][here] = batch.valued.spread(column, 0 if name == "duration" else np.nan)
        elif column.strides != (0,) or any_of(column):
            columns[name][here] = column
    return {"ids": [batch.ids]}


def run(book: Book | PathLike, *, out: PathLike | None = None, report: bool = True) -> Result:
    """Value a book, streaming. Tables: `reserves`, `summary`, `excluded`, `by_duration`, `by_maturity`, and, where
    the book has them, `rated` and `improvement`.

    Results are written to `out`, by default the run file's `output`. With neither, they stay in memory.
    """
    book = as_book(book)
    by = list(dict.fromkeys(book._settings.summary_by))
    with Work("run", out or book._output, ["reserves.parquet", "summary.csv"]) as work:
        totals = work.walk(book, partial(reserve_run, summary_by=by), by)
        names = ["summary", "by_duration", "by_maturity", "rated", "improvement"]
        tables = {name: totals[name].frame() for name in names if name in totals}
        tables["by_maturity"]["maturity_year"] = tables["by_maturity"].maturity_year.astype("Int64").replace(0, pd.NA)
        if "improvement" in tables:
            tables["improvement"]["share"] = tables["improvement"].eval("due_to_improvement / net_reserve")
        if totals["negative"][0]:
            policies, amount = totals["negative"]
            work.warnings.append(f"Negative reserves: {count(int(policies), 'policy')}, {amount:,.2f} in all.")
        control = {name: tables["summary"][name].sum() for name in ["policies", "sum_insured", *AMOUNTS]}
        tables = {"reserves": work.per_policy("reserves", totals["reserves"]), **tables}
        return work.finish(tables, control, run_report if report else None)


def merged_cells(batch: Batch) -> dict[str, Any]:
    return {"cells": cell_book.CellBook.of(batch.valued)}


def run_off(book: Book | PathLike) -> pd.DataFrame:
    """Expected cash flows and net reserves of a policy or a book, a row for each policy year ahead.

    Year 0 is each policy's year in progress, taken whole from its last anniversary. `net_reserve` is for the
    valuation date's anniversary. Deaths are the only exits.
    """
    book = as_book(book)
    with Work("run-off") as work:
        cells = work.walk(book, merged_cells)["cells"]
    warn(work)
    return cell_book.run_off(*cells.merged(), book._bases)
