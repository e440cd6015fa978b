"""The seven grouped methods (Leepin 1949)."""

import numpy as np
import oracle
import pandas as pd
import pytest
from books import DATE, frame, random_policies, swiss, table
from pytest import approx

from valuation import Basis, Book, InputError, auxiliary_numbers, compare, group, group_totals, value_groups

METHODS = ["lidstone_z", "weighted_z", "leepin_z", "t_method", "weighted_t", "leepin_t", "ruch_t"]
LEEPIN = Basis("soa:34020", 0.0275)
BASIS = Basis(**swiss())


def endowments(seed, size=3000, ages=(18, 50), terms=(16, 31)):
    random = np.random.default_rng(seed)
    term = random.integers(*terms, size)
    columns = {"issue_age": random.integers(*ages, size), "term": term, "duration": random.integers(0, term)}
    return pd.DataFrame(columns).assign(
        policy_id=np.arange(size), product="endowment", sum_insured=random.lognormal(10, 1, size)
    )


def errors(book, **options):
    groups = compare(book, **options).accuracy
    return groups.assign(relative=(groups.estimate / groups.exact - 1).abs()).set_index(["method", "group"])


@pytest.mark.parametrize("fixed", [8, 15])
def test_leepins_methods_are_exact_at_their_fixed_duration(fixed):
    relative = errors(Book(endowments(1), LEEPIN), m0=fixed, t0=fixed).relative
    for method in ("leepin_z", "leepin_t", "ruch_t"):
        assert relative[method, fixed] < 1e-10 < 1e-7 < relative[method, fixed - 3]


def test_leepin_z_is_exact_at_every_term_on_his_special_table():
    vp = {70: 0.96}
    for age in range(70, 35, -1):
        vp[age - 1] = (-1 + 3.00078 * vp[age]) / (1 + vp[age])
    special = pd.DataFrame({"age": list(vp), "qx": [1 - 1.0275 * each for each in vp.values()]})
    policies = endowments(2, terms=(5, 26))
    policies["issue_age"] = 60 + policies.policy_id % 11 - policies.term
    groups = errors(Book(policies, Basis(special, 0.0275)), c=1.1)
    assert len(groups.loc["leepin_z"]) == 25
    assert (groups.error / policies.sum_insured.mean())["leepin_z"].abs().max() < 1e-10
    assert groups.relative["lidstone_z"].max() > 1e-4


@pytest.mark.parametrize("age", [0, 3, 21, 45, 78])
def test_every_method_is_exact_on_one_age(age):
    policies = [
        {"issue_date": pd.Timestamp(2010 + n % 4 * 5, 1 + n % 8, 5).date(), "premium_frequency": [1, 4, 12][n % 3]}
        | {"product": "endowment", "issue_age": age, "term": 20, "sex": "M", "sum_insured": 1000 + 77 * n}
        for n in range(12)
    ]
    result = compare(Book(frame(*policies), BASIS, DATE))
    expected = sum(oracle.value(policy, swiss(), DATE)["net_reserve"] for policy in policies)
    assert result.accuracy.groupby("method").estimate.sum().to_dict() == approx(
        dict.fromkeys(METHODS, expected), rel=1e-10
    )
    assert result.run_off.absolute_error.max() < 1e-7


class ByHand:
    """Three endowments with 12 years to run after 8, from commutation columns summed here."""

    ages, sums, c, fixed = np.array([30, 41, 52]), np.array([10_000, 25_000, 5_000]), 1.09, 15

    def __init__(self):
        self.q, self.v = table("soa:34020").qx.to_numpy(), 1 / 1.0275
        self.D = np.cumprod([1, *(self.v * (1 - self.q[:-1]))])
        self.N, self.M = (np.cumsum(each[::-1])[::-1] for each in (self.D, self.D * self.v * self.q))
        self.premiums = self.sums * (1 / self.annuity(self.ages, 20) - (1 - self.v))

    def annuity(self, x, n):
        return (self.N[x] - self.N[x + n]) / self.D[x]

    def paid(self, x, t):
        return (self.N[x] - self.N[x + t]) / self.D[x + t]

    def claimed(self, x, t):
        return (self.M[x] - self.M[x + t]) / self.D[x + t]

    def solve(self, number):
        """The entry age at which the group's totals give the sum of its policies' numbers."""
        x = np.arange(30, 53)
        curve, total = (
            number(x, self.premiums.sum(), self.sums.sum()),
            number(self.ages, self.premiums, self.sums).sum(),
        )
        order = np.argsort(curve)
        return np.interp(total, curve[order], x[order])

    def mean_ages(self, method):
        q, d, m = self.q, 1 - self.v, self.fixed
        numbers = {
            "lidstone_z": [lambda x, p, s: s * self.c ** (x + 20)],
            "weighted_z": [lambda x, p, s: (p + d * s) * q[x + 18]],
            "leepin_z": [lambda x, p, s: (p + d * s) * self.annuity(x + 20 - m, m)],
            "t_method": [lambda x, p, s: s * q[x]],
            "weighted_t": [lambda x, p, s: (s - p / self.v) / (1 - q[x])],
            "leepin_t": [lambda x, p, s: p * self.paid(x, m) - s * self.claimed(x, m)],
            "ruch_t": [lambda x, p, s: p * self.paid(x, m), lambda x, p, s: s * self.claimed(x, m)],
        }
        return [self.solve(number) for number in numbers[method]]

    def reserve(self, method):
        x, ages, premium, size = np.arange(30, 53), self.mean_ages(method), self.premiums.sum(), self.sums.sum()
        if method.endswith("z"):
            return size - (premium + (1 - self.v) * size) * np.interp(ages[0], x, self.annuity(x + 8, 12))
        return premium * np.interp(ages[0], x, self.paid(x, 8)) - size * np.interp(ages[-1], x, self.claimed(x, 8))


@pytest.mark.parametrize("method", METHODS)
def test_three_policies_by_hand(method):
    hand = ByHand()
    policies = frame({}, {}, {}, term=20, duration=8).assign(issue_age=hand.ages, sum_insured=hand.sums)
    (found,) = errors(Book(policies, LEEPIN), c=hand.c).loc[method].itertuples()
    assert found.Index == (12 if method.endswith("z") else 8)
    assert found.mean_age == approx(hand.mean_ages(method)[0] + 20 * method.endswith("z"), abs=1e-9)
    assert found.estimate == approx(hand.reserve(method), rel=1e-11)
    assert found.exact == approx(
        (hand.sums * (1 - hand.annuity(hand.ages + 8, 12) / hand.annuity(hand.ages, 20))).sum()
    )


def test_totals_add_subtract_and_survive_a_file(tmp_path):
    policies = pd.DataFrame(random_policies(41, 600))
    whole, one, other = (group_totals(Book(p, BASIS, DATE), c=1.1) for p in (policies, policies[:300], policies[300:]))
    pd.testing.assert_frame_equal(
        one.add(other, fill_value=0).fillna(0), whole, check_like=True, check_dtype=False, rtol=1e-12
    )
    whole.to_parquet(tmp_path / "totals.parquet")
    left = value_groups(pd.read_parquet(tmp_path / "totals.parquet").sub(other, fill_value=0), BASIS)
    keys = ["method", "table_key", "group"]
    expected = compare(Book(policies[:300], BASIS, DATE), c=1.1).accuracy.set_index(keys).estimate
    assert left.set_index(keys).estimate.to_dict() == approx(expected.to_dict(), rel=1e-9, abs=1e-6)
    with pytest.raises(InputError, match="More policies were subtracted"):
        value_groups(one.sub(whole, fill_value=0), BASIS)


def test_auxiliary_numbers_and_totals_do_not_depend_on_the_date():
    now = endowments(3, 200).query("duration < term - 3")
    later = now.assign(duration=now.duration + 3)
    numbers = [auxiliary_numbers(Book(policies, LEEPIN)) for policies in (now, later)]
    pd.testing.assert_frame_equal(*numbers, check_exact=True)
    assert numbers[0].t_method.tolist() == approx(
        (now.sum_insured * table("soa:34020").qx[now.issue_age].to_numpy()).tolist()
    )
    rolled = value_groups(group_totals(Book(now, LEEPIN)), LEEPIN, years_later=3)
    assert rolled.estimate.tolist() == approx(compare(Book(later, LEEPIN)).accuracy.estimate.tolist())


def test_nothing_is_dropped_or_forced_in():
    policies = random_policies(42, 150) + random_policies(43, 30, rated=True)
    result = compare(Book(pd.DataFrame(policies), BASIS, DATE))
    total = sum(oracle.value(policy, swiss(), DATE)["net_reserve"] for policy in policies)
    for _, family in result.coverage.groupby("family"):
        assert (family.policies.sum(), family.net_reserve.sum()) == (180, approx(total))
    assert set(result.accuracy.table_key) == {"M", "F"}
    assert {"rated", "paid up", "not an endowment", "premiums have ended"} <= set(result.coverage.treatment)


def test_a_child_gets_the_least_squares_extension():
    """Maturity at 12 needs ä(−3, 15): the line of ä(s − 15, 15) on ä(s − 7, 7) over s = 15 to 64."""
    hand, ages = ByHand(), np.arange(15, 65)
    line = np.polyfit(hand.annuity(ages - 7, 7), hand.annuity(ages - 15, 15), 1)
    number = auxiliary_numbers(Book(frame(issue_age=2, term=10, duration=1), LEEPIN)).leepin_z[0]
    assert number == approx(1000 / hand.annuity(2, 10) * np.polyval(line, hand.annuity(5, 7)), rel=1e-10)


def test_the_last_rate_holds_past_the_tables_end():
    rates, premium, reserve = table("soa:34020").qx, 1000 * (1 / ByHand().annuity(90, 5) - 0.0275 / 1.0275), 0
    for age in range(90, 105):
        q = rates[min(age, 100)]
        reserve = ((reserve + premium) * 1.0275 - 1000 * q) / (1 - q)
    assert auxiliary_numbers(Book(frame(issue_age=90, term=5, duration=1), LEEPIN)).leepin_t[0] == approx(reserve)


@pytest.mark.parametrize(("ages", "terms"), [((0, 12), (2, 14)), ((80, 92), (3, 9))])
def test_every_method_takes_the_youngest_and_the_oldest(ages, terms):
    methods = compare(Book(endowments(4, ages=ages, terms=terms), LEEPIN)).methods
    assert len(methods) == 7 and (methods.share_covered == 1).all() and np.isfinite(methods.error).all()


def test_of_several_roots_the_one_nearest_the_mean_age_is_taken():
    """q is 0.002, 0.004, 0.002, 0.004, 0.002 from age 20, so the mean rate 0.0025 is met four times."""
    hump = pd.DataFrame({"age": range(20, 60), "qx": [0.002, 0.004] * 20})
    policies = frame({"issue_age": 20}, {"issue_age": 23}, {"issue_age": 24, "sum_insured": 2000}, term=10, duration=4)
    group = errors(Book(policies, Basis(hump, 0.02)), c=1.1).loc["t_method", 4]
    assert group.mean_age == approx(22.25) and not group.flagged


def test_a_group_with_no_root_among_its_ages_is_flagged():
    """The premiums of a two-year endowment and a term assurance give eq. 22 no root between their ages."""
    policies = frame({"issue_age": 40, "term": 2}, {"issue_age": 41, "term": 20, "product": "term"}, duration=1)
    groups = errors(Book(policies, LEEPIN))
    outside = ~groups.mean_age.between(groups.youngest, groups.oldest)
    assert groups.flagged["leepin_t", 1] and groups.flagged.equals(outside)


def test_the_verdict_the_sweep_and_the_run_off():
    policies = endowments(6).assign(duration=lambda p: p.term - 11)
    result = compare(Book(policies, LEEPIN), m0=9)
    assert result.sweep.query("recommended and method == 'leepin_z'").parameter.tolist() == [11]
    years = result.run_off.query("method == 'leepin_z'").set_index("year").relative_absolute_error
    assert years[2] < 1e-10 < years[1]
    strict = compare(Book(policies, LEEPIN), m0=11, materiality=1e-9).methods
    assert strict.method[strict.within_materiality].tolist() == ["leepin_z"]
    assert (result.methods.absolute_error >= result.methods.error.abs()).all()


def test_methods_are_ranked_on_the_policies_that_all_of_them_take():
    common = endowments(7, 600).query("duration > 0")
    others = endowments(8, 600).assign(policy_id=lambda p: p.policy_id + 600, product=["term", "pure_endowment"] * 300)
    result = compare(Book(pd.concat([common, others.query("duration > 0")]), LEEPIN), c=1.1)
    ranking, own = result.ranking.set_index("method"), result.methods.set_index("method")
    alone = compare(Book(common, LEEPIN), c=1.1).methods.set_index("method")
    assert set(ranking.index) == {*METHODS, "leepin_all"} and (ranking.policies == len(common)).all()
    assert ranking.error[METHODS].tolist() == approx(alone.error[METHODS].tolist())
    assert ranking.relative_absolute_error.is_monotonic_increasing and own.index.equals(alone.index)
    assert ranking.book_error[METHODS].tolist() == approx(own.error[METHODS].tolist())
    assert ranking.share_covered["leepin_all"] == 1 > own.share_covered.max()


def test_the_method_for_all_products_is_that_of_the_grouped_valuation():
    """On anniversaries, a group by remaining term is a group by quarter of maturity."""
    book = Book(pd.DataFrame(random_policies(44, 400, rated=True, dated=0)), BASIS, DATE)
    ranked, groups = compare(book).ranking.set_index("method").loc["leepin_all"], group(book).groups
    assert ranked.book_error == approx(groups.error.sum()) and ranked.book_error != 0
    assert ranked.book_absolute_error == approx(groups.error.abs().sum())


def test_a_book_that_only_one_method_takes_or_none(tmp_path):
    annuities = frame({}, {}, product="annuity", issue_age=65, duration=3)
    assert compare(Book(annuities, LEEPIN.replace(close_table=True)), out=tmp_path).ranking.policies.tolist() == [2]
    assert compare(Book(annuities.assign(duration=0, term=9), LEEPIN), out=tmp_path).ranking.empty


def test_a_row_with_a_count_equals_so_many_rows():
    seed = 0
    policies = pd.DataFrame(random_policies(seed, 160) + random_policies(seed + 9, 40, rated=True))
    policies["policy_count"] = np.random.default_rng(seed).choice([0, 0.1, 0.3, 1, 2.5], len(policies))
    tenths = policies.loc[policies.index.repeat(np.rint(10 * policies.policy_count).astype(int))]
    tenths = tenths.assign(policy_id=np.arange(len(tenths)))
    books = [Book(each, BASIS, DATE) for each in (policies, tenths.assign(policy_count=0.1))]
    one, many = map(compare, books)
    for name in ("accuracy", "methods", "ranking", "by_group", "coverage", "run_off"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(many, name), rtol=1e-8, atol=1e-5)
    whole = 0.1 * group_totals(Book(tenths.assign(policy_count=1), BASIS, DATE), c=1.1)
    pd.testing.assert_frame_equal(group_totals(books[0], c=1.1), whole, check_dtype=False, rtol=1e-10)
    rest, gone = (group_totals(Book(each, BASIS, DATE), c=1.1) for each in (policies[70:], policies[:70]))
    left = value_groups(whole.sub(gone, fill_value=0).sort_index(), BASIS)
    pd.testing.assert_frame_equal(left, value_groups(rest.sort_index(), BASIS), rtol=1e-8, atol=1e-5)


def test_totals_know_their_date_and_their_basis():
    policies = pd.DataFrame(random_policies(45, 100))
    totals, later = (group_totals(Book(policies, BASIS, date), c=1.1) for date in (DATE, "2026-12-31"))
    assert len(value_groups(totals, BASIS, years_later=1, date="2027-09-30"))
    with pytest.raises(InputError, match="mix the dates"):
        value_groups(totals.add(later, fill_value=0), BASIS)
    with pytest.raises(InputError, match="those of 2026-09-30"):
        value_groups(totals, BASIS, date="2026-12-31")
    with pytest.raises(InputError, match="another table or rate of interest"):
        value_groups(totals, BASIS.replace(interest=0.02))
    as_released = totals.drop(columns=totals.filter(regex="^date_|^rates_").columns)
    pd.testing.assert_frame_equal(value_groups(as_released, BASIS), value_groups(totals, BASIS))
