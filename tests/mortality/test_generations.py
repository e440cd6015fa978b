"""A grid by calendar year or year of birth as the table of a basis, against direct summation."""

import pandas as pd
import pytest
from books import frame
from pytest import approx

from valuation import Basis, Book, InputError, fit_makeham, load_table, run, table_warnings, value

AGES = range(60, 71)
DATE = "2026-12-31"


def q(age, born):
    """Synthetic rates that differ in every cell."""
    return 1.0 if age == 70 else 0.01 * 1.1 ** (age - 60) * 0.97 ** (born - 1950)


BY_BIRTH = pd.DataFrame([(x, b, q(x, b)) for x in AGES for b in range(1950, 1971)], columns=["age", "birth_year", "qx"])
BY_YEAR = pd.DataFrame([(x, y, q(x, y - x)) for x in AGES for y in range(2015, 2036)], columns=["age", "year", "qx"])


def annuity(rates, v=1 / 1.02):
    return 1 + v * (1 - rates[0]) * annuity(rates[1:]) if rates else 0


def endowment(age, term, duration):
    return frame(product="endowment", issue_age=age, term=term, duration=duration, sum_insured=1000)


@pytest.mark.parametrize("grid", [BY_BIRTH, BY_YEAR])
def test_a_policy_follows_its_own_generation(grid):
    rates = [q(age, 2023 - 61) for age in range(61, 69)]
    valued = value(endowment(61, 8, 3), Basis(grid, 0.02), date=DATE)
    assert valued.net_reserve[0] == approx(1000 * (1 - annuity(rates[3:]) / annuity(rates)), rel=1e-12)


def test_a_missing_year_is_invalid_unless_the_last_one_holds_on():
    short = load_table(BY_YEAR[BY_YEAR.year <= 2028])
    with pytest.raises(InputError, match="no rates for the year 2029, only from 2015 to 2028"):
        value(endowment(61, 8, 3), Basis(short, 0.02), date=DATE)
    short.attrs["holds_from"] = 2028
    rates = [q(age, min(age + 1962, 2028) - age) for age in range(61, 69)]
    valued = value(endowment(61, 8, 3), Basis(short, 0.02), date=DATE)
    assert valued.net_reserve[0] == approx(1000 * (1 - annuity(rates[3:]) / annuity(rates)), rel=1e-12)


@pytest.mark.parametrize("grid", [BY_BIRTH, BY_YEAR])
def test_periods_and_cohorts(grid):
    basis = Basis(grid, 0.02)
    assert basis.cohort_table(1960).qx.tolist() == [q(age, 1960) for age in AGES]
    assert basis.period_table(2025).qx.tolist() == [q(age, 2025 - age) for age in AGES]
    columns = basis.commutation(birth_year=1960)
    assert columns.Nx[0] / columns.Dx[0] == approx(annuity([q(age, 1960) for age in AGES]))
    assert table_warnings(grid) == []


def test_what_a_grid_cannot_do_is_refused():
    basis = Basis(BY_YEAR, 0.02)
    with pytest.raises(InputError, match="need a year"):
        basis.commutation()
    with pytest.raises(InputError, match="no rates for the year 2040, only from 2015 to 2035"):
        basis.period_table(2040)
    with pytest.raises(InputError, match="no rate at age 65 for the year 2025"):
        Basis(BY_YEAR[BY_YEAR.year != 2025], 0.02).cohort_table(1960)
    with pytest.raises(InputError, match="several years"):
        fit_makeham(BY_YEAR)
    with pytest.raises(InputError, match="count twice"):
        Basis(BY_YEAR, 0.02, improvement={"model": "scale", "table": "soa:2583", "base_year": 2012})


def test_improvement_is_measured_against_the_first_year(tmp_path):
    path = [q(age, 1962) for age in range(61, 69)]
    first = [q(age, 2015 - age) for age in range(64, 69)]
    # An endowment's net reserve is S·(1 − (d + P)·ä), and d + P = 1/ä at issue.
    expected = 1000 * (annuity(first) - annuity(path[3:])) / annuity(path)
    result = run(Book(endowment(61, 8, 3), Basis(BY_YEAR, 0.02), date=DATE), out=tmp_path / "out")
    assert result.improvement.due_to_improvement[0] == approx(expected, rel=1e-9)
