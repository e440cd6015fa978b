"""Reconciling a book."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from valuation.core.errors import InputError
from valuation.core.totals import column_sums, counted
from valuation.core.words import count
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.tasks.reconcile.checks import CHECKS, PREMIUM, RESERVE, Tolerance, chosen_checks
from valuation.tasks.reconcile.page import reconcile_report
from valuation.tasks.reconcile.sums import SIZE, differences


def reconcile(
    book: Book | PathLike,
    *,
    absolute: float = 0.01,
    relative: float = 1e-6,
    by: Sequence[str] | None = None,
    out: PathLike | None = None,
    check: Sequence[str] | None = None,
) -> Result:
    """The recomputed `reserve` against `booked_reserve`. A policy differs if the gap exceeds both tolerances.

    `gross_premium` is checked too where the basis has a `collection_cost`, and `surrender_value` where it has a
    `surrender_charge`. `check` names the columns to check instead. `by` defaults to the book's `summary_by`.
    Tables: `reconciliation` (a row a policy), `summary`, `causes`, `largest` (up to 1,000 differences, the largest
    first) and `checks` (a row for each column checked).
    """
    if not (absolute >= 0 and 0 <= relative < 1):
        raise InputError("The tolerances must not be negative, and the relative one is a fraction such as 0.0001.")
    setup = setup_of(book)
    by = list(dict.fromkeys(setup.settings.summary_by if by is None else [by] if isinstance(by, str) else by))
    checks = chosen_checks(setup, [check] if isinstance(check, str) else check)
    names = [each.given for each in checks]
    with Run("reconcile", out, ["reconciliation.parquet", "summary.csv"]) as running:
        tolerance, on_request = Tolerance(absolute, relative), check is not None
        job = partial(differences, checks=checks, on_request=on_request, tolerance=tolerance, by=by)
        totals = running.walk(setup, job, [*(name for name in names if on_request or name == RESERVE.given), *by])
        running.warnings = [each.replace(" of every total.", " of the recomputed totals.") for each in running.warnings]
        running.warnings += _unchecked(totals["unchecked"], names if on_request else list(CHECKS))
        summary = _largest_first(counted(totals["summary"].frame(), "differences"))
        tables = {
            "reconciliation": running.per_policy("reconciliation", totals["reconciliation"]),
            "summary": summary,
            "causes": _largest_first(totals["causes"].frame()),
            "largest": totals["largest"].frame.drop(columns=SIZE),
            "checks": counted(totals["checks"].frame(), "differences"),
        }
        options = {"absolute": absolute, "relative": relative, "by": by, "check": names}
        return running.finish(tables, column_sums(summary), reconcile_report, options)


def _largest_first(totals: pd.DataFrame) -> pd.DataFrame:
    size = "absolute_difference" if "absolute_difference" in totals else "differences"
    return totals.sort_values(size, ascending=False, kind="stable", ignore_index=True)


def _unchecked(rows: Sequence[int], allowed: Sequence[str]) -> Iterator[str]:
    for check, number in zip(CHECKS.values(), rows, strict=True):
        why = f"the basis has no {check.key}" if check.given in allowed else "--check leaves it out"
        mend = f" --check {check.given} checks it all the same." * (check == PREMIUM and check.given in allowed)
        if number:
            yield f"{check.given} is not checked in {count(int(number), 'row')}, since {why}.{mend}"
