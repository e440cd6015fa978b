"""The report on a reconciliation."""

from valuation.core.words import count
from valuation.report.formats import number
from valuation.report.page import Page
from valuation.runs.result import Result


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
