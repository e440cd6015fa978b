"""Profit by source, actual against expected deaths, and the tie to the ledger.

On table T at 25 %, a three-year endowment of 1,000 from age 60 has the premium P and the reserves V1 and V2.
"""

import datetime as dt
import random

import numpy as np
import oracle
import pandas as pd
import pytest
from books import DATE, T, frame, run_file, swiss
from contracts import OWN_PRODUCTS, as_bases, random_bases, random_contracts, summed
from pytest import approx

from valuation import Basis, Book, InputError, movement

P, V1, V2 = 258.547322, 247.982392, 541.452678
BASIS = Basis(T, 0.25)


def listed(*rows):
    return pd.DataFrame(rows, columns=["policy_id", "cause", "date", "amount"])


def year(opening, closing, exits, basis=BASIS, **options):
    books = (Book(p, basis, date, day_count="30/360") for p, date in ((opening, "2024-12-31"), (closing, "2025-12-31")))
    return movement(*books, exits=exits, **options)


@pytest.mark.parametrize("place", [{"issue_date": "2024-01-01"}, {"duration": 1}, {"duration_months": 12}])
def test_mortality_profit_is_the_textbooks_expected_less_actual_death_strain(place):
    """Of ten endowments one dies, and of five annuities two, at q = 0.2. An annuity's V(2) is 1,400."""
    opening = frame(*[{"term": 3}] * 10, *[{"product": "annuity"}] * 5, issue_age=60, **place)
    closing = opening[1:-2].assign(**{name: 2 * value for name, value in place.items() if name != "issue_date"})
    result = year(opening, closing, listed(*[(f"P{n}", "death", "2025-04-10", None) for n in (0, 13, 14)]))
    by_product = result.profit_summary.set_index("product")
    assert by_product.expected_death_strain.to_dict() == approx(
        {"endowment": 10 * 0.2 * (1000 - V2), "annuity": -5 * 0.2 * 1400}
    )
    assert by_product.actual_death_strain.to_dict() == approx({"endowment": 1000 - V2, "annuity": -2 * 1400})
    assert by_product.mortality_profit.to_dict() == approx({"endowment": 1000 - V2, "annuity": 1400})
    assert result.deaths.iloc[-1][["deaths", "expected_deaths", "ratio"]].tolist() == approx([3, 3, 1])
    assert result.deaths.iloc[-1][["low", "high"]].tolist() == approx([0.6187 / 3, 8.7673 / 3], rel=1e-4)  # χ² tables
    assert (
        result.profit.policy_id.tolist() == result.movement.policy_id.tolist() and len(result.warnings) == 1
    )  # of the 25 %
    pd.testing.assert_frame_equal(
        result.movement,
        year(
            opening, closing, listed(*[(f"P{n}", "death", 0, 0) for n in (0, 13, 14)])[["policy_id", "cause"]]
        ).movement,
    )


def test_surrenders_new_business_and_the_ledger_by_hand():
    """Quarterly premiums of 75. P0 is surrendered in June, P1 dies in April, P2 matures, and P5 starts in July."""
    term = {"term": 3, "premium_frequency": 4, "gross_premium": 300.0}
    annuity = {"product": "annuity", "annuity_frequency": 12, "sum_insured": 1200.0}
    ending = {"term": 1, "gross_premium": 900.0}
    opening = frame(
        term, term, ending, term, annuity, term | {"issue_date": "2025-07-01"}, issue_age=60, issue_date="2024-01-01"
    )
    exits = listed(
        ("P0", "surrender", "2025-06-30", 350), ("P1", "Tod", "2025-04-01", 1010), ("P4", "death", "2025-03-15", None)
    )
    ledger = pd.DataFrame(
        {
            "item": ["Premiums", "death claims", "surrenders", "surrenders", "annuities"],
            "amount": [750, -1010, 300, 50, 400],
        }
    )
    result = year(opening, opening.iloc[[2, 3, 5]], exits, ledger=ledger)
    profit = result.profit.set_index("policy_id")
    assert profit.surrender_profit.tolist() == approx([(V1 + V2) / 2 - 350, 0, 0, 0, 0, 0])
    assert profit.expected_death_strain[["P0", "P1", "P2", "P5"]].tolist() == approx(
        [0.1 * (1000 - V2), 0.2 * (1000 - V2), 0, 0.05 * (1000 - V1)]
    )
    assert profit.actual_death_strain["P1"] == approx(1010 - V2)
    assert result.ledger.implied.tolist() == approx([75 * (2 + 2 + 4 + 2), 1010, 350, 1000, 300])
    assert result.ledger.differs.tolist() == [False, False, False, False, True]
    assert result.warnings[1:] == ["ledger lacks maturities, which the policies imply."]


def test_amounts_default_to_what_the_contract_says():
    """A refund of two premiums, a linear benefit with its bonus, a fixed-term sum a year early, and two surrenders."""
    policies = [
        {"product": "pure_endowment", "premium_refund": 1, "gross_premium": 300.0},
        {"product": "term", "benefit_shape": "linear", "bonus_sum": 50.0},
        {"product": "fixed_term"},
        {},
        {"surrender_value": 100.0},
    ]
    opening, ledger = (
        frame(*policies, {}, issue_age=60, term=3, issue_date="2024-01-01"),
        pd.DataFrame({"item": ["premiums"], "amount": 0}),
    )
    exits = listed(*[(f"P{n}", "death" if n < 3 else "surrender", "2025-12-31", None) for n in range(5)])
    result = year(opening, opening[5:], exits, BASIS.replace(surrender_charge=0.1), ledger=ledger)
    assert result.ledger.implied[1:3].tolist() == approx([600 + 2000 / 3 + 50 + 800, 0.9 * V2 + 100])
    assert result.profit.surrender_profit[3:5].tolist() == approx([0.1 * V2, V2 - 100])


def test_a_death_in_the_last_year_is_set_against_the_maturity_benefit():
    opening = frame({}, {"product": "term"}, {"term": 3}, issue_age=60, term=2, issue_date="2023-07-01")
    result = year(
        opening, opening[2:], listed(("P0", "death", "2025-02-01", None), ("P1", "death", "2025-02-01", None))
    )
    assert result.profit.actual_death_strain.tolist() == approx([0, 1000, 0])
    assert result.profit.expected_death_strain[:2].tolist() == approx([0, 0.5 * 0.2 * 1000])


def test_a_first_death_strains_by_the_jump_in_the_reserve():
    """The couple's V(2) is 1,500. A widower's is 1,400, a widow's 700, and p = 0.8 for each."""
    opening = frame(product="annuity", issue_age=60, issue_age_2=60, survivor_share=0.5, issue_date="2024-01-01")
    result = year(opening, opening.assign(alive="second"), listed(("P0", "death", "2025-05-01", None)))
    expected = 0.16 * (1400 - 1500) + 0.16 * (700 - 1500) + 0.04 * -1500
    assert result.profit.iloc[0, 1:3].tolist() == approx([expected, 700 - 1500])
    assert result.unmatched_exits.empty and result.deaths.iloc[0][["sex", "deaths"]].tolist() == ["two lives", 0]


def test_the_reserve_on_the_day_of_any_exit_matches_direct_summation():
    draw, keys = random.Random(7), random_bases(7)
    policies = [
        each
        for each in random_contracts(7, 90, dated=1, bases=keys)
        if "current_sum_insured" not in each and "premium_growth" not in each and "alive" not in each
    ]
    days = [DATE + dt.timedelta(draw.choice([1, 92, 151, draw.randint(1, 365)])) for _ in policies]
    exits = listed(*[(each["policy_id"], "surrender", day, 0.0) for each, day in zip(policies, days, strict=True)])
    books = (
        Book(each, as_bases(keys), date, products=OWN_PRODUCTS)
        for each, date in (
            (pd.DataFrame(policies), DATE),
            (pd.DataFrame(policies).assign(status="surrendered"), "2027-09-30"),
        )
    )
    for policy, day, found in zip(policies, days, movement(*books, exits=exits).profit.surrender_profit, strict=True):
        if oracle.moment(policy, day).t < policy.get("term", 999):
            assert found == approx(summed(policy, keys, day)["reserve"], abs=1e-4), (policy, day)


def test_deaths_drawn_from_the_basis_are_as_expected():
    size, draw = 60_000, np.random.default_rng(8)
    policies = pd.DataFrame(
        {"policy_id": np.arange(size), "product": draw.choice(["term", "annuity"], size), "term": 20}
    )
    policies = policies.assign(
        sex=draw.choice(["M", "F"], size), issue_age=draw.integers(35, 75, size), issue_date="2020-01-01"
    )
    policies["sum_insured"] = draw.lognormal(10, 0.8, size)
    rates = {sex: each.set_index("age").qx for sex, each in swiss()["table"].items()}
    q = np.where(policies.sex == "M", *(rates[sex][policies.issue_age + 5] for sex in "MF"))
    dies = draw.random(size) < q
    exits = policies[dies][["policy_id"]].assign(cause="death", date="2025-06-01")
    deaths = year(policies, policies[~dies], exits, Basis(**swiss())).deaths
    whole = deaths.iloc[-1]
    assert (whole.deaths, whole.expected_deaths, whole.expected_amount) == approx(
        (dies.sum(), q.sum(), q @ policies.sum_insured)
    )
    assert 0.9 < whole.low < 1 < whole.high < 1.1 and 0.85 < whole.amount_low < 1 < whole.amount_high < 1.15
    spread = 1.96 * np.sqrt(q @ policies.sum_insured**2) / whole.expected_amount
    assert whole.amount_high - whole.amount_low == approx(2 * spread, rel=0.05)
    men_of_60 = deaths.set_index(["age", "sex"]).loc["60–69", "M"]
    assert men_of_60.expected_deaths == approx(
        q[(policies.sex == "M") & (policies.issue_age + 5).between(60, 69)].sum()
    )


def test_the_sexes_are_told_apart_on_a_unisex_table():
    opening = frame({"sex": "weiblich"}, {"sex": "m"}, {}, issue_age=60, term=3, issue_date="2024-01-01")
    assert year(opening, opening, listed()).deaths.sex.tolist() == ["F", "M", "not given", "all"]


def test_what_is_assumed_about_an_exit_is_said():
    opening = frame(*[{}] * 7, {"policy_count": 3}, issue_age=60, term=3, issue_date="2024-01-01", policy_count=1)
    exits = listed(
        *(("P0", "X7", "2025-03-01", 1), ("P1", "accidental death", None, 1), ("P2", "death", "2024-11-01", 1)),
        *(
            ("P3", "surrender", "2025-12-31", None),
            ("P5", "death", "2025-03-01", 1),
            ("nobody", "death", "2025-03-01", 9),
        ),
        ("P7", "death", "2025-03-01", 3000),
    )
    result = year(opening, opening[5:7], exits)
    said = {
        "not a word": "P0",
        "no date": "P1",
        "outside": "P2",
        "is all profit": "P3",
        "No cause": "P4",
        "whole row": "P7",
    }
    for words, policy in said.items():
        assert [warning for warning in result.warnings if words in warning and policy in warning], words
    assert result.unmatched_exits[["policy_id", "reason"]].to_numpy().tolist() == [
        ["nobody", "not in force in the opening book"],
        ["P5", "still in force in the closing book"],
    ]
    assert result.deaths.deaths.iloc[-1] == 5


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("exits", "policy_id,cause,date\nP0,death,soon", 'line 2, column "date": "soon" is not a date'),
        ("exits", "policy_id,cause,date\nP0,death,03/04/2025", "ambiguous"),
        ("exits", "policy_id,cause,amount\nP0,death,-5", "without a sign"),
        ("exits", "policy_id,cause\nP0,death\nP0,lapse", "listed twice"),
        ("ledger", "item,amount\nsurender,5", 'Did you mean "surrenders"'),
        ("ledger", "item,amount\npremiums,", "Write 0"),
        ("ledger", "item,total\npremiums,5", "item and amount"),
    ],
)
def test_faulty_lists_are_refused(tmp_path, name, text, words):
    (path := tmp_path / "list.csv").write_text(text + "\n")
    opening = frame(issue_age=60, term=3, issue_date="2024-01-01")
    with pytest.raises(InputError, match=words):
        year(opening, opening, **{"exits": None, name: path})


def test_the_command_exits_1_past_the_tolerance(cli, tmp_path):
    policies = frame({}, {}, issue_age=30, term=20, issue_date="2020-11-01", sex="M", gross_premium=1234.5)
    opening = run_file(tmp_path, policies)
    policies[:1].to_csv(tmp_path / "later.csv", index=False)
    (closing := tmp_path / "later.toml").write_text(
        opening.read_text().replace("09-30", "12-31").replace("policies.parquet", "later.csv")
    )
    (tmp_path / "exits.csv").write_text("Policy ID;Cause;Date;Amount\nP1;Rückkauf;15.11.2026;1.000,50\n", "cp1252")
    (tmp_path / "ledger.csv").write_text("Item;Amount\nPrämien;2.469,00\nSurrenders;1.010,00\n", "cp1252")
    command = ["movement", opening, closing, "--exits", tmp_path / "exits.csv", "--ledger", tmp_path / "ledger.csv"]
    done = cli(*command)
    assert done.status == 1 and "surrenders by +9.50" in (tmp_path / "out/movement/report.html").read_text()
    assert cli(*command, "--tolerance", 0.01).status == cli("verify", tmp_path / "out/movement").status == 0
    reserve = oracle.value(
        policies.iloc[0].to_dict() | {"issue_date": dt.date(2020, 11, 1)}, swiss(), dt.date(2026, 11, 15)
    )["reserve"]
    assert pd.read_parquet(tmp_path / "out/movement/profit.parquet").surrender_profit.tolist() == approx(
        [0, reserve - 1000.5]
    )


def test_exits_and_a_ledger_as_german_accounts_write_them(tmp_path):
    opening = frame({}, {}, term=3, issue_age=60, issue_date="2024-01-01", gross_premium=300.0)
    exits, ledger = tmp_path / "exits.csv", tmp_path / "ledger.csv"
    exits.write_text("policy_id;Abgangsgrund;Abgangsdatum;amount\nP0;Rückkauf;30.06.2025;350,50\n", "cp1252")
    ledger.write_text("item;amount\nPraemien;300,00\nPremiums received;300,00\nRückkaufswerte;350,50\n", "cp1252")
    result = year(opening, opening[1:], exits, ledger=ledger)
    assert result.ledger.difference.dropna().tolist() == approx([0, 0])
