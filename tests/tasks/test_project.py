"""The best estimate: outside figures, identities, what is written, and where it runs."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from books import DATE, T, frame, random_policies, run_file, swiss

import valuation
from valuation import Assumptions, Basis, Book, project
from valuation.projection.trace import monthly_trace
from valuation.runs.book import setup_of
from valuation.runs.run import Run

FIGURES = Path(__file__).parents[1] / "figures" / "projection"
MORTALITY = {name: swiss()[name] for name in ("table", "close_table")}
SECTION = '[assumptions.best]\ntable = "soa:2717"\ncurve = 0.02\nlapse = 0.05\n'


@pytest.fixture(scope="module")
def mixed():
    return project(FIGURES / "mixed-run.toml", shocks="solvency2")


def assert_matches(result, name):
    due = pd.read_csv(FIGURES / f"{name}-policies.csv", dtype={"policy_id": str}).set_index("policy_id")
    due = due.filter(like="want_").rename(columns=lambda column: column.removeprefix("want_"))
    found = result.best_estimate.set_index("policy_id")[due.columns]
    pd.testing.assert_frame_equal(found, due, check_dtype=False, check_index_type=False, rtol=0, atol=0.01)


def test_lifelibs_own_results():
    assert_matches(project(FIGURES / "lifelib-run.toml"), "lifelib")


def test_the_mixed_book_and_its_capital(mixed):
    assert_matches(mixed, "mixed")
    pd.testing.assert_frame_equal(mixed.capital, pd.read_csv(FIGURES / "mixed-capital.csv"), rtol=0, atol=0.01)


def test_the_cash_flows_discount_to_the_policies_values(mixed):
    flows, curve = mixed.cash_flows, pd.read_csv(FIGURES / "mixed-curve.csv")
    logs = [0, *(curve.term * np.log1p(curve.spot))]
    terms, logs = [0, *curve.term, 130], [*logs, logs[-1] + 100 * (logs[-1] - logs[-2])]
    start, middle = (np.exp(-np.interp((flows.month + late) / 12, terms, logs)) for late in (0, 0.5))
    claims = flows.death_benefits + flows.surrenders + flows.claim_expenses
    discounted = middle * claims + start * (flows.net_outgo - claims)
    assert discounted.sum() == pytest.approx(mixed.best_estimate.best_estimate.sum(), rel=1e-12)
    assert discounted.to_numpy() == pytest.approx(flows.present_value.to_numpy(), abs=1e-6)
    by_product = discounted.groupby(flows["product"]).sum()
    assert by_product.tolist() == pytest.approx(mixed.summary.best_estimate.tolist(), rel=1e-11)
    timed = (flows.month / 12 * discounted + middle * claims / 24).sum() / discounted.sum()
    assert mixed.manifest["totals"]["duration_of_best_estimate"] == pytest.approx(timed, rel=1e-11)


def test_on_the_tariffs_own_assumptions_it_is_the_net_reserve_but_for_the_timing_of_claims():
    policies = pd.DataFrame(random_policies(7, 80, dated=0, rated=True)).assign(
        premium_frequency=1, annuity_frequency=1
    )
    policies = policies.drop(columns="gross_premium", errors="ignore")
    basis = Basis(**swiss())
    reserves = valuation.value(policies, basis, DATE)
    book = Book(
        policies.assign(gross_premium=reserves.net_premium, id=policies.policy_id),
        basis,
        DATE,
        assumptions=Assumptions(**MORTALITY, curve=0.025, claims_at="month_end"),
        summary_by="id",
    )
    result = project(book)
    flows = result.cash_flows
    # The tariff pays each claim at the end of its policy year, not of its month.
    earlier = flows.death_benefits * (1.025 ** -((flows.month + 1) / 12) - 1.025 ** -(flows.month // 12 + 1.0))
    timing = earlier.groupby(flows["id"]).sum().reindex(policies.policy_id, fill_value=0).to_numpy()
    assert timing.max() > 100
    assert result.best_estimate.best_estimate.to_numpy() - timing == pytest.approx(reserves.net_reserve, abs=1e-6)


def small_book(*policies, basis=None, **assumed):
    shared = {"issue_age": 60, "duration": 0, "gross_premium": 120.0}
    assumptions = Assumptions(**{"table": T, "curve": 0.0, **assumed})
    return Book(frame(*policies, **shared), basis or Basis(T, 0.25), assumptions=assumptions)


def test_a_year_by_hand():
    """Deaths and lapses each take 10 % a year, so the force of each is half of the total."""
    expenses = {"acquisition": 30, "policy": 12, "premium": 0.1, "claim": 50}
    book = small_book({"term": 1, "policy_count": 2}, lapse=0.1, commission=0.25, expenses=expenses)
    months = sum(0.81 ** (j / 12) for j in range(12))
    deaths = months * (1 - 0.9 ** (1 / 12))
    due = {"pv_premiums": 120, "pv_death_benefits": 1000 * deaths, "pv_survival_benefits": 810, "pv_commission": 30}
    due |= {"pv_surrenders": 0, "pv_expenses": 30 + months + 12 + 50 * deaths}
    result = project(book)
    assert (result.best_estimate.iloc[0][list(due)] / 2).to_dict() == pytest.approx(due)
    assert result.cash_flows[["policies", "deaths"]].sum().tolist() == pytest.approx([2 * months, 2 * deaths])
    assert result.cash_flows.month.tolist() == list(range(13))


def test_a_life_may_outlive_the_tariffs_table():
    longer = pd.DataFrame({"age": range(60, 70), "qx": [0.1] * 9 + [1.0]})
    policy = {"product": "whole_life", "duration": 3}
    result = project(small_book(policy, table=longer)).best_estimate.iloc[0]
    assert result.pv_death_benefits == pytest.approx(1000)
    assert result.pv_premiums == pytest.approx(120 * sum(0.9**k for k in range(7)))


def test_a_table_needs_no_rates_for_the_past():
    found = [project(small_book({"term": 3, "duration": 2}, table=table)).best_estimate for table in (T, T[2:])]
    pd.testing.assert_frame_equal(*found)


def test_a_life_in_the_last_month_of_its_table_is_still_paid():
    policies = frame({"product": "whole_life", "issue_age": 60, "issue_date": "2022-10-15", "gross_premium": 1.0})
    result = project(Book(policies, Basis(T, 0.25), DATE, assumptions=Assumptions(T, 0.0))).best_estimate
    assert result.pv_death_benefits.tolist() == pytest.approx([1000])


def test_the_trace_adds_up_to_the_policys_value(mixed):
    setup, wanted = setup_of(FIGURES / "mixed-run.toml"), 7
    with Run("trace") as running:
        (trace,) = running.walk(setup, lambda batch: {"trace": [monthly_trace(batch, wanted, setup.assumptions)]})[
            "trace"
        ]
    assert trace.present_value.sum() == pytest.approx(mixed.best_estimate.best_estimate[wanted], rel=1e-12)
    left = trace.policies - trace.deaths - trace.lapses
    assert left[:-1].to_numpy() == pytest.approx(trace.policies[1:].to_numpy(), abs=1e-12) and trace.policies[0] == 2
    assert trace.policy_year[[0, 7, 8]].tolist() == [0, 0, 1]


def test_many_groups_give_the_same_cash_flows():
    policies = pd.DataFrame(random_policies(3, 120, dated=0, products=["endowment"]))
    assumptions = Assumptions(**MORTALITY, curve=0.01, lapse=0.1)
    few, many = (
        project(Book(policies, Basis(**swiss()), DATE, assumptions=assumptions, summary_by=by)).cash_flows
        for by in ([], ["sum_insured"])
    )
    pd.testing.assert_frame_equal(many.drop(columns="sum_insured").groupby("month", as_index=False).sum(), few)


@pytest.mark.parametrize("rows", [0, 1])
def test_a_book_with_nothing_in_force(rows, tmp_path):
    policies = frame({"issue_age": 60, "term": 2, "duration": 1, "status": "lapsed"})[:rows]
    result = project(Book(policies, Basis(T, 0.25), assumptions=Assumptions(T, 0.0)), shocks="solvency2", out=tmp_path)
    assert result.best_estimate.empty and result.cash_flows.empty and not result.capital.capital.any()


def test_the_command_writes_results_that_verify(cli, tmp_path, mixed):
    shutil.copytree(FIGURES, tmp_path, dirs_exist_ok=True)
    done = cli("project", tmp_path / "mixed-run.toml", "--shocks", "solvency2")
    out = tmp_path / "out" / "project"
    assert done.status == 0 and "655,790.65" in done.out
    pd.testing.assert_frame_equal(pd.read_parquet(out / "best_estimate.parquet"), mixed.best_estimate)
    pd.testing.assert_frame_equal(pd.read_parquet(out / "cash_flows.parquet"), mixed.cash_flows)
    pd.testing.assert_frame_equal(pd.read_csv(out / "capital.csv"), mixed.capital)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert all(
        text in page for text in ("Statutory reserve", "Cash flows by year", "Duration", "655,791", "risk margin")
    )
    recorded = mixed.manifest["settings"]["assumptions"]["mixed"]
    assert (recorded["curve"], recorded["mortality_factor"], recorded["expenses"]["claim"]) == (
        "mixed-curve.csv",
        0.85,
        250,
    )
    assert set(valuation.verify(out).status) == {"ok"}
    with (tmp_path / "mixed-curve.csv").open("a") as curve:
        curve.write("31,0.03\n")
    assert valuation.verify(out).query("status != 'ok'").path.tolist() == ["../../mixed-curve.csv"]


def test_on_dask(tmp_path, mixed):
    policies = pd.read_csv(FIGURES / "mixed-policies.csv")
    (parts := tmp_path / "parts").mkdir()
    for part in range(3):
        policies[50 * part : 50 * part + 50].to_parquet(parts / f"{part}.parquet", index=False)
    book = Book.from_run_file(FIGURES / "mixed-run.toml", portfolio=parts, scheduler="local", workers=2)
    result = project(book, shocks="solvency2", out=tmp_path / "out")
    pd.testing.assert_frame_equal(result.best_estimate, mixed.best_estimate, check_exact=True)
    pd.testing.assert_frame_equal(result.capital, mixed.capital, rtol=1e-12)


def test_assumptions_change_no_other_commands_figures(tmp_path):
    policies = pd.DataFrame(random_policies(5, 60))
    plain = run_file(
        tmp_path, policies.assign(assumptions="best", smoker="N"), top="unused_columns = []", name="a.toml"
    )
    section = SECTION.replace('"soa:2717"', '{ S = "soa:2717", N = "soa:2716" }\ntable_key = "smoker"')
    assumed = run_file(tmp_path, "policies.parquet", top="unused_columns = []", rest=section, name="b.toml")
    with pytest.raises(valuation.InputError, match='listed in unused_columns: "assumptions", "smoker"'):
        valuation.run(plain)
    result = valuation.run(assumed, report=False)
    assert result.manifest["unused_columns"] == [] and list(Book.from_run_file(assumed).assumptions) == ["best"]
    without = Book(policies, Basis(**swiss()), DATE)
    pd.testing.assert_frame_equal(result.reserves, valuation.run(without).reserves)
    lacking = Book.from_run_file(assumed, portfolio=policies)
    pd.testing.assert_frame_equal(result.reserves, valuation.run(lacking, out=tmp_path / "x", report=False).reserves)
    with pytest.raises(valuation.InputError, match=r"a column is missing:\s+smoker"):
        project(lacking)
