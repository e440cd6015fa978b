"""The report on the movement."""

import pandas as pd

from valuation.report.charts import chart
from valuation.report.formats import heading, number
from valuation.report.page import Page
from valuation.runs.result import Result
from valuation.tasks.movement.deaths import AGE_BANDS
from valuation.tasks.movement.profit import PROFIT
from valuation.tasks.movement.steps import STEPS


def shown_steps(result: Result) -> list[str]:
    """From the opening to the closing reserve, without the statutory parts that neither book has."""
    parts = result.parts.set_index("part").any(axis=1)
    absent = {
        "deficiency_change": not parts["deficiency_reserve"],
        "interest_reserve_change": not parts["interest_reserve"],
    }
    return ["opening", *(name for name in STEPS if not absent.get(name)), "closing"]


def movement_report(result: Result) -> str:
    page, totals = Page("Movement of the reserve", result), result.manifest["totals"]
    figures = {
        "Opening": number(totals["opening"]),
        "Change": number(totals["closing"] - totals["opening"], "+,.0f"),
        "Closing": number(totals["closing"]),
        "Unexplained": number(totals["unexplained"], ",.2f"),
    }
    page.figures(figures)
    if "profit" in result.tables:
        mortality, surrender = (number(totals[name], "+,.0f") for name in PROFIT[2:])
        page.text(f"The mortality profit is {mortality}, and the surrender profit {surrender}.")
    worst = totals["worst_unexplained"]
    page.verdict(worst < 1e-9, f"The largest unexplained amount on any policy is {worst:.0e} of its sum insured.")
    if "ledger" in result.tables:
        _ledger_verdict(page, result)
    _reserve(page, result)
    if "profit" in result.tables:
        _profit(page, result)
        _deaths(page, result.deaths)
    if "ledger" in result.tables:
        page.heading(
            "The ledger",
            "The policies imply gross premiums and annuities up to each exit and from each issue. An altered policy "
            "counts as it stood at the opening.",
        )
        page.table(result.ledger.assign(item=result.ledger.item.map(heading)))
    if len(result.unmatched_exits):
        page.heading("Unmatched exits", "They are in no profit, and in no amount that the policies imply.")
        page.table(result.unmatched_exits, most=20)
    page.heading("The largest alterations", "" if len(result.alterations) else "No policy was altered.")
    if len(result.alterations):
        page.table(result.alterations.head(20))
    return page.html()


def _ledger_verdict(page: Page, result: Result) -> None:
    within = f"{result.manifest['options']['tolerance'] * 100:g} %"
    found = [
        f"{row.item.replace('_', ' ')} by {number(row.difference, '+,.2f')}"
        for row in result.ledger.itertuples()
        if row.differs
    ]
    text = (
        f"differs from the policies by more than {within}: {', '.join(found)}"
        if found
        else f"agrees with the policies within {within}"
    )
    page.verdict(not found, f"The ledger {text}.")


def _reserve(page: Page, result: Result) -> None:
    totals = result.manifest["totals"]
    steps = pd.Series({name: totals[name] for name in STEPS if abs(totals[name]) >= 0.005}, dtype=float)
    with chart(height=3.8) as drawing:
        title = "From opening to closing (the axis is cut)"
        steps = steps.rename({"deficiency_change": "deficiency_reserve", "interest_reserve_change": "interest_reserve"})
        drawing.waterfall(totals["opening"], steps, totals["closing"], title, ("opening", "closing"))
    page.chart("Waterfall from the opening to the closing reserve", drawing.svg)
    page.heading("By product", "New business enters at its closing reserve, and exits leave at their opening reserve.")
    by_product = result.summary.set_index("product")[shown_steps(result)].T.rename(index=heading)
    page.table(by_product.assign(total=by_product.sum(axis=1)).rename_axis("step").reset_index())
    if len(parts := result.parts[result.parts.set_index("part").any(axis=1).to_numpy()]) > 1:
        page.heading("By part of the reserve", "Here each change includes new business and exits.")
        page.table(parts.assign(part=parts.part.map(heading)), total=["opening", "closing", "change"])
    if len(result.exits):
        page.heading("Exits by cause")
        page.table(result.exits, total=["policies", "exits"])


def _profit(page: Page, result: Result) -> None:
    page.heading(
        "Profit by source",
        "The death strain is the claim less the reserve that it releases, so an annuitant's death is a profit. The "
        "surrender profit is the reserve released by any other exit, less what was paid.",
    )
    page.table(result.profit_summary, total=["policies", *PROFIT])


def _deaths(page: Page, deaths: pd.DataFrame) -> None:
    whole, cells = deaths.iloc[-1], deaths.iloc[:-1]
    if not whole.expected_deaths > 0:
        return
    page.heading(
        "Actual against expected deaths",
        f"Deaths were {number(whole.ratio, '.0%')} of those that the opening bases expect, with a 95 % interval from "
        f"{number(whole.low, '.0%')} to {number(whole.high, '.0%')}. Amounts are sums insured, and an annuity's is its "
        "yearly amount. Groups that expect less than one death get no ratio here.",
    )
    if len(shown := cells[cells.expected_deaths >= 1]):
        with chart(2) as drawing:
            for prefix, title in (("", "By count"), ("amount_", "By amount")):
                columns = [prefix + name for name in ("ratio", "low", "high")]
                groups = {sex: rows.set_index("age")[columns] for sex, rows in shown.groupby("sex")}
                drawing.intervals(groups, [band for band in AGE_BANDS if band in set(shown.age)], title, "Age")
        page.chart("Actual over expected deaths by age and sex, with 95 % intervals", drawing.svg)

    ratios = [prefix + name for prefix in ("", "amount_") for name in ("ratio", "low", "high")]
    deaths = pd.concat([cells.sort_values("sex", kind="stable"), deaths.iloc[-1:]])
    deaths[ratios] = deaths[ratios].where(deaths.expected_deaths >= 1)
    deaths = deaths.assign(age=deaths.age.str.replace("–", "–\u2060"), sex=deaths.sex.str.replace(" ", "\u00a0"))

    def interval(prefix: str) -> list[str]:
        limits = zip(deaths[prefix + "low"], deaths[prefix + "high"], strict=True)
        return ["" if pd.isna(high) else f"{low * 100:,.0f}–\u2060{high * 100:,.0f}\u00a0%" for low, high in limits]

    table = deaths[["sex", "age", "policies", "deaths"]].assign(expected=deaths.expected_deaths)
    table = table.assign(**{"A/E by count": deaths.ratio, "95 % interval": interval("")})
    table = table.assign(amount=deaths.amount, expected_amount=deaths.expected_amount)
    table = table.assign(**{"A/E by amount": deaths.amount_ratio, "Its 95 % interval": interval("amount_")})
    formats = {
        "expected": ",.1f",
        "A/E by count": ",.0%",
        "A/E by amount": ",.0%",
        "amount": ",.0f",
        "expected_amount": ",.0f",
    }
    page.table(table, formats)
