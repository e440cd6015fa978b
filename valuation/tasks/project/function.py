"""The best estimate of a book."""

from functools import partial
from typing import Any

import pandas as pd

from valuation.core.errors import InputError
from valuation.core.totals import Totals, column_sums
from valuation.core.words import quoted
from valuation.projection.assumptions import required
from valuation.projection.shocks import SOLVENCY2, capital
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.tasks.project.page import projection_report
from valuation.tasks.project.sums import Projection


def project(book: Book | PathLike, *, shocks: str | None = None, out: PathLike | None = None) -> Result:
    """Monthly cash flows on the book's assumptions, and their present values.

    Tables: `best_estimate` (a row a policy), `cash_flows`, `summary`, `by_product`, `excluded`, and with
    `shocks="solvency2"` `capital`.
    """
    setup = setup_of(book)
    sets, by = required(setup.assumptions), list(dict.fromkeys(setup.settings.summary_by))
    if shocks not in (None, "solvency2"):
        raise InputError(f'shocks: {quoted(shocks)} is not known. Write "solvency2", or leave it out.')
    if "month" in by:
        raise InputError("month is a column of the cash flows, so summary_by cannot name it. Rename it.")
    files = ["best_estimate.parquet", "cash_flows.parquet", "summary.csv", *["capital.csv"] * bool(shocks)]
    with Run("project", out, files) as running:
        totals = running.walk(setup, Projection(sets, SOLVENCY2 if shocks else {}, by), [*by, *sets.needed_columns])
        running.warnings += sets.warnings(setup.date)
        tables: dict[str, Any] = {
            "best_estimate": running.per_policy("best_estimate", totals["best_estimate"]),
            "cash_flows": partial(_cash_flows, totals["cash_flows"]),
            "summary": totals["summary"].frame,
            "by_product": totals["by_product"].frame(),
        }
        control: dict[str, Any] = column_sums(tables["by_product"])
        control |= _durations(control["best_estimate"], control["pv_premiums"], *totals["timed"].tolist())
        if shocks:
            risks = capital({name[5:]: float(loss) for name, loss in totals.items() if name.startswith("loss ")})
            tables["capital"] = pd.DataFrame({"risk": list(risks), "capital": list(risks.values())})
            control["capital"] = risks["life"]
        return running.finish(tables, control, projection_report, {"shocks": shocks})


def _cash_flows(totals: Totals) -> pd.DataFrame:
    flows = totals.frame().astype({"month": "int64", "policies": float})
    return flows[["month", *flows.columns.drop("month")]]


def _durations(net: float, premiums: float, timed_outgo: float, timed_premiums: float) -> dict[str, float | None]:
    """Macaulay's, in years: Σ time × present value / Σ present value. None where that sum is not positive."""
    values = {
        "outgo": (timed_outgo, net + premiums),
        "premiums": (timed_premiums, premiums),
        "best_estimate": (timed_outgo - timed_premiums, net),
    }
    return {f"duration_of_{name}": timed / value if value > 0 else None for name, (timed, value) in values.items()}
