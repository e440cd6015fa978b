"""One policy's working on the terminal."""

import pandas as pd

from valuation.report.terminal import say, show
from valuation.runs.result import Result

_RATES = ["standard_q", "q", "standard_q_2", "q_2", "interest", "premium_annuity"]
_RATES += ["policies", "deaths", "lapses", "discount", "claim_discount"]


def show_working(result: Result) -> None:
    show(result.inputs)
    if len(result.conversions):
        say()
        show(result.conversions)
    years = result.years
    unrated = [f"standard_{q}" for q in ("q", "q_2") if q in years and years[q].equals(years[f"standard_{q}"])]
    say()
    show(years.loc[:, years.any()].drop(columns=unrated, errors="ignore"), dict.fromkeys(_RATES, ".6f"))
    _show_legs(result.legs, int(result.working.set_index("step").value["duration"]))
    say()
    show(result.working, {"value": ",.6f"})
    if "projection" in result.tables:
        months = result.projection
        say()
        show(months.loc[:, months.any() | (months.columns == "month")], dict.fromkeys(_RATES, ".6f"))
        say(f"Best estimate: {months.present_value.sum():,.2f}")


def _show_legs(legs: pd.DataFrame, t: int) -> None:
    """Each leg once, and the amounts by year of those that vary."""
    if legs.empty:
        return
    keys = ["leg", "life", "paid"]
    due = legs[legs.amount != 0].groupby(keys, sort=False)
    each = due.agg(first_year=("duration", "min"), last_year=("duration", "max"), first_amount=("amount", "first"))
    each[f"present_value_at_{t}"] = legs[legs.duration == t].groupby(keys).present_value.sum()
    say()
    show(each.reset_index(), dict.fromkeys(each.columns[2:], ",.2f"))
    varying = each.index[due.amount.nunique() > 1].get_level_values("leg").unique()
    if len(varying):
        amounts = legs.pivot_table("amount", "duration", "leg", "sum")[varying]
        say()
        show(amounts[amounts.any(axis=1)].reset_index(), dict.fromkeys(varying, ",.2f"))
