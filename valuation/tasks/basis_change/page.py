"""The report on a change of basis."""

from valuation.core.words import how_many
from valuation.report.charts import chart
from valuation.report.formats import number
from valuation.report.page import Page
from valuation.runs.result import Result


def basis_change_report(result: Result) -> str:
    page, totals, options = Page("Change of basis", result), result.manifest["totals"], result.manifest["options"]
    page.figures(
        {
            "Reserve on the old bases": number(totals["reserve_old"]),
            "On the new bases": number(totals["reserve_new"]),
            "Difference": number(totals["difference"], "+,.0f"),
            "Policies rising / falling": f"{how_many(totals['rising'])} / {how_many(totals['falling'])}",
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
