"""Figures that could mislead, on soa:2717, closed, at 2 %. The amounts are by direct summation."""

import numpy as np
import pandas as pd
import pytest
from books import DATE, frame, table
from contracts import OWN_PRODUCTS, as_bases, random_bases, random_contracts
from pytest import approx

from valuation import Basis, Book, InputError, ValuationWarning, basis_change, run, run_off, sensitivity, value

BASIS = Basis("soa:2717", 0.02, close_table=True)
YEAR_END = "2026-12-31"
Q = table("soa:2717").set_index("age").qx


def annuity(**columns):
    return frame(product="annuity", **{"sum_insured": 12_000, **columns})


def to_come(years, first):
    """The net outgo from that year on, discounted to its start."""
    years = years[first:]
    outgo = years.annuities + years.maturities + years.death_benefits / 1.02 - years.premiums
    return (outgo / 1.02 ** (years.year - first)).sum()


def test_the_run_off_does_not_die_again_through_the_year_just_survived():
    policy = annuity(sum_insured=10_000, issue_age=65, issue_date="2001-01-01")
    years = run_off(Book(policy, BASIS, YEAR_END))
    assert years.annuities[:3].tolist() == approx([10_000, 10_000, 10_000 * (1 - Q[91])])
    assert to_come(years, 1) == approx(value(policy, BASIS, YEAR_END).reserve[0], rel=1e-12)


def test_between_anniversaries_only_the_rest_of_the_year_is_at_risk():
    policy = frame(product="term", issue_age=70, term=20, issue_date="2016-07-01", sum_insured=1000)
    years, f = run_off(Book(policy, BASIS, YEAR_END)), 184 / 365
    dying = (1 - f) * Q[80] / (1 - f * Q[80])
    assert [years.death_benefits[0], years.policies[1]] == approx([1000 * dying, 1 - dying])


def test_instalments_already_paid_count_in_full():
    policy = annuity(issue_age=80, issue_date="2016-07-01", annuity_frequency=4)
    q, f = Q[90], 184 / 365
    later = sum(min(1, (1 - s * q) / (1 - f * q)) for s in (0.5, 0.75))
    assert run_off(Book(policy, BASIS, YEAR_END)).annuities[0] == approx(3000 * (2 + later))


def test_the_flows_of_all_contracts_discount_to_the_terminal_reserve():
    keys = {"main": {"table": {"M": table("soa:2717"), "F": table("soa:2716")}, "interest": 0.02, "close_table": True}}
    policies = pd.DataFrame([policy for policy in random_contracts("run-off", 400, bases=keys) if "duration" in policy])
    policies["annuity_frequency"] = 1
    book = Book(policies, as_bases(keys), DATE, products=OWN_PRODUCTS)
    years = run_off(book)
    assert len(policies) > 30
    assert to_come(years, 0) == approx(run(book).summary.terminal_reserve.sum(), rel=1e-11)


def test_the_run_off_of_a_book_is_the_sum_of_its_policies():
    keys = random_bases("sum")
    policies = pd.DataFrame(random_contracts("sum", 24, bases=keys))
    policies = pd.concat(
        [
            policies,
            policies.assign(policy_id=policies.policy_id + "b", issue_date=policies.issue_date - pd.Timedelta(days=9)),
        ]
    )

    def of(some):
        return run_off(Book(some, as_bases(keys), DATE, products=OWN_PRODUCTS, skip_invalid=True)).set_index("year")

    halves = of(policies[:24]).add(of(policies[24:]), fill_value=0)
    pd.testing.assert_frame_equal(of(policies), halves, rtol=1e-10, atol=1e-6)


def test_a_count_stands_for_so_many_rows():
    keys = random_bases("count")
    policies = pd.DataFrame(random_contracts("count", 40, bases=keys)).assign(policy_count=np.arange(40) % 4)
    rows = policies.loc[policies.index.repeat(policies.policy_count)].drop(columns="policy_count")
    rows["policy_id"] = np.arange(len(rows))
    one, other = (Book(each, as_bases(keys), DATE, products=OWN_PRODUCTS, summary_by=[]) for each in (policies, rows))
    for name, task in {
        "run": lambda book: run(book).summary,
        "run_off": lambda book: run_off(book).loc[lambda years: years.policies > 0],
        "sensitivity": lambda book: sensitivity(book, mortality=[0.1], interest=[]).summary,
        "basis_change": lambda book: (
            basis_change(book, book).summary.loc[lambda each: each.policies > 0].set_index("product")
        ),
    }.items():
        pd.testing.assert_frame_equal(task(one), task(other), rtol=1e-10, atol=1e-6, obj=name)


def test_premiums_that_run_on_after_an_annuity_starts():
    policy = annuity(issue_age=65, term=15, duration=5)
    with pytest.warns(ValuationWarning, match="premium_term: 15 has premiums run on after the annuity starts"):
        assert value(policy.assign(premium_term=15), BASIS).reserve[0] == approx(0, abs=1e-8)
    assert value(policy, BASIS).reserve[0] == approx(95_975.19, abs=0.005)


def test_a_single_premium_at_duration_0_is_named_with_its_amount():
    policies = frame(
        {},
        {"policy_count": 2},
        {"duration": 1},
        product="fixed_term",
        issue_age=40,
        term=10,
        premium_term=1,
        duration=0,
    )
    (warning,) = run(Book(policies, BASIS, batch_size=1)).warnings
    assert f"{3000 / 1.02**10:,.2f}" in warning and "2 rows" in warning and "issue_date" in warning


def test_an_annuity_is_worth_nothing_after_its_last_instalment():
    policy = annuity(issue_age=75, term=10, issue_date="2017-04-01", annuity_frequency=4)
    reserves = [value(policy, BASIS, day).net_reserve[0] for day in ("2026-12-31", "2027-01-01", "2027-03-31")]
    assert reserves[0] > 2500 and reserves[1:] == [0, 0]


@pytest.mark.parametrize("timing", ["advance", "arrears"])
def test_an_annuity_is_never_negative(timing):
    days = pd.date_range("2016-01-02", "2016-12-31")
    ends = [{"issue_age": 75, "term": 11}, {"issue_age": Q.index[-1] - 10}]
    policies = frame(
        *({"issue_date": day, **end} for day in days for end in ends),
        product="annuity",
        annuity_frequency=12,
        annuity_timing=timing,
    )
    assert value(policies, BASIS, YEAR_END).net_reserve.min() >= 0
    assert run_off(Book(policies[1::2][:1], BASIS, "2024-12-31")).net_reserve.min() >= 0


def test_refixed_premiums_that_a_premium_basis_keeps():
    policies = frame(issue_age=40, term=20, duration=5, basis="held")
    old, new = (
        Book(policies, {"tariff": BASIS, "held": BASIS.replace(interest=i, premium_basis="tariff")})
        for i in (0.015, 0.01)
    )
    assert "held: premium_basis" in basis_change(old, new).warnings[0]
    assert not basis_change(old, new, premiums="held").warnings


def test_yearly_premiums_leave_out_single_and_ended_ones():
    policies = frame(
        {}, {"premium_term": 1}, {"premium_term": 5}, {"status": "paid_up"}, issue_age=40, term=20, duration=5
    )
    result = run(Book(policies, BASIS))
    assert result.summary.yearly_premiums[0] == result.reserves.net_premium[0] > 0
    assert result.summary.net_premium[0] == approx(result.reserves.net_premium.sum())


def test_a_net_premium_above_the_gross_premium():
    policy = frame(sum_insured=100_000, issue_age=35, term=30, duration=10, gross_premium=2300)
    basis = BASIS.replace(interest=0.005)
    with pytest.warns(ValuationWarning, match=r"takes credit for 16,81[01]\.\d\d .* net_premium_cap"):
        assert value(policy, basis).reserve[0] == approx(31_866, abs=0.5)
    assert value(policy, basis.replace(net_premium_cap=1)).reserve[0] == approx(48_677, abs=0.5)


@pytest.mark.parametrize(
    "when", [{"issue_age": 65, "duration": 36}, {"issue_age": 101, "duration": 3}, {"attained_age": 104}]
)
def test_a_life_past_the_table_is_in_its_last_year(when):
    basis, policy = Basis("soa:34024", 0.02, close_table=True), annuity(annuity_frequency=2, **when)
    with pytest.raises(InputError, match="last age"):
        value(policy, basis)
    with pytest.warns(ValuationWarning, match="is valued as in its last year"):
        reserve = value(policy, basis.replace(past_table="last_year")).reserve[0]
    assert reserve == approx(6000 * (1 + 0.5 / 1.02**0.5))


def test_repeated_stresses_all_count(cli, demo, tmp_path):
    assert (
        cli(
            "sensitivity", demo / "run.toml", "--mortality=0.1", "--mortality=0.3", "--interest=0", "--out", tmp_path
        ).status
        == 0
    )
    assert sorted(set(pd.read_parquet(tmp_path / "sensitivity.parquet").mortality)) == [0, 0.1, 0.3]
