"""Seeded random books against direct summation, and the laws that reserves obey."""

import datetime as dt

import numpy as np
import oracle
import pandas as pd
import pytest
from books import DATE, frame, random_policies, swiss, table
from pytest import approx

from valuation import Basis, Book, run_off, value

INTEREST = [0.035, 0.0, -0.0075]


@pytest.mark.parametrize("interest", INTEREST)
@pytest.mark.parametrize(
    ("date", "rule"),
    [
        (DATE, "nearest"),
        (dt.date(2024, 2, 29), "last"),
        (dt.date(2023, 2, 28), "next"),
        (dt.date(2025, 12, 31), "calendar"),
    ],
)
def test_direct_summation(interest, date, rule):
    policies, basis = random_policies(f"{interest}{rule}", 120, date), swiss(interest=interest, age_rule=rule)
    oracle.assert_agrees(value(pd.DataFrame(policies), Basis(**basis), date), policies, basis, date)


@pytest.mark.parametrize("keys", [{}, {"select": False}, {"mortality_factor": 1.7}])
@pytest.mark.parametrize("spec", ["soa:2360", "soa:3287"])
def test_select_tables(spec, keys):
    policies, basis = random_policies(1, 60), {"table": table(spec), "interest": 0.04, **keys}
    oracle.assert_agrees(value(pd.DataFrame(policies), Basis(**basis), DATE), policies, basis, DATE)


@pytest.mark.parametrize(
    "method",
    [
        {"zillmer": {"rate": 0.035}, "floor": "zero"},
        {"zillmer": {"rate": 0.02, "base": "premium_sum"}, "admin_cost": 0.002},
        {"preliminary_term": True, "admin_cost": 0.001, "floor": "surrender_value"},
    ],
)
@pytest.mark.parametrize("repriced", [False, True])
def test_statutory_reserves(method, repriced):
    policies = random_policies(2, 120, rated=True)
    for number, policy in enumerate(policies):
        policy["surrender_value"] = 0.2 * policy["sum_insured"]
        policy |= {"gross_premium": 0.05 * policy["sum_insured"]} if number % 2 else {}
    held = swiss(interest=0.015, **method)
    pricing = swiss(interest=0.03, mortality_factor=1.1, age_rule="last", admin_cost=0.0015) if repriced else held
    bases = {"held": Basis(**held, premium_basis="old" if repriced else None), "old": Basis(**pricing)}
    oracle.assert_agrees(value(pd.DataFrame(policies).assign(basis="held"), bases, DATE), policies, held, DATE, pricing)


def test_several_bases_and_any_table_key():
    smokers = {"yes": table("soa:34016"), "no": table("soa:34024")}
    keys = {"a": swiss(), "b": {"table": smokers, "table_key": "smoker", "interest": 0.01, "close_table": True}}
    policies = [
        p | {"basis": "ab"[n % 2], "smoker": ["yes", "no"][n % 3 % 2]} for n, p in enumerate(random_policies(3, 60))
    ]
    result = value(pd.DataFrame(policies), {name: Basis(**basis) for name, basis in keys.items()}, DATE)
    for policy, reserve in zip(policies, result.reserve, strict=True):
        basis = keys[policy["basis"]] | ({"table": smokers[policy["smoker"]]} if policy["basis"] == "b" else {})
        assert reserve == approx(oracle.value(policy, basis, DATE)["reserve"], abs=1e-6)


def test_the_last_years_of_a_closed_table():
    policies = [
        {"product": product, "issue_age": 70, "issue_date": dt.date(2026 - t, 3, 1), "sex": "M", "sum_insured": 1000}
        for product in ("whole_life", "annuity")
        for t in (28, 29, 30)
    ]
    oracle.assert_agrees(value(frame(*policies), Basis(**swiss()), DATE), policies, swiss(), DATE)


@pytest.mark.parametrize("interest", INTEREST)
@pytest.mark.parametrize(("product", "on_death"), [("endowment", 1), ("term", 1), ("pure_endowment", 0)])
def test_one_year_recursion(interest, product, on_death):
    """(V(t) + P)(1 + i) = q·S + p·V(t+1)."""
    policies = frame(*({"duration": t} for t in range(31)), product=product, issue_age=35, term=30, premium_term=20)
    result = value(policies.assign(sex="M"), Basis(**swiss(interest=interest)))
    reserve, q = result.terminal_reserve.to_numpy(), table("soa:34024").set_index("age").qx.loc[35:64].to_numpy()
    invested = (reserve[:-1] + result.net_premium[0] * (np.arange(30) < 20)) * (1 + interest)
    assert invested == approx(q * 1000 * on_death + (1 - q) * reserve[1:], abs=1e-9)


def test_linear_in_the_sum_insured():
    policies, basis = pd.DataFrame(random_policies(4, 300, rated=True)), Basis(**swiss(zillmer={"rate": 0.03}))
    once, scaled = (value(policies.assign(sum_insured=policies.sum_insured * k), basis, DATE) for k in (1, 3.7))
    amounts = once.loc[:, "net_premium":"reserve"]
    assert scaled[amounts.columns].to_numpy() == approx(3.7 * amounts.to_numpy(), rel=1e-12, abs=1e-8)


@pytest.mark.parametrize("batch_size", [1, 7, 64, 10_000])
def test_row_order_and_batch_size_change_no_bit(batch_size):
    policies = pd.DataFrame(random_policies(5, 150, rated=True))
    basis = Basis(**swiss(admin_cost=0.002, zillmer={"rate": 0.02, "base": "premium_sum"}))
    shuffled = value(policies.sample(frac=1, random_state=1), basis, DATE, batch_size=batch_size)
    pd.testing.assert_frame_equal(shuffled.sort_index(), value(policies, basis, DATE), check_exact=True)


def test_value_keeps_the_index_and_leaves_its_input_alone():
    policies = pd.DataFrame(random_policies(6, 20)).set_axis(list("ab") * 10)
    before = policies.copy(deep=True)
    result = value(policies, Basis(**swiss()), DATE)
    pd.testing.assert_frame_equal(policies, before)
    assert result.index.equals(policies.index) and result.policy_id.tolist() == policies.policy_id.tolist()


def test_an_empty_frame_gives_an_empty_result():
    policies, basis = pd.DataFrame(random_policies(6, 20)), Basis(**swiss())
    result = value(policies.iloc[:0], basis, DATE)
    assert result.empty and result.columns.equals(value(policies, basis, DATE).columns)


@pytest.mark.parametrize("interest", INTEREST)
def test_the_run_off_discounts_to_the_reserve(interest):
    policies = random_policies(7, 100, rated=interest > 0, dated=0)
    policies = [p | ({"annuity_frequency": 1} if p["product"] == "annuity" else {}) for p in policies]
    basis = swiss(interest=interest)
    years = run_off(Book(pd.DataFrame(policies), Basis(**basis)))
    net = years.annuities + years.maturities - years.premiums + years.death_benefits / (1 + interest)
    expected = sum(oracle.value(policy, basis)["terminal_reserve"] for policy in policies)
    assert (net / (1 + interest) ** years.year).sum() == approx(expected, rel=1e-12)
