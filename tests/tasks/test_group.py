"""The grouped valuation, against the seriatim run."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from books import DATE, frame, swiss, table
from contracts import OWN_PRODUCTS, as_bases, random_bases, random_contracts
from pytest import approx

import valuation
from valuation import Basis, Book, InputError, group

BASIS = Basis(**swiss())
NEXT, YEAR_ON = dt.date(2026, 12, 31), dt.date(2027, 9, 30)
STORED = Path(__file__).parents[1] / "stored" / "totals_1"
KEYS = ["basis", "table_key", "product", "for_life", "ends_by"]


def seriatim(book, **settings):
    return valuation.value(book.policies, book.bases, book.date, **settings)


def at(book, date, policies=None, **settings):
    return Book(book.policies if policies is None else policies, book.bases, date, **settings)


def from_totals(book, earlier, date, **changes):
    """The book's own policies are out of reach."""
    settings = {"products": changes.pop("products")} if "products" in changes else {}
    return group(Book("no such file.csv", book.bases, date, **settings), totals=earlier.totals, **changes)


def assert_same(carried, afresh):
    shown = [name for name in afresh.groups if name not in ("exact", "error")]
    pd.testing.assert_frame_equal(carried.groups[shown], afresh.groups[shown], rtol=1e-8, atol=1e-4)
    ours, theirs = (each.totals.dropna(subset="members") for each in (carried, afresh))
    assert ours.members.tolist() == theirs.members.tolist()
    legs = [pd.DataFrame(each.legs.explode().dropna().tolist()) for each in (ours, theirs)]
    pd.testing.assert_frame_equal(*legs, rtol=1e-9, atol=1e-6)


@pytest.fixture(scope="module")
def book():
    return valuation.synthetic_book(4000, contracts=0.2)


@pytest.fixture(scope="module")
def today(book):
    return group(book)


@pytest.mark.parametrize("date", [DATE, NEXT, YEAR_ON])
def test_the_demo_book_from_its_totals_alone(book, today, date):
    groups, measured = from_totals(book, today, date).groups, group(at(book, date)).groups
    exact = seriatim(at(book, date)).reserve
    assert groups.policies.sum() == exact.count() and measured.exact.sum() == approx(exact.sum())
    assert groups.reserve[groups.grouped].sum() > 0.9 * exact.sum()
    assert groups.reserve.sum() == approx(exact.sum(), rel=0.0005)
    assert (groups.reserve - measured.exact).abs().sum() < 0.0025 * exact.sum()
    assert groups.exact.isna().all()


@pytest.mark.parametrize("seed", range(2))
def test_a_life_that_is_alone_in_its_group_has_its_exact_reserve(seed):
    """For every product, column and key. Only 29 February, and an annuity's stop at 0, are beyond the totals."""
    keys = random_bases(seed)
    policies = random_contracts(seed, 260, bases=keys, rated=0, months=0.5)
    policies = [each for each in policies if "sex_2" not in each and "02-29" not in str(each.get("issue_date"))]
    book = Book(pd.DataFrame(policies), as_bases(keys), DATE, products=OWN_PRODUCTS)
    groups = group(book).groups
    assert groups.exact.sum() == approx(seriatim(book, products=OWN_PRODUCTS).reserve.sum(), rel=1e-12)
    stops = (groups["product"] == "annuity") & (groups.ends_by <= str(YEAR_ON))
    alone = groups[(groups.policies == 1) & groups.grouped & ~stops]
    assert len(alone) > 30 and (alone.error.abs() / alone.sum_insured).max() < 1e-8


@pytest.mark.parametrize("seed", range(2))
def test_any_contract_moves_on_by_itself(seed):
    keys = random_bases(seed + 3)
    policies = pd.DataFrame(random_contracts(seed, 300, dated=0.7, bases=keys, months=1))
    policies = policies[
        policies.current_sum_insured.isna() & (policies.premium_growth.isna() | policies.gross_premium.isna())
    ]
    in_2028 = policies.assign(duration_months=policies.duration_months + 18)
    past_the_table = valuation.run(
        Book(in_2028, as_bases(keys), "2028-03-31", products=OWN_PRODUCTS, skip_invalid=True)
    ).excluded
    policies = policies[~policies.policy_id.isin(past_the_table.query("reason != 'expired'").policy_id)]
    book = Book(policies, as_bases(keys), DATE, products=OWN_PRODUCTS)
    carried = group(book)
    for date, months in ((NEXT, 3), ("2028-03-31", 18)):
        later = policies.assign(duration_months=policies.duration_months + months)
        carried = from_totals(book, carried, date, products=OWN_PRODUCTS)
        afresh = group(at(book, date, later, products=OWN_PRODUCTS))
        assert_same(carried, afresh)
        assert afresh.groups.error.abs().sum() < 0.005 * afresh.groups.exact.abs().sum()


@pytest.mark.parametrize("product", ["endowment", "term", "pure_endowment", "annuity"])
def test_a_group_of_many_ages_is_exact_at_the_fixed_duration(product):
    """With its Zillmer and admin parts, and with rated lives, couples and terms that began less than 15 years ago."""
    random = np.random.default_rng(1)
    policies = frame(*[{}] * 60, product=product, sex="M").assign(
        issue_age=random.integers(20, 55, 60), term=random.integers(17, 26, 60), extra_mortality=[0, 0, 1.5] * 20
    )
    policies = policies.assign(lives=["first_death", None, None, None] * 15)
    policies = policies.assign(
        sex_2=policies.lives.map({"first_death": "F"}), issue_age_2=policies.lives.map({"first_death": 33})
    )
    basis = Basis(**swiss(), admin_cost=0.002, zillmer={"rate": 0.03})
    errors = {}
    for left in (15, 8):
        groups = group(Book(policies.assign(duration=policies.term - left), basis, DATE)).groups
        assert len(groups) == 1
        errors[left] = abs(groups.error[0] / groups.exact[0])
    assert errors[15] < 1e-9 < 1e-7 < errors[8]


def test_totals_carried_forward_equal_totals_built_afresh(book):
    policies, random = book.policies, np.random.default_rng(3)
    new = (policies.issue_date > "2026-06-30") & (policies.issue_date <= "2026-09-30")
    old = policies[~new & (policies.issue_date <= "2026-06-30")]
    leavers = old[random.random(len(old)) < 0.1]
    altered = leavers[:40].assign(sum_insured=5000.0, maturity_benefit=np.nan)
    carried = from_totals(
        book, group(at(book, "2026-06-30", old)), DATE, add=pd.concat([policies[new], altered]), remove=leavers
    )
    assert carried.manifest["totals"]["policies_added"] == new.sum() + seriatim(at(book, DATE, altered)).reserve.count()
    assert_same(carried, group(at(book, DATE, pd.concat([old.drop(leavers.index), policies[new], altered]))))


@pytest.mark.parametrize("header", ["status", "Stand"])
def test_a_leaver_may_have_the_status_of_its_exit(header):
    """Whether it was in force or paid up, grouped or kept."""
    policies = frame(*[{"issue_age": age} for age in range(30, 38)], term=20, sex="M", issue_date="2015-05-05")
    policies = policies.assign(Stand=["1", "paid_up"] * 4, flat_extra_per_mille=[0, 0, 2, 2, 0, 0, 0, 0])
    policies = policies.assign(flat_extra_years=np.where(policies.flat_extra_per_mille, 15, np.nan))
    settings = {"columns": {"status": "Stand"}, "codes": {header: {"1": "in_force", "9": "dead"}}}
    leavers = policies[:6].assign(Stand=["9", "Rückkauf", "lapsed", "9", "1", "paid_up"])
    totals = group(Book(policies, BASIS, DATE, **settings)).totals
    carried = group(Book("none.csv", BASIS, NEXT, **settings), totals=totals, remove=leavers)
    assert_same(carried, group(Book(policies[6:], BASIS, NEXT, **settings)))
    assert carried.manifest["totals"]["policies_removed"] == 6 and not carried.warnings


def test_a_leaver_is_known_whatever_idle_loan_rate_its_neighbours_have():
    policies = frame(*[{"loan_rate": rate} for rate in (0.03, 0.04, 0.05)], issue_age=30, term=20, sex="M")
    book = Book(policies := policies.assign(issue_date="2015-05-05"), BASIS, DATE)
    totals = group(book)
    for row in range(3):
        assert from_totals(book, totals, NEXT, remove=policies[row : row + 1]).groups.policies.sum() == 2


def test_a_leaver_that_fits_the_totals_both_in_force_and_paid_up_is_refused():
    """The sum was searched for."""
    policies = frame(issue_age=30, term=20, sex="M", issue_date="2015-05-05", sum_insured=34454, status="paid_up")
    book = Book(policies, BASIS, DATE)
    with pytest.raises(InputError, match="cannot tell if it was in_force or paid_up"):
        from_totals(book, group(book), NEXT, remove=policies.assign(status="dead"))


def test_policies_join_their_group_when_their_reason_is_over():
    bases = {
        "select": Basis({"M": table("soa:3287"), "F": table("soa:3288")}, 0.03),
        "stepped": Basis(**swiss(interest=[0.04] * 25 + [0.02])),
        "floored": Basis(**swiss(), zillmer={"rate": 0.04}, floor="zero"),
    }
    policies = frame(
        {"basis": "select", "issue_date": "2002-01-01"},
        {"basis": "stepped", "issue_date": "2002-01-01"},
        {"basis": "floored", "issue_date": "2025-01-01"},
        {"basis": "floored", "issue_date": "2020-01-01", "flat_extra_per_mille": 5, "flat_extra_years": 7},
        {"basis": "floored", "issue_date": "2026-11-01", "premium_term": 1},
        term=40, issue_age=30, sex="M", premium_frequency=12,
    )  # fmt: skip
    now = group(book := Book(policies, bases, DATE))
    assert now.groups.treatment.tolist() == [
        "in its select period", "interest still to step", "a rating that ends or declines", "the floor binds, or will",
    ]  # fmt: skip
    later = from_totals(book, now, "2029-09-30").groups
    assert later.grouped.all() and later.policies.sum() == 5
    assert later.reserve.sum() == approx(seriatim(at(book, "2029-09-30")).reserve.sum(), rel=1e-9)


@pytest.mark.parametrize("column", ["year", "birth_year"])
def test_a_table_by_generation_and_a_key_of_ones_own(column):
    age, year = (each.ravel() for each in np.meshgrid(np.arange(20, 111), np.arange(1900, 2121)))
    calendar_year = year + age * (column == "birth_year")
    rates = np.minimum(4e-5 * 1.1**age * 0.99 ** (calendar_year - 2000), 0.6)
    grids = {key: pd.DataFrame({"age": age, column: year, "qx": rates * f}) for key, f in (("no", 1), ("yes", 1.5))}
    basis = Basis(grids, 0.02, table_key="smoker", close_table=True, rating_shapes={"fading": lambda k: 0.9**k})
    policies = frame(
        {"issue_age": 60}, {"issue_age": 65, "issue_date": "2020-02-02"},
        {"issue_age": 50, "term": 30, "smoker": "yes"},
        {"issue_age": 55, "extra_mortality": 1.0, "extra_mortality_shape": "fading", "extra_mortality_years": 30},
        product="annuity", issue_date="2015-02-20", smoker="no", annuity_frequency=12,
    )  # fmt: skip
    later = from_totals(book := Book(policies, basis, DATE), group(book), YEAR_ON).groups
    assert later.policies.tolist() == [2, 1, 1]
    assert later.reserve.sum() == approx(seriatim(at(book, YEAR_ON)).reserve.sum(), rel=1e-9)


def test_a_floor_that_binds_only_in_later_years_keeps_the_policy():
    """A decreasing cover's reserve is positive in its first weeks, by the unearned premium, and negative later."""
    policies = frame(product="term", benefit_shape="linear", term=20, issue_age=40, sex="M", issue_date="2026-09-15")
    now = group(book := Book(policies, BASIS.replace(floor="zero"), DATE))
    later = from_totals(book, now, "2040-09-30").groups
    assert not now.groups.grouped[0] and now.groups.floor_adjustment[0] == 0
    assert later.reserve[0] == 0 < later.floor_adjustment[0]


def test_amounts_of_the_year_in_progress_move_on():
    fixed = {"term": 20, "sex": "M", "benefit_growth": 0.05, "premium_growth": 0.05, "issue_date": "2020-11-01"}
    fixed |= {"flat_extra_per_mille": 2, "flat_extra_years": 15, "rate": "1.25%"}
    basis = BASIS.replace(net_premium_cap=0.9, interest_column="rate")
    then = frame(**fixed).drop(columns=["sum_insured", "issue_age"], errors="ignore")
    book = Book(
        then.assign(current_sum_insured=1000 * 1.05**5, attained_age=45, gross_premium=30 * 1.05**5), basis, DATE
    )
    due = seriatim(at(book, YEAR_ON, then.assign(sum_insured=1000, issue_age=40, gross_premium=30 * 1.05**6)))
    found = from_totals(book, group(book), YEAR_ON).groups
    assert due.deficiency_reserve[0] > 0 and found.reserve[0] == approx(due.reserve[0], rel=1e-12)


def test_a_row_with_a_count_equals_so_many_rows(book):
    policies = book.policies[:500].assign(policy_count=[0, 1, 3, 0.5, 2.5] * 100)
    halves = policies.loc[policies.index.repeat((2 * policies.policy_count).astype(int))]
    one, many = (
        group(at(book, DATE, each)).groups.query("policies > 0").reset_index(drop=True)
        for each in (policies, halves.assign(policy_count=0.5, policy_id=np.arange(len(halves))))
    )
    pd.testing.assert_frame_equal(one, many, rtol=1e-8, atol=1e-4)


def test_batches_and_the_order_of_the_bases_change_nothing(book, today):
    assert_same(group(at(book, DATE, batch_size=1500)), today)
    other = Book("none.csv", dict(reversed(book.bases.items())) | {"new_tariff": BASIS}, DATE)
    assert group(other, totals=today.totals).groups.reserve.sum() == approx(today.groups.reserve.sum(), rel=1e-12)


class TestRefusals:
    policies = frame(
        {"policy_id": "A", "issue_age": 30},
        {"policy_id": "B", "issue_age": 50},
        term=20,
        sex="M",
        issue_date="2015-05-05",
    )
    book = Book(policies, BASIS, DATE, products={"mine": {"death": 1}})

    @pytest.fixture(scope="class")
    @classmethod
    def totals(cls):
        return group(cls.book).totals

    def later(self, totals, basis=BASIS, date=NEXT, add=None, remove=None, **settings):
        book = Book("none.csv", basis, date, **{"products": {"mine": {"death": 1}}} | settings)
        return group(book, totals=totals, add=add, remove=remove)

    @pytest.mark.parametrize(
        ("change", "message"),
        [
            ({"date": "2026-06-30"}, "those of 2026-09-30, and cannot go back"),
            ({"date": "2026-11-30"}, "2026-11-30 is not one"),
            ({"date": None}, "needs a valuation date"),
            ({"day_count": "30/360"}, 'day_count was "actual"'),
            ({"products": {"mine": {"death": 2}}}, "products.mine.death was"),
            ({"basis": BASIS.replace(interest=0.01)}, "default.interest was"),
            ({"basis": BASIS.replace(floor="zero")}, "floor was not set"),
            ({"basis": BASIS.replace(table={"M": "soa:34020", "F": "soa:34023"})}, "table M was"),
            ({"basis": {"other": BASIS}}, "default was given, and is not set"),
            ({"add": policies[:1]}, r"\(A\): in the totals already"),
            ({"remove": policies.assign(policy_id=["A", "C"])}, r"\(C\): not in the totals"),
            ({"remove": policies.assign(sum_insured=[1000, 999])}, r"\(B\): in the totals on other terms"),
            ({"remove": policies[:1].assign(policy_count=0.5)}, "on other terms"),
            ({"remove": policies[:1].assign(issue_date="2026-10-10", policy_id="C")}, "not yet in force"),
            ({"remove": policies[:1].assign(status="lapsed", sum_insured=999)}, r"\(A\): in the totals on other terms"),
            ({"remove": policies[:1].assign(term=10)}, r"\(A\): in the totals on other terms"),
            ({"add": policies[:1].assign(status="lapsed")}, r"\(A\): in the totals, but with the status of an exit"),
        ],
    )
    def test_a_mismatch(self, totals, change, message):
        with pytest.raises(InputError, match=message):
            self.later(totals, **change)

    def test_leavers_go_once_and_may_take_everything(self, totals):
        empty = self.later(totals, remove=self.policies)
        assert empty.groups.empty
        with pytest.raises(InputError, match="removed already"):
            self.later(empty.totals, remove=self.policies[:1])
        assert self.later(empty.totals, add=self.policies).groups.policies.sum() == 2

    def test_a_policy_may_come_and_go_within_the_quarter(self, totals):
        passing = self.policies[:1].assign(policy_id="C", issue_date="2026-10-10")
        assert self.later(totals, add=passing, remove=passing).groups.policies.sum() == 2

    def test_one_that_was_waiting_to_start_may_be_stated_again(self):
        waiting = self.policies.assign(issue_date="2026-10-10")
        totals = group(at(self.book, DATE, waiting)).totals
        assert self.later(totals, add=waiting[:1].assign(sum_insured=7)).groups.sum_insured.sum() == 1007

    def test_edited_totals_and_other_files(self, totals, tmp_path):
        self.policies.to_parquet(other := tmp_path / "other.parquet")
        edited = totals.assign(about=totals.about.str.replace('"exact_years": 15', '"exact_years": 10'))
        cases = {"damaged or has been edited": totals[1:], "later release": totals.assign(format_version=2)}
        cases |= {"is not the totals": other, "is not a file": tmp_path, "exact_years was": edited}
        for message, given in cases.items():
            with pytest.raises(InputError, match=message):
                self.later(given)
        with pytest.raises(InputError, match="change earlier totals"):
            group(self.book, add=self.policies)


def test_what_totals_cannot_know_is_named_in_a_warning():
    policies = frame({"surrender_value": 900.0, "term": 20}, {"product": "whole_life"}, issue_age=40, sex="M")
    last = int(swiss()["table"]["M"].age.max())
    policies = policies.assign(duration=[3, last - 40], status=["in_force", "paid_up"])
    book = Book(policies, BASIS.replace(floor="surrender_value", surrender_charge=0.05), DATE)
    later = from_totals(book, group(book), "2027-12-31")
    assert later.groups.reserve.tolist() == [900]
    assert "passed the table's last age" in later.warnings[0] and "surrender_value" in later.warnings[-1]


def test_the_command_over_two_quarters(demo, cli, tmp_path):
    now, before = (pd.read_parquet(demo / f"synthetic_{name}.parquet") for name in ("policies", "previous"))
    same = before.merge(now[["policy_id", "sum_insured"]]).policy_id
    now[~now.policy_id.isin(same)].to_csv(new := tmp_path / "new.csv", index=False)
    before[~before.policy_id.isin(same)].to_parquet(leavers := tmp_path / "leavers.parquet")
    assert (
        "against seriatim"
        in cli(
            "group",
            demo / "run.toml",
            "--out",
            tmp_path / "june",
            "--date",
            "2026-06-30",
            "--portfolio",
            demo / "synthetic_previous.parquet",
        ).out
    )
    totals = ["group", demo / "run.toml", "--totals", tmp_path / "june" / "totals.parquet"]
    assert cli(*totals, "--add", new, "--remove", leavers, "--out", tmp_path / "september").status == 0
    found, afresh = pd.read_parquet(tmp_path / "september" / "groups.parquet"), group(demo / "run.toml").groups
    assert found.reserve.tolist() == approx(afresh.reserve.tolist(), abs=0.05)  # growing premiums are rounded to cents
    assert pq.read_metadata(tmp_path / "september" / "totals.parquet").num_rows == found.grouped.sum() + 1
    assert cli("verify", tmp_path / "september").status == 0
    assert "takes the place of the portfolio" in cli(*totals, "--portfolio", new).err
    assert "is an input" in cli(*totals, "--out", tmp_path / "june").err


def test_totals_of_format_1_still_open():
    """The files are synthetic, and are never written again."""
    book = Book.from_run_file(STORED / "run.toml", date=YEAR_ON)
    policies = pd.read_csv(STORED / "synthetic_policies.csv")
    found = group(book, totals=STORED / "totals.parquet", remove=policies[::3]).groups
    exact = seriatim(at(book, YEAR_ON, policies.drop(policies.index[::3]))).reserve
    assert (found.policies.sum(), found.reserve.sum()) == (exact.count(), approx(exact.sum(), rel=0.0005))
