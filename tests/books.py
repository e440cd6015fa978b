"""Seeded synthetic policies, and the tables and run files that tests share."""

import datetime as dt
import random
from functools import cache

import pandas as pd
from oracle import months_later

import valuation

DATE = dt.date(2026, 9, 30)
PRODUCTS = ["endowment", "term", "pure_endowment", "whole_life", "fixed_term", "annuity"]
T = pd.DataFrame({"age": [60, 61, 62, 63], "qx": [0.1, 0.2, 0.5, 1.0]})
"""At 25 % interest, every value on this table can be worked by hand."""
RUN_FILE = """valuation_date = 2026-09-30
portfolio = "{portfolio}"
{top}
[bases.main]
table = {{ M = "soa:34024", F = "soa:34023" }}
interest = 0.025
close_table = true
{rest}
"""

table = cache(valuation.load_table)


def swiss(**keys):
    """The keys of a basis on the Swiss tables of 1948/53."""
    return {"table": {"M": table("soa:34024"), "F": table("soa:34023")}, "interest": 0.025, "close_table": True, **keys}


def frame(*policies, **shared):
    """Policies as a DataFrame. Unless they say otherwise, they are endowments of 1,000."""
    defaults = {"product": "endowment", "sum_insured": 1000.0, **shared}
    return pd.DataFrame([{"policy_id": f"P{n}", **defaults, **policy} for n, policy in enumerate(policies or [{}])])


def run_file(folder, portfolio, top="", rest="", name="run.toml"):
    """`portfolio` is a file's name, or a DataFrame to save as Parquet. `rest` follows the keys of the basis."""
    if isinstance(portfolio, pd.DataFrame):
        portfolio.to_parquet(folder / "policies.parquet", index=False)
        portfolio = "policies.parquet"
    path = folder / name
    path.write_text(RUN_FILE.format(portfolio=portfolio, top=top, rest=rest), encoding="utf-8")
    return path


def random_policies(seed, size, date=DATE, rated=False, dated=0.8, products=PRODUCTS):
    """Policies in force on `date`, of every shape, many of them issued on a month's end or a leap day."""
    draw = random.Random(seed)
    return [_policy(draw, f"{seed}-{n:04}", date, rated, draw.random() < dated, products) for n in range(size)]


def _policy(draw, policy_id, date, rated, dated, products):
    product, age, term = draw.choice(products), draw.randint(20, 58), draw.randint(2, 30)
    policy = {"policy_id": policy_id, "product": product, "sex": draw.choice("MF")}
    policy |= {"sum_insured": draw.randint(1000, 500_000) + 0.25, "premium_frequency": draw.choice([1, 2, 4, 12])}
    if product != "whole_life" and (product != "annuity" or draw.random() < 0.5):
        policy["term"] = term
    if draw.random() < 0.4:
        policy["premium_term"] = draw.choice([1, draw.randint(1, term)])
    if product == "annuity":
        policy |= {"annuity_frequency": draw.choice([1, 2, 4, 12]), "deferment": draw.choice([0, draw.randrange(term)])}
        policy["annuity_timing"] = draw.choice(["advance", "arrears"])
    if draw.random() < 0.1:
        policy["status"] = "paid_up"
    if dated:
        policy["issue_date"] = issue = random_issue_date(draw, date, term)
        if draw.random() < 0.6:
            birth = months_later(issue, -12 * age - draw.choice([0, 6, draw.randrange(12)]))
            policy["birth_date"] = birth + dt.timedelta(draw.randint(-2, 2))
    else:
        policy["duration"] = draw.choice([0, term, draw.randint(0, term), draw.randint(0, term)])
    if "birth_date" not in policy:
        policy["issue_age"] = age
    return policy | (_rating(draw, policy) if rated else {})


def random_issue_date(draw, date, term):
    while True:
        day = date - dt.timedelta(draw.randrange(term * 365))
        month_end = months_later(day.replace(day=1), 1) - dt.timedelta(1)
        leap_day = dt.date(day.year // 4 * 4, 2, 29)
        issue = draw.choice(
            [day, day, day.replace(day=1), month_end, leap_day, months_later(date, 12 * (day.year - date.year))]
        )
        if issue <= date < months_later(issue, 12 * term):
            return issue


def _rating(draw, policy):
    rating = {}
    if draw.random() < 0.7:
        rating["extra_mortality"] = draw.choice([0.25, 1, 4, -0.3, draw.uniform(0, 5)])
        if draw.random() < 0.6:
            rating["extra_mortality_years"] = draw.randint(1, 15)
            rating["extra_mortality_shape"] = draw.choice(["level", "linear"])
    if draw.random() < 0.3:
        rating["flat_extra_per_mille"] = draw.choice([2.5, 10])
        if draw.random() < 0.5:
            rating["flat_extra_years"] = draw.randint(1, 10)
    if draw.random() < 0.3:
        rating["age_rating"] = draw.choice([-2, 3, 5])
    if policy["product"] in ("endowment", "term", "fixed_term") and "status" not in policy and draw.random() < 0.3:
        rating["extra_refund"] = True
    return rating
