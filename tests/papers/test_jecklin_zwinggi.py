"""The figures of Jecklin (1958) and Zwinggi (1957), through the public functions."""

from pathlib import Path

import numpy as np
import oracle
import pandas as pd
import pytest
from books import DATE, frame, swiss
from pytest import approx

from valuation import Basis, Book, InputError, compare, jecklin, zwinggi

BASIS = Basis("soa:34024", 0.025)
FIGURES = pd.read_csv(Path(__file__).parents[1] / "figures" / "jecklin-1958.csv")


def case(rows):
    return BASIS, rows.issue_age, rows.term, rows.extra_mortality


def auxiliary(rows):
    tables = jecklin.auxiliary_tables(BASIS, rows.issue_age.unique())
    return rows.merge(tables.astype({"duration": float}), how="left")


QUANTITIES = {
    "annuity_standard": (lambda r: jecklin.annuity_difference(*case(r)).standard_annuity, 0.001),
    "annuity_rated_exact": (lambda r: jecklin.annuity_difference(*case(r)).rated_annuity, 0.001),
    "annuity_difference_eq_IX": (lambda r: jecklin.annuity_difference(*case(r), r.duration).value, 0.001),
    "extra_premium_exact_per_mille": (lambda r: 1000 * jecklin.extra_premium(*case(r)).exact, 0.01),
    "extra_premium_eq_V_per_mille": (lambda r: 1000 * jecklin.extra_premium(*case(r)).value, 0.01),
    "extra_premium_eq_X_per_mille": (lambda r: 1000 * jecklin.extra_premium(*case(r), formula="X").value, 0.01),
    "rated_premium_eq_X_per_mille": (
        lambda r: 1000 * jecklin.extra_premium(*case(r), formula="X").eval("standard_premium + value"),
        0.01,
    ),
    "equivalent_multiple_eq_XII": (lambda r: jecklin.equivalent_rating(*case(r)[:3]).value, 0.01),
    "aux_Z_per_mille": (lambda r: 1000 * auxiliary(r).Z, 0.04),
    "aux_Y": (lambda r: auxiliary(r).Y, 22),
    "reserve_difference_eq_XIV_per_mille": (
        lambda r: 1000 * jecklin.reserve_difference(*case(r), r.duration).value,
        0.1,
    ),
}


def test_every_row_is_covered():
    assert len(FIGURES) == 334 and set(FIGURES.quantity) == set(QUANTITIES)


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_jecklins_figures(quantity):
    rows, (compute, tolerance) = FIGURES[FIGURES.quantity == quantity], QUANTITIES[quantity]
    found, sound = compute(rows).to_numpy(), (rows.note != "misprint").to_numpy()
    assert found == approx(rows.recomputed.to_numpy(), abs=1e-5, rel=0)
    assert found[sound] == approx(rows.printed[sound].to_numpy(), abs=tolerance, rel=0)


def random_cases(seed, size=200):
    random = np.random.default_rng(seed)
    return BASIS, random.integers(20, 55, size), random.integers(5, 31, size), random.uniform(0.1, 4, size)


def test_v_is_below_and_x_above_the_exact_extra_premium():
    assert (jecklin.extra_premium(*random_cases(1), formula="V").error < 0).all()
    assert (jecklin.extra_premium(*random_cases(1), formula="X").error > 0).all()


@pytest.mark.parametrize("formula", ["III", "IV", "V"])
@pytest.mark.parametrize("shape", ["linear", "level", lambda k: 0.7**k])
def test_the_remainder_is_what_iii_to_v_leave_out(formula, shape):
    result = jecklin.extra_premium(*random_cases(2), formula=formula, shape=shape)
    assert (result.value + result.remainder).to_numpy() == approx(result.exact.to_numpy(), abs=1e-14)


def summed(age, term, duration=0, **rating):
    policy = {
        "product": "endowment",
        "sum_insured": 1,
        "sex": "M",
        "issue_age": age,
        "term": term,
        "duration": duration,
    }
    return oracle.value(policy | rating, swiss())


def declining(alpha):
    return {"extra_mortality": alpha, "extra_mortality_years": 10, "extra_mortality_shape": "linear"}


def test_proportionality_and_the_level_formula():
    scaled = jecklin.extra_premium(BASIS, 35, 20, 3, formula="VI").iloc[0]
    assert scaled.value == approx(3 * summed(35, 20, **declining(1))["extra_premium"])
    assert scaled.exact == approx(summed(35, 20, **declining(3))["extra_premium"])
    level = jecklin.level_extra_premium(BASIS, 35, 20, 2).iloc[0]
    assert level.value == approx(2 * (1 / 15.454808 - 1 / sum(1.025**-k for k in range(20))), rel=1e-5)
    assert level.exact == approx(summed(35, 20, extra_mortality=2)["extra_premium"])


def test_the_exact_equivalent_rating_costs_the_same():
    for row in jecklin.equivalent_rating(BASIS, [30, 40, 50], [10, 25, 15], [1, 0.5, 1]).itertuples():
        level = summed(row.issue_age, row.term, extra_mortality=row.extra_mortality)["extra_premium"]
        assert summed(row.issue_age, row.term, **declining(row.exact))["extra_premium"] == approx(level, rel=1e-9)


def test_the_recursion_gives_the_rated_reserve():
    expected = [summed(40, 15, t, **declining(1.5))["terminal_reserve"] for t in range(16)]
    assert jecklin.recursive_reserve(BASIS, 40, 15, 1.5, range(16)).value.tolist() == approx(expected, abs=1e-12)


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="one length"):
        jecklin.extra_premium(BASIS, [30, 40], [10, 15, 20], 1)
    with pytest.raises(InputError, match="key="):
        jecklin.extra_premium(Basis(**swiss()), 30, 10, 1)
    with pytest.raises(InputError, match="close_table"):
        jecklin.extra_premium(BASIS, 90, 30, 1)


def test_zwinggis_figures():
    basis = Basis("soa:34020", 0.025)
    doubled_q = zwinggi.refund_factor(basis, [30, 40], [30, 25], 1)
    assert doubled_q.exact.tolist() == approx([1.83816, 1.70928], abs=1e-5)
    assert doubled_q.value.tolist() == approx([1.84278, 1.71796], abs=1e-5)
    doubled_force = zwinggi.refund_factor(basis.replace(rating_on="force"), [30, 40], [30, 25], 1)
    assert doubled_force.exact.tolist() == approx([1.84222, 1.71684], abs=1e-5)
    assert doubled_force.value.tolist() == approx([1.84222, 1.71684], abs=1e-5)


def test_zwinggis_scaling():
    scaled = zwinggi.extra_premium(BASIS, 30, 30, 2.5).iloc[0]
    assert scaled.value == approx(2.5 * summed(30, 30, extra_mortality=1)["extra_premium"])
    flat = zwinggi.extra_premium(BASIS, 30, 30, flat_extra_per_mille=4).iloc[0]
    assert flat.value == approx(0.4 * summed(30, 30, flat_extra_per_mille=10)["extra_premium"])
    assert flat.exact == approx(summed(30, 30, flat_extra_per_mille=4)["extra_premium"])


def test_eq_6_is_exact_on_the_force_at_the_reference_extra():
    policy = {"product": "endowment", "sex": "M", "issue_age": 30, "term": 30, "flat_extra_per_mille": 10}
    life = oracle.Contract(policy, swiss(rating_on="force"))
    factor = zwinggi.refund_factor(BASIS.replace(rating_on="force"), 30, 30, flat_extra_per_mille=10).value[0]
    assert factor == approx(1 / (1 - 30 * life.survival(0) / life.due(0, 30)), rel=1e-12)


def test_compare_shows_what_each_shortcut_misstates():
    policies = frame(declining(4), {}, issue_age=35, term=20, duration=5, sex="M")
    rated = compare(Book(policies, Basis(**swiss()), DATE)).rated.set_index("approximation")
    assert rated.error["Standard reserve held"] == approx(-1000 * summed(35, 20, 5, **declining(4))["extra_reserve"])
    assert rated.exact["Jecklin (X)"] == approx(3.130623, abs=1e-5)
    assert rated.estimate["Jecklin (X)"] == approx(3.212684, abs=1e-5)
    assert rated.estimate["Jecklin (III) to (V)"] == approx(3.060715, abs=1e-5)
