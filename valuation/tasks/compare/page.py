"""The report on the accuracy of grouped reserves."""

import pandas as pd

from valuation.core.words import count
from valuation.report.charts import chart
from valuation.report.formats import number
from valuation.report.page import Page
from valuation.runs.result import Result
from valuation.tasks.compare.all_products import LEEPIN_ALL
from valuation.tasks.compare.methods import METHODS

_GROUPS = {"z": ("Z methods", "Remaining term"), "t": ("t methods", "Elapsed duration")}
_SHARE, _FINE = "+.3%", "+.4%"


def _by_family(errors: pd.DataFrame, index: str, values: str) -> dict[str, pd.DataFrame]:
    wide = errors.pivot(index=index, columns="method", values=values)
    names = {family: [n for n, m in METHODS.items() if m.family == family and n in wide] for family in _GROUPS}
    return {family: wide[mine].dropna(how="all") for family, mine in names.items() if mine}


def compare_report(result: Result) -> str:
    page, methods = Page("Accuracy of grouped reserves", result), result.ranking
    exact, materiality = result.manifest["totals"]["net_reserve"], result.manifest["options"]["materiality"]
    figures = {"Exact net reserve": number(exact), "Materiality": number(abs(exact) * materiality)}
    if len(methods):
        figures |= {"Most accurate": methods.method[0], "It groups": number(methods.reserve_covered[0], ".1%")}
    page.figures(figures)
    if len(methods):
        _ranking(page, methods, materiality)
    else:
        page.verdict(False, "No policy of this book can be grouped. The reasons are below.")
    if len(result.methods):
        _groups(page, result)
        _parameters(page, result)
    page.heading(
        "Coverage", "Policies that a family cannot take are valued seriatim, for the first reason that applies."
    )
    page.table(result.coverage, {"share": ".1%"})
    if len(result.rated):
        page.heading("Rated policies", "What each shortcut would misstate, for the policies that it is made for.")
        page.table(result.rated)
    if len(result.improvement):
        page.heading(
            "Schuler's approximations",
            "Annuities on a logistic basis, as yearly annuities-due from the last anniversary.",
        )
        page.table(result.improvement)
    return page.html()


def _ranking(page: Page, methods: pd.DataFrame, materiality: float) -> None:
    within, beyond = (", ".join(methods.method[methods.within_materiality == side]) or "none" for side in (True, False))
    page.verdict(
        bool(methods.within_materiality.any()),
        f"Within {materiality * 100:g} % of the net reserve, even if no group's error offsets another's: {within}. "
        f"Beyond it: {beyond}.",
    )
    common = methods.policies[0]
    page.heading(
        "Methods, like for like",
        f"The ranks and the errors beside them are for the {count(common, 'policy')} that all methods take, with a net "
        f"reserve of {number(methods.exact[0])}. "
        * bool(common)
        + "No policy suits all methods, so the ranks are for the whole book. " * (not common)
        + "On the whole book, each method groups what it can and the rest is valued seriatim. "
        + f"{LEEPIN_ALL} is the method of `valuation group`.",
    )
    columns = {
        "relative_error": ("total_error", _FINE),
        "rank_total": ("rank", "d"),
        "relative_absolute_error": ("absolute_group_errors", _FINE[1:]),
        "rank_absolute": ("rank_", "d"),
        "reserve_covered": ("Whole book: grouped", ".1%"),
        "book_relative_error": ("total_error_", _FINE),
        "book_relative_absolute_error": ("absolute_group_errors_", _FINE[1:]),
    }
    shown = methods[["method", *columns]].rename(columns={name: header for name, (header, _) in columns.items()})
    page.table(shown, dict(columns.values()))


def _groups(page: Page, result: Result) -> None:
    page.heading(
        "Error by group", "From here on, each of the seven named methods is on all the policies that it takes."
    )
    families = _by_family(result.by_group, "group", "relative_error")
    with chart(len(families)) as drawing:
        for family, errors in families.items():
            drawing.lines(errors, *_GROUPS[family], percent=True)
    page.chart("Relative error by group", drawing.svg)
    page.text(
        "In Leepin's layout: the deviation from the exact reserve, at every fifth group. accuracy.parquet has them all."
    )
    for family, errors in families.items():
        fifth = errors[errors.index % 5 == 0] if len(errors) > 10 else errors
        shown = fifth.sort_index(ascending=family == "t").rename_axis(_GROUPS[family][1]).reset_index()
        page.table(shown, dict.fromkeys(errors, _SHARE))
    page.heading(
        "The worst groups",
        "Each method's two largest errors. Ages are at maturity for Z and at entry for t. A flagged group has no "
        "mean age within its own ages.",
    )
    groups = result.accuracy.sort_values("error", key=abs, ascending=False).groupby("method").head(2)
    shown = [
        "method",
        "basis",
        "table_key",
        "group",
        "policies",
        "youngest",
        "oldest",
        "mean_age",
        "exact",
        "error",
        "flagged",
    ]
    page.table(groups[shown], {"mean_age": ".2f"})


def _parameters(page: Page, result: Result) -> None:
    options, best = result.manifest["options"], result.sweep[result.sweep.recommended]
    advice = "; ".join(
        f"{METHODS[row.method].parameter}\u00a0=\u00a0{row.parameter} for {row.method}" for row in best.itertuples()
    )
    page.heading(
        "Choosing the fixed duration",
        f"This run used m0 = {options['m0']} and t0 = {options['t0']}. Recommended for this book, by the least sum "
        f"of absolute group errors: {advice}.",
    )
    families = _by_family(result.sweep, "parameter", "relative_absolute_error")
    with chart(len(families), 2.8) as drawing:
        for family, errors in families.items():
            drawing.lines(
                errors,
                f"Absolute group errors of {' and '.join(errors)}",
                "m0" if family == "z" else "t0",
                percent=True,
            )
    page.chart("Error against the fixed duration", drawing.svg)
    page.heading(
        "As the book runs off",
        "The total error in each later year, with expected deaths and no new business, until the grouped reserve "
        "is down to 1 % of its peak.",
    )
    years = result.run_off
    years = years[years.exact.abs() >= 0.01 * years.exact.abs().groupby(years.method).transform("max")]
    families = _by_family(years, "year", "relative_error")
    with chart(len(families)) as drawing:
        for family, errors in families.items():
            drawing.lines(errors, _GROUPS[family][0], "Years ahead", percent=True)
    page.chart("Error in future years", drawing.svg)
