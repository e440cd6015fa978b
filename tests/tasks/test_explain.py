"""The working of the contracts and the statutory keys."""

import pandas as pd
import pytest
from books import DATE, T, frame, run_file
from contracts import OWN_PRODUCTS, as_bases, random_bases, random_contracts, summed
from pytest import approx

from valuation import Assumptions, Basis, Book, InputError, explain


def steps(result):
    return result.working.set_index("step").value


@pytest.mark.parametrize("seed", range(3))
def test_the_steps_and_the_legs_add_up(seed):
    keys = random_bases(seed, 2)
    policies = [each | {"policy_count": 3} for each in random_contracts(seed, 6, bases=keys, months=0.5)]
    book = Book(pd.DataFrame(policies), as_bases(keys), DATE, products=OWN_PRODUCTS)
    for policy in policies:
        result, due = explain(book, policy["policy_id"]), summed(policy | {"policy_count": 1}, keys)
        step, f = steps(result), due["year_fraction"]
        due |= {"reserve_per_policy": due["reserve"], "reserve": 3 * due["reserve"]}
        shown = [name for name in due if name in step]
        assert step[shown].tolist() == approx([due[name] for name in shown], abs=1e-5)
        line = (1 - f) * (step.terminal_reserve - step.get("survival_benefit_paid", 0)) + f * step.next_terminal_reserve
        line += step.unearned_premium - step.annuity_paid_ahead + step.get("annuity_stop", 0)
        assert line == approx(due["net_reserve"], abs=1e-5)
        parts = ["net_reserve", "zillmer_adjustment", "admin_reserve", "deficiency_reserve", "interest_reserve"]
        assert step.reindex([*parts, "floor_adjustment"]).sum() == approx(step.reserve_per_policy, abs=1e-5)
        legs = result.legs.pivot_table("present_value", "duration", "part", "sum")
        assert legs.to_numpy() == approx(result.years[legs.columns].to_numpy(), abs=1e-5)
        assert legs.terminal_reserve[due["duration"]] == approx(due["terminal_reserve"], abs=1e-5)


def test_two_lives_and_stepped_interest_by_hand():
    policy = frame(product="term", issue_age=60, issue_age_2=61, lives="last_death", term=2, duration=1)
    result = explain(Book(policy.assign(benefit_shape="linear"), Basis(T, [0.25, 0.0])), "P0")
    assert result.years[["q", "q_2", "interest"]][:2].to_numpy().tolist() == [[0.1, 0.2, 0.25], [0.2, 0.5, 0.0]]
    deaths = result.legs.query("leg == 'death benefit' and duration == 1").set_index("life")
    assert deaths.amount.to_dict() == {"first": 500, "second": 500, "both": -500}
    assert deaths.present_value.to_dict() == approx({"first": 100, "second": 250, "both": -300})


def test_an_annuity_stops_at_zero():
    policy = frame(product="annuity", issue_age=60, term=3, annuity_frequency=4, issue_date="2023-12-01")
    step = steps(explain(Book(policy, Basis(T, 0.25), DATE), "P0"))
    assert step.annuity_stop > 0 and step.reserve == 0


def test_codes_scales_and_defaults_are_shown(cli, tmp_path):
    policy = {"policy_id": "A", "sex": "2", "sum_insured": 50, "issue_age": 40, "term": 240, "duration_months": 30}
    top = 'scale = { sum_insured = 1000, term = "1/12" }\ndefaults = { product = "term" }\ncodes.sex = { 2 = "F" }'
    path = run_file(tmp_path, pd.DataFrame([policy | {"benefit_shape": "linear"}]), top)
    result = explain(path, "A")
    assert sorted(result.conversions.to_numpy().tolist()) == [
        ["product", "", "[defaults] term"],
        ["sex", "2", "[codes] F"],
        ["sum_insured", "50", "[scale] × 1000"],
        ["term", "240", "[scale] × 1/12"],
    ]
    assert steps(result)[["duration_months", "year_fraction"]].tolist() == [30, 0.5]
    done = cli("explain", path, "A")
    assert done.status == 0 and "[scale] × 1/12" in done.out and "47,500.00" in done.out


def test_the_projection_month_by_month(cli, tmp_path):
    policies = frame({"issue_age": 61}, {"issue_age": 60}, product="term", term=1, duration=0, gross_premium=90)
    months = explain(Book(policies, Basis(T, 0.25), assumptions=Assumptions(T, 0.0)), "P1", projection=True).projection
    assert months.policies[:12].tolist() == approx([0.9 ** (month / 12) for month in range(12)])
    assert months.present_value.sum() == approx(0.1 * 1000 - 90)
    with pytest.raises(InputError, match="assumptions"):
        explain(Book(policies, Basis(T, 0.25)), "P1", projection=True)
    path = run_file(tmp_path, policies.assign(sex="M"), rest='[assumptions.best]\ntable = "soa:34024"\ncurve = 0.01')
    assert "Best estimate: " in cli("explain", path, "P1", "--projection").out
