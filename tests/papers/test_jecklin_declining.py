"""Eq. VII of Jecklin (1958), and a declining rating treated as level, against direct summation."""

import numpy as np
import pytest
from books import table
from pytest import approx

from valuation import Basis, InputError, jecklin

BASIS, V = Basis("soa:34024", 0.025), 1 / 1.025
Q = table("soa:34024").set_index("age").qx.loc[40:59].to_numpy()
DECLINING = Q * (1 + 2.2 * np.maximum(10 - np.arange(20), 0) / 10)


def endowment(q, years):
    return np.prod(V * (1 - q[:years]))


def annuity(q):
    return sum(endowment(q, k) for k in range(len(q)))


@pytest.mark.parametrize("t", [0, 4, 10, 20])
def test_the_remainder_of_vii(t):
    q, rated = Q[t:], DECLINING[t:]
    remainder = sum(
        V * (rated[k] - q[k]) * annuity(q[k + 1 :]) * (endowment(rated, k) - endowment(q, k)) for k in range(len(q))
    )
    assert jecklin.annuity_difference(BASIS, 40, 20, 2.2, t).remainder[0] == approx(remainder, abs=1e-15)


@pytest.mark.parametrize("on", ["probability", "force"])
def test_the_remainders_close_the_gap_on_the_force_and_where_the_rate_stops_at_one(on):
    cases = BASIS.replace(rating_on=on), [30, 50, 80], [30, 10, 15], [4, -0.5, 9]
    for found in (jecklin.annuity_difference(*cases, [3, 0, 1], years=30), jecklin.extra_premium(*cases, years=30)):
        assert (found.value + found.remainder).tolist() == approx(found.exact.tolist(), abs=1e-13)


@pytest.mark.parametrize(("zillmer", "charge"), [(0, None), (0.03, 0.05)])
def test_a_declining_rating_treated_as_level(zillmer, charge):
    basis = BASIS.replace(zillmer={"rate": zillmer}, surrender_charge=charge)
    surrender, paid_up = (
        each(basis, 40, 20, 2.2, range(21)) for each in (jecklin.surrender_value, jecklin.paid_up_sum)
    )
    level = Q * (1 + surrender.level_extra_mortality[0])
    assert annuity(level) == approx(annuity(DECLINING), rel=1e-12)
    assert surrender.level_extra_mortality[0] == approx(0.75, abs=0.03)  # he chose 2.2 to match 75 %, by eq. XII
    for column, q in {"value": level, "exact": DECLINING, "standard": Q}.items():
        left = np.array([annuity(q[t:]) for t in range(21)])
        worth = np.maximum(1 - (1 + zillmer) * left / left[0], 0) * (1 - (charge or 0) * (left > 0))
        assert surrender[column].to_numpy() == approx(worth, abs=1e-12)
        assert paid_up[column].to_numpy() == approx(worth / (1 - (1 - V) * left), abs=1e-12)
    assert (surrender.error[1:19] > 0).all() and (paid_up.error[1:19] > 0).all()  # the insurer pays too much


def test_nothing_is_misstated_where_there_is_no_decline():
    found = jecklin.surrender_value(BASIS, 40, [20, 20, 1], [0, 1.5, 2], [7, 7, 1], years=None, shape="level")
    assert found.level_extra_mortality.tolist() == approx([0, 1.5, 2])
    assert found.error.tolist() == approx([0, 0, 0], abs=1e-13)
    with pytest.raises(InputError, match="duration"):
        jecklin.paid_up_sum(BASIS, 40, 20, 2, 21)
