"""The report on model points."""

from valuation.report.charts import chart
from valuation.report.formats import number
from valuation.report.page import Page
from valuation.runs.result import Result


def compress_report(result: Result) -> str:
    page, totals, stresses = Page("Model points", result), result.manifest["totals"], result.stresses
    unseen = stresses[~stresses.fitted][["relative_error", "reserve_error"]].abs().max(axis=None)
    page.figures(
        {
            "Policies": number(totals["policies"]),
            "Distinct cells": number(totals["cells"]),
            "Model points": number(totals["points"]),
            "Error in unseen stresses": number(unseen, ".1e"),
        }
    )
    page.verdict(
        totals["worst_total_error"] <= 1e-8 and not unseen > 1e-4,
        f"The points hold the sum insured, premium and reserve to a relative {totals['worst_total_error']:.1e}, and "
        f"the run-off to {stresses.worst_in_run_off[0]:.1e} of its peak. Under stresses that the fit did not see, "
        f"today's reserves are out by at most {unseen:.1e}.",
    )
    page.heading("Totals")
    page.table(result.totals.assign(quantity=result.totals.quantity.str.replace("_", " ")), {"relative_error": ".1e"})
    page.heading(
        "Net reserve under stress",
        "Premiums are held. "
        "The worst in the run-off is a share of the peak reserve. The last column is for the reserve "
        "with its Zillmer, admin and floor parts.",
    )
    page.table(
        stresses,
        {
            "mortality": "+.0%",
            "interest": "+.1%",
            "relative_error": ".1e",
            "worst_in_run_off": ".1e",
            "reserve_error": ".1e",
        },
    )
    page.heading("With premiums fixed anew", "The reserve under the same unseen stresses, as an edited basis gives it.")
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
        drawing.lines(errors * 1e6, "Error under unseen stresses, in millionths of the peak", "Years ahead")
    page.chart("Run-off of the book and of the model points", drawing.svg)
    return page.html()
