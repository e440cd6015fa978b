"""The report of a grouped valuation."""

import pandas as pd

from valuation.core.words import count, how_many
from valuation.report.charts import chart
from valuation.report.formats import number
from valuation.report.page import Page
from valuation.reserves.amounts import RESERVE_PARTS
from valuation.runs.result import Result


def shares(groups: pd.DataFrame) -> dict[str, float]:
    """Of the whole reserve. The errors are NaN where the policies were not at hand."""
    figures = {
        "grouped": groups.reserve[groups.grouped].sum() / (groups.reserve.sum() or float("nan")),
        "error": groups.error.sum(min_count=1) / (exact := abs(groups.exact.sum()) or float("nan")),
    }
    return figures | {"absolute_error": groups.error.abs().sum(min_count=1) / exact}


def movement(result: Result) -> str:
    """The counts include policies that have not started."""
    totals, since = result.manifest["totals"], result.manifest["options"]["carried_from"]
    before, removed, added, ended = (totals[f"policies_{name}"] for name in ("before", "removed", "added", "ended"))
    return (
        f"Policies held: {how_many(before)} on {since} − {how_many(removed)} removed + {how_many(added)} added − "
        f"{how_many(ended)} ended = {how_many(before - removed + added - ended)}."
    )


def group_report(result: Result) -> str:
    page, groups, totals = Page("Grouped valuation", result), result.groups, result.manifest["totals"]
    since, share = result.manifest["options"]["carried_from"], shares(groups)
    figures = {"Reserve": number(totals["reserve"]), "Policies": how_many(totals["policies"])}
    figures["Reserve in groups"] = number(share["grouped"], ".1%")
    if since:
        page.books = {"": page.books["totals"]}
    else:
        figures["Error against seriatim"] = number(share["error"], "+.4%")
    page.figures(figures)
    page.text(
        f"The rows read are the kept policies and any new business or leavers. {movement(result)} The portfolio was "
        "not opened, so there is no error to show. A run without --totals measures it."
        if since
        else f"The seriatim reserve is {number(groups.exact.sum())}. If no group's error offset another's, the error "
        f"would be {number(share['absolute_error'], '.4%')}."
    )
    page.text(
        f"The totals hold {count(totals['groups'], 'group')} with {count(totals['mean_ages'], 'mean age')}, and "
        f"{count(totals['rows_kept'], 'row')} kept one by one. "
        + f"They also hold {count(totals['rows_to_start'], 'row')} whose cover is still to start."
        * bool(totals["rows_to_start"])
    )
    groups = groups.assign(absolute_group_errors=groups.error.abs())
    parts = [name for name in RESERVE_PARTS if groups[name].any()]
    amounts = ["policies", *parts * (len(parts) > 1), "reserve", *["error", "absolute_group_errors"] * (not since)]
    for by in ("product", "basis"):
        page.heading(f"By {by}")
        page.table(groups.groupby(by, as_index=False)[amounts].sum(), total=amounts)
    page.heading("Grouped and kept", "A policy is kept one by one for the first reason that applies, until none does.")
    kept = groups.groupby("treatment", as_index=False)[["policies", "reserve"]].sum()
    page.table(kept.sort_values("policies", ascending=False), total=["policies", "reserve"])
    if (termed := groups[groups.grouped & ~groups.for_life.fillna(True)]).size:
        by_year = termed.groupby(termed.ends_by.dt.year)[["reserve", "error"]].sum()
        page.heading("By year of maturity", "Grouped policies with a term.")
        with chart(1 if since else 2) as drawing:
            drawing.bars(by_year.reserve, "Reserve")
            if not since:
                drawing.bars(by_year.error, "Error against seriatim")
        page.chart("Reserve by year of maturity", drawing.svg)
    if not since and groups.grouped.any():
        page.heading("The worst groups", "A group for life ends when its lives would pass the table's last age.")
        worst = groups[groups.grouped].nlargest(8, "absolute_group_errors")
        worst = worst.assign(ends_by=worst.ends_by.dt.date, for_life=worst.for_life.astype(bool))
        page.table(worst[["basis", "table_key", "product", "for_life", "ends_by", "policies", "exact", "error"]])
    return page.html()
