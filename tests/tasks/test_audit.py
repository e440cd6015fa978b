"""Reconciliation, sensitivity, the trace of one policy and the audit sample."""

import oracle
import pandas as pd
import pytest
from books import DATE, T, frame, random_policies, swiss
from pytest import approx

from valuation import Basis, Book, InputError, audit_sample, explain, reconcile, sensitivity


def test_reconcile_finds_every_planted_error_and_nothing_else(demo, cli, tmp_path):
    assert cli("reconcile", demo / "run.toml", "--out", tmp_path, "--by", "channel").status == 1
    rows = pd.read_parquet(tmp_path / "reconciliation.parquet").set_index("policy_id")
    planted = pd.read_csv(demo / "planted_errors.csv").set_index("policy_id").cause
    assert planted.nunique() == 5 and rows.likely_cause[rows.differs].to_dict() == planted.to_dict()
    assert cli("reconcile", demo / "run.toml", "--out", tmp_path, "--absolute", "1e9").status == 0


def test_causes_of_reserves_booked_by_direct_summation():
    right = {"product": "endowment", "sum_insured": 1e5, "issue_age": 40, "term": 20, "duration": 7, "sex": "F"}
    right["extra_mortality"] = 1.0
    wrong = {"": {}, "age one year lower": {"issue_age": 39}, "duration one year lower": {"duration": 6}}
    wrong |= {"other sex": {"sex": "M"}, "rating ignored": {"extra_mortality": 0}, "unknown": {"term": 25}}
    booked = [round(oracle.value(right | mistake, swiss())["reserve"], 2) for mistake in wrong.values()]
    policies = frame(*[right] * 7).assign(booked_reserve=[*booked, None])
    result = reconcile(Book(policies, Basis(**swiss())))
    assert result.reconciliation.likely_cause.tolist() == [*wrong, "not booked"]
    assert result.reconciliation.reserve.tolist() == approx([booked[0]] * 7, abs=0.005)
    assert result.largest.difference.abs().is_monotonic_decreasing
    assert reconcile(Book(policies[:6], Basis(**swiss())), relative=0.5).causes.empty


def test_a_reserve_still_booked_on_a_matured_policy_is_a_difference():
    policies = frame({"booked_reserve": 1000}, {"booked_reserve": 0}, issue_age=60, term=3, issue_date="2020-01-01")
    rows = reconcile(Book(policies, Basis(T, 0.25), DATE)).largest
    assert rows[["policy_id", "difference", "likely_cause"]].to_numpy().tolist() == [["P0", -1000, "not in force"]]


def test_sensitivity_holds_the_premiums():
    policies, keys = (
        random_policies(71, 60, rated=True),
        {"zillmer": {"rate": 0.03}, "admin_cost": 0.002, "floor": "zero"},
    )
    book = Book(pd.DataFrame(policies), Basis(**swiss(**keys)), DATE, batch_size=25)
    grid = sensitivity(book, mortality=[0.25], interest=[-0.01]).summary
    assert len(grid) == 4
    for row in grid.itertuples():
        stressed = swiss(interest=0.025 + row.interest, mortality_factor=1 + row.mortality, **keys)
        assert row.reserve == approx(
            sum(oracle.value(p, stressed, DATE, swiss(**keys))["reserve"] for p in policies), rel=1e-12
        )
    with pytest.raises(InputError, match="A stress is a fraction"):
        sensitivity(book, interest=[1])


def test_explain_by_hand():
    book = Book(frame(issue_age=60, term=3, issue_date="2025-04-01"), Basis(T, 0.25), DATE, day_count="30/360")
    result = explain(book, "P0")
    assert result.years.q.tolist()[:3] == [0.1, 0.2, 0.5]
    assert result.years.premium_annuity.tolist() == approx([2.1808, 1.64, 1, 0])
    assert result.years.terminal_reserve.tolist() == approx([0, 247.982392, 541.452678, 1000])
    steps = result.working.set_index("step").value
    assert steps["reserve"] == approx((247.982392 + 258.547322 + 541.452678) / 2)
    with pytest.raises(InputError, match="is not in"):
        explain(book, "0")


def test_the_audit_sample():
    reserves = pd.DataFrame({"reserve": [5000.0, -4000.0, 300.0, None, *[1.0] * 700]})
    sample = audit_sample(reserves, largest=2, size=10, seed=3)
    assert sample.index[:3].tolist() == [0, 1, 2] and sample.hits.tolist() == [0, 0, 3, *[1] * 7]
    assert sample.index[3:].diff()[1:].tolist() == [100] * 6
    assert sample.equals(audit_sample(reserves, largest=2, size=10, seed=3))
    assert not sample.equals(audit_sample(reserves, largest=2, size=10, seed=4))
