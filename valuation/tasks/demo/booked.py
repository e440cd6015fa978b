"""The demo's booked reserves, with errors for `reconcile` to find."""

import warnings

import numpy as np
import pandas as pd

from valuation.core.errors import ValuationWarning
from valuation.portfolio.synthetic import DATE
from valuation.runs.book import Book
from valuation.tasks.run.frame import value

_PLANTED_EACH = 2


def booked_reserves(book: Book, random: np.random.Generator) -> tuple[pd.Series, pd.DataFrame]:
    """Reserves to the cent, as an administration system would book them, but for a few wrong inputs."""
    policies = book.policies
    right = value(policies, book.bases, DATE)
    plain = (policies["product"] == "endowment") & (policies.basis == "tariff_2008") & (policies.sum_insured >= 40_000)
    plain &= (right.duration < policies.premium_term - 3).fillna(False) & (policies.status == "in_force")
    plain &= policies.lives.isna()
    unrated, a_year = plain & (right.extra_premium == 0), pd.DateOffset(years=1)
    mistakes = {
        "age one year higher": (unrated, lambda rows: {"birth_date": rows.birth_date - a_year}),
        "duration one year higher": (
            unrated,
            lambda rows: {"birth_date": rows.birth_date - a_year, "issue_date": rows.issue_date - a_year},
        ),
        "other sex": (unrated, lambda rows: {"sex": rows.sex.map({"M": "F", "F": "M"})}),
        "basis tariff_2017": (unrated, lambda rows: {"basis": "tariff_2017"}),
        "rating ignored": (
            plain & (right.extra_reserve.abs() > 20),
            lambda rows: dict.fromkeys(rows.filter(regex="^(extra_|flat_extra|age_rating)")),
        ),
    }
    booked, free, planted = right.reserve.copy(), pd.Series(True, policies.index), []
    for cause, (suitable, mistake) in mistakes.items():
        rows = policies.loc[random.permutation(policies.index[suitable & free])[:_PLANTED_EACH]]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ValuationWarning)  # the inputs are meant to be wrong
            booked[rows.index] = value(rows.assign(**mistake(rows)), book.bases, DATE).reserve
        free[rows.index] = False
        planted.append(rows[["policy_id"]].assign(cause=cause))
    return booked.round(2), pd.concat(planted)
