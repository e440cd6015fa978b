"""Rated lives in the main run."""

import oracle
import pandas as pd
import pytest
from books import DATE, T, frame, random_policies, swiss
from pytest import approx

from valuation import Basis, Book, InputError, run, value


@pytest.mark.parametrize("rating_on", ["probability", "force"])
@pytest.mark.parametrize("interest", [0.03, 0.0, -0.005])
def test_direct_summation(rating_on, interest):
    policies, basis = random_policies(11, 150, rated=True), swiss(rating_on=rating_on, interest=interest)
    if interest <= 0:  # a refund lives on interest and deaths
        policies = [policy for policy in policies if "extra_refund" not in policy]
    oracle.assert_agrees(value(pd.DataFrame(policies), Basis(**basis), DATE), policies, basis, DATE)


def test_reserves_stay_finite_after_a_rate_capped_at_one():
    rating = {"extra_mortality": 5, "extra_mortality_years": 12, "issue_age": 76, "sex": "M", "sum_insured": 1000}
    policies = [
        {"product": product, "duration": t, "term": 20, **rating}
        for product in ("endowment", "term", "annuity", "fixed_term")
        for t in range(21)
    ]
    rates = oracle.path(policies[0], swiss(), 2000)
    assert rates[11] == 1 > rates[12]
    oracle.assert_agrees(value(frame(*policies), Basis(**swiss())), policies, swiss())


@pytest.mark.parametrize("rating_on", ["probability", "force"])
def test_a_zero_rating_changes_no_bit(rating_on):
    policies, basis = pd.DataFrame(random_policies(12, 100)), Basis(**swiss(rating_on=rating_on))
    zero = policies.assign(extra_mortality=0.0, extra_mortality_years=5, flat_extra_per_mille=0.0, age_rating=0)
    result = value(zero.assign(extra_mortality_shape="linear"), basis, DATE)
    pd.testing.assert_frame_equal(result, value(policies, basis, DATE), check_exact=True)
    assert not result[["extra_premium", "extra_reserve"]].any(axis=None)


def test_any_decline():
    basis = swiss(rating_shapes={"halving": lambda k: 0.5**k})
    policies = [p | {"extra_mortality": 3, "extra_mortality_shape": "halving"} for p in random_policies(13, 30)]
    oracle.assert_agrees(value(pd.DataFrame(policies), Basis(**basis), DATE), policies, basis, DATE)


def test_a_refund_by_hand():
    """With q doubled on table T: ä = 1 + 0.8·0.8 = 1.64 against 1.72, and E = 0.64·0.8·0.6 = 0.3072."""
    policies = frame({"duration": 0}, {"duration": 2}, issue_age=60, term=2, extra_mortality=1, extra_refund=True)
    result, extra = value(policies, Basis(T, 0.25)), 1000 * (1 / 1.64 - 1 / 1.72) / (1 - 2 * 0.3072 / 1.64)
    assert result.extra_premium[0] == approx(extra)
    assert result.reserve.tolist() == approx([0, 1000 + 2 * extra])


@pytest.mark.parametrize(
    ("policy", "interest", "message"),
    [
        ({"product": "whole_life"}, 0.02, "no maturity"),
        ({"product": "annuity"}, 0.02, "no maturity"),
        ({"term": 20}, -0.02, "no premium can fund"),
    ],
)
def test_a_refund_that_cannot_be(policy, interest, message):
    policies = frame(policy, issue_age=25, duration=0, sex="M", extra_mortality=0.5, extra_refund=True)
    with pytest.raises(InputError, match=message):
        value(policies, Basis(**swiss(interest=interest)))


def test_a_negative_extra_premium_leaves_nothing_to_refund():
    policy = frame(product="pure_endowment", issue_age=60, term=2, duration=2, extra_mortality=1, extra_refund=True)
    assert value(policy, Basis(T, 0.25)).reserve[0] == approx(1000)


def test_the_run_totals_the_rated_lives():
    policies = random_policies(14, 80, rated=True)
    rated = run(Book(pd.DataFrame(policies), Basis(**swiss()), DATE)).rated
    assert rated.extra_reserve.sum() == approx(sum(oracle.value(p, swiss(), DATE)["extra_reserve"] for p in policies))
