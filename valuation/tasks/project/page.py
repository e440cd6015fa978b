"""The report of a projection."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from valuation.core.words import how_many
from valuation.projection.cash_flows import AMOUNTS, OUTGO
from valuation.report.charts import chart
from valuation.report.formats import heading, number
from valuation.report.page import Page
from valuation.runs.result import Result

_SHOCKS = {
    "mortality": "q × 1.15",
    "longevity": "q × 0.8",
    "lapse_up": "Lapse rates × 1.5",
    "lapse_down": "Lapse rates halved, by at most 20 points",
    "lapse_mass": "40 % lapse at once",
    "lapse": "The largest of the three",
    "expense": "Expenses and commission × 1.1, inflation + 1 point",
    "catastrophe": "q + 0.0015 for twelve months",
    "life": "Aggregated with the correlations of article 136",
}
_SHOWN_SHARE = 0.999
"""The chart ends once this share of all payments has been made."""


def projection_report(result: Result) -> str:
    page, totals = Page("Best estimate", result), result.manifest["totals"]
    figures = {
        "Best estimate": number(totals["best_estimate"]),
        "Statutory reserve": number(totals["reserve"]),
        "Policies projected": how_many(totals["policies"]),
    }
    if totals["duration_of_outgo"] is not None:
        figures["Duration of the outgo"] = f"{totals['duration_of_outgo']:.1f} years"
    page.figures(figures)
    page.heading(
        "Best estimate and statutory reserve",
        "The best estimate is the present value of outgo less premiums. It is negative where the premiums to come are "
        "worth more.",
    )
    beside = result.by_product[["product", "policies", "reserve", "best_estimate"]]
    beside = beside.assign(difference=beside.best_estimate - beside.reserve)
    page.table(
        beside.rename(columns={"reserve": "statutory_reserve"}),
        total=["policies", "statutory_reserve", "best_estimate", "difference"],
    )
    page.heading("Present values")
    values = result.by_product.rename(columns=lambda name: name.removeprefix("pv_"))
    values = values.assign(premiums=-values.premiums)[["product", *OUTGO, "premiums", "best_estimate"]]
    page.table(values, total=values.columns[1:].tolist())
    if len(result.cash_flows):
        _cash_flows(page, result.cash_flows)
        _durations(page, totals)
    if "capital" in result.tables:
        _shocks(page, result.capital)
    page.heading("Assumptions")
    for name, keys in result.manifest["settings"]["assumptions"].items():
        page.table(pd.DataFrame(_assumed(keys), columns=["assumptions", f"Set {name}"]))
    page.heading(
        "Limits",
        "The projection is deterministic and monthly. It holds no future bonuses, no options, no time value of "
        "guarantees and no risk margin. A lapse is paid the tariff's surrender value. The bases and conventions below "
        "are those of the statutory reserve and the surrender values.",
    )
    return page.html()


def _cash_flows(page: Page, flows: pd.DataFrame) -> None:
    years = flows.groupby(flows.month // 12 + 1)[[*AMOUNTS, "net_outgo"]].sum()
    paid = years[AMOUNTS].sum(axis=1).cumsum()
    shown = years[paid.shift(fill_value=0) <= _SHOWN_SHARE * paid.iloc[-1]]
    parts = shown[AMOUNTS].assign(expenses=shown.expenses + shown.commission).drop(columns="commission")
    parts = parts.rename(columns={"expenses": "expenses and commission"}).rename(columns=heading)
    page.heading("Cash flows by year", "They are not discounted. Survival benefits are maturities and annuities.")
    with chart(2) as drawing:
        drawing.lines(parts.loc[:, parts.any()], "Premiums and outgo", "Year of the projection")
        drawing.bars(shown.net_outgo, "Outgo less premiums", "Year of the projection")
    page.chart("Cash flows by year", drawing.svg)
    if len(shown) < len(years):
        page.text(f"The payments after year {len(shown)} are under 0.1 % of all, and are not drawn.")


def _durations(page: Page, totals: Mapping[str, Any]) -> None:
    page.heading(
        "Duration",
        "The mean time of the payments in years, weighted by their present values. Continuous rates one point higher "
        "lower a value by about that many per cent. A best estimate that is not positive has no duration.",
    )
    values = {"outgo": totals["best_estimate"] + totals["pv_premiums"], "premiums": totals["pv_premiums"]}
    values["best_estimate"] = totals["best_estimate"]
    rows = [(heading(name), value, totals[f"duration_of_{name}"]) for name, value in values.items()]
    frame = pd.DataFrame(rows, columns=["payments", "present_value", "duration"]).astype({"duration": float})
    page.table(frame, {"duration": ".1f"})


def _shocks(page: Page, capital: pd.DataFrame) -> None:
    page.heading(
        "Life shocks of Solvency II",
        "Each risk's capital is the rise in the best estimate, summed over the rows whose best estimate rises. "
        "Disability, revision and the 70 % mass lapse of group pension funds are left out.",
    )
    rows = {"risk": capital.risk.map(heading), "shock": capital.risk.map(_SHOCKS), "capital": capital.capital}
    page.table(pd.DataFrame(rows), {"capital": ",.0f"})


def _assumed(keys: Mapping[str, Any]) -> list[tuple[str, str]]:
    mortality: list[Any] = [
        _text(keys["table"]),
        keys["mortality_factor"] != 1 and f"× {keys['mortality_factor']:g}",
        keys["improvement"] and f"improvement ({_text(keys['improvement'])})",
        keys["close_table"] and "closed",
        not keys["select"] and "ultimate rates",
        f"age {keys['age_rule']}",
    ]
    return [
        ("Mortality", "; ".join(filter(None, mortality))),
        ("Curve", keys["curve"]),
        ("Lapses by policy year", _text(keys["lapse"])),
        ("Commission by policy year", _text(keys["commission"])),
        ("Expenses", _text(keys["expenses"])),
        ("Claims and surrenders", keys["claims_at"].replace("_", " ")),
    ]


def _text(given: Any) -> str:
    if isinstance(given, Mapping):
        inner = {key: f"({_text(each)})" if isinstance(each, Mapping) else _text(each) for key, each in given.items()}
        return "; ".join(f"{key}\u00a0{each}" for key, each in inner.items())
    if isinstance(given, list):
        return ", ".join(map(_text, given))
    return f"{given:g}" if isinstance(given, float) else str(given)
