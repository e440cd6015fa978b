"""Seeded random books of every kind of contract against direct summation, and the identities between contracts."""

import datetime as dt

import oracle
import pandas as pd
import pytest
from books import DATE, PRODUCTS, swiss
from contracts import INTEREST, OWN_PRODUCTS, as_bases, random_bases, random_contracts, summed

from valuation import Basis, ValuationWarning, value
from valuation.reserves import cover

AMOUNTS = ["net_premium", "terminal_reserve", "net_reserve", "zillmer_adjustment", "admin_reserve", "reserve"]


def valued(policies, keys, date=DATE, products=OWN_PRODUCTS, **options):
    return value(pd.DataFrame(policies), as_bases(keys), date, products=products, **options)


def assert_summed(policies, keys, date=DATE):
    for found, policy in zip(valued(policies, keys, date).to_dict("records"), policies, strict=True):
        gaps = oracle.differences(found, summed(policy, keys, date), policy)
        assert not gaps, f"{policy}\n(found, due): {gaps}"


def assert_equal(one, other, policies):
    sums = pd.Series([policy.get("sum_insured", policy.get("current_sum_insured")) for policy in policies])
    pd.testing.assert_frame_equal(one.div(sums, axis=0), other.div(sums, axis=0), rtol=0, atol=1e-10)


def without(policy, *names):
    return {name: cell for name, cell in policy.items() if name not in names}


@pytest.mark.parametrize("interest", INTEREST, ids=str)
def test_net_reserves(interest):
    keys = {"net": swiss(interest=interest)}
    assert_summed(random_contracts(f"net {interest}", 80, bases=keys), keys)


@pytest.mark.parametrize("date", [DATE, dt.date(2024, 2, 29), dt.date(2023, 2, 28), dt.date(2025, 12, 31)], ids=str)
def test_statutory_reserves(date):
    keys = random_bases(date, 8)
    assert_summed(random_contracts(date, 120, date, bases=keys, months=0.4), keys, date)


@pytest.mark.parametrize("rate", [0.03, 0.0, -0.01])
def test_growth_and_loan_rate_equal_to_interest(rate):
    keys = {"level": swiss(interest=rate, admin_cost=0.002, zillmer={"rate": 0.02, "base": "premium_sum"})}
    policies = random_contracts(f"equal {rate}", 30, bases=keys)
    for policy in policies:
        policy |= {name: rate for name in ("premium_growth", "loan_rate") if name in policy} | {"benefit_growth": rate}
    assert_summed(policies, keys)


def test_each_policy_at_its_own_rate():
    keys = random_bases("own rate", 3, interest=[0.02])
    keys = {name: basis | {"interest": 0.02, "interest_column": "rate"} for name, basis in keys.items()}
    policies = random_contracts("own rate", 60, bases=keys)
    for number, policy in enumerate(policies):
        policy |= {"rate": (number - 10) / 1000} if number % 3 else {}
    assert_summed(policies, keys)


def test_refunded_extra_premiums():
    keys = random_bases("extra", 3, interest=[0.03, [0.04, 0.03, 0.02]])
    keys = {name: without(basis, "premium_basis") for name, basis in keys.items()}
    policies = random_contracts("extra", 60, products=["endowment", "term", "fixed_term"], bases=keys, rated=1)
    assert_summed([p | {"extra_refund": True} for p in policies if "status" not in p], keys)


@pytest.mark.parametrize("interest", [0.025, -0.0075])
def test_the_last_years_of_the_tables(interest):
    keys = {"b": swiss(interest=interest, admin_cost=0.002, death_timing="mid_year", surrender_charge=0.02)}
    couple = {"sex_2": "F", "issue_age_2": 77}
    monthly = {"product": "annuity", "annuity_frequency": 12}
    shapes = [
        {"product": "whole_life", "benefit_growth": 0.02, "bonus_sum": 100},
        {"product": "double_cover", "premium_growth": 0.01},
        {"product": "whole_life", "lives": "first_death", **couple},
        {"product": "whole_life", "lives": "last_death", **couple},
        {"survivor_share": 0.6, **monthly, **couple},
        {"lives": "last_death", "annuity_timing": "arrears", **monthly, **couple},
        {"guarantee_years": 25, "benefit_growth": 0.02, **monthly},
    ]
    rows = [shape | {"issue_date": dt.date(2026 - t, 3, 1)} for shape in shapes for t in (19, 20)]
    rows += [row | {"alive": "second", "issue_date": dt.date(2003, 3, 1)} for row in shapes[3:6]]
    rows += [shapes[6] | {"alive": "none", "issue_date": dt.date(2026 - t, 3, 1)} for t in (20, 21, 24)]
    rows += [row | {"alive": "first", "issue_date": dt.date(2006, 3, 1)} for row in shapes[3:6]]
    rows += [{"product": "double_cover", "issue_age": 89, "issue_date": dt.date(2015, 3, 1)}]
    shared = {"basis": "b", "sex": "M", "issue_age": 80, "sum_insured": 1000}
    assert_summed([shared | row | {"policy_id": str(number)} for number, row in enumerate(rows)], keys)


def test_a_collection_cost_that_only_the_reserve_basis_names_is_not_used():
    tariff = swiss(interest=0.03, zillmer={"rate": 0.04, "base": "premium_sum"})
    keys = {"tariff_0": tariff, "b": swiss(premium_basis="tariff_0", collection_cost=0.06, surrender_charge=0.05)}
    with pytest.warns(ValuationWarning, match="collection_cost"):
        assert_summed(random_contracts("collection", 30, bases=keys), keys)


@pytest.mark.parametrize("method", ["preliminary_term", "crvm"])
def test_a_death_in_the_first_year_that_ends_the_premiums(method):
    keys = {"b": swiss(surrender_charge=0.05, admin_cost=0.002, **{method: True})}
    widow = {"product": "annuity", "deferment": 10, "sex_2": "F", "issue_age_2": 50, "survivor_share": 0.6}
    rows = [{"product": "fixed_term", "term": 20, "alive": "none"}, widow | {"alive": "second"}]
    shared = {"basis": "b", "sex": "M", "issue_age": 55, "sum_insured": 1000, "issue_date": dt.date(2026, 3, 17)}
    assert_summed([shared | row | {"policy_id": row["product"], "premium_frequency": 12} for row in rows], keys)


@pytest.mark.parametrize("interest", INTEREST, ids=str)
def test_first_death_and_last_death_make_the_two_single_lives(interest):
    """For the benefits, so the policies are paid up. Their terms are given, since the tables end at different times."""
    premiums = ["premium_refund", "premium_growth", "gross_premium"]
    couples = [
        without(policy, "lives", "survivor_share", "alive", *premiums) | {"status": "paid_up"}
        for policy in random_contracts("couples", 500, dated=0)
        if "sex_2" in policy and "term" in policy
    ]
    first = [without(policy, *(name for name in policy if name.endswith("_2"))) for policy in couples]
    second = [
        without(oracle.unrated(one), "sex", "issue_age") | {k[:-2]: v for k, v in both.items() if k.endswith("_2")}
        for one, both in zip(first, couples, strict=True)
    ]
    keys = {"b": swiss(interest=interest, admin_cost=0.002)}
    pairs = [[policy | {"lives": lives} for policy in couples] for lives in ("first_death", "last_death")]
    x, y, joint, last = (valued(book, keys)[AMOUNTS] for book in (first, second, *pairs))
    assert len(couples) > 100
    assert_equal(joint + last, x + y, couples)


def test_a_survivor_at_the_full_amount_is_the_last_death():
    keys = random_bases("survivor")
    annuities = random_contracts("survivor", 200, products=["annuity"], bases=keys)
    couples = [
        without(policy, "lives", "survivor_share", "premium_refund", "premium_growth") | {"premium_term": 1}
        for policy in annuities
        if "sex_2" in policy and ("alive" not in policy or oracle.moment(policy, DATE).t > 0)
    ]
    share, last = ([policy | how for policy in couples] for how in ({"survivor_share": 1}, {"lives": "last_death"}))
    assert_equal(valued(share, keys)[AMOUNTS], valued(last, keys)[AMOUNTS], couples)


def test_features_at_zero_change_nothing():
    keys = random_bases("zero")
    policies = random_contracts("zero", 300, bases=keys)
    zeros = dict.fromkeys(["guarantee_years", "benefit_growth", "premium_growth", "premium_refund", "bonus_sum"], 0)
    spelt_out = [zeros | {"benefit_shape": "level", "alive": "both", "policy_count": 1} | p for p in policies]
    assert_equal(valued(spelt_out, keys)[AMOUNTS], valued(policies, keys)[AMOUNTS], policies)


def test_a_loan_without_interest_falls_in_a_straight_line():
    keys = random_bases("loan")
    policies = [
        without(p, "loan_rate") for p in random_contracts("loan", 100, products=["term", "endowment"], bases=keys)
    ]
    loans = valued([policy | {"benefit_shape": "loan", "loan_rate": 0} for policy in policies], keys)
    lines = valued([policy | {"benefit_shape": "linear"} for policy in policies], keys)
    assert_equal(loans[AMOUNTS], lines[AMOUNTS], policies)


def test_an_own_product_that_copies_a_built_in_one():
    copies = {
        "my_endowment": {"death": 1, "survival": {"maturity": 1}},
        "my_term": {"death": [1, 1]},
        "my_whole_life": {"death": 1},
        "my_pure_endowment": {"survival": {"maturity": 1}},
    }
    keys = random_bases("copies")
    policies = [
        without(p, "maturity_benefit") for p in random_contracts("copies", 200, products=PRODUCTS[:4], bases=keys)
    ]
    own = valued([policy | {"product": f"my_{policy['product']}"} for policy in policies], keys, products=copies)
    assert_equal(own[AMOUNTS], valued(policies, keys)[AMOUNTS], policies)


@pytest.mark.parametrize(("batch_size", "size"), [(1, 16), (32, 200)])
def test_row_order_and_batch_size_change_no_bit(batch_size, size):
    keys = random_bases("batches")
    policies, bases = pd.DataFrame(random_contracts("batches", size, bases=keys, months=0.3)), as_bases(keys)
    shuffled = value(policies.sample(frac=1, random_state=1), bases, DATE, products=OWN_PRODUCTS, batch_size=batch_size)
    whole = value(policies, bases, DATE, products=OWN_PRODUCTS)
    pd.testing.assert_frame_equal(shuffled.sort_index(), whole, check_exact=True)


def test_simple_contracts_apart_and_deaths_priced_beside_the_living(monkeypatch):
    """As in a large batch in which every basis fixes its own premiums."""
    keys = {name: without(basis, "premium_basis") for name, basis in random_bases("apart", 8).items()}
    policies = random_contracts("apart", 300, bases=keys)
    together = valued(policies, keys)
    monkeypatch.setattr(cover, "_FEW", 0)
    pd.testing.assert_frame_equal(apart := valued(policies, keys), together, check_exact=True)
    died = [number for number, policy in enumerate(policies) if policy.get("alive", "both") != "both"]
    assert len(died) > 10
    for number in died:
        assert not oracle.differences(
            apart.loc[number].to_dict(), summed(policies[number], keys, DATE), policies[number]
        )


@pytest.mark.parametrize("plain_first", [True, False])
def test_each_option_counts_as_the_only_one_in_its_book(plain_first):
    """Among policies that have none, or are not in force, and whose options are therefore never looked at."""
    keys = {"level": swiss(interest=0.02)}
    plain = {"product": "endowment", "basis": "level", "sex": "M", "issue_age": 40, "term": 20, "duration": 5}
    plain |= {"sum_insured": 1000.0}
    options = [
        {"benefit_shape": "linear"},
        {"benefit_growth": 0.03},
        {"premium_growth": 0.03},
        {"premium_refund": 1.0},
        {"maturity_benefit": 300.0},
        {"issue_age_2": 50, "sex_2": "F", "lives": "first_death"},
        {"product": "annuity", "guarantee_years": 10},
        {"product": "fixed_term", "alive": "none"},
    ]
    for option in options:
        without_it = plain | {"product": option.get("product", "endowment")}
        policies = [without_it, plain | option][:: 1 if plain_first else -1]
        rows = [plain | option | {"status": "lapsed"}, *policies]
        found = valued([row | {"policy_id": str(number)} for number, row in enumerate(rows)], keys)
        for result, policy in zip(found.iloc[1:].to_dict("records"), policies, strict=True):
            assert not oracle.differences(result, summed(policy, keys, DATE), policy)
        assert found.reserve[1] != pytest.approx(found.reserve[2])


def test_a_row_that_stands_for_several_policies():
    keys = random_bases("count")
    policies = random_contracts("count", 60, bases=keys)
    assert_summed([p | {"policy_count": [0, 0.5, 1, 40][n % 4]} for n, p in enumerate(policies)], keys)


def test_a_list_of_one_rate_is_that_rate():
    policies = pd.DataFrame(rows := random_contracts("list", 100))
    flat, listed = (
        value(policies, Basis(**swiss(interest=i)), DATE, products=OWN_PRODUCTS) for i in (0.02, [0.02] * 3)
    )
    assert_equal(listed[AMOUNTS], flat[AMOUNTS], rows)
