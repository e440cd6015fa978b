"""Figures from other software, from textbooks and worked by hand."""

from pathlib import Path

import pandas as pd
import pytest
from books import T, frame
from pytest import approx

from valuation import Basis, Book, ValuationWarning, run_off, value

FIGURES = Path(__file__).parents[1] / "figures"
SWISS = Basis("soa:34024", 0.025, close_table=True)


def single_premium(basis, product, age, **more):
    policy = frame(product=product, issue_age=age, duration=0, premium_term=1, sum_insured=1, **more)
    return value(policy, basis).net_premium[0]


def test_lifeinsurer():
    figures = pd.read_csv(FIGURES / "lifeinsurer.csv").rename_axis("policy_id").reset_index()
    inputs = ["policy_id", "product", "issue_age", "term", "premium_term", "deferment", "sum_insured", "duration"]
    assert len(figures) == 852
    for (on_sum, on_premiums, admin), rows in figures.groupby(
        ["zillmer_on_sum_insured", "zillmer_on_premium_sum", "admin_cost"]
    ):
        zillmer = {"rate": on_sum + on_premiums, "base": "premium_sum" if on_premiums else "sum_insured"}
        for columns in (inputs, [*inputs, "gross_premium"]):
            result = value(rows[columns], SWISS.replace(zillmer=zillmer, admin_cost=admin))
            for name in ("net_premium", "terminal_reserve", "zillmer_adjustment", "admin_reserve"):
                assert result[name].tolist() == approx(rows[name].tolist(), abs=1e-6, rel=0), name


def test_lifecontingencies_annuities():
    figures = pd.read_csv(FIGURES / "lifecontingencies-annuities.csv").rename_axis("policy_id")
    result = value(figures.drop(columns="net_premium"), SWISS)
    assert result.net_premium.tolist() == approx(figures.net_premium.tolist(), abs=1e-10, rel=0)


def test_standard_ultimate_life_table():
    basis = Basis("makeham:0.00022,2.7e-6,1.124", 0.05)
    assert round(single_premium(basis, "annuity", 40), 4) == 18.4578
    assert round(single_premium(basis, "annuity", 60), 4) == 14.9041
    assert round(single_premium(basis, "whole_life", 60), 5) == 0.29028


def test_am92():
    basis = Basis("soa:2360", 0.04)
    assert round(single_premium(basis, "annuity", 60), 3) == 14.167
    assert round(single_premium(basis, "whole_life", 60), 5) == 0.45510
    assert round(single_premium(basis.replace(select=False), "annuity", 60), 3) == 14.134


@pytest.mark.parametrize(("factor", "annuity"), [(1, 2.36512), (1.5, 2.13696), (0.5, 2.63552), (3, 1.7392)])
def test_annuity_by_hand(factor, annuity):
    assert single_premium(Basis(T, 0.25, mortality_factor=factor), "annuity", 60) == approx(annuity, abs=1e-12)
    assert single_premium(Basis(T, 0.25), "annuity", 60, extra_mortality=factor - 1) == approx(annuity, abs=1e-12)


def test_select_annuity_and_zero_interest_by_hand():
    select = pd.concat([pd.DataFrame({"issue_age": [60], "duration": [1], "qx": [0.05]}), T])
    assert single_premium(Basis(select, 0.25), "annuity", 60) == approx(2.44096, abs=1e-12)
    assert single_premium(Basis(T, 0), "whole_life", 60) == approx(1, abs=1e-15)


def test_endowment_by_hand():
    policies = frame(*({"duration": t} for t in range(4)), issue_age=60, term=3)
    result = value(policies, Basis(T, 0.25, zillmer={"rate": 0.03}))
    assert result.net_premium.tolist() == approx([258.547322] * 4, abs=1e-6)
    assert result.terminal_reserve.tolist() == approx([0, 247.982392, 541.452678, 1000], abs=1e-6)
    assert result.reserve.tolist() == approx([-30, 225.421864, 527.696258, 1000], abs=1e-6)
    assert value(policies.assign(premium_term=2), Basis(T, 0.25)).net_premium[0] == approx(327.813953, abs=1e-6)


def test_the_floor_is_per_policy():
    new = {"issue_age": 60, "term": 3, "duration": 0}
    policies = frame(new, {**new, "duration": 3, "sum_insured": 100})
    basis = Basis(T, 0.25, zillmer={"rate": 0.03})
    assert value(policies, basis).reserve.tolist() == approx([-30, 100])
    floored = value(policies, basis.replace(floor="zero"))
    assert floored.reserve.sum() == approx(100)
    assert floored.floor_adjustment.tolist() == approx([30, 0])


def test_preliminary_term_by_hand():
    """From the second year on it is a two-year endowment at age 61: P = 1000/1.64 − 200."""
    policies = frame(*({"duration": t} for t in range(4)), issue_age=60, term=3)
    result = value(policies, Basis(T, 0.25, preliminary_term=True))
    assert result.reserve.tolist() == approx([0, 0, 800 - (1000 / 1.64 - 200), 1000], abs=1e-9)


def test_the_admin_loading_is_that_of_the_premium_basis():
    """The cost doubles to 20 a year and the loading stays 10. Two years are left, and ä is 1.64."""
    priced = Basis(T, 0.25, admin_cost=0.01)
    bases = {"held": priced.replace(admin_cost=0.02, premium_basis="priced"), "priced": priced}
    policy = frame(issue_age=60, term=3, duration=1, basis="held")
    assert value(policy, bases).admin_reserve[0] == approx(16.4)
    with pytest.warns(ValuationWarning, match="no loading meets the cost"):
        assert value(policy, bases | {"priced": Basis(T, 0.25)}).admin_reserve[0] == approx(32.8)


def test_bases_with_and_without_an_admin_cost_in_one_book():
    """A loading of 10 a year, with ä = 1.64. It meets a cost of 20, or none; the last basis has neither."""
    priced = Basis(T, 0.25, admin_cost=0.01)
    bases = {
        "dearer": priced.replace(admin_cost=0.02, premium_basis="priced"),
        "free": Basis(T, 0.25, premium_basis="priced"),
        "net": Basis(T, 0.25),
    }
    policies = frame(*({"basis": name} for name in bases), issue_age=60, term=3, duration=1)
    assert value(policies, bases | {"priced": priced}).admin_reserve.tolist() == approx([16.4, -16.4, 0])


def test_a_single_premium_has_no_instalments():
    """Half a year after issue: half of the premium, 1000·(1 − 0.2·2.1808), and half of V(1), 1000·(1 − 0.2·1.64)."""
    policy = frame(issue_age=60, term=3, premium_term=1, premium_frequency=12, issue_date="2026-01-01")
    with pytest.warns(ValuationWarning, match="paid at once"):
        assert value(policy, Basis(T, 0.25), "2026-06-30", day_count="30/360").reserve[0] == approx((563.84 + 672) / 2)


def test_commutation_columns_by_hand():
    columns = Basis(T, 0.25).commutation().set_index("age")
    assert columns.lx.tolist() == approx([100_000, 90_000, 72_000, 36_000])
    assert columns.Nx[60] / columns.Dx[60] == approx(2.36512)
    assert columns.Mx[60] / columns.Dx[60] == approx(1 - 0.2 * 2.36512)
    assert columns.Sx[62] / columns.Dx[62] == approx(1 + 2 * 0.4)
    assert columns.Rx[62] / columns.Dx[62] == approx(0.4 + 2 * 0.32)


def test_run_off_by_hand():
    years = run_off(Book(frame(issue_age=60, term=3, duration=0), Basis(T, 0.25)))
    assert years.policies.tolist() == approx([1, 0.9, 0.72, 0])
    assert years.premiums.tolist() == approx([258.547322 * alive for alive in (1, 0.9, 0.72, 0)])
    assert years.death_benefits.tolist() == approx([100, 180, 360, 0])
    assert years.maturities.tolist() == approx([0, 0, 0, 360])
    assert years.net_reserve.tolist() == approx([0, 0.9 * 247.982392, 0.72 * 541.452678, 360])
