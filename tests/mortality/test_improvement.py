"""Generational mortality."""

import oracle
import pandas as pd
import pytest
from books import DATE, frame, random_policies, swiss, table
from pytest import approx

from valuation import Basis, Book, InputError, run, value


def by_sex(male, female):
    return {"M": table(f"soa:{male}"), "F": table(f"soa:{female}")}


G2 = {"model": "scale", "table": by_sex(2583, 2584), "base_year": 2012}
MODELS = {
    "G2, rounded": {"table": by_sex(2585, 2586), "improvement": G2 | {"round_to": 6}},
    "MP-2020": {
        "table": by_sex(2585, 2586),
        "improvement": {"model": "scale", "table": by_sex(3610, 3609), "base_year": 2006},
    },
    "trend": {
        "table": by_sex(2959, 2960),
        "improvement": {"model": "trend", "table": by_sex(2963, 2964), "base_year": 2001},
    },
    "logistic": {"improvement": {"model": "logistic", "alpha": {"M": 20, "F": 30}, "beta": -5, "origin": 2000}},
    "select": {"table": by_sex(3287, 3288), "improvement": G2, "mortality_factor": 0.9, "rating_on": "force"},
}


@pytest.mark.parametrize("model", MODELS)
def test_direct_summation(model):
    policies, basis = random_policies(31, 70, rated=True), swiss(**MODELS[model])
    policies = [policy for policy in policies if policy.get("age_rating", 0) >= 0]
    oracle.assert_agrees(value(pd.DataFrame(policies), Basis(**basis), DATE), policies, basis, DATE)


def test_2012_iam_is_rounded_once():
    basis = Basis(**swiss(**MODELS["G2, rounded"]))
    assert basis.period_table(2013, "M").set_index("age").qx[30] == 0.000734
    assert basis.period_table(2014, "M").set_index("age").qx[30] == 0.000726
    assert basis.cohort_table(1984, "male").set_index("age").qx[30] == 0.000726


def test_the_share_due_to_improvement():
    policy = {"product": "annuity", "issue_age": 65, "duration": 3, "sex": "F", "sum_insured": 1000}
    static = swiss(table=by_sex(2585, 2586))
    improved = static | {"improvement": G2}
    found = run(Book(frame(policy), Basis(**improved), DATE)).improvement.due_to_improvement[0]
    assert found == approx(oracle.value(policy, improved, DATE)["reserve"] - oracle.value(policy, static)["reserve"])


@pytest.mark.parametrize(
    ("improvement", "message"),
    [
        ({"model": "scale", "table": "soa:2583"}, "needs base_year"),
        ({"model": "scale", "table": "soa:2585", "base_year": 2012}, "is a mortality table"),
        ({"model": "scale", "table": "soa:3610", "base_year": 1900}, "starts in 1951"),
        ({"model": "trend", "table": "soa:3610", "base_year": 2012}, 'needs model = "scale"'),
        ({"model": "logistic", "alpha": -1, "beta": 0, "origin": 2000}, "alpha must be positive"),
    ],
)
def test_a_model_that_cannot_be(improvement, message):
    with pytest.raises(InputError, match=message):
        Basis("soa:2585", 0.02, improvement=improvement)


def test_improvement_needs_a_date_and_the_scales_ages():
    basis, policies = Basis(**swiss(**MODELS["MP-2020"])), frame(issue_age=10, term=20, duration=0, sex="M")
    with pytest.raises(InputError, match="needs a valuation date"):
        value(policies, basis)
    with pytest.raises(InputError, match="rate at age 10"):
        value(policies, basis, DATE)
