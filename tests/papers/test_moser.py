"""Moser's sign-change theorem, for one policy and for a book."""

import math

import numpy as np
import oracle
import pandas as pd
import pytest
from books import DATE, frame, random_policies, swiss, table
from pytest import approx

from valuation import Basis, Book, InputError, basis_change, moser

MEN = table("soa:34024")
OLD = Basis(MEN, 0.025)
POLICY = {"issue_age": 30, "term": 30}


def raised(first, last, factor=2.0, interest=0.025):
    return Basis(MEN.assign(qx=MEN.qx.mask(MEN.age.between(first, last), MEN.qx * factor)), interest)


@pytest.mark.parametrize("seed", range(25))
def test_the_difference_is_positive_before_the_interval_and_negative_after(seed):
    random = np.random.default_rng(seed)
    age, term = random.integers(20, 50), random.integers(6, 35)
    start, end = np.sort(random.choice(np.arange(1, term), 2, replace=False))
    new = raised(age + start, age + end - 1, random.uniform(1.1, 3))
    result = moser.sign_change({"issue_age": age, "term": term}, OLD, new)
    difference = result.table.difference.to_numpy()
    assert result.theorem_applies and result.interval == (start, end)
    assert (difference[1 : start + 1] > 0).all() and (difference[end:term] < 0).all()
    assert start < min(result.crossings) <= max(result.crossings) < end


@pytest.mark.parametrize(
    ("policy", "new", "premiums", "unmet"),
    [
        (POLICY | {"product": "term"}, raised(40, 45), "refixed", "not an endowment"),
        (POLICY | {"premium_term": 20}, raised(40, 45), "refixed", "level premiums"),
        (POLICY, raised(40, 45, interest=0.03), "refixed", "interest"),
        (POLICY, raised(40, 45), "held", "held"),
        (POLICY, raised(20, 45), "refixed", "start or the end"),
        (
            POLICY,
            Basis(MEN.assign(qx=MEN.qx + 0.001 * (MEN.age == 40) - 0.001 * (MEN.age == 50)), 0.025),
            "refixed",
            "lower",
        ),
        (POLICY, OLD, "refixed", "do not differ"),
    ],
)
def test_the_theorem_is_claimed_only_where_its_premises_hold(policy, new, premiums, unmet):
    result = moser.sign_change(policy, OLD, new, premiums=premiums)
    assert not result.theorem_applies and unmet in " ".join(result.unmet)


def test_jecklins_criterion():
    """A constant addition to q makes Δq·(1 − V) fall, so the reserve is lower throughout."""
    result = moser.sign_change(POLICY, OLD, Basis(MEN.assign(qx=MEN.qx + 0.005), 0.025))
    assert result.criterion == "lower" and (result.table.difference[1:-1] < 0).all()
    assert moser.sign_change(POLICY, OLD, raised(40, 45)).criterion is None


def test_the_continuous_form_against_closed_annuities():
    def annuity(t, extra):
        value = 0
        for start, end, force in ((20, 30, 0.01), (10, 20, 0.01 + extra), (0, 10, 0.01)):
            rate = force + math.log(1.03)
            discount = math.exp(-rate * max(end - max(start, t), 0))
            value = (1 - discount) / rate + discount * value
        return value

    def difference(t):
        return annuity(t, 0) / annuity(0, 0) - annuity(t, 0.02) / annuity(0, 0.02)

    result = moser.continuous_sign_change(30, 30, 0.03, lambda x: 0.01, lambda x: 0.01 + 0.02 * (40 <= x < 50))
    assert result.theorem_applies and result.interval == (10, 20)
    assert result.table.difference.tolist() == approx([difference(t) for t in result.table.duration], abs=1e-10)
    (crossing,) = result.crossings
    assert difference(crossing - 1e-6) > 0 > difference(crossing + 1e-6)


@pytest.mark.parametrize("premiums", ["refixed", "held"])
def test_basis_change_against_direct_summation(premiums, tmp_path):
    policies, old = random_policies(21, 80, rated=True), swiss(admin_cost=0.001)
    new = swiss(table={"F": table("soa:34031"), "M": table("soa:34032")}, interest=0.02, admin_cost=0.003)
    books = (Book(pd.DataFrame(policies), Basis(**basis), DATE, batch_size=30) for basis in (old, new))
    result = basis_change(*books, premiums=premiums, out=tmp_path)
    before = pd.DataFrame([oracle.value(policy, old, DATE) for policy in policies])
    after = pd.DataFrame([oracle.value(policy, new, DATE, old if premiums == "held" else new) for policy in policies])
    change = after.reserve - before.reserve
    assert result.basis_change.difference.tolist() == approx(change.tolist(), abs=1e-6)
    assert result.summary[["rising", "falling"]].sum().tolist() == [(change > 1e-6).sum(), (change < -1e-6).sum()]
    assert result.run_off.difference[0] == approx((after.net_reserve - before.net_reserve).sum())


def test_basis_change_marks_the_crossing():
    policies = frame(POLICY, duration=2)
    result = basis_change(Book(policies, OLD), Book(policies, raised(40, 45)))
    crossing = result.crossings.set_index("curve")["at"]
    assert 10 < crossing["example"] < 16 and crossing["run_off"] == approx(crossing["example"] - 2, abs=0.01)


def test_basis_change_needs_the_same_names():
    policies = frame(POLICY, duration=2)
    with pytest.raises(InputError, match="lack a"):
        basis_change(Book(policies, {"a": OLD}), Book(policies, {"b": OLD}))
