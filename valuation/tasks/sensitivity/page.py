"""The report on the sensitivities."""

from valuation.report.charts import chart
from valuation.report.formats import number
from valuation.report.page import Page
from valuation.reserves.amounts import RESERVE_PARTS
from valuation.runs.result import Result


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
    if len(parts := [name for name in RESERVE_PARTS if summary[name].any()]) > 1:
        page.heading("By part of the reserve", "The change under each stress alone.")
        stressed = summary[(summary.mortality == 0) != (summary.interest == 0)].copy()
        stressed[parts] -= summary[(summary.mortality == 0) & (summary.interest == 0)][parts].iloc[0]
        formats = {"mortality": "+.1%", "interest": "+.2%"} | dict.fromkeys([*parts, "change"], "+,.0f")
        page.table(stressed[list(formats)], formats)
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
