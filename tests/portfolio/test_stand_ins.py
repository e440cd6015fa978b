"""Columns that stand in for others give what those give, and never override them."""

import warnings

import pandas as pd
import pytest
from books import DATE, swiss

from valuation import Basis, Book, InputError, ValuationWarning, compress, run, value

BASIS = Basis(**swiss())
POLICY = {"policy_id": "A", "product": "endowment", "sum_insured": 1000, "sex": "M", "issue_age": 40}
POLICY |= {"issue_date": "2016-02-29", "term": 20}
ANNUITY = {"product": "annuity", "term": None, "issue_date": None, "issue_age": None}
COUPLE = {"issue_age_2": 35, "sex_2": "F", "lives": "first_death"}


def row(**changes):
    return pd.DataFrame([{name: cell for name, cell in (POLICY | changes).items() if cell is not None}])


def reserve(policies, basis=BASIS, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ValuationWarning)
        return value(policies, basis, DATE, **options).reserve.item()


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({"term": None, "maturity_date": "2036-02-29"}, {}),
        ({"term": None, "maturity_date": "28.02.2035"}, {"term": 19}),
        ({"term": None, "maturity_date": "2036-02-28"}, {}),
        ({"premium_end_date": "2031-02-27"}, {"premium_term": 15}),
        (
            {"product": "whole_life", "term": None, "maturity_date": "9999-12-31"},
            {"product": "whole_life", "term": None},
        ),
        ({"issue_date": None, "issue_year": 2016, "issue_month": 2, "issue_day": 29}, {}),
        ({"mortality_multiple": "250%"}, {"extra_mortality": 1.5}),
        ({"mortality_multiple": 1}, {}),
        (COUPLE | {"mortality_multiple_2": 3}, COUPLE | {"extra_mortality_2": 2}),
        ({"issue_age": None, "attained_age": 50}, {}),
        (
            {"issue_date": None, "duration_months": 96, "term": None, "maturity_date": "2038-09-30"},
            {"issue_date": None, "duration": 8},
        ),
        ({"maturity_date": "2036-02-28", "attained_age": 50, "duration_months": 127, "issue_year": 2016}, {}),
    ],
)
def test_a_stand_in_gives_the_same_reserve(theirs, ours):
    assert reserve(row(**theirs)) == reserve(row(**ours))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {"maturity_date": "2037-02-28"}),
        ({}, {"maturity_date": "2036-06-15"}),
        ({}, {"maturity_date": "soon"}),
        ({}, {"maturity_date": "01/02/2036"}),
        ({"premium_term": 10}, {"premium_end_date": "2031-02-28"}),
        ({"extra_mortality": 0}, {"mortality_multiple": 2}),
        ({}, {"issue_year": 2016, "issue_month": 3, "issue_day": 1}),
        ({"issue_date": None, "duration": 3}, {"issue_year": 2016, "issue_month": 3, "issue_day": 1}),
        ({}, {"duration_months": 100}),
        ({"issue_date": None, "duration": 3}, {"duration_months": 100}),
        ({}, {"attained_age": 53}),
        ({}, {"attained_age": 50.6}),
        ({"issue_age": None, "birth_date": "1976-01-01"}, {"attained_age": 53}),
    ],
)
def test_the_released_column_wins_with_a_warning(ours, theirs):
    with pytest.warns(ValuationWarning, match=next(iter(theirs))):
        found = value(row(**ours, **theirs), BASIS, DATE).reserve.item()
    assert found == reserve(row(**ours))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"term": None, "maturity_date": "2036-06-15"}, "neither an anniversary"),
        ({"term": None, "maturity_date": "2010-02-28"}, "neither an anniversary"),
        ({"term": None, "issue_date": None, "duration": 3, "maturity_date": "2036-06-15"}, "without an issue date"),
        ({"issue_date": None, "issue_year": 2015, "issue_month": 2, "issue_day": 29}, "not a day of that month"),
        ({"issue_date": None, "issue_year": 2015, "issue_month": 2}, "also needs issue_day"),
        ({"mortality_multiple": 0}, "cannot die"),
        ({"mortality_multiple": 150}, "0.01 under"),
        ({"issue_date": None, "attained_age": 50}, "issue_date: is empty"),
        (ANNUITY | {"attained_age": 70, "term": 10}, "with a term"),
        (ANNUITY | {"attained_age": 70, "deferment": 2}, "deferment"),
        (ANNUITY | {"attained_age": 70, "extra_mortality": 1, "extra_mortality_years": 5}, "rating that ends"),
        (ANNUITY | {"attained_age": 70, "guarantee_years": 5}, "guarantee"),
        (ANNUITY | {"attained_age": 70, "benefit_growth": 0.02}, "grows"),
        (ANNUITY | {"attained_age": 70, "issue_age_2": 60, "sex_2": "F", "survivor_share": 0.5}, "two lives"),
    ],
)
def test_a_stand_in_that_does_not_say_enough(cells, message):
    with pytest.raises(InputError, match=message):
        reserve(row(**cells))


@pytest.mark.parametrize("timing", ["advance", "arrears"])
@pytest.mark.parametrize("times", [1, 12])
def test_an_annuity_in_payment_needs_only_its_attained_age(timing, times):
    annuity = ANNUITY | {"annuity_timing": timing, "annuity_frequency": times}
    basis = BASIS.replace(admin_cost=0.01)
    bought_earlier = reserve(row(**annuity | {"issue_age": 63, "duration": 7}), basis)
    assert reserve(row(**annuity, attained_age=70), basis) == pytest.approx(bought_earlier, rel=1e-12)


def test_a_growing_annuity_in_payment_needs_its_current_amount():
    growing = ANNUITY | {"benefit_growth": 0.03, "annuity_frequency": 4}
    now = row(**growing, attained_age=70, sum_insured=None, current_sum_insured=1000 * 1.03**7)
    due = reserve(row(**growing | {"issue_age": 63, "duration": 7}))
    assert reserve(now, control={"sum_insured": 1229.87}) == pytest.approx(due, rel=1e-12)


def test_on_a_select_table_it_needs_its_duration():
    with pytest.raises(InputError, match="select table"):
        reserve(row(**ANNUITY, attained_age=70), Basis("soa:2360", 0.02, close_table=True))


def test_model_points_hold_the_columns_as_they_were_read(tmp_path):
    theirs = pd.concat(
        [
            row(term=None, maturity_date="28.02.2036", mortality_multiple=2, product=None),
            row(**ANNUITY, policy_id="B", attained_age=70, annuity_timing="arrears"),
        ]
    )
    keys = {"defaults": {"product": "endowment"}, "scale": {"sum_insured": 1000}, "control": {"rows": 2}}
    book = Book(theirs, BASIS, DATE, unused_columns=[], **keys)
    compress(book, 5, out=tmp_path)
    points = run(Book(tmp_path / "model_points.parquet", BASIS, DATE, unused_columns=[], **keys))
    assert points.reserves.reserve.sum() == pytest.approx(run(book).reserves.reserve.sum())
