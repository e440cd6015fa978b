"""The report on the movement."""

import pandas as pd

from valuation.report.charts import chart
from valuation.report.formats import heading, number
from valuation.report.page import Page
from valuation.runs.result import Result
from valuation.tasks.movement.sums import COLUMNS, STEPS


def movement_report(result: Result) -> str:
    page, totals = Page("Movement of the reserve", result), result.manifest["totals"]
    page.figures(
        {
            "Opening": number(totals["opening"]),
            "Change": number(totals["closing"] - totals["opening"], "+,.0f"),
            "Closing": number(totals["closing"]),
            "Unexplained": number(totals["unexplained"], ",.2f"),
        }
    )
    worst = totals["worst_unexplained"]
    page.verdict(worst < 1e-9, f"The largest unexplained amount on any policy is {worst:.0e} of its sum insured.")
    steps = pd.Series({name: totals[name] for name in STEPS if abs(totals[name]) >= 0.005}, dtype=float)
    with chart(height=3.8) as drawing:
        drawing.waterfall(
            totals["opening"],
            steps,
            totals["closing"],
            "From opening to closing (the axis is cut)",
            ("opening", "closing"),
        )
    page.chart("Waterfall from the opening to the closing reserve", drawing.svg)
    page.heading("By product", "New business enters at its closing reserve, and exits leave at their opening reserve.")
    by_product = result.summary.set_index("product")[COLUMNS].T.rename(index=heading)
    page.table(by_product.assign(total=by_product.sum(axis=1)).rename_axis("step").reset_index())
    if len(result.exits):
        page.heading("Exits by cause")
        page.table(result.exits, total=["policies", "exits"])
    page.heading("The largest alterations", "" if len(result.alterations) else "No policy was altered.")
    if len(result.alterations):
        page.table(result.alterations.head(20))
    return page.html()
