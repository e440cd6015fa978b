"""The movement on every contract and statutory key, and on rows as administration systems write them."""

import datetime as dt
import random

import oracle
import pandas as pd
import pytest
from books import DATE, T, frame, swiss, table
from contracts import OWN_PRODUCTS, as_bases, random_bases, random_contracts, summed
from pytest import approx

from valuation import Basis, Book, movement, value

QUARTER, YEAR = dt.date(2026, 12, 31), dt.date(2027, 9, 30)
CHANGES = {
    "deficiency_change": "deficiency_reserve",
    "interest_reserve_change": "interest_reserve",
    "floor_change": "floor_adjustment",
}


def book(policies, bases, date, **options):
    return Book(pd.DataFrame(policies), bases, date, products=OWN_PRODUCTS, skip_invalid=True, **options)


def amounts(result):
    rows = result.movement.set_index("policy_id").select_dtypes("number")
    assert rows.drop(columns="closing").sum(axis=1).to_numpy() == approx(rows.closing.to_numpy(), abs=1e-6)
    assert result.manifest["totals"]["worst_unexplained"] < 1e-10
    return rows


def moved_on(policy, later):
    """The row as a later extract would hold it: amounts of the year in progress have grown."""
    policy, months = dict(policy), 12 * (later.year - DATE.year) + later.month - DATE.month
    before = oracle.moment(policy, DATE).t
    for name, step in (("duration", months // 12), ("duration_months", months)):
        if name in policy:
            policy[name] += step
    after = oracle.moment(policy, later).t
    if "gross_premium" in policy and "premium_growth" in policy:
        last = policy.get("premium_term", policy.get("deferment") or policy.get("term", 999)) - 1
        policy["gross_premium"] *= (1 + policy["premium_growth"]) ** (min(after, last) - min(before, last))
    if "current_sum_insured" in policy:
        years = min(after, policy.get("term", 999) - 1), min(before, policy.get("term", 999) - 1)
        policy["current_sum_insured"] *= _shape(policy, years[0]) / _shape(policy, years[1])
    return policy


def _shape(policy, k):
    n, shape, rate = policy.get("term"), policy.get("benefit_shape", "level"), policy.get("loan_rate", 0)
    left = 1 if shape == "level" else sum((1 + rate) ** -j for j in range(n - k))
    return left * (1 + policy.get("benefit_growth", 0)) ** max(k - policy.get("deferment", 0), 0)


def is_widow_before_guarantee(policy):
    return policy.get("alive") == "second" and policy.get("survivor_share", 1) < 1 and "guarantee_years" in policy


@pytest.mark.parametrize(("seed", "later"), [(1, QUARTER), (2, YEAR), (3, dt.date(2031, 11, 30))])
def test_an_unchanged_book_of_all_contracts_is_explained_by_its_flows_alone(seed, later):
    keys = random_bases(seed)
    keys["basis_0"] |= {"net_premium_cap": 0.9, "reference_interest": {"rate": 0.01, "years": 15}, "floor": "zero"}
    policies = [
        each
        for each in random_contracts(seed, 400, dated=0.6, bases=keys, months=0.6)
        if not is_widow_before_guarantee(each)
    ]
    closing, bases = [moved_on(each, later) for each in policies], as_bases(keys)
    result = movement(book(policies, bases, DATE), book(closing, as_bases(keys), later))
    rows = amounts(result)
    assert not rows[["new_business", "alterations", "basis_change"]].any(axis=None)
    assert not [warning for warning in result.warnings if "premium_basis" in warning]
    assert rows[["maturities", *CHANGES]].any().all()
    in_force = value(pd.DataFrame(closing), bases, later, products=OWN_PRODUCTS, skip_invalid=True).reserve.notna()
    for was, now in [pair for pair, kept in zip(zip(policies, closing, strict=True), in_force, strict=True) if kept][
        :40
    ]:
        before, after, row = summed(was, keys), summed(now, keys, later), rows.loc[was["policy_id"]]
        assert row[list(CHANGES)].tolist() == approx(
            [after[part] - before[part] for part in CHANGES.values()], abs=1e-4
        )


@pytest.mark.parametrize("later", [QUARTER, dt.date(2029, 3, 15)])
def test_alterations_and_a_change_of_basis_match_direct_summation(later):
    draw, old, parts = random.Random(4), random_bases(4), ["net_reserve", "zillmer_adjustment", "admin_reserve"]
    new = {name: keys | {"interest": 0.005, "mortality_factor": 0.9} for name, keys in old.items()}
    policies = random_contracts(4, 400, dated=1, bases=old)
    closing = [
        moved_on(each, later) | {"bonus_sum": 77.0} if draw.random() < 0.5 else moved_on(each, later)
        for each in policies
    ]
    rows = amounts(movement(book(policies, as_bases(old), DATE), book(closing, as_bases(new), later)))
    for was, now in [pair for pair in zip(policies, closing, strict=True) if rows.closing[pair[0]["policy_id"]]][:12]:
        kept, altered, rebased = (
            sum(summed(policy, keys, later)[part] for part in parts)
            for policy, keys in ((moved_on(was, later), old), (now, old), (now, new))
        )
        row = rows.loc[was["policy_id"]]
        assert is_widow_before_guarantee(was) or row.alterations == approx(altered - kept, abs=1e-4)
        assert row.basis_change == approx(rebased - altered, abs=1e-4)


def test_unexplained_shows_a_fault_in_the_flows(monkeypatch):
    from valuation.tasks.movement import roll

    right = roll.yearly
    monkeypatch.setattr(roll, "yearly", lambda *given: (year := right(*given)).replace(interest=year.interest * 1.01))
    policies, basis = frame(issue_age=60, term=3, issue_date="2025-01-01"), Basis(T, 0.25)
    for closing in (basis, basis.replace(interest=0.1)):
        row = movement(Book(policies, basis, DATE), Book(policies, closing, QUARTER)).movement.iloc[0]
        assert row.unexplained == approx(-row.interest / 101)


def one(was, now, old, new=None, dates=("2024-12-31", "2025-12-31"), books=({}, {})):
    result = movement(
        Book(frame(was), old, dates[0], **books[0]), Book(frame(was | now), new or old, dates[1], **books[1])
    )
    row = amounts(result).iloc[0]
    return row[row.abs() > 1e-9].to_dict()


def test_a_first_death_is_an_alteration():
    """On table T at 25 %, ä(62) = 1.4 and ä(62, 62) = 1.2. The couple has 1.4 + (1.4 − 1.2)/2, and the widow 0.7."""
    couple = {
        "product": "annuity",
        "issue_age": 60,
        "issue_age_2": 60,
        "survivor_share": 0.5,
        "issue_date": "2024-01-01",
    }
    found = one(couple, {"alive": "second"}, Basis(T, 0.25))
    assert (found["alterations"], found["closing"]) == approx((700 - 1500, 700)) and "exits" not in found


def test_a_widows_guarantee_that_starts_is_an_alteration():
    widow = {"product": "annuity", "issue_age": 60, "issue_age_2": 60, "survivor_share": 0.5, "alive": "second"}
    widow |= {"issue_date": "2024-01-01", "deferment": 1, "guarantee_years": 2}
    found = one(widow, {}, Basis(T, 0.25))
    assert (found["annuities_paid"], found["alterations"]) == approx((-500, 500))


def test_a_guarantee_that_runs_out_has_matured():
    heirs = {"product": "annuity", "issue_age": 60, "issue_date": "2024-01-01", "guarantee_years": 2, "alive": "none"}
    found = one(heirs, {}, Basis(T, 0.25), dates=("2024-12-31", "2026-03-31"))
    assert found == approx({"opening": 1000, "annuities_paid": -1000})


@pytest.mark.parametrize("product", ["annuity", "whole_life"])
@pytest.mark.parametrize("place", [{"issue_date": "2022-03-01"}, {"duration": 2}])
def test_a_life_past_its_table(product, place):
    policy = {"product": product, "issue_age": 60, **place}
    later = {"duration": 7} if "duration" in place else {}
    found = one(
        policy, later, Basis(T, 0.25, past_table="last_year", admin_cost=0.01), dates=("2024-12-31", "2029-12-31")
    )
    assert found.keys().isdisjoint(["alterations", "basis_change", "maturities", "exits"])
    assert product != "annuity" or found["annuities_paid"] == approx(-5000)


@pytest.mark.parametrize("growth", [0, 0.03])
def test_an_annuity_known_by_its_attained_age_grows_older(growth):
    was = {
        "product": "annuity",
        "attained_age": 61,
        "sum_insured": None,
        "current_sum_insured": 1000.0,
        "benefit_growth": growth,
    }
    found = one(
        was, {"attained_age": 62, "current_sum_insured": 1000 * (1 + growth)}, Basis(T, 0.25), dates=(DATE, QUARTER)
    )
    assert found.keys() == {"opening", "interest", "cost_of_risk", "annuities_paid", "closing"}
    assert (found["annuities_paid"], found["cost_of_risk"]) == approx((-1000, 0.2 * found["closing"]))


def test_own_products_are_matched_by_name_and_terms():
    policy, basis = {"product": "plan", "issue_age": 60, "term": 3, "issue_date": "2024-01-01"}, Basis(T, 0.25)
    plan = {"death": 1, "survival": {1: 0.2, "maturity": 0.8}}
    same = one(
        policy, {}, basis, books=({"products": {"plan": plan}}, {"products": {"other": {"death": 2}, "plan": plan}})
    )
    assert same["maturities"] == approx(-200) and "alterations" not in same
    double = {"death": 2, "survival": {1: 0.4, "maturity": 1.6}}
    found = one(policy, {}, basis, books=({"products": {"plan": plan}}, {"products": {"plan": double}}))
    assert found["alterations"] == approx(same["closing"]) and "basis_change" not in found


def test_a_policys_own_interest_is_part_of_its_basis():
    policy = {"issue_age": 60, "term": 3, "issue_date": "2024-01-01", "rate": 0.25}
    found = one(policy, {"rate": 0.0}, Basis(T, 0.1, interest_column="rate"))
    assert found["basis_change"] == approx(1000 - 1000 / 2.62 - 541.452678) and "alterations" not in found


def test_premiums_that_move_with_a_basis_are_named_with_the_amount_at_stake():
    policy = {
        "product": "endowment",
        "sum_insured": 1e5,
        "issue_age": 35,
        "term": 30,
        "issue_date": dt.date(2016, 10, 1),
    }
    old = {"table": table("soa:2717"), "interest": 0.03}
    new, policies = old | {"interest": 0.005}, frame(policy, policy_count=2, basis="now")
    held, repriced = (oracle.value(policy, new, QUARTER, priced)["reserve"] for priced in (old, None))
    opening = Book(policies, {"now": Basis(**old)}, DATE)
    (warning,) = movement(opening, Book(policies, {"now": Basis(**new)}, QUARTER)).warnings
    assert "2 policies" in warning and f"{2 * (held - repriced):+,.2f}" in warning and "premium_basis" in warning
    mended = {"now": Basis(**new, premium_basis="then"), "then": Basis(**old)}
    assert movement(opening, Book(policies, mended, QUARTER)).warnings == []


def test_a_status_in_the_closing_book_is_the_cause_of_the_exit():
    statuses = ["lapsed", "Rückkauf", "dead", "cancelled", "matured", "in_force"]
    opening = frame(*[{}] * 6, issue_age=30, term=20, issue_date="2020-01-01", sex="M")
    closing = opening.assign(status=statuses, issue_age=[None] * 5 + [30])
    closing = pd.concat([closing, closing[5:].assign(status="lapsed")])  # an earlier record of a policy in force
    basis, exits = Basis(**swiss()), pd.DataFrame({"policy_id": ["P0"], "cause": ["death"]})
    rows = movement(Book(opening, basis, DATE), Book(closing, basis, QUARTER)).movement
    assert rows.exit_cause[:5].tolist() == ["lapsed", "surrendered", "dead", "cancelled", "maturity"]
    assert rows.exits.tolist() == [*-rows.opening[:5], 0] and pd.isna(rows.exit_cause[5])
    listed = movement(Book(opening, basis, DATE), Book(closing, basis, QUARTER), exits=exits)
    assert listed.movement.exit_cause[0] == "death" and "disagree" in listed.warnings[0]


def test_a_row_with_a_count_equals_that_many_rows():
    """Counts rise and fall. Every table must be that of the books written out policy by policy."""
    draw, keys, later = random.Random(5), random_bases(5), dt.date(2027, 12, 31)
    policies = random_contracts(5, 200, dated=0.7, bases=keys, months=0.5)
    was = [each | {"policy_count": draw.choice([1, 2, 3])} for each in policies[:180]]
    now = [moved_on(each, later) | {"policy_count": draw.choice([0, 1, 2, 3, 4])} for each in policies[10:]]
    left = {each["policy_id"]: each["policy_count"] for each in now}
    exits = [
        {"policy_id": each["policy_id"], "cause": draw.choice(["death", "surrender"]), "date": "2027-02-14"}
        | {
            "amount": draw.choice([None, 500.0]),
            "first": left.get(each["policy_id"], 0),
            "policy_count": each["policy_count"],
        }
        for each in was
        if left.get(each["policy_id"], 0) == 0 or left[each["policy_id"]] < each["policy_count"]
    ]

    def written_out(rows):
        copies = [(row, n) for row in rows for n in range(row.get("first", 0), row["policy_count"])]
        return [row | {"policy_id": f"{row['policy_id']}/{n}", "policy_count": 1} for row, n in copies]

    in_force = value(pd.DataFrame(now), as_bases(keys), later, products=OWN_PRODUCTS, skip_invalid=True).reserve.notna()
    ended = {each["policy_id"] for each, kept in zip(now, in_force, strict=True) if not kept}
    exits, ledger = (
        [each for each in exits if each["policy_id"] not in ended],
        pd.DataFrame({"item": ["premiums"], "amount": 0}),
    )
    old, new = as_bases(keys), as_bases({name: each | {"mortality_factor": 0.8} for name, each in keys.items()})
    counted, single = (
        movement(
            book(form(was), old, DATE), book(form(now), new, later), exits=pd.DataFrame(form(exits)), ledger=ledger
        )
        for form in (list, written_out)
    )
    amounts(counted)
    for name in ("summary", "exits", "parts", "profit_summary", "ledger"):
        pd.testing.assert_frame_equal(getattr(counted, name), getattr(single, name), rtol=1e-9, atol=1e-5)
    pd.testing.assert_series_equal(counted.deaths.iloc[-1], single.deaths.iloc[-1], check_names=False)
    for name in ("movement", "profit"):
        ours, theirs = (
            getattr(each, name).set_index("policy_id").select_dtypes("number") for each in (counted, single)
        )
        theirs = theirs.groupby(lambda policy: policy.partition("/")[0]).sum().reindex(ours.index, fill_value=0)
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9, atol=1e-5)
