"""Schuler (1944): α and β by age, the model on the force, the tables F(x), and the graduation."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from books import frame, table
from papers.test_schuler import A1, AGES, FIRST, KEYS, LOGISTIC, printed, splined
from pytest import approx
from scipy.integrate import quad

from valuation import Basis, Book, InputError, compare, schuler, value, verify

# Table II, on the limit table A1
BY_AGE = pd.DataFrame(
    {
        "age": range(25, 96, 5),
        "alpha": [8.3416, 6.6561, 9.7584, 11.6411, 9.7332, 8.1063, 9.249, 13.921, 12.6763, 13.7644, 15.7963, 27.7867,
                  10.2461, 8.9827, 8.1541],
        "beta": [-6.4601, -4.6162, -7.7569, -10.0227, -9.2807, -8.5902, -10.9091, -18.3669, -18.0259, -20.0959,
                 -23.5712, -41.452, -15.1488, -13.0176, -3.8374],
    }
)  # fmt: skip
LIMIT = splined().set_index("age").qx


def logistic(**keys):
    return Basis(**KEYS | {"improvement": {"model": "logistic", "origin": 1931, **keys}})


def time_factor(age, year):
    alpha, beta = BY_AGE[BY_AGE.age <= age].iloc[-1][["alpha", "beta"]]
    return math.exp((beta - (year - 1931)) / alpha)


def test_table_iii():
    found = logistic(table=BY_AGE).period_table(1940).set_index("age").qx[AGES]
    assert (1e5 * found).tolist() == approx([315, 396, 714, 1642, 3755, 9039, 19819], abs=1.6)


@pytest.mark.parametrize("on", ["probability", "force"])
def test_parameters_by_age_against_direct_summation(on):
    basis, q = logistic(table=BY_AGE, on=on), LIMIT.loc[62:99].to_numpy()
    factors = np.array([time_factor(62 + k, 1945 + k) for k in range(38)])
    p = (1 - q) ** (1 + factors) if on == "force" else 1 - q * (1 + factors)
    exact = np.append(1, np.cumprod(p))
    rough = np.append(1, np.cumprod(1 - q) * (1 - np.cumsum(factors * q)))
    annuities = [each @ 1.03 ** -np.arange(39) for each in (rough, exact)]
    assert schuler.annuity(basis, 62, 1945).loc[0, ["value", "exact"]].tolist() == approx(annuities, rel=1e-12)
    assert schuler.survivors(basis, 62, 1945, 9).loc[0, ["value", "exact"]].tolist() == approx([rough[9], exact[9]])
    book = Book(frame(product="annuity", issue_age=62, duration=0, sum_insured=1), basis, "1945-01-01")
    assert compare(book).improvement.loc[0, ["estimate", "exact"]].tolist() == approx(annuities)
    assert value(book.policies, basis, "1945-01-01").net_premium[0] == approx(annuities[1], rel=1e-12)


@pytest.mark.parametrize("on", ["probability", "force"])
def test_fitted_parameters_give_back_both_observed_tables_for_each_sex(on):
    first, second = ({"M": table(f"soa:{n}"), "F": table(f"soa:{n - 1}")} for n in (34016, 34024))
    limit = {sex: each.assign(qx=each.qx / 2) for sex, each in second.items()}
    ages = {"M": (25, 70), "F": (30, 60)}
    fitted = {s: schuler.parameters_by_age(limit[s], first[s], second[s], (0, 20), ages=ages[s], on=on) for s in ages}
    basis = Basis(limit, 0.03, improvement={"model": "logistic", "table": fitted, "origin": 1931, "on": on})
    for sex, (low, high) in ages.items():
        for year, seen in {1931: first[sex], 1951: second[sex]}.items():
            found = basis.period_table(year, sex).set_index("age").qx.loc[:high]
            assert found.tolist() == approx(seen.set_index("age").qx.loc[low:high].tolist(), rel=1e-12)


def test_fitting_and_projecting_on_the_force():
    limit = printed(A1)
    first, second = (limit.assign(qx=1 - (1 - limit.qx) ** (1 + math.exp((-12 - t) / 9))) for t in (0, 4.5))
    assert schuler.fit_parameters(limit, first, second, (0, 4.5), on="force") == approx((9, -12))
    assert schuler.projected_rates(limit, 4.5, 9, -12, on="force").qx.tolist() == approx(second.qx.tolist())
    assert schuler.implied_limit_table(second, 4.5, 9, -12, on="force").qx.tolist() == approx(limit.qx.tolist())
    with pytest.raises(InputError, match="on must be"):
        schuler.projected_rates(limit, 4.5, 9, -12, on="mu")


def test_one_years_survival_on_the_force():
    alpha, beta = FIRST
    q, factor = 0.18104, math.exp((beta - 14) / alpha)
    force = quad(lambda s: -math.log(1 - q) * (1 + math.exp((beta - 14 - s) / alpha)), 0, 1)[0]
    for formula, expected in {18: (1 - q) ** (1 + factor), 19: (1 - q) * (1 - factor * q)}.items():
        found = schuler.one_year_survival(printed(A1), [9, 14], *FIRST, formula=formula).set_index(["age", "time"])
        assert found.loc[(85, 14), ["value", "exact"]].tolist() == approx([expected, math.exp(-force)], rel=1e-12)


def test_a_run_file_gives_them_by_age_and_sex(tmp_path, cli):
    frame({"sex": "M"}, {"sex": "F"}, issue_age=59, term=3, duration=0, sum_insured=1).to_csv(
        tmp_path / "policies.csv", index=False
    )
    (tmp_path / "run.toml").write_text(
        'portfolio = "policies.csv"\nvaluation_date = 2000-01-01\n[bases.a]\ntable = "soa:34024"\ninterest = 0\n'
        '[bases.a.improvement]\nmodel = "logistic"\norigin = 2000\non = "force"\nages = [25, 60]\n'
        "alpha = { M = [8.25, 14.5], F = 20 }\nbeta = [0, -9.75]\n"
    )
    assert cli("run", tmp_path / "run.toml", "--out", tmp_path / "out").status == 0
    p = 1 - table("soa:34024").set_index("age").qx
    annuities = [1 + p[59] ** 2 * (1 + p[60] ** (1 + math.exp(-10.75 / alpha))) for alpha in (14.5, 20)]
    assert (1 / pd.read_parquet(tmp_path / "out" / "reserves.parquet").net_premium).tolist() == approx(annuities)
    manifest = json.dumps(json.loads((tmp_path / "out" / "manifest.json").read_text()))
    assert all(part in manifest for part in ('"ages": [25, 60]', '"M": [8.25, 14.5]', '"on": "force"'))
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all(part in report for part in ("25, 60", "8.25, 14.5", "-9.75", "on force"))
    assert (verify(tmp_path / "out").status == "ok").all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"alpha": [8, 9], "beta": 0}, "go together"),
        ({"ages": [25, 60], "alpha": 8, "beta": 0}, "go together"),
        ({"ages": [25, 60], "alpha": [8, 9, 10], "beta": 0}, "alpha has 3 values for 2 ages"),
        ({"ages": [25, 60], "alpha": 8, "beta": [1]}, "beta has 1 value for 2 ages"),
        ({"ages": [60, 25], "alpha": [8, 9], "beta": 0}, "ages must rise"),
        ({"ages": [25, 60.5], "alpha": [8, 9], "beta": 0}, "ages.1: must be a valid integer"),
        ({"ages": 25, "alpha": [8], "beta": 0}, "ages: must be a valid list"),
        ({"ages": [25, 60], "alpha": [8, 0], "beta": 0}, "alpha must be positive"),
        ({"ages": [25, 60], "alpha": [8, math.nan], "beta": 0}, "alpha.1: must be a finite number"),
        ({"alpha": True, "beta": 0}, "not true or false"),
        ({"ages": {"M": [25]}, "alpha": {"F": [8]}, "beta": 0}, "same distinct keys"),
        ({"table": "parameters.csv"}, "In a run file, write lists"),
        ({"table": BY_AGE, "alpha": 8}, "no table beside"),
        ({"alpha": 8, "beta": 0, "on": "mu"}, "'probability' or 'force'"),
    ],
)
def test_parameters_that_cannot_be(keys, message):
    with pytest.raises(InputError, match=message):
        logistic(**keys)


def test_a_life_below_the_first_age_is_refused():
    with pytest.raises(InputError, match="improvement has no rate at age 29"):
        schuler.annuity(logistic(table=BY_AGE[1:]), 29, 1945)


def test_table_viii():
    """His limit table is known at every fifth age only, and the spline through those is not quite it."""
    found = schuler.auxiliary_tables(Basis(**KEYS), AGES)
    assert found.D.tolist() == approx([47761, 34544, 24615, 16652, 9950.3, 4401.4, 913.05], rel=0.01)
    assert (found.D * found.F).tolist() == approx(
        [29539.9, 29149.8, 32185.8, 31345.5, 23039.8, 10331.5, 1703.4], rel=0.01
    )


@pytest.mark.parametrize(("term", "deferment"), [(None, 0), (20, 0), (None, 15), (30, 10)])
def test_f_is_the_double_sum_of_eq_23(term, deferment):
    q, basis = LIMIT.loc[50:].to_numpy(), Basis(**KEYS)
    expected = sum(
        1.03**-k * np.prod(1 - q[:k]) * sum(math.exp(-j / FIRST[0]) * q[j] for j in range(k))
        for k in range(deferment, term or 51)
    )
    found = schuler.auxiliary_tables(basis, 50, [1945, 1970], term, deferment)
    assert found.F.tolist() == approx([expected] * 2, rel=1e-12)
    columns = ["value", "exact"]
    assert found[columns].to_numpy() == approx(
        schuler.annuity(basis, 50, [1945, 1970], term, deferment)[columns].values
    )


def test_f_needs_one_alpha_and_beta():
    with pytest.raises(InputError, match="one alpha and one beta for all ages"):
        schuler.auxiliary_tables(logistic(table=BY_AGE), 50)


def test_graduation_by_hand():
    raw = LIMIT * np.random.default_rng(1).uniform(0.9, 1.1, len(LIMIT))
    found = schuler.graduate(raw.reset_index(), ages=(25, 95), degree=2).set_index("age")
    assert found.method.tolist() == ["Gram"] * 12 + ["King"] * 46 + ["Gram"] * 13

    def pivot(x):
        return 0.216 * raw.loc[x - 2 : x + 2].sum() - 0.008 * (
            raw.loc[x - 7 : x - 3].sum() + raw.loc[x + 3 : x + 7].sum()
        )

    karup_king = [-0.064, 0.912, 0.168, -0.016]  # a fifth of the way from one pivotal value to the next
    assert found.qx[[37, 53]].tolist() == approx([pivot(37), np.dot(karup_king, [pivot(x) for x in (47, 52, 57, 62)])])
    x, young = np.arange(12) - 5.5, raw.iloc[:12].to_numpy()
    gram = [x**0, x, x**2 - (12**2 - 1) / 12]
    assert found.qx.iloc[:12].to_numpy() == approx(sum(each * (young @ each) / (each @ each) for each in gram))


def test_graduation_keeps_a_parabola_and_a_closing_rate_and_gives_a_table():
    ages = np.arange(30, 69)
    given = pd.DataFrame({"age": ages, "qx": np.where(ages < 68, 0.002 + (ages - 32) ** 2 / 1e4, 1)})
    basis = Basis(schuler.graduate(given), 0.03, improvement=LOGISTIC).replace(improvement=None)
    assert basis.period_table().qx.tolist() == approx(given.qx.tolist(), rel=1e-12)
    with pytest.raises(InputError, match="consecutive ages"):
        schuler.graduate(printed(A1))
    with pytest.raises(InputError, match="not from 0 to 1"):
        schuler.graduate(table("soa:34016"))  # infant mortality
