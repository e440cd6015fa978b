"""A book's reserves from files to files, and their run-off."""

from functools import partial
from typing import Any

import pandas as pd

from valuation.core.words import count
from valuation.reserves.amounts import TOTALLED
from valuation.reserves.batch import Batch
from valuation.reserves.run_off import RUN_OFF, expected_run_off
from valuation.runs.book import Book, PathLike, Setup, setup_of
from valuation.runs.result import Result, Tables
from valuation.runs.run import Run
from valuation.runs.visit import Outcome
from valuation.tasks.run.page import run_report
from valuation.tasks.run.sums import by_duration, by_maturity, improvement, reserve_run


def run(book: Book | PathLike, *, out: PathLike | None = None, report: bool = True) -> Result:
    """Value a book, streaming. Tables: `reserves`, `summary`, `excluded`, `by_duration`, `by_maturity`, and, where
    the book has them, `rated` and `improvement`.

    Results are written to `out`, by default the run file's `output`. With neither, they stay in memory.
    """
    return run_book(book, out, report, breakdowns=True)


def run_book(book: Book | PathLike, out: PathLike | None, report: bool, breakdowns: bool) -> Result:
    """The `breakdowns` are the tables that go into no file but the report."""
    setup = setup_of(book)
    by = list(dict.fromkeys(setup.settings.summary_by))
    with Run("run", out or setup.output, ["reserves.parquet", "summary.csv"]) as running:
        totals = running.walk(setup, partial(reserve_run, summary_by=by, breakdowns=breakdowns), by, light=True)
        tables: dict[str, Any] = {"summary": totals["summary"].frame()}
        if breakdowns:
            tables |= _breakdowns(totals, setup)
        if totals["negative"][0]:
            policies, amount = totals["negative"]
            running.warnings.append(f"Negative reserves: {count(policies, 'policy')}, {amount:,.2f} in all.")
        control = {
            name: tables["summary"][name].sum() for name in ["policies", "sum_insured", *TOTALLED, "yearly_premiums"]
        }
        tables = {"reserves": running.per_policy("reserves", totals["reserves"]), **tables}
        return running.finish(tables, control, run_report if report else None)


def _breakdowns(totals: Outcome, setup: Setup) -> Tables:
    """Each is worked out when it is first asked for."""
    tables = {"rated": totals["rated"].frame} if "rated" in totals else {}
    tables |= {
        "by_duration": partial(by_duration, totals["profile"]),
        "by_maturity": partial(by_maturity, totals["profile"]),
    }
    if "improved" in totals:
        improved = totals["improved"], totals["improved_reserve"]
        tables["improvement"] = partial(improvement, *improved, setup.bases, setup.workers)
    return tables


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
