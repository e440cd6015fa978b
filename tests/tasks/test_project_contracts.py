"""Seeded random books of every contract against the tests' own loop over months."""

import random

import pandas as pd
import pytest
from books import DATE, swiss, table
from contracts import OWN_PRODUCTS, as_bases, random_bases, random_contracts
from monthly import Projection

from valuation import Assumptions, Book, project

COSTS = {"acquisition": 400, "policy": 70, "premium": 0.02, "claim": 300, "inflation": 0.02}
ASSUMED = {
    "select": {
        "table": {"M": table("soa:3287"), "F": table("soa:3288")},
        "close_table": True,
        "mortality_factor": 0.9,
        "age_rule": "last",
        "curve": {0.5: -0.004, 2: 0.01, 5: 0.02, 20: 0.03},
        "lapse": [0.15, 0.7, 0.05, 0.0, 0.03],
        "commission": [0.5, 0.1, 0.02],
        "expenses": COSTS,
    },
    "generational": {
        "table": swiss()["table"],
        "close_table": True,
        "rating_on": "force",
        "improvement": {"model": "logistic", "alpha": {"M": 20, "F": 30}, "beta": -5, "origin": 1960},
        "curve": 0.02,
        "lapse": {"term": [0.2, 0.1], "graded": [0.1] * 8 + [1.0, 0.1], "default": 0.04},
        "commission": {"annuity": 0.03, "default": [1.2, 0.0]},
        "expenses": COSTS | {"policy": {"annuity": 30, "default": 90}, "inflation": {"term": 0.0, "default": 0.03}},
        "claims_at": "month_end",
    },
}


def as_assumptions(keys):
    curve = keys["curve"]
    curve = pd.DataFrame({"term": list(curve), "spot": list(curve.values())}) if isinstance(curve, dict) else curve
    return Assumptions(**keys | {"curve": curve})


def random_book(seed, size, **options):
    keys, draw = random_bases(seed), random.Random(seed)
    policies = random_contracts(seed, size, bases=keys, dated=0.6, months=0.5)
    for policy in policies:
        policy |= {"assumptions": draw.choice(list(ASSUMED)), "policy_count": draw.choice([1, 1, 2.5])}
        if (
            policy.get("term", 99) < 10
            and policy["product"] in ("endowment", "term")
            and "premium_refund" not in policy
        ):
            policy |= {"extra_refund": True} if "extra_mortality" in policy and "status" not in policy else {}
    assumptions = {name: as_assumptions(each) for name, each in ASSUMED.items()}
    book = Book(pd.DataFrame(policies), as_bases(keys), DATE, assumptions=assumptions, products=OWN_PRODUCTS, **options)
    loops = (
        Projection(
            policy, basis, ASSUMED[policy["assumptions"]], DATE, keys.get(basis.get("premium_basis")), OWN_PRODUCTS
        )
        for policy in policies
        for basis in [keys[policy["basis"]]]
    )
    return book, loops


def check_values(seed, size):
    book, loops = random_book(seed, size)
    result = project(book)
    for found, loop in zip(result.best_estimate.to_dict("records"), loops, strict=True):
        due = {name if name == "best_estimate" else f"pv_{name}": pv for name, pv in loop.present_values().items()}
        assert {name: found[name] for name in due} == pytest.approx(due, abs=1e-9 * loop.life.sum), loop.policy
    assert result.cash_flows.present_value.sum() == pytest.approx(result.best_estimate.best_estimate.sum(), rel=1e-12)


def check_capital(seed, size):
    book, loops = random_book(seed, size)
    due = pd.DataFrame([loop.losses() for loop in loops]).sum().to_dict()
    found = project(book, shocks="solvency2").capital.set_index("risk").capital
    assert found[list(due)].to_dict() == pytest.approx(due, rel=1e-9)


@pytest.mark.parametrize("seed", [1, 2])
def test_every_contract_matches_the_loop(seed):
    check_values(seed, 50)


def test_the_shocks_match_the_loop():
    check_capital(4, 20)


@pytest.mark.parametrize("options", [{"batch_size": 1}, {"batch_size": 17, "workers": 3}])
def test_results_do_not_depend_on_the_batch(options):
    whole, parts = (project(random_book(5, 30, **each)[0], shocks="solvency2") for each in ({}, options))
    pd.testing.assert_frame_equal(parts.best_estimate, whole.best_estimate, check_exact=True)
    pd.testing.assert_frame_equal(parts.cash_flows, whole.cash_flows, rtol=1e-11, atol=1e-9)
    pd.testing.assert_frame_equal(parts.capital, whole.capital, rtol=1e-12)
