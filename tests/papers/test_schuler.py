"""The figures of Schuler (1944). His time counts from 1931, and his interest is 3 %."""

import math

import numpy as np
import oracle
import pandas as pd
import pytest
from books import frame, table
from pytest import approx
from scipy.interpolate import CubicSpline

from valuation import Basis, Book, InputError, compare, schuler, value

FIRST, SECOND = (10.79294, -15.84953), (13.80460, -17.67525)
AGES = list(range(25, 86, 10))
# Table I, in units of 1e-5, at every fifth age from 25
A1 = [272, 280, 337, 429, 619, 963, 1471, 2179, 3357, 5077, 8019, 12093, 18104, 25050, 35660]
A2 = [271, 276, 329, 413, 579, 871, 1288, 1894, 2920, 4469, 7255, 11306, 17359, 24360]
# Tables V and VI. He prints 3398 for 3390, and 1354 for 1351.
TABLE_V = [
    [299, 289, 279, 275, 272],
    [370, 358, 345, 340, 339],
    [681, 659, 634, 625, 622],
    [1618, 1564, 1508, 1486, 1477],
    [3693, 3568, 3441, 3390, 3370],
    [8822, 8524, 8219, 8098, 8050],
    [19916, 19243, 18555, 18283, 18175],
]
TABLE_VI = [
    [310, 298, 284, 278, 274],
    [377, 362, 345, 337, 333],
    [663, 638, 607, 593, 586],
    [1475, 1418, 1351, 1318, 1303],
    [3343, 3214, 3063, 2989, 2954],
    [8306, 7986, 7609, 7426, 7338],
    [19873, 19109, 18207, 17770, 17558],
]
LAW, MAKEHAM = (0.0019, 0.00008, 1.095), {"alpha": FIRST[0], "beta": FIRST[1], "interest": 0.03}


def printed(rates):
    return pd.DataFrame({"age": 25 + 5 * np.arange(len(rates)), "qx": np.array(rates) / 1e5})


def splined():
    ages, spline = np.arange(25, 101), CubicSpline(printed(A1).age, np.log(printed(A1).qx), bc_type="natural")
    return pd.DataFrame({"age": ages, "qx": np.exp(spline(ages))})


LOGISTIC = {"model": "logistic", "alpha": FIRST[0], "beta": FIRST[1], "origin": 1931}
KEYS = {"table": splined(), "interest": 0.03, "close_table": True, "improvement": LOGISTIC}


def annuities(basis):
    policies = frame(*({"issue_age": age} for age in AGES), product="annuity", duration=0, sum_insured=1)
    return value(policies, basis).net_premium.tolist()


def test_alpha_and_beta():
    first = schuler.parameters_from_sums(1.1724011389, 1.0975863325, 0.9529637416, (0, 4.5))
    second = schuler.parameters_from_sums(0.9765178579, 0.9174390675, 0.7641407395, (0, 4.5))
    assert first == approx((10.79293, -15.84953), abs=1e-5)
    assert second == approx((13.8046, -17.6753), abs=1e-4)


@pytest.mark.parametrize(("limit", "parameters", "rates"), [(A1, FIRST, TABLE_V), (A2, SECOND, TABLE_VI)])
def test_tables_v_and_vi(limit, parameters, rates):
    found = schuler.projected_rates(printed(limit), [9, 14, 24, 34, 44], *parameters)
    found = found.pivot(index="age", columns="time", values="qx").loc[AGES]
    assert found.to_numpy() == approx(np.array(rates) / 1e5, abs=1.3e-5)


def test_table_ix():
    observed = [23.258, 20.492, 17.033, 13.226, 9.404, 5.968, 3.523]
    assert annuities(Basis("soa:34016", 0.03, close_table=True)) == approx(observed, abs=0.002)
    limit = [24.309, 21.601, 18.184, 14.320, 10.354, 6.741, 4.103]
    assert annuities(Basis(splined(), 0.03, close_table=True)) == approx(limit, abs=0.025)
    found = schuler.annuity(Basis(**KEYS), AGES, 1945)  # his own "exact" column does not follow from his model
    assert found.exact.tolist() == approx([24.266, 21.550, 18.104, 14.205, 10.209, 6.590, 3.979], abs=0.0005)
    assert (int(found.error[0] * 1e4), int(found.error[6] * 1e3)) == (1, 27)  # 0.0001… and 0.027…


def test_table_ix_from_table_viii():
    """Eq. 25 is (N − exp((β − t)/α)·D·F)/D, and at t = 14 the time factor is that of Table V."""
    d = np.array([47761, 34544, 24615, 16652, 9950.3, 4401.4, 913.05])
    n = np.array([1161002, 746180, 447603, 238455, 103023.9, 29670.8, 3746.12])
    f = np.array([29539.9, 29149.8, 32185.8, 31345.5, 23039.8, 10331.5, 1703.4])
    factor = schuler.projected_rates(pd.DataFrame({"age": [0], "qx": [0.5]}), 14, *FIRST).qx[0] / 0.5 - 1
    gaps = np.abs((n - factor * f) / d - [24.2763, 21.5477, 18.1019, 14.2014, 10.2060, 6.5955, 3.9854])
    assert (gaps <= [0.007, 0.0002, 0.0002, 0.0002, 0.007, 0.007, 0.0002]).all()


def first_order_survivors(age, years):
    q = splined().set_index("age").qx.loc[age : age + years - 1].to_numpy()
    return np.prod(1 - q) * (1 - sum(math.exp((FIRST[1] - 14 - k) / FIRST[0]) * rate for k, rate in enumerate(q)))


def test_survivors_by_direct_summation():
    found = schuler.survivors(Basis(**KEYS), 50, 1945, 20).iloc[0]
    assert found.value == approx(first_order_survivors(50, 20), rel=1e-12)
    assert found.exact == approx(oracle.Contract({"product": "annuity", "issue_age": 50}, KEYS, 1945).alive(0, 20))


@pytest.mark.parametrize(("term", "deferment"), [(None, 0), (20, 0), (None, 15), (30, 10)])
def test_annuities_by_direct_summation(term, deferment):
    found = schuler.annuity(Basis(**KEYS), 50, 1945, term, deferment).iloc[0]
    policy = {"product": "annuity", "issue_age": 50, "deferment": deferment} | ({"term": term} if term else {})
    assert found.exact == approx(oracle.Contract(policy, KEYS, 1945).benefits(0), rel=1e-12)
    assert found.value == approx(sum(first_order_survivors(50, k) / 1.03**k for k in range(deferment, term or 51)))


def test_compare_has_a_section_for_a_logistic_basis():
    policies = frame({}, {"term": 20}, {"deferment": 15}, product="annuity", issue_age=50, duration=0, sum_insured=1)
    rows = compare(Book(policies, Basis(**KEYS), "1945-01-01")).improvement
    expected = [sum(first_order_survivors(50, k) / 1.03**k for k in range(*ends)) for ends in ((51,), (20,), (15, 51))]
    assert rows.estimate.tolist() == approx([*expected, 3 * first_order_survivors(50, 10)])


@pytest.mark.parametrize("formula", [43, 45, 46])
def test_series(formula):
    found = schuler.makeham_series(LAW, [25, 65, 85], 14, formula=formula, **MAKEHAM)
    for column in (found.value, found.exact):
        assert column.tolist() == approx([33.7455761117, 31.9287104474, 24.7777026961], abs=1e-9)
    assert found.converged.all()
    assert not schuler.makeham_series(LAW, 85, 14, formula=formula, max_terms=3, **MAKEHAM).converged[0]
    with pytest.raises(InputError, match="k = 1 - alpha"):
        schuler.makeham_series(LAW, 65, 14, formula=formula, alpha=SECOND[0], beta=SECOND[1], interest=0.03)


def test_quadrature_and_decomposition():
    found = schuler.makeham_annuity(LAW, [25, 65, 85], 14, **MAKEHAM)
    assert found.exact.tolist() == approx([23.69117, 9.95395, 3.52296], abs=1e-5)
    assert found.value.tolist() == approx([23.68988, 9.91841, 3.50600], abs=1e-5)


def test_limit_tables_by_hand():
    causes = pd.DataFrame({"age": [25, 50, 100], "infections": [0.002, 0.004, 0.01], "other": [0.001, 0.008, 0.4]})
    assert schuler.limit_table(causes, ["infections"]).qx.tolist() == approx([0.002, 0.01, 0.405])
    assert schuler.limit_table(causes, {"infections": 0, "other": 0.5}).qx.tolist() == approx([0.0005, 0.004, 0.2])
    assert schuler.baltensperger_limit_table(causes, ["infections"]).qx.tolist() == approx([0.002, 0.032 / 3, 0.41])
    implied = schuler.implied_limit_table(table("soa:34016"), time=3, alpha=10, beta=3)
    assert implied.qx.tolist() == approx((table("soa:34016").qx / 2).tolist())


def test_fitting_recovers_the_parameters_and_refuses_what_cannot_fit():
    limit = printed(A1)
    first, second = (limit.assign(qx=limit.qx * (1 + math.exp((-12 - t) / 9))) for t in (0, 4.5))
    assert schuler.fit_parameters(limit, first, second, (0, 4.5)) == approx((9, -12))
    groups = schuler.parameters_by_age(limit, first, second, (0, 4.5), width=20)
    assert groups.to_numpy() == approx(np.array([[age, 9, -12] for age in (25, 45, 65, 85)]))
    with pytest.raises(InputError, match="do not fall"):
        schuler.fit_parameters(limit, second, first, (0, 4.5))
    with pytest.raises(InputError, match="above the limit table at age 25"):
        schuler.parameters_by_age(second, first, limit, (0, 4.5))
