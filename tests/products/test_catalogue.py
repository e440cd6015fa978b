"""A new product is one entry in the catalogue. The figures are by hand on the table T at 25 %."""

import pytest
from books import T, frame
from pytest import approx

from valuation import Basis, Book, InputError, explain, movement, run_off, value
from valuation.products.benefits import Annuity, AtMaturity, OnDeath
from valuation.products.catalogue import BUILT_IN, Product

BASIS = Basis(T, 0.25)


def test_a_seventh_product_needs_nothing_else(monkeypatch):
    """An annuity that also pays five times its amount on death, and twice its amount at the term."""
    monkeypatch.setitem(BUILT_IN, "income_plan", Product([Annuity(), OnDeath((5.0,)), AtMaturity(2.0)]))
    policy = frame(product="income_plan", issue_age=60, term=3, duration=1)
    last_year = 1000 + 0.8 * (0.5 * 5000 + 0.5 * 2000)
    reserve = 1000 + 0.8 * (0.2 * 5000 + 0.8 * last_year)
    opening = Book(policy, BASIS, "2025-12-31")
    assert value(policy, BASIS).reserve[0] == approx(reserve)

    years = run_off(opening)
    assert years.annuities.tolist() == approx([1000, 800, 0])
    assert years.death_benefits.tolist() == approx([1000, 2000, 0])
    assert years.maturities.tolist() == approx([0, 0, 800])

    (moved,) = movement(opening, Book(policy.assign(duration=2), BASIS, "2026-12-31")).movement.itertuples()
    assert moved.product == "income_plan"
    assert [moved.annuities_paid, moved.interest] == approx([-1000, 0.25 * (reserve - 1000)])
    assert [moved.cost_of_risk, moved.closing] == approx([-0.2 * (5000 - last_year), last_year])
    assert moved.unexplained == approx(0, abs=1e-9)

    assert explain(opening, "P0").years.terminal_reserve.tolist() == approx([0, reserve, last_year, 2000])


@pytest.mark.parametrize(
    ("products", "message"),
    [
        ({"Term": {"death": 1}}, "is empty or taken"),
        ({"plan": {"deaths": 1}}, "unknown key"),
        ({"plan": {}}, "pays nothing"),
        ({"plan": {"death": 100}}, "Write 25 % as 0.25"),
        ({"plan": {"death": []}}, "write death = 1"),
        ({"plan": {"survival": {"end": 1}}}, "is not maturity or a year"),
        ({"plan": {"survival": {5: 0.2, "5": 0.2}}}, "stands twice"),
    ],
)
def test_a_wrong_product_is_refused(products, message):
    with pytest.raises(InputError, match=message):
        Book(frame(), BASIS, products=products)


def test_a_policy_that_ends_before_its_only_benefit():
    with pytest.raises(InputError, match="ends before this product's first benefit"):
        value(frame(product="gift", issue_age=60, term=2, duration=1), BASIS, products={"gift": {"survival": {3: 1}}})
