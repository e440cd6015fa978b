"""A run from files to files, and the other commands as a user calls them."""

import hashlib
import json
import re

import oracle
import pandas as pd
import pytest
from books import DATE, T, frame, random_policies, run_file, swiss
from pytest import approx

import valuation


def test_the_five_outputs(cli, tmp_path):
    policies = random_policies(91, 100, rated=True)
    gone = {"policy_id": "007", "product": "term", "sum_insured": 5.0, "issue_age": 30, "term": 1, "sex": "F"}
    book = pd.DataFrame([*policies, gone | {"issue_date": DATE.replace(2020)}]).assign(region=list("NS") * 50 + ["N"])
    done = cli("run", run_file(tmp_path, book, 'summary_by = ["region"]'))
    out = tmp_path / "out"
    assert done.status == 0 and "101 rows read = 100 valued + 1 excluded" in done.out
    names = {"reserves.parquet", "excluded.csv", "summary.csv", "manifest.json", "report.html"}
    assert {path.name for path in out.iterdir()} == names

    reserves = pd.read_parquet(out / "reserves.parquet")
    assert reserves.policy_id.tolist() == book.policy_id[:100].tolist()
    oracle.assert_agrees(reserves, policies, swiss(), DATE)
    assert pd.read_csv(out / "excluded.csv", dtype=str).to_numpy().tolist() == [["007", "expired"]]
    summary = pd.read_csv(out / "summary.csv").set_index("region")
    assert summary.reserve.to_dict() == approx(reserves.reserve.groupby(book.region).sum().to_dict(), rel=1e-13)

    manifest = json.loads((out / "manifest.json").read_text())
    assert (manifest["version"], manifest["format_version"]) == (valuation.__version__, 1)
    assert manifest["settings"]["bases"]["main"]["age_rule"] == "nearest"
    assert manifest["totals"]["reserve"] == approx(reserves.reserve.sum())
    assert len(manifest["inputs"]) == len(manifest["tables"]) == 2
    for entry in manifest["inputs"] + manifest["outputs"]:
        assert entry["sha256"] == hashlib.sha256((out / entry["path"]).read_bytes()).hexdigest()

    report = (out / "report.html").read_text()
    assert f"{reserves.reserve.sum():,.0f}" in report and "Rated risks" in report
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', report))


def test_flags_replace_the_run_files_keys(cli, tmp_path):
    policies = random_policies(92, 5, DATE.replace(2020), dated=1)
    pd.DataFrame(policies).to_csv(tmp_path / "other.csv", index=False)
    flags = ["--portfolio", tmp_path / "other.csv", "--date", "2020-09-30", "--out", tmp_path / "q3", "--no-report"]
    assert cli("run", run_file(tmp_path, "absent.parquet"), *flags).status == 0
    oracle.assert_agrees(pd.read_parquet(tmp_path / "q3/reserves.parquet"), policies, swiss(), DATE.replace(2020))
    assert not (tmp_path / "q3/report.html").exists() and not (tmp_path / "out").exists()


def test_leaving_out_the_report_changes_no_other_file_and_no_table(cli, tmp_path):
    improved = 'improvement = { model = "logistic", alpha = 25, beta = -10, origin = 2000 }'
    path = run_file(tmp_path, pd.DataFrame(random_policies(93, 100, rated=True, dated=1)), rest=improved)
    assert cli("run", path, "--out", tmp_path / "full").status == 0
    assert cli("run", path, "--out", tmp_path / "bare", "--no-report").status == 0
    full, bare = (json.loads((tmp_path / name / "manifest.json").read_text()) for name in ("full", "bare"))
    assert bare["outputs"] == [each for each in full["outputs"] if each["path"] != "report.html"]
    assert (bare["totals"], bare["warnings"]) == (full["totals"], full["warnings"])
    assert {"rated", "by_duration", "by_maturity", "improvement"} <= set(valuation.run(path, report=False).tables)


COMMANDS = {
    "run": "reserves.parquet",
    "compare": "accuracy.parquet",
    "movement": "movement.parquet",
    "reconcile": "reconciliation.parquet",
    "sensitivity": "sensitivity.parquet",
    "basis-change": "basis_change.parquet",
}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("book", ["one annuity", "nothing in force"])
def test_every_report_copes_with_a_bare_book(cli, tmp_path, command, book):
    year = 2020 if book == "one annuity" else 2000
    policy = {"policy_id": "1", "product": "annuity", "sum_insured": 0, "issue_age": 60, "term": 10, "sex": "M"}
    path = run_file(tmp_path, pd.DataFrame([policy | {"issue_date": DATE.replace(year), "booked_reserve": 0}]))
    done = cli(command, *[path] * (2 if command in ("movement", "basis-change") else 1), "--out", tmp_path / "results")
    assert done.status == 0, done.err
    assert len(pd.read_parquet(tmp_path / "results" / COMMANDS[command]).columns) > 3
    assert not re.search(r">[^<]*\b(nan|inf)\b", (tmp_path / "results/report.html").read_text())
    assert cli("verify", tmp_path / "results").status == 0


def test_the_demo_is_seeded_labelled_and_varied(demo):
    policies = pd.read_parquet(demo / "synthetic_policies.parquet")
    pd.testing.assert_frame_equal(
        policies.drop(columns=["gross_premium", "booked_reserve"]),
        valuation.synthetic_book(5000, contracts=0.2).policies,
    )
    assert policies["product"].nunique() == policies.basis.nunique() == 6
    report = (demo / "out/report.html").read_text()
    assert "synthetic" in report and "Mortality improvement" in report and "Rated risks" in report


def test_the_demo_overwrites_only_its_own_files(cli, tmp_path):
    assert cli("demo", tmp_path, "--policies", 1).status == cli("demo", tmp_path, "--policies", 30).status == 0
    (tmp_path / "run.toml").write_text("mine")
    assert cli("demo", tmp_path).status == 2 and (tmp_path / "run.toml").read_text() == "mine"


def test_the_columns_of_a_result_can_be_changed_one_by_one():
    result = valuation.value(frame({}, {}, issue_age=60, term=3, duration=1), valuation.Basis(T, 0.25))
    result.loc[0, ["net_reserve", "tariff_premium", "paid_up_sum"]] = -1.0
    assert result.loc[0, ["reserve", "net_premium"]].tolist() == pytest.approx([247.982392, 258.547322])
    assert result.tariff_surrender_value.isna().all()


def test_policies_that_differ_only_in_their_bonus(cli, tmp_path):
    """`run` values them as one contract, wherever the one with the bonus stands."""
    alike = {"product": "endowment", "sex": "M", "term": 20, "issue_date": DATE.replace(2015, 5, 5), "sum_insured": 1e4}
    policies = [
        alike | {"policy_id": f"{age}-{place}", "issue_age": age} | ({"bonus_sum": 700.0} if place == age - 30 else {})
        for age in range(30, 34)
        for place in range(3)
    ]
    assert cli("run", run_file(tmp_path, pd.DataFrame(policies)), "--no-report").status == 0
    reserves = pd.read_parquet(tmp_path / "out" / "reserves.parquet")
    oracle.assert_agrees(reserves, policies, swiss(), DATE)
    assert (reserves.bonus_reserve > 0).tolist() == ["bonus_sum" in policy for policy in policies]
