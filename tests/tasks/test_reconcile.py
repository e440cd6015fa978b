"""Reconciling skipped rows, counted rows, premiums and surrender values, and the contracts' likely causes."""

import oracle
import pandas as pd
import pytest
from books import DATE, frame, run_file, swiss
from contracts import OWN_PRODUCTS, as_bases, random_bases, random_contracts, summed
from pandas.testing import assert_frame_equal
from pytest import approx

from valuation import Basis, Book, InputError, reconcile

PLAIN = {"product": "endowment", "sum_insured": 1e5, "issue_age": 40, "term": 20, "duration": 7, "sex": "F"}
RESERVE = oracle.value(PLAIN, swiss())["reserve"]
TARIFF = swiss(collection_cost=0.05, surrender_charge=0.1, admin_cost=0.002, zillmer={"rate": 0.03})


def causes(result):
    return result.reconciliation.likely_cause.tolist()


def test_every_booked_reserve_is_in_the_total_whatever_its_row(cli, tmp_path):
    rows = [
        ({}, RESERVE, ""),
        ({"product": "Endow."}, 100, "invalid row"),
        ({"sex": "?"}, 200, "invalid row"),
        ({"issue_age": 140}, -400, "invalid row"),
        ({"policy_id": "twice"}, 800, "invalid row"),
        ({"policy_id": "twice"}, 1600, "invalid row"),
        ({"policy_id": ""}, 3200, "invalid row"),
        ({"policy_count": 3, "term": 2}, 5, "invalid row"),
        ({"status": "lapsed", "product": "old"}, 6400, "not in force"),
        ({"status": "dead"}, 0.004, ""),
        ({}, "about 7", "unreadable"),
        ({"status": "dead"}, "released", "unreadable"),
        ({"status": "dead"}, 0, None),
        ({"sex": "?"}, None, None),
    ]
    frame(*(PLAIN | row | {"booked_reserve": booked} for row, booked, _ in rows)).to_csv(
        tmp_path / "p.csv", index=False
    )
    path = run_file(tmp_path, "p.csv")
    assert cli("reconcile", path, "--skip-invalid").status == 1
    result = reconcile(Book.from_run_file(path, skip_invalid=True, batch_size=3))
    assert causes(result) == [cause for *_, cause in rows if cause is not None]
    totals = result.manifest["totals"]
    assert totals["booked_reserve"] == approx(RESERVE + 11_915.004, abs=1e-6)
    assert (totals["reserve"], totals["differences"]) == (approx(RESERVE), 12)
    assert any("invalid rows left out of the recomputed totals" in each for each in result.warnings)
    booked = result.summary.groupby("product").booked_reserve.sum()
    assert (booked["Endow."], booked["old"]) == (100, 6400)


def test_a_skipped_row_without_a_booked_reserve_is_no_difference(cli, tmp_path):
    path = run_file(tmp_path, frame(PLAIN | {"booked_reserve": RESERVE}, PLAIN | {"term": 2, "booked_reserve": 0}))
    assert cli("reconcile", path, "--skip-invalid").status == 0


@pytest.fixture(scope="module")
def contracts():
    """Some figures of each kind are wrong, and some rows are invalid or have left."""
    keys = random_bases(5, 1)
    keys["basis_0"] |= {"collection_cost": 0.03, "surrender_charge": 0.05}
    policies = random_contracts(5, 30, bases=keys, months=0.5)
    for number, policy in enumerate(policies):
        booked = summed(policy, keys)["reserve"] + [0, 0.006, 50][number % 3]
        policy |= {"booked_reserve": booked, "policy_count": number % 4}
        policy |= {7: {"status": "lapsed"}, 9: {"sex": "?"}}.get(number % 11, {})
    return pd.DataFrame(policies), as_bases(keys)


def test_a_row_with_a_count_equals_so_many_rows(contracts):
    policies, bases = contracts
    rows = policies.loc[policies.index.repeat(policies.policy_count)].drop(columns="policy_count")
    rows["policy_id"] += "/" + rows.groupby(level=0).cumcount().astype(str)
    counted, single = (
        reconcile(Book(each, bases, DATE, products=OWN_PRODUCTS, skip_invalid=True), by=["basis"])
        for each in (policies, rows)
    )
    assert counted.manifest["totals"] == approx(single.manifest["totals"])
    assert set(counted.checks.column) == {"booked_reserve", "gross_premium", "surrender_value"}
    for name in ("summary", "causes", "checks"):
        assert_frame_equal(getattr(counted, name), getattr(single, name), atol=1e-6)


def test_results_are_the_same_in_any_batches_and_on_dask(contracts, tmp_path):
    policies, bases = contracts
    policies.to_parquet(tmp_path / "p.parquet", row_group_size=20)
    ways = [{"workers": 1}, {"workers": 2, "batch_size": 17}, {"workers": 1, "scheduler": "local"}]
    first, *others = (
        reconcile(
            Book(tmp_path / "p.parquet", bases, DATE, products=OWN_PRODUCTS, skip_invalid=True, **way),
            out=tmp_path / str(number),
        )
        for number, way in enumerate(ways)
    )
    for other in others:
        assert_frame_equal(other.reconciliation, first.reconciliation, check_exact=True)
        assert_frame_equal(other.largest, first.largest, check_exact=True)


def priced(*mistakes, right=PLAIN):
    due = [oracle.value(right | mistake, TARIFF) for mistake in mistakes]
    return frame(*[right] * len(due)).assign(
        gross_premium=[round(each["tariff_premium"], 2) for each in due],
        surrender_value=[round(each["tariff_surrender_value"], 2) for each in due],
    )


def test_premiums_and_surrender_values_need_no_booked_reserve(cli, tmp_path):
    policies = priced({}, {"issue_age": 41}, {"duration": 8}, {})
    policies.loc[3, ["gross_premium", "surrender_value"]] = None
    result = reconcile(Book(policies, Basis(**TARIFF)), out=tmp_path / "out")
    assert causes(result) == [
        "",
        "gross_premium: age one year higher; surrender_value: age one year higher",
        "surrender_value: duration one year higher",
        "",
    ]
    assert result.checks[["policies", "differences"]].to_numpy().tolist() == [[3, 1], [3, 2]]
    assert result.manifest["totals"]["gross_premium"] == approx(policies.gross_premium.sum())
    assert result.largest.policy_id.tolist() == ["P2", "P1"] and not result.warnings
    costs = "collection_cost = 0.05\nsurrender_charge = 0.1\nadmin_cost = 0.002\nzillmer = { rate = 0.03 }"
    path = run_file(tmp_path, policies.iloc[[0, 2]], rest=costs)
    assert cli("reconcile", path).status == 1
    done = cli("reconcile", path, "--check", "gross_premium")
    assert done.status == 0 and "surrender_value is not checked in 2 rows, since --check" in done.err


def test_a_premium_that_has_ended_may_be_kept_or_zero():
    policies = priced({}, {}, {}, right=PLAIN | {"premium_term": 5}).drop(columns="surrender_value")
    policies.loc[1, "gross_premium"], policies["status"] = 0, ["in_force", "in_force", "paid_up"]
    assert causes(reconcile(Book(policies, Basis(**TARIFF)))) == ["", "", "gross_premium: paid up"]


def test_without_its_basis_key_a_column_is_checked_on_request_only():
    book = Book(frame(PLAIN, booked_reserve=RESERVE, gross_premium=1, surrender_value=1), Basis(**swiss()))
    result = reconcile(book)
    assert result.causes.empty and "gross_premium" not in result.reconciliation
    assert "no collection_cost" in result.warnings[-2] and "no surrender_charge" in result.warnings[-1]
    assert causes(reconcile(book, check="gross_premium")) == ["gross_premium: unknown"]
    for check, message in ((["surrender_value"], "no basis has a surrender_charge"), (["premium"], "cannot be")):
        with pytest.raises(InputError, match=message):
            reconcile(book, check=check)
    with pytest.raises(InputError, match="a column is missing:\n  booked_reserve"):
        reconcile(Book(frame(PLAIN), Basis(**TARIFF)))


@pytest.mark.parametrize("place", [{"duration_months": 89}, {"issue_date": DATE.replace(2019, 5)}], ids=str)
def test_likely_causes_on_two_lives(place):
    right = {name: value for name, value in PLAIN.items() if name != "duration"} | place
    second = {"issue_age_2": 45, "sex_2": "M", "lives": "first_death", "extra_mortality_2": 0.5}
    more = {"bonus_sum": 5000, "benefit_growth": 0.02, "premium_growth": 0.03, "premium_refund": 0.5, "rate": 0.01}
    right |= second | more | {"basis": "old"}
    keys = {"old": swiss(interest_column="rate"), "new": swiss(interest=0.04)}
    earlier = {"duration_months": 101} if "duration_months" in place else {"issue_date": DATE.replace(2018, 5)}
    mistakes = {
        "": right,
        "second age one year lower": right | {"issue_age_2": 44},
        "both ages one year higher": right | {"issue_age": 41, "issue_age_2": 46},
        "duration one year higher": right | earlier,
        "other sex_2": right | {"sex_2": "F"},
        "basis new": right | {"basis": "new"},
        "rating ignored": right | {"extra_mortality_2": 0},
        "second life ignored": {name: value for name, value in right.items() if name not in second},
        "interest_column ignored": right | {"rate": 0.025},
        **{f"{name} ignored": right | {name: 0} for name in more if name != "rate"},
        "times policy_count": right | {"policy_count": 2},
    }
    booked = [round(summed(each, keys)["reserve"], 2) for each in mistakes.values()]
    policies = frame(*[right] * len(booked), policy_count=2).assign(booked_reserve=booked)
    assert causes(reconcile(Book(policies, as_bases(keys), DATE))) == list(mistakes)
