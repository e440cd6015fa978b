"""Reconciling a book."""

from collections.abc import Sequence
from functools import partial

from valuation.core.errors import InputError
from valuation.core.totals import column_sums, counted
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.tasks.reconcile.page import reconcile_report
from valuation.tasks.reconcile.sums import Tolerance, differences


def reconcile(
    book: Book | PathLike,
    *,
    absolute: float = 0.01,
    relative: float = 1e-6,
    by: Sequence[str] | None = None,
    out: PathLike | None = None,
) -> Result:
    """The recomputed `reserve` against `booked_reserve`. A policy differs if the gap exceeds both tolerances.

    `by` defaults to the book's `summary_by`. Tables: `reconciliation` (a row a policy), `summary`, `causes`, and
    `largest` (up to 1,000 differences, the largest first).
    """
    if not (absolute >= 0 and 0 <= relative < 1):
        raise InputError("The tolerances must not be negative, and the relative one is a fraction such as 0.0001.")
    setup = setup_of(book)
    by = list(dict.fromkeys(setup.settings.summary_by if by is None else [by] if isinstance(by, str) else by))
    with Run("reconcile", out, ["reconciliation.parquet", "summary.csv"]) as running:
        job = partial(differences, tolerance=Tolerance(absolute, relative), by=by)
        totals = running.walk(setup, job, ["booked_reserve", *by])
        summary, causes = (
            counted(totals[name].frame(), *["differences"] * (name == "summary")).sort_values(
                "absolute_difference", ascending=False, kind="stable", ignore_index=True
            )
            for name in ("summary", "causes")
        )
        per_policy = running.per_policy("reconciliation", totals["reconciliation"])
        tables = {
            "reconciliation": per_policy,
            "summary": summary,
            "causes": causes,
            "largest": totals["largest"].frame,
        }
        return running.finish(
            tables, column_sums(summary), reconcile_report, {"absolute": absolute, "relative": relative, "by": by}
        )
