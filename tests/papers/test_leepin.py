"""Leepin (1949), eqs. 5 to 9, against the recursion, the series and direct summation."""

from math import comb

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from valuation import Basis, Book, InputError, compare, leepin

BETA, INTEREST = 3.006, 0.0275
SWISS = Basis("soa:34020", INTEREST)
TABLE = leepin.exact_table(INTEREST, BETA, 0.05, (40, 70))
VP = (1 - TABLE.qx.to_numpy()) / (1 + INTEREST)


def test_eq_5_by_hand():
    assert leepin.year_before(0.9, 3.1) == approx(1.79 / 1.9)
    assert leepin.year_before(0.9, 3.1, alpha=-0.9) == approx(1.89 / 1.9)


@pytest.mark.parametrize("beta", [2.5, 3, 3.4])
def test_f_is_the_series_of_eq_7(beta):
    series = [
        sum((-1) ** j * comb(t + 1 - j, j) * (1 + beta) ** ((2 * t + 1 - 4 * j) / 4) for j in range((t + 1) // 2 + 1))
        for t in range(12)
    ]
    assert leepin.f(range(12), beta) == approx(series, rel=1e-10)
    assert leepin.f([-4, -3, -2], beta) == approx([-((1 + beta) ** 0.25), -((1 + beta) ** -0.25), 0])


def test_the_table_of_eq_8_follows_eq_5():
    assert TABLE.qx.iloc[-1] == approx(0.05)
    assert VP[:-1] == approx((BETA * VP[1:] - 1) / (1 + VP[1:]), rel=1e-12)


@pytest.mark.parametrize("end", [60, 71])
def test_eq_9_is_the_sum_of_the_payments(end):
    summed = [np.cumprod(VP[end - 40 - term : end - 40]).sum() for term in range(1, 21)]
    assert leepin.annuity(np.arange(1, 21), VP[end - 41], BETA).value.tolist() == approx(summed, rel=1e-11)


def test_a_mean_age_is_exact_on_that_table_at_its_own_interest_alone():
    policies = pd.DataFrame({"policy_id": range(40), "product": "endowment", "sum_insured": 1000, "term": 20})
    policies = policies.assign(issue_age=[41, 44, 47, 50] * 10, duration=np.repeat(range(1, 20, 2), 4))
    errors = [
        compare(Book(policies, Basis(TABLE, rate)), c=1.1).methods.set_index("method").relative_absolute_error.leepin_z
        for rate in (INTEREST, 0.06)
    ]
    assert errors[0] < 1e-11 < 1e-8 < errors[1]


def test_real_mortality_bends_the_other_way():
    real, his = leepin.curvature(SWISS, (35, 80)), leepin.curvature(Basis(TABLE, INTEREST), (40, 70))
    assert (real.table < 0).all() and (real.leepin > 0).all()
    assert his.leepin.tolist() == approx(np.diff(VP, 2).tolist(), abs=1e-13)
    fitted = leepin.fit_exact_table(SWISS, (30, 70)).set_index("age")
    assert fitted.error[[30, 70]].abs().max() < 1e-10 and fitted.qx[50] > 4 * fitted.exact[50]
    assert leepin.fit_exact_table(Basis(TABLE, INTEREST), (40, 70)).beta[0] == approx(BETA)


def test_bad_input():
    for message, call in {
        "not from 0 to 1": lambda: leepin.exact_table(INTEREST, 3.2, 0.05, (40, 70)),
        "whole number from -4": lambda: leepin.f(-5, 3),
        "beta must lie": lambda: leepin.annuity(5, 0.9, -1),
        "three or more ages": lambda: leepin.curvature(SWISS, (90, 120)),
    }.items():
        with pytest.raises(InputError, match=message):
            call()
