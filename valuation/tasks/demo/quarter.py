"""The demo's quarter: the book at its start, the policies that left, and what the accounts show."""

import datetime as dt

import numpy as np
import pandas as pd

from valuation.files.basis import Basis
from valuation.portfolio.synthetic import DATE
from valuation.runs.book import Book
from valuation.tasks.movement.function import movement
from valuation.tasks.movement.ledger import ITEMS
from valuation.tasks.run.frame import value

PREVIOUS = dt.date(2026, 6, 30)
_LOADING = 1.12
_SURRENDERS, _ALTERED = 0.007, 0.003
"""Shares of the book in the quarter."""
_PLANTED = 25_000.0
_PROFITS = ["mortality_profit", "surrender_profit"]


def with_gross_premiums(policies: pd.DataFrame, bases: dict[str, Basis], date: dt.date) -> pd.DataFrame:
    """The tariff premium with a margin, for the policies in force that pay one."""
    tariff = value(policies, bases, date).tariff_premium
    return policies.assign(gross_premium=(tariff * _LOADING).round(2).where(tariff > 0))


def previous_quarter(
    policies: pd.DataFrame, bases: dict[str, Basis], random: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The book with the policies that have left since, and a few with other sums; and their causes and dates.

    A leaver is the twin of a policy that stays.
    """
    before = policies[policies.issue_date <= str(PREVIOUS)].copy()
    if before.empty:
        return before, pd.DataFrame(columns=["policy_id", "cause", "date"])
    luck, stays = random.random(len(before)), value(before, bases, DATE).reserve.notna()
    dies = luck < _death_rates(before, bases) / 4
    leaves = stays & (dies | ((luck > 1 - _SURRENDERS) & (before["product"] != "annuity")))
    leavers = before[leaves].assign(policy_id=before.policy_id[leaves].str.replace("S", "X"))
    exits = leavers[["policy_id"]].assign(
        cause=np.select([dies, before["product"] == "term"], ["death", "lapse"], "surrender")[leaves],
        date=np.datetime64(PREVIOUS) + random.integers(1, (DATE - PREVIOUS).days + 1, len(leavers)),
    )
    before.loc[random.random(len(before)) < _ALTERED, "sum_insured"] *= 1.25
    return with_gross_premiums(pd.concat([before, leavers], ignore_index=True), bases, PREVIOUS), exits


def _death_rates(policies: pd.DataFrame, bases: dict[str, Basis]) -> pd.Series:
    """This year's q by the basis, with any extra mortality. A couple's cover ends only at a first death."""
    age, q = (pd.Timestamp(DATE) - policies.birth_date).dt.days // 365, pd.Series(0.0, policies.index)
    for (basis, sex), rows in policies.groupby(["basis", "sex"]):
        q[rows.index] = age[rows.index].map(bases[basis].period_table(DATE.year, sex).set_index("age").qx)
    lives = np.select([policies.sex_2.isna(), policies.lives == "first_death"], [1, 2], 0)
    return q * lives * (1 + policies.extra_mortality.fillna(0))


def accounts(opening: Book, closing: Book, exits: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The exits with what their contracts pay, and a ledger whose surrenders are too high."""
    ledger, exits = pd.DataFrame({"item": ITEMS, "amount": 0.0}), exits.assign(amount=0.0)
    if len(exits):
        gone = Book(opening.policies[opening.policies.policy_id.isin(exits.policy_id)], opening.bases, PREVIOUS)
        ended = Book(gone.policies.assign(status="cancelled"), closing.bases, DATE)
        unpaid, paid = (movement(gone, ended, exits=each).profit for each in (exits, exits.drop(columns="amount")))
        cost = (unpaid[_PROFITS] - paid[_PROFITS]).sum(axis=1)
        exits["amount"] = cost.round(2).to_numpy()
    if len(opening.policies):
        ledger["amount"] = movement(opening, closing, exits=exits, ledger=ledger).ledger.implied.round(2)
    surrenders = ledger.item == "surrenders"
    ledger.loc[surrenders, "amount"] += _PLANTED * np.ceil(ledger.amount[surrenders] / (400 * _PLANTED)).clip(lower=1)
    return exits, ledger.round(2)
