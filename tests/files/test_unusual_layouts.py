"""Synthetic files in the less common layouts of statistics offices and actuarial societies."""

import pytest
from pytest import approx
from table_layouts import write_text
from test_published_layouts import AGES, at, lives, names, q

from valuation import InputError, ValuationWarning, list_tables, load_table


@pytest.fixture
def csv(tmp_path):
    return lambda rows, delimiter=",": write_text(tmp_path / "t.csv", rows, delimiter)


@pytest.mark.parametrize("width", [5, 10])
@pytest.mark.parametrize("turned", [False, True])
def test_ages_folded_into_rows(csv, width, turned):
    rows = [["Age", *range(width)], *([x, *(q(x + k) for k in range(width))] for x in range(20, 100, width))]
    with pytest.warns(ValuationWarning, match="sum of the labels"):
        table = load_table(csv(list(zip(*rows, strict=True)) if turned else rows))
    assert dict(zip(table.age, table.qx, strict=True)) == {x: q(x) for x in range(20, 100)}


def test_select_rates_for_every_fifth_age_are_not_folded_ages(csv):
    rows = [[x, *(q(x + k, 0.5 + k / 6) for k in range(5))] for x in range(20, 80, 5)]
    with pytest.raises(InputError, match="every single year"):
        list_tables(csv([["Age", *range(5)], *rows]))


def test_yearly_survival_alone(csv):
    path = csv([["Age", "px", "py"], *([x, round(1 - q(x), 6), round(1 - q(x, 0.6), 6)] for x in AGES)])
    assert names(path) == ["male", "female"]
    assert at(f"{path}#female", 60) == q(60, 0.6)


def test_survival_from_the_first_age_is_not_yearly_survival(csv):
    with pytest.raises(InputError, match="no table"):
        load_table(csv([["Age", "Survival probability"], *([x, lives(x + 1) / 1e5] for x in AGES)]))


def test_keys_joined_in_the_first_field(csv):
    rows = [
        [f"PROBDEATH,{sex},Y{x}", f"{q(x, f)} {'p' * (x % 3 == 0)}", ": "]
        for sex, f in (("F", 0.6), ("M", 1))
        for x in AGES
    ]
    path = csv([["indic,sex,age", "2020 ", "2021 "], *rows], "\t")
    assert names(path) == ["female", "male"]
    assert at(f"{path}#female", 60) == q(60, 0.6)


def test_durations_down_and_issue_ages_across(csv):
    rows = [[k + 1, *(q(x + k, 0.5 + k / 20) for x in range(20, 71))] for k in range(6)]
    path = csv([["Duration \\ Issue age", *range(20, 71)], *rows, ["7+", *(q(x + 6) for x in range(20, 71))]])
    table = load_table(path)
    assert table.qx[(table.issue_age == 50) & (table.duration == 3)].item() == q(52, 0.6)


def test_a_row_of_values_with_no_age_is_no_header(csv):
    header = [["", "Men", "", "", "Women", "", ""], ["Age", *["Exposure", "Deaths", "qx"] * 2]]
    rows = [[x, 900, 9, q(x), 900, 9, q(x, 0.6)] for x in AGES]
    path = csv([*header, ["entry", 900, 9, 0.002, 900, 9, 0.001], *rows])
    assert names(path) == ["male", "female"]


def test_weeks_and_months_are_no_ages(csv):
    infants = [[age, 0.0001 + k / 1e5] for k, age in enumerate(["0 weeks", 1, 2, 3, 4, "2 months", 3, 6])]
    path = csv([["Age", "Probability of dying"], *infants, [], *([x, q(x)] for x in range(101))])
    assert load_table(path).qx.tolist() == [q(x) for x in range(101)]


def test_a_rate_of_interest_is_no_unit_and_a_column_of_zeros_no_table(csv):
    rows = [[x, 0, q(x)] for x in AGES]
    path = csv([["Probabilities of death, with functions at 2.3 percent"], ["Age", "Flag", "Value"], *rows], ";")
    assert "note" not in load_table(path).attrs
    assert at(path, 60) == q(60)


def test_names_of_trends(csv):
    trend = {x: round(0.03 - x / 4000, 5) for x in AGES}
    path = csv([["Age", "trendM.2Ord", "trendF.2Ord", "trendM"], *([x, t, t, t] for x, t in trend.items())])
    assert names(path) == ["male 2nd order", "female 2nd order", "male"]
    path = csv(
        [["Base table and trend"], ["Age", "q M", "M", "q F", "F"], *([x, *[q(x), t] * 2] for x, t in trend.items())]
    )
    assert names(path) == ["male q", "male improvement", "female q", "female improvement"]


def test_printed_rates_beside_our_own_header_for_survivors(csv):
    path = csv([["age", "nqx", "lx"], *([x, q(x), round(lives(x))] for x in AGES)])
    assert at(list_tables(path).spec.item(), 30) == q(30)
    with pytest.warns(ValuationWarning, match="worked out from lx"):
        assert at(path, 30) == approx(1 - round(lives(31)) / round(lives(30)))
