"""The report of a reserve run."""

import pandas as pd

from valuation.core.words import how_many
from valuation.report.charts import chart
from valuation.report.formats import number
from valuation.report.page import Page
from valuation.reserves.amounts import RESERVE_PARTS
from valuation.runs.result import Result


def run_report(result: Result) -> str:
    page, totals = Page("Reserve report", result), result.manifest["totals"]
    page.figures(
        {
            "Reserve": number(totals["reserve"]),
            "Policies valued": how_many(totals["policies"]),
            "Sum insured and annuities": number(totals["sum_insured"]),
            "Net reserve": number(totals["net_reserve"]),
        }
    )
    by = result.manifest["settings"]["summary_by"]
    shown = ["policies", "sum_insured", "yearly_premiums", "unearned_premium", "net_reserve", "reserve"]
    page.heading("Reserves" + (f" by {' and '.join(by)}" if by else ""))
    page.table(result.summary[[*by, *shown]], total=shown)
    page.text("The yearly premiums are the net premiums still payable, without single premiums and ended ones.")
    if totals["policies"]:
        _profiles(page, result)
    page.heading("From net reserve to reserve")
    page.table(
        pd.DataFrame(
            {"step": [n.replace("_", " ") for n in RESERVE_PARTS], "amount": [totals[n] for n in RESERVE_PARTS]}
        ),
        total=["amount"],
    )
    if totals["bonus_reserve"]:
        page.text(f"The net reserve holds {number(totals['bonus_reserve'])} for vested bonuses.")
    if "rated" in result.tables:
        page.heading(
            "Rated risks", "The extras are rated less standard values. They are already inside the net figures."
        )
        page.table(result.rated, total=result.rated.columns[1:].tolist())
    if "improvement" in result.tables:
        page.heading(
            "Mortality improvement",
            "The part of the net reserve that would go if rates stayed as in the model's base year or origin, "
            "or a grid's first year, with premiums held.",
        )
        page.table(result.improvement, {"share": ".1%"}, ["policies", "net_reserve", "due_to_improvement"])
    return page.html()


def _profiles(page: Page, result: Result) -> None:
    page.heading("Where the reserve lies")
    with chart(2) as drawing:
        by_product = result.by_duration.groupby("product").reserve.sum().sort_values(ascending=False)
        drawing.ranked(by_product, "Reserve by product")
        drawing.bars(
            result.by_duration.groupby("duration").reserve.sum(), "Reserve by duration", "Whole years since issue"
        )
    page.chart("Reserve by product and by duration", drawing.svg)
    maturing = result.by_maturity.dropna(subset="maturity_year")
    if len(maturing):
        with chart(height=2.8) as drawing:
            drawing.bars(maturing.set_index("maturity_year").reserve, "Reserve by maturity year")
        page.chart("Reserve by maturity year", drawing.svg)
    for lifelong in result.by_maturity[result.by_maturity.maturity_year.isna()].itertuples():
        page.text(
            f"Policies for life have no maturity year: {how_many(lifelong.policies)}, "
            f"reserving {number(lifelong.reserve)}."
        )
