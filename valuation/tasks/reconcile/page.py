"""The report on a reconciliation."""

from valuation.core.words import count
from valuation.report.formats import number
from valuation.report.page import Page
from valuation.runs.result import Result
from valuation.tasks.reconcile.checks import CHECKS, RESERVE


def reconcile_report(result: Result) -> str:
    page, totals, options = Page("Reconciliation", result), result.manifest["totals"], result.manifest["options"]
    checks = [CHECKS[name] for name in options["check"]]
    first, theirs = checks[0], "booked" if RESERVE in checks else checks[0].given.replace("_", " ")
    details = [name for check in checks[1:] for name in (check.recomputed, check.given)]
    page.figures(
        {
            "Recomputed": number(totals[first.recomputed]),
            theirs.capitalize(): number(totals[first.given]),
            f"Recomputed less {theirs}": number(totals[first.difference], "+,.2f"),
            "Policies that differ": number(totals["differences"]),
        }
    )
    of = "reserve" if checks == [RESERVE] else "recomputed amount"
    limits = f"both {options['absolute']:g} and {options['relative']:g} of the {of}"
    unvalued = ", or that could not be valued" * bool(result.manifest["rows"]["invalid"])
    page.verdict(
        not totals["differences"],
        f"{count(totals['differences'], 'policy')} with a difference above {limits}{unvalued}.",
    )
    if checks != [RESERVE]:
        page.heading("What was checked", "A premium or a surrender value is compared where its cell is filled.")
        page.table(result.checks, {"difference": ",.2f"})
    if totals["differences"]:
        page.heading(
            "Likely causes",
            "A cause is named where the system's figure follows from our calculation with that one change.",
        )
        page.table(result.causes, total=result.causes.columns[1:].tolist() if len(checks) == 1 else [])
        page.heading("The largest differences", "reconciliation.parquet has every policy.")
        largest = result.largest.head(25).drop(columns=details)
        page.table(largest, dict.fromkeys(largest.select_dtypes("number"), ",.2f"))
    page.heading("Totals" + (f" by {' and '.join(options['by'])}" if options["by"] else ""))
    summary = result.summary.drop(columns=details)
    page.table(summary, total=[name for name in summary if name not in options["by"]])
    return page.html()
