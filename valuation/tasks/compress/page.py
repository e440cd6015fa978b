"""The report on model points."""

import pandas as pd

from valuation.report.charts import chart
from valuation.report.formats import number
from valuation.report.page import Page
from valuation.runs.result import Result
from valuation.tasks.compress.errors import shortfalls, worst

_PER_CENT = {"relative_error": ".3%"}


def summary(result: Result) -> str:
    fitted, by_basis = result.by_date.query("fitted"), result.by_basis.query("fitted")
    dates = f" at every quarter's end up to {fitted.date.max():%Y-%m-%d}" if len(fitted) > 1 else ""
    return (
        f"The points hold today's totals to a relative {result.manifest['totals']['worst_total_error']:.1e}, and the "
        f"reserve{dates} to {number(worst(fitted), '.3%')}, or {number(worst(by_basis), '.3%')} for each table. "
        f"They give the effect of the unseen stresses to {number(worst(result.unseen), '.2%')} of that effect."
    )


def compress_report(result: Result, with_run_offs: bool) -> str:
    page, totals = Page("Model points", result), result.manifest["totals"]
    page.figures(
        {
            "Policies": number(totals["policies"]),
            "Model points": number(totals["points"]),
            "Worst quarter's end": number(worst(result.by_date.query("fitted")), ".3%"),
            "Worst unseen effect": number(worst(result.unseen), ".2%"),
        }
    )
    judged = {name: getattr(result, name) for name in ("totals", "by_date", "by_basis", "unseen")}
    page.verdict(not shortfalls(judged), summary(result))
    page.heading("Totals")
    page.table(result.totals.assign(quantity=result.totals.quantity.str.replace("_", " ")), {"relative_error": ".1e"})
    page.heading(
        "What the fit did not see",
        "The effect on the reserve of stresses of other shapes than the fitted ones, or beyond their range.",
    )
    page.table(result.unseen, {"relative_error": ".2%"})
    if len(other := result.by_date.query("~fitted")):
        page.text("The reserve in the middle of three months, and a year after the last fitted date.")
        page.table(other.drop(columns="fitted").assign(date=other.date.dt.strftime("%Y-%m-%d")), _PER_CENT)
        _quarters(page, result)
    page.heading("By table and by product", "Today's reserve, and the largest errors.")
    for frame, by in ((result.by_basis, ["basis", "key"]), (result.by_product, ["product"])):
        page.table(_largest(frame, by), dict.fromkeys(["fitted_dates", "between_them", "past_the_range"], ".3%"))
    if with_run_offs:
        _run_offs(page, result)
    return page.html()


def _largest(frame: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    size, past = frame.relative_error.abs(), frame.date > frame.date[frame.fitted].max()
    dates = {"fitted_dates": frame.fitted, "between_them": ~frame.fitted & ~past, "past_the_range": past}
    frame = frame.assign(**{name: size.where(rows) for name, rows in dates.items()})
    columns = {name: (name, "max") for name, rows in dates.items() if rows.any()}
    return frame.groupby(by, sort=False, as_index=False).agg(reserve=("book", "first"), **columns)


def _quarters(page: Page, result: Result) -> None:
    page.heading("At each quarter's end", "The same rows at later dates, with no deaths, lapses or new business.")
    total, tables = result.by_date.query("fitted"), result.by_basis.query("fitted")
    years = ((total.date - total.date.min()).dt.days / 365.25).to_numpy()
    spread = tables.groupby("date").relative_error.agg(["max", "min"]).set_axis(years)
    errors = pd.DataFrame(
        {"whole book": total.relative_error.to_numpy(), "highest table": spread["max"], "lowest table": spread["min"]}
    )
    with chart(2) as drawing:
        drawing.lines(total.set_index(years)[["book", "points"]], "Reserve", "Years ahead")
        drawing.lines(errors, "Error", "Years ahead", percent=True)
    page.chart("The reserve of the book and of the model points at each quarter's end", drawing.svg)


def _run_offs(page: Page, result: Result) -> None:
    page.heading(
        "Net reserve under stress",
        "Premiums are held. The stresses that are not fitted lie between fitted ones. "
        "The worst in the run-off is a share of the peak reserve. The last column is for the reserve "
        "with its Zillmer, admin and floor parts.",
    )
    page.table(
        result.stresses,
        {
            "mortality": "+.0%",
            "interest": "+.1%",
            "relative_error": ".1e",
            "worst_in_run_off": ".1e",
            "reserve_error": ".1e",
        },
    )
    page.heading("With premiums fixed anew", "The reserve under those stresses, as an edited basis gives it.")
    page.table(result.refixed, {"mortality": "+.0%", "interest": "+.1%", "relative_error": ".1e"})
    years = result.run_off.assign(
        stress=[
            f"mortality {m:+.0%}, interest {i:+.0%}"
            for m, i in zip(result.run_off.mortality, result.run_off.interest, strict=True)
        ]
    )
    page.heading("Run-off")
    with chart(2) as drawing:
        drawing.lines(
            years[(years.mortality == 0) & (years.interest == 0)].set_index("year")[["book", "points"]],
            "Expected net reserve",
            "Years ahead",
        )
        errors = years[~years.fitted].pivot(index="year", columns="stress", values="error_to_peak")
        drawing.lines(errors, "Error under stress, as a share of the peak", "Years ahead", percent=True)
    page.chart("Run-off of the book and of the model points", drawing.svg)
