"""The reports on movement, reconciliation, sensitivity and a change of basis."""

import pandas as pd

from valuation.audit.movement import COLUMNS, STEPS
from valuation.core.words import count
from valuation.report.charts import chart
from valuation.report.formats import heading, number
from valuation.report.page import Page
from valuation.runs.result import Result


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


def reconcile_report(result: Result) -> str:
    page, totals, options = Page("Reconciliation", result), result.manifest["totals"], result.manifest["options"]
    page.figures(
        {
            "Recomputed": number(totals["reserve"]),
            "Booked": number(totals["booked_reserve"]),
            "Recomputed less booked": number(totals["difference"], "+,.2f"),
            "Policies that differ": number(totals["differences"]),
        }
    )
    limits = f"both {options['absolute']:g} and {options['relative']:g} of the reserve"
    page.verdict(
        not totals["differences"], f"{count(totals['differences'], 'policy')} with a difference above {limits}."
    )
    if totals["differences"]:
        page.heading(
            "Likely causes",
            "A cause is named where the booked reserve follows from our calculation with that one change.",
        )
        page.table(result.causes, total=result.causes.columns[1:].tolist())
        page.heading("The largest differences", "reconciliation.parquet has every policy.")
        page.table(result.largest.head(25), dict.fromkeys(["reserve", "booked_reserve", "difference"], ",.2f"))
    page.heading("Totals" + (f" by {' and '.join(options['by'])}" if options["by"] else ""))
    page.table(result.summary, total=[name for name in result.summary if name not in options["by"]])
    return page.html()


def sensitivity_report(result: Result) -> str:
    page, summary = Page("Sensitivity of the reserve", result), result.summary
    page.figures(
        {
            "Reserve": number(result.manifest["totals"]["reserve"]),
            "Largest rise": number(summary.change.max(), "+,.0f"),
            "Largest fall": number(summary.change.min(), "+,.0f"),
        }
    )
    page.heading("Change in the reserve", "Premiums are held. Rows scale mortality; columns add to the interest rate.")
    grid = summary.pivot(index="mortality", columns="interest", values="change")
    grid = grid.rename(
        columns=lambda change: f"{change * 100:+g} point{'s' * (abs(change) != 0.01)}" if change else "same interest"
    )
    page.table(grid.reset_index(), {"mortality": "+.1%"} | dict.fromkeys(grid, "+,.0f"))
    page.heading("By product")
    by_product, alone = result.sensitivity, {}
    for name, other in (("interest", "mortality"), ("mortality", "interest")):
        changes = by_product[by_product[other] == 0].pivot(index=name, columns="product", values="change")
        if len(changes) > 1:
            alone[name] = changes.set_axis(changes.index * 100)
    if alone:
        with chart(len(alone), 3.4) as drawing:
            for name, changes in alone.items():
                drawing.lines(
                    changes, f"Change with {name}", "Points added" if name == "interest" else "Per cent added"
                )
        page.chart("Change in the reserve by product", drawing.svg)
    for name, changes in alone.items():
        label = f"{name}, " + ("points" if name == "interest" else "%")
        page.table(
            changes.drop(index=0).rename_axis(label).reset_index(), {label: "+g"} | dict.fromkeys(changes, "+,.0f")
        )
    return page.html()


def basis_change_report(result: Result) -> str:
    page, totals, options = Page("Change of basis", result), result.manifest["totals"], result.manifest["options"]
    page.figures(
        {
            "Reserve on the old bases": number(totals["reserve_old"]),
            "On the new bases": number(totals["reserve_new"]),
            "Difference": number(totals["difference"], "+,.0f"),
            "Policies rising / falling": f"{totals['rising']:,} / {totals['falling']:,}",
        }
    )
    page.text(
        "Premiums are held."
        if options["premiums"] == "held"
        else "Premiums are fixed anew, as if the new bases had applied from issue."
    )
    page.heading("By product")
    page.table(result.summary, total=result.summary.columns[1:].tolist())
    if not totals["policies"]:
        return page.html()
    page.heading("By duration")
    with chart(2) as drawing:
        by_duration = result.by_duration
        drawing.lines(
            by_duration.pivot(index="duration", columns="product", values="difference"),
            "Difference, new less old",
            "Duration",
        )
        drawing.lines(by_duration.groupby("duration")[["rising", "falling"]].sum(), "Policies", "Duration")
    page.chart("Difference by duration", drawing.svg)
    page.heading(
        "Over the run-off",
        "Net reserves, with deaths as the old bases expect them. Moser's theorem promises a change of sign only for an "
        "endowment whose premium is fixed anew after its mortality changed, one way, on an inner stretch of its term. "
        "The crossings marked here are those found.",
    )
    with chart(2) as drawing:
        marks = {name: rows["at"].tolist() for name, rows in result.crossings.groupby("curve")}
        drawing.lines(
            result.run_off.set_index("year")[["difference"]],
            "The book, new less old",
            "Years ahead",
            marks=marks.get("run_off", []),
        )
        title = f"One policy, {totals['example'][:20]}, new less old"
        drawing.lines(result.example.set_index("duration"), title, "Duration", marks=marks.get("example", []))
    page.chart("The difference curve and its crossings", drawing.svg)
    page.table(result.run_off[result.run_off.year % 5 == 0].head(13), {"rising": ",.0f", "falling": ",.0f"})
    return page.html()
