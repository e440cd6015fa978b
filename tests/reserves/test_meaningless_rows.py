"""A combination that has no meaning is an invalid row, whose reason names the column to mend."""

import pytest
from books import DATE, frame, swiss
from contracts import OWN_PRODUCTS

from valuation import Basis, InputError, ValuationWarning, value

GOOD = {"issue_age": 40, "term": 20, "duration": 5, "sex": "M"}
BASIS = Basis(**swiss())
SECOND = {"issue_age_2": 38, "sex_2": "F"}
FIRST_DEATH, LAST_DEATH = SECOND | {"lives": "first_death"}, SECOND | {"lives": "last_death"}
ANNUITY, FOR_LIFE = {"product": "annuity"}, {"product": "whole_life", "term": None}

MEANINGLESS = {
    "two lives without a rule": (SECOND, "lives"),
    "a rule without a second life": ({"lives": "first_death"}, "lives"),
    "a second life without an age": ({"lives": "last_death", "sex_2": "F"}, "issue_age_2"),
    "a second life without a table": (LAST_DEATH | {"sex_2": None}, "sex_2"),
    "a second life past its table": (FIRST_DEATH | {"issue_age_2": 101}, "issue_age_2"),
    "a second birth date without an issue date": (
        LAST_DEATH | {"issue_age_2": None, "birth_date_2": "1980-01-01"},
        "birth_date_2",
    ),
    "a second rating without a second life": ({"extra_mortality_2": 1}, "_2"),
    "a second age rating without a second life": ({"age_rating_2": 3}, "_2"),
    "a second rating that falls for ever": (
        LAST_DEATH | {"extra_mortality_2": 1, "extra_mortality_shape_2": "linear"},
        "_2",
    ),
    "an unknown rule": (SECOND | {"lives": "both_deaths"}, "lives"),
    "a survivor's share of an endowment": (SECOND | {"survivor_share": 0.6}, "survivor_share"),
    "a survivor's share without a survivor": (ANNUITY | {"survivor_share": 0.6}, "survivor_share"),
    "a survivor's share after a first death": (ANNUITY | FIRST_DEATH | {"survivor_share": 0.6}, "survivor_share"),
    "a survivor's share in per cent": (ANNUITY | SECOND | {"survivor_share": 60}, "survivor_share"),
    "a negative survivor's share": (ANNUITY | SECOND | {"survivor_share": -0.5}, "survivor_share"),
    "a survivor of one life": ({"alive": "second"}, "alive"),
    "a survivor of a first death": (FIRST_DEATH | {"alive": "first"}, "alive"),
    "nobody alive in an endowment": ({"alive": "none"}, "alive"),
    "nobody alive without a guarantee": (ANNUITY | {"alive": "none"}, "alive"),
    "nobody alive in the deferment": (ANNUITY | {"alive": "none", "deferment": 8, "guarantee_years": 5}, "alive"),
    "nobody alive when the deferment ends": (
        ANNUITY | {"alive": "none", "deferment": 5, "guarantee_years": 5},
        "alive",
    ),
    "an unknown shape": ({"benefit_shape": "curved"}, "benefit_shape"),
    "a falling cover for life": (FOR_LIFE | {"benefit_shape": "linear"}, "benefit_shape"),
    "a falling pure endowment": ({"product": "pure_endowment", "benefit_shape": "linear"}, "benefit_shape"),
    "a falling fixed term": ({"product": "fixed_term", "benefit_shape": "linear"}, "benefit_shape"),
    "a falling annuity": (ANNUITY | {"benefit_shape": "linear"}, "benefit_shape"),
    "a falling own product without cover": ({"product": "school_fees", "benefit_shape": "linear"}, "benefit_shape"),
    "a loan without a rate": ({"benefit_shape": "loan"}, "loan_rate"),
    "a loan rate in per cent": ({"benefit_shape": "loan", "loan_rate": 4}, "loan_rate"),
    "growth in per cent": ({"benefit_growth": 3}, "benefit_growth"),
    "a benefit that vanishes": ({"benefit_growth": -1}, "benefit_growth"),
    "premium growth in per cent": ({"premium_growth": 3}, "premium_growth"),
    "a premium that vanishes": ({"premium_growth": -1}, "premium_growth"),
    "a maturity benefit of a term policy": ({"product": "term", "maturity_benefit": 500}, "maturity_benefit"),
    "a maturity benefit for life": (FOR_LIFE | {"maturity_benefit": 500}, "maturity_benefit"),
    "a maturity benefit of an annuity": (ANNUITY | {"maturity_benefit": 500}, "maturity_benefit"),
    "a negative maturity benefit": ({"maturity_benefit": -500}, "maturity_benefit"),
    "a guarantee on a term policy": ({"product": "term", "guarantee_years": 5}, "guarantee_years"),
    "a guarantee past the term": (ANNUITY | {"deferment": 10, "guarantee_years": 11}, "guarantee_years"),
    "a guarantee without end": (ANNUITY | {"term": None, "deferment": 20, "guarantee_years": 140}, "guarantee_years"),
    "a negative guarantee": (ANNUITY | {"guarantee_years": -1}, "guarantee_years"),
    "a refund in an immediate annuity": (ANNUITY | {"premium_refund": 1}, "premium_refund"),
    "a refund of a paid-up policy": ({"status": "paid_up", "premium_refund": 1}, "premium_refund"),
    "a refund of no premium": ({"premium_refund": 1, "gross_premium": 0}, "premium_refund"),
    "a refund in per cent": ({"premium_refund": 100}, "premium_refund"),
    "a negative refund": ({"premium_refund": -0.5}, "premium_refund"),
    "a negative bonus": ({"bonus_sum": -100}, "bonus_sum"),
    "a negative current sum": ({"sum_insured": None, "current_sum_insured": -100}, "current_sum_insured"),
    "an own product that matures, for life": ({"product": "money_back", "term": None}, "term"),
    "a deferred own product": ({"product": "graded", "deferment": 3}, "deferment"),
    "a negative count": ({"policy_count": -1}, "policy_count"),
}


def valued(row, basis=BASIS, **options):
    return value(frame({}, row, {}, **GOOD), basis, DATE, products=OWN_PRODUCTS, **options)


@pytest.mark.parametrize("case", MEANINGLESS)
def test_the_row_is_invalid_and_its_neighbours_are_valued(case):
    row, column = MEANINGLESS[case]
    result = valued(row, skip_invalid=True)
    assert list(result.reserve.notna()) == [True, False, True]
    assert result.reason[1].startswith("invalid: ") and column in result.reason[1]


def test_the_error_says_which_row():
    with pytest.raises(InputError, match=r"guarantee_years.*P1"):
        valued({"product": "term", "guarantee_years": 5})


def test_a_refund_that_no_premium_can_fund():
    """Without interest, every premium of a whole life comes back, and nothing is left for the sum insured."""
    basis = Basis(**swiss(interest=0, collection_cost=0.03))
    assert "premium_refund" in valued(FOR_LIFE | {"premium_refund": 1}, basis, skip_invalid=True).reason[1]


def test_a_guarantee_that_has_run_out_after_the_death():
    assert valued(ANNUITY | {"alive": "none", "guarantee_years": 3}).reason[1] == "expired"


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ({"maturity_benefit": 0}, "maturity_benefit"),
        ({"gross_premium": 0}, "gross_premium"),
        ({"loan_rate": 0.04}, "loan_rate"),
        ({"sex_2": "F"}, "sex_2"),
    ],
)
def test_a_cell_that_may_not_mean_what_it_says_is_named(row, column):
    with pytest.warns(ValuationWarning, match=column):
        assert value(frame(row, **GOOD, gross_premium=50), BASIS.replace(net_premium_cap=1)).reserve.notna().all()
