"""Anniversaries, day counts and ages, worked by hand."""

import numpy as np
import pandas as pd
import pytest
from books import T, frame, swiss
from pytest import approx

from valuation import Basis, value
from valuation.core.limits import FIRST_YEAR, LAST_YEAR
from valuation.portfolio.dates import whole_months

BASIS = Basis(**swiss())


def at(issue, date, day_count="actual", **policy):
    policies = frame(issue_date=issue, **{"issue_age": 30, "term": 30, "sex": "M", **policy})
    return value(policies, BASIS, date, day_count=day_count).iloc[0]


@pytest.mark.parametrize(
    ("issue", "date", "day_count", "duration", "fraction"),
    [
        ("2020-02-29", "2023-03-31", "actual", 3, 32 / 366),
        ("2020-02-29", "2023-02-28", "actual", 3, 1 / 366),
        ("2020-02-29", "2024-02-28", "actual", 3, 1),
        ("2020-01-01", "2025-12-31", "actual", 5, 1),
        ("2026-09-30", "2026-09-30", "actual", 0, 1 / 365),
        ("2020-10-01", "2025-12-31", "30/360", 5, 1 / 4),
        ("2020-01-01", "2025-12-31", "30/360", 5, 1),
        ("2020-01-01", "2025-02-28", "30/360", 5, 2 / 12),
        ("2020-01-31", "2025-03-31", "30/360", 5, 61 / 360),
        ("2020-07-16", "2025-09-30", "30/360", 5, 75 / 360),
    ],
)
def test_position(issue, date, day_count, duration, fraction):
    result = at(issue, date, day_count)
    assert (result.duration, result.year_fraction) == (duration, approx(fraction, abs=1e-15))


def test_three_quarters_of_an_october_premium_are_unearned():
    result = at("2020-10-01", "2025-12-31", "30/360")
    assert result.unearned_premium / result.net_premium * 1200 == approx(900)


def test_instalments_count_from_the_issue_date():
    """Issued on 31 January: due on 28 February, then on 31 March. One of 31 days is left after 29 March."""
    result = at("2020-01-31", "2025-03-29", premium_frequency=12)
    assert result.unearned_premium == approx(result.net_premium / 12 / 31)


def test_rows_that_are_not_in_force_keep_their_place():
    issues = ["2016-09-30", "2016-10-01", "2026-10-01"]
    result = value(frame(*({"issue_date": day} for day in issues), issue_age=30, term=10, sex="F"), BASIS, "2026-09-30")
    assert result.reason.fillna("").tolist() == ["expired", "", "not_started"]
    assert result.reserve.isna().tolist() == [True, False, True]
    assert result.reserve[1] == approx(1000)


@pytest.mark.parametrize(
    ("birth", "issue", "ages"),
    [
        ("1980-03-15", "2020-09-14", (40, 40, 41, 40)),
        ("1980-03-15", "2020-09-15", (41, 40, 41, 40)),
        ("1980-12-31", "2020-01-01", (39, 39, 40, 40)),
        ("1980-02-29", "2021-02-28", (41, 41, 42, 41)),
        ("1980-08-31", "2021-02-28", (41, 40, 41, 41)),
    ],
)
def test_age_rules(birth, issue, ages):
    for rule, age in zip(("nearest", "last", "next", "calendar"), ages, strict=True):
        policies = frame({"birth_date": birth}, {"issue_age": age}, issue_date=issue, term=20, sex="M")
        premiums = value(policies, BASIS.replace(age_rule=rule), "2026-09-30").net_premium
        assert premiums[0] == premiums[1], rule


def test_a_timestamp_counts_on_its_own_calendar():
    assert at(pd.Timestamp("2020-01-01", tz="Europe/Zurich"), "2025-12-31").year_fraction == 1


def test_annuities_between_anniversaries_by_hand():
    """At 61 on table T, ä = 1.896, and at 62 it is 1.4. The payment of 1 January has been made."""
    policies = frame(
        {"annuity_timing": "advance"},
        {"annuity_timing": "arrears"},
        product="annuity",
        issue_age=60,
        issue_date="2025-01-01",
    )
    result = value(policies, Basis(T, 0.25), "2026-06-30", day_count="30/360")
    assert result.net_reserve.tolist() == approx([(896 + 1400) / 2] * 2)


def test_every_day_is_in_the_month_that_numpy_gives():
    days = np.arange(f"{FIRST_YEAR}-01-01", f"{LAST_YEAR + 1}-01-01", dtype="datetime64[D]")
    months = days.astype("datetime64[M]")
    assert (whole_months(days[:1].astype(int), days.astype(int)) == (months - months[0]).astype(int)).all()
