"""The movement of the reserve between two books."""

import datetime as dt
import random

import oracle
import pandas as pd
import pytest
from books import DATE, T, frame, random_policies, swiss, table
from pytest import approx

from valuation import Basis, Book, InputError, movement, value

COLUMNS = [
    *("opening", "new_business", "premiums", "interest", "cost_of_risk", "annuities_paid", "expenses", "maturities"),
    *("exits", "alterations", "basis_change", "floor_change", "unexplained", "closing"),
]
METHODS = {
    "net": {},
    "zillmer": {"zillmer": {"rate": 0.02, "base": "premium_sum"}, "admin_cost": 0.002, "floor": "zero"},
    "preliminary": {"preliminary_term": True, "admin_cost": 0.001},
    "improved": {"improvement": {"model": "scale", "table": table("soa:2583"), "base_year": 2000}, "interest": 0.01},
}


def books(seed, later):
    """Two books with new business, exits, maturities and altered sums, and the ids of the altered."""
    draw, opening = random.Random(seed), random_policies(seed, 300, rated=True, dated=1)
    closing, altered = [], set()
    for policy in opening:
        if (luck := draw.random()) < 0.1:
            altered.add(policy["policy_id"])
            closing.append(policy | {"sum_insured": 1.2 * policy["sum_insured"]})
        elif luck < 0.9:
            closing.append(policy)
    closing += random_policies(f"new{seed}", 20, later, dated=1)
    return pd.DataFrame(opening), pd.DataFrame(closing).sample(frac=1, random_state=1), altered


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("day_count", ["actual", "30/360"])
@pytest.mark.parametrize("later", [DATE, dt.date(2026, 12, 31), dt.date(2031, 2, 28)])
def test_nothing_is_unexplained(method, day_count, later):
    opening, closing, altered = books(method, later)
    old = Basis(**swiss(**METHODS[method]))
    new = old.replace(interest=0.02, mortality_factor=0.9)
    result = movement(
        Book(opening, old, DATE, day_count=day_count), Book(closing, new, later, day_count=day_count, batch_size=100)
    )
    rows = result.movement.set_index("policy_id")
    size = pd.concat([opening, closing]).groupby("policy_id").sum_insured.min()[rows.index]
    assert list(rows)[: len(COLUMNS)] == COLUMNS and rows.index.is_unique
    assert (rows.unexplained.abs() < 1e-9 * size).all()
    assert ((rows[COLUMNS[:-1]].sum(axis=1) - rows.closing).abs() < 1e-9 * size).all()
    for column, policies, basis, date in (("opening", opening, old, DATE), ("closing", closing, new, later)):
        run = value(policies, basis, date, day_count=day_count).set_index("policy_id").reserve
        assert rows[column].equals(run.reindex(rows.index).fillna(0)) and set(run.dropna().index) <= set(rows.index)
    assert set(rows.index[rows.alterations != 0]) <= altered
    assert rows[["new_business", "exits", "alterations", "basis_change"]].any().all()


def test_an_unchanged_book_shows_no_alteration_and_no_change_of_basis():
    policies, basis = pd.DataFrame(random_policies(61, 300, rated=True, dated=1)), Basis(**swiss(**METHODS["zillmer"]))
    rows = movement(Book(policies, basis, DATE), Book(policies, basis, "2028-03-31")).movement
    assert not rows[["new_business", "exits", "alterations", "basis_change"]].any(axis=None)
    assert rows.maturities.any()


def moved(policy, dates, old, new=None, later=None, **options):
    policies = frame(policy, issue_age=60, issue_date="2024-01-01")
    closing = policies.assign(**later or {})
    books = (
        Book(p, b, d, day_count="30/360") for p, b, d in zip((policies, closing), (old, new or old), dates, strict=True)
    )
    row = movement(*books, **options).movement.iloc[0][COLUMNS].astype(float)
    return row[row.abs() > 1e-9].to_dict()


def test_an_endowment_by_hand():
    """On table T at 25 %, from the middle of the first year to the middle of the second.

    The admin cost of 10 a year is met by a loading of 10. The sum doubles, and interest falls to 0, where
    P = 1000/2.62, V(1) = 1000 − 1.8·P and V(2) = 1000 − P.
    """
    p, v1, v2, free = 258.547322, 247.982392, 541.452678, 1000 / 2.62
    old = Basis(T, 0.25, admin_cost=0.01)
    found = moved({"term": 3}, ("2024-06-30", "2025-06-30"), old, old.replace(interest=0), {"sum_insured": 2000})
    expected, closing = (v1 + p + v2) / 2, (1000 - 1.8 * free) + free + (1000 - free)
    assert found == approx(
        {
            "opening": (p + v1) / 2,
            "premiums": p + 10,
            "interest": 0.25 * p / 2 + 0.25 * (v1 + p) / 2,
            "cost_of_risk": -0.1 * (1000 - v1) / 2 - 0.2 * (1000 - v2) / 2,
            "expenses": -10,
            "alterations": expected,
            "basis_change": closing - 2 * expected,
            "closing": closing,
        },
        abs=1e-5,
    )


def test_a_maturity_by_hand():
    opening = (800 + 1000) / 2
    found = moved({"term": 3}, ("2026-06-30", "2027-03-31"), Basis(T, 0.25))
    assert found == approx({"opening": opening, "interest": 0.25 * 800 / 2, "maturities": -1000})


def test_an_annuity_by_hand():
    """ä is 2.36512, 1.896 and 1.4 at 60, 61 and 62. Survivors gain what those who die leave."""
    found = moved({"product": "annuity"}, ("2024-12-31", "2025-12-31"), Basis(T, 0.25))
    expected = {"annuities_paid": -1000, "interest": 0.25 * 896, "cost_of_risk": 0.2 * 1400}
    assert found == approx({"opening": 1896, **expected, "closing": 1400})


def test_the_floor_by_hand():
    later = {"surrender_value": 545.0}
    policy = {"term": 3, "surrender_value": 300.0}
    found = moved(policy, ("2024-12-31", "2025-12-31"), Basis(T, 0.25, floor="surrender_value"), later=later)
    assert found["floor_change"] == approx((545 - 541.452678) - (300 - 247.982392), abs=1e-5)


def test_terminal_reserves_a_year_apart():
    policies = pd.DataFrame(random_policies(62, 200, rated=True, dated=0))
    later, basis = policies.assign(duration=policies.duration + 1), Basis(**swiss(**METHODS["zillmer"]))
    later = later[~(later.duration > later.term)]
    rows = movement(Book(policies, basis, DATE), Book(later, basis, "2027-09-30")).movement
    assert (rows.unexplained.abs() < 1e-9 * policies.sum_insured).all()
    assert not rows[["alterations", "basis_change", "exits"]].any(axis=None)


def test_new_business_and_exits_by_cause(tmp_path):
    policies = random_policies(63, 6, dated=1, products=["whole_life"])
    ids, basis = [policy["policy_id"] for policy in policies], Basis(**swiss())
    (tmp_path / "exits.csv").write_text(
        f"Policy ID;Cause\n{ids[0]};Death\n{ids[1]};surrender\nnobody;death\n", "utf-16"
    )
    opening, closing = Book(frame(*policies[:5]), basis, DATE), Book(frame(*policies[3:]), basis, "2026-12-31")
    result = movement(opening, closing, exits=tmp_path / "exits.csv")
    reserves = [-oracle.value(policy, swiss(), DATE)["reserve"] for policy in policies[:3]]
    assert result.exits.set_index("cause").exits.to_dict() == approx(
        dict(zip(["death", "surrender", "unknown"], reserves, strict=True))
    )
    assert result.summary.new_business[0] == approx(
        oracle.value(policies[5], swiss(), dt.date(2026, 12, 31))["reserve"]
    )
    assert any("nobody" in warning for warning in result.warnings)
    with pytest.raises(InputError, match="Swap them"):
        movement(closing, opening)


def test_a_whole_life_policy_that_outlives_its_table():
    """In the last year of table T the reserve grows from 900 to the sum. On the longer table it is 1 − ä(64)/ä(60)."""
    longer = Basis(pd.DataFrame({"age": range(60, 66), "qx": [0.5] * 5 + [1]}), 0.25)
    found = moved({"product": "whole_life"}, ("2027-06-30", "2028-12-31"), Basis(T, 0.25), longer)
    closing = 1000 * (1 - 1 / sum(0.4**k for k in range(6)))
    assert found == approx({"opening": 900, "interest": 100, "basis_change": closing - 1000, "closing": closing})


def test_an_extended_term_is_an_alteration_and_no_maturity():
    found = moved({"term": 2}, ("2025-06-30", "2026-12-31"), Basis(T, 0.25), later={"term": 3})
    assert "maturities" not in found and "unexplained" not in found and found["closing"] == approx(1000)


def test_a_declared_maturity_of_a_row_with_a_duration():
    policies, basis = frame({"duration": 2}, {"duration": 0}, issue_age=60, term=3), Basis(T, 0.25)
    exits = pd.DataFrame({"policy_id": ["P0"], "cause": ["maturity"]})
    row = movement(Book(policies, basis, DATE), Book(policies[1:], basis, "2026-12-31"), exits=exits).movement.iloc[0]
    assert (row.premiums, row.interest, row.maturities, row.exits) == approx((258.547322, 200, -1000, 0))


@pytest.mark.parametrize(("later", "duration"), [(dt.date(2027, 3, 31), 5), (dt.date(2026, 12, 31), 6)])
def test_a_duration_out_of_step_with_the_year_changes_the_generation(later, duration):
    keys = swiss(**METHODS["improved"])
    old = {"product": "annuity", "issue_age": 60, "duration": 5, "sex": "M", "sum_insured": 1000}
    new = old | {"duration": duration}
    row = movement(Book(frame(old), Basis(**keys), DATE), Book(frame(new), Basis(**keys), later)).movement.iloc[0]
    shifted, held = (oracle.value(new, keys, date)["reserve"] for date in (later, DATE.replace(2021 + duration)))
    assert (row.basis_change, row.alterations, row.unexplained) == approx((shifted - held, 0, 0), abs=1e-9)
    assert shifted != held


def test_an_insured_who_outlives_the_opening_table():
    longer = Basis(pd.DataFrame({"age": range(60, 70), "qx": 0.5}), 0.25)
    found = moved({"product": "term", "term": 8}, ("2026-06-30", "2029-06-30"), Basis(T, 0.25), longer)
    assert "unexplained" not in found and sum(found.values()) == approx(2 * found["closing"])
