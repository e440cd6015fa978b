"""Curves, and assumptions that are wrong, missing or doubtful."""

import openpyxl
import pandas as pd
import pytest
from books import DATE, T, frame, run_file

from valuation import Assumptions, Basis, Book, InputError, project
from valuation.files.curves import load_curve

POLICY = {"issue_age": 60, "term": 3, "duration": 1, "gross_premium": 300.0}
BASIS = Basis(T, 0.05, surrender_charge=0.1)


def projected(*policies, basis=BASIS, assumptions=None, options=None, **keys):
    assumptions = assumptions or Assumptions(**{"table": T, "curve": 0.01, **keys})
    return project(Book(frame(*policies, **POLICY), basis, DATE, assumptions=assumptions, **options or {}))


@pytest.fixture
def eiopa(tmp_path):
    """A synthetic workbook in the layout of EIOPA's."""
    workbook = openpyxl.Workbook()
    for title, more in (("RFR_spot_no_VA", 0), ("RFR_spot_with_VA", 0.001)):
        sheet = workbook.create_sheet(title)
        rows = [[], ["Main menu", "Euro", "United Kingdom"], [None, "EUR_31_12_2025_SWP", "UK_31_12_2025_OIS"]]
        rows += [[name, 1, 1] for name in ("Coupon_freq", "LLP", "Convergence", "UFR", "alpha", "CRA", "VA")]
        for row in [*rows, *([term, 0.02 + more + term / 1e4, -0.003 + more] for term in range(1, 151))]:
            sheet.append([None, *row])
    workbook.save(path := tmp_path / "rfr.xlsx")
    return path


def test_eiopas_workbook(eiopa):
    assert load_curve(f"{eiopa}#Euro").table.iloc[[0, -1]].to_numpy().ravel() == pytest.approx([1, 0.0201, 150, 0.035])
    assert load_curve(f"{eiopa}#united kingdom&sheet=RFR_spot_with_VA").table.spot[9] == pytest.approx(-0.002)
    assert "rfr.xlsx#Euro is the curve of 2025-12-31" in str(projected(curve=f"{eiopa}#Euro").warnings)
    for choice, message in (("", "They are: Euro, United Kingdom"), ("#Eur", 'Did you mean "Euro"')):
        with pytest.raises(InputError, match=message):
            load_curve(f"{eiopa}{choice}")


@pytest.mark.parametrize(
    "text",
    ["term,spot\n1,0.01\n2,0.025\n", "Term;Spot\r\n2;0,025\r\n1;0,01\r\n;\r\n", "maturity,rate\n0,0%\n1,1%\n2,2.5 %\n"],
)
def test_a_curve_as_people_save_it(text, tmp_path):
    (path := tmp_path / "spot.csv").write_text(text)
    one, two = 1 / 1.01, 1.025**-2
    found = load_curve(path).discount(pd.Series([0, 0.5, 1, 1.5, 4]).to_numpy())
    assert found == pytest.approx([1, one**0.5, one, (one * two) ** 0.5, two * (two / one) ** 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("term,spot\n1,0.3\n2,2.1\n", "Write 2.1 % as 0.021"),
        ("term,spot\n1,0.01\n2,0.01\n4,0.01\n5,0.01\n", "a gap between the terms 2 and 4"),
        ("term,spot\n1,0.01\n2,\n3,0.01\n", "the term 2 has no rate"),
        ("term,spot\n1,0.01\n2,0.01\n2,0.02\n", "the term 2 is repeated"),
        ("term,spot\n1,0.01\n,0.02\n", "has no term"),
        ("term,spot\n12,0.01\n360,0.02\n", "Terms are in years"),
        ("term,spot\n1,0.01\n2Y,0.02\n", r'"2Y" is not a number \(line 3\)'),
        ("term,forward\n1,0.01\n", "one column spot"),
        ("term,spot\n", "holds no rates"),
    ],
)
def test_a_bad_curve(text, message, tmp_path):
    (path := tmp_path / "spot.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        Assumptions(T, path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lapse": [10, 8]}, "lapse: 10 would be 1000%. Write 10 % as 0.1"),
        ({"lapse": {"term": 5}}, 'lapse: for "term", 5 would be'),
        ({"lapse": {"endowmnet": 0.1}}, 'Did you mean "endowment"'),
        ({"lapse": {"term": 0.1}}, "endowment has no entry in lapse of assumptions default"),
        ({"lapse": []}, "from 1 to 150 entries"),
        ({"lapse": "5%"}, "must be a number"),
        ({"lapses": 0.1}, 'Did you mean "lapse"'),
        ({"commission": [40, 2]}, "Write 40 % as 0.4"),
        ({"expenses": {"inflation": 2}}, "expenses.inflation: 2 would be"),
        ({"expenses": {"policy": -1}}, "is not an amount"),
        ({"expenses": {"claim": {"term": 1}}}, "has no entry in expenses.claim"),
        ({"curve": 2.5}, "Write 2.5 % as 0.025"),
        ({"curve": "none.csv"}, "there is no file"),
        ({"curve": [0.01, 0.02]}, "is not a curve"),
        ({"claims_at": "year_end"}, "claims_at: must be"),
        ({"table": T[2:]}, "need a rate, but .* has no rate at age 61"),
        ({"table": T[:2]}, "Set close_table = true in assumptions default"),
        ({"table": {"M": T}}, "a column is missing"),
        ({"assumptions": {"a": BASIS}}, "must be a valuation.Assumptions"),
    ],
)
def test_bad_assumptions(keys, message):
    with pytest.raises(InputError, match=message):
        projected(**keys)


def test_a_life_past_the_table_of_its_assumptions():
    old, keys = {"product": "annuity", "term": None, "duration": 3}, {"table": T[:2], "close_table": True}
    with pytest.raises(InputError, match="the insured is now 63, past the last age"):
        projected(old, **keys)
    result = projected(old, **keys, past_table="last_year")
    assert result.best_estimate.best_estimate.tolist() == [1000] and "dies in the first month" in str(result.warnings)


def test_each_policy_takes_its_own_assumptions_or_is_invalid():
    both = {"low": Assumptions(T, 0.01), "high": Assumptions(T, 0.05, lapse={"endowment": 0.1})}
    rows = [{"assumptions": name} for name in ("low", "High", "", "other")] + [
        {"assumptions": "high", "product": "term"}
    ]
    with pytest.raises(InputError, match="3 of 5 rows are invalid") as error:
        projected(*rows, assumptions=both)
    assert "assumptions: is empty" in str(error.value) and "not one of the assumptions, low, high" in str(error.value)
    result = projected(*rows, assumptions=both, options={"skip_invalid": True})
    due = [projected(assumptions=each).best_estimate.best_estimate[0] for each in both.values()]
    assert result.best_estimate.best_estimate.tolist() == due and result.excluded.policy_id.tolist() == [
        "P2",
        "P3",
        "P4",
    ]
    assert [result.cash_flows.present_value.sum(), result.summary.best_estimate.sum()] == pytest.approx([sum(due)] * 2)
    with pytest.raises(InputError, match=r"a column is missing:\s+assumptions"):
        projected(assumptions=both)
    assert projected(assumptions=both, options={"defaults": {"assumptions": "high"}}).summary.best_estimate[0] == due[1]


def test_an_attained_age_is_not_enough_for_a_select_table():
    policies = frame({"product": "annuity", "attained_age": 70})
    with pytest.raises(InputError, match="whose assumptions have a select table"):
        project(Book(policies, Basis("soa:2717", 0.01), assumptions=Assumptions("soa:3287", 0.01, close_table=True)))
    result = project(
        Book(policies, Basis("soa:2717", 0.01), assumptions=Assumptions("soa:2717", 0.01, expenses={"acquisition": 9}))
    )
    assert result.best_estimate.pv_expenses.tolist() == [0]


@pytest.mark.parametrize(
    ("policy", "keys", "warning"),
    [
        ({}, {"lapse": 0.1}, None),
        ({"gross_premium": None}, {}, "takes tariff_premium"),
        ({"gross_premium": None, "premium_term": 1}, {}, None),
        ({"gross_premium": 0.0}, {}, "is 0 though premiums are still due"),
        ({}, {"lapse": 0.1, "basis": Basis(T, 0.05)}, "a lapse is paid nothing"),
        ({"product": "term"}, {"lapse": 0.1, "basis": Basis(T, 0.05)}, None),
        ({"surrender_value": 900.0}, {"lapse": 0.1}, "away from tariff_surrender_value"),
        ({}, {"lapse": [0.9, 0.5]}, "lapse stays at 50%"),
        ({}, {"curve": 0.25}, "the curve reaches 25%"),
    ],
)
def test_warnings(policy, keys, warning):
    found = projected({"gross_premium": 400.0} | policy, **keys).warnings
    assert warning in str(found) if warning else not found


def test_what_a_run_file_lacks(cli, tmp_path):
    for rest, options, message in (
        ("", [], "A projection needs assumptions"),
        ('[assumptions]\ntable = "soa:2717"\ncurve = 0.01', [], "Write [assumptions.best]"),
        ('[assumptions.a]\ntable = "soa:2717"', [], "assumptions.a.curve: this key is required"),
        ('[assumptions.a]\ntable = "soa:2717"\ncurve = 3', [], "run.toml, assumptions a: curve: 3 would be"),
        ('[assumptions.a]\ntable = "soa:2717"\ncurve = 0.01', ["--shocks", "sst"], 'Write "solvency2"'),
    ):
        done = cli("project", run_file(tmp_path, frame(POLICY, sex="M"), rest=rest), *options)
        assert done.status == 2 and message in done.err
