"""Model points."""

import tomllib
from importlib import resources

import oracle
import pandas as pd
import pyarrow.parquet as pq
import pytest
from books import DATE, random_policies, swiss
from contracts import OWN_PRODUCTS, as_bases, random_bases, random_contracts
from pytest import approx

from valuation import (
    Basis,
    Book,
    InputError,
    ValuationWarning,
    compress,
    load_table,
    run,
    run_off,
    sensitivity,
    synthetic_book,
    value,
)
from valuation.files.parquet import OUR_WORDS
from valuation.tasks.compress import aims, candidates, dates

TABLES = tomllib.loads(resources.files("valuation.tasks.demo").joinpath("demo.toml").read_text())["bases"]


@pytest.fixture(scope="module")
def book(demo, tmp_path_factory):
    file = tmp_path_factory.mktemp("book") / "policies.parquet"
    pd.read_parquet(demo / "synthetic_policies.parquet")[:2000].to_parquet(file)
    return Book.from_run_file(demo / "run.toml", portfolio=file)


@pytest.fixture(scope="module")
def compressed(book, tmp_path_factory):
    return compress(book, 300, out=tmp_path_factory.mktemp("points"))


@pytest.fixture
def few_aims(monkeypatch):
    """One fitted stress of each kind and one year of dates, for tests that do not judge how well the points hold."""
    monkeypatch.setattr(aims, "BANDS", aims.BANDS[3 :: len(aims.BANDS) // 2])
    monkeypatch.setattr(aims, "LEVEL", aims.LEVEL[4:10:5])
    monkeypatch.setattr(dates, "_MONTHS", 12)


def test_the_points_are_a_portfolio_that_behaves_like_the_book(demo, book, compressed, tmp_path):
    points = Book.from_run_file(demo / "run.toml", portfolio=compressed.folder / "model_points.parquet")
    assert "alone" not in str(compressed.warnings)
    assert len(compressed.model_points) <= 300 and (compressed.model_points.weight > 0).all()
    totals = [run(each, out=tmp_path, report=False).manifest["totals"] for each in (book, points)]
    for name in ("sum_insured", "net_premium", "net_reserve", "reserve"):
        assert totals[1][name] == approx(totals[0][name], rel=1e-8)
    stressed = [sensitivity(each, mortality=[-0.3, 0.3], interest=[-0.01, 0.01]).summary for each in (book, points)]
    for name in ("net_reserve", "reserve"):
        assert stressed[1][name].tolist() == approx(stressed[0][name].tolist(), rel=1e-4)
    edited = {name: basis.replace(interest=basis.interest + 0.01) for name, basis in book.bases.items()}
    refixed = [run(Book(each.policies, edited, book.date)).summary.reserve.sum() for each in (book, points)]
    assert refixed[1] == approx(refixed[0], rel=1e-4)
    assert compressed.refixed.query("interest == 0.01")[["book", "points"]].iloc[0].tolist() == approx(
        refixed, rel=1e-12
    )
    whole, few = (run_off(each).net_reserve for each in (book, points))
    worst = whole.sub(few, fill_value=0).abs().max() / whole.max()
    assert worst < 1e-3 and compressed.stresses.worst_in_run_off[0] == approx(worst, rel=1e-6)


def by_table(book, date):
    result = run(Book(book.policies, book.bases, date, summary_by=["basis", "sex"]), report=False)
    return result.summary.set_index(["basis", "sex"]).reserve


def test_a_sampled_book_is_held_at_later_quarters_and_under_edited_tables():
    book = synthetic_book(30_000, contracts=0.2)
    result = compress(book)
    points = Book(result.model_points, book.bases, book.date)
    assert len(result.model_points) <= 300 and not result.warnings
    assert result.by_date.query("fitted").date.tolist() == list(pd.date_range("2026-09-30", "2031-09-30", freq="QE"))
    assert result.by_date.query("fitted").relative_error.abs().max() < 0.002
    assert result.by_basis.query("fitted").relative_error.abs().max() < 0.005
    for date in ("2027-06-30", "2031-09-30"):
        stated = result.by_basis[result.by_basis.date == date].set_index(["basis", "key"]).sort_index()
        assert stated.book.tolist() == approx(by_table(book, date).tolist(), rel=1e-11)
        assert stated.points.tolist() == approx(by_table(points, date).tolist(), rel=1e-11)

    def edited(ages, factor):
        def table(spec):
            rates = load_table(spec)
            chosen = rates.age.between(*ages) & (rates.qx < 1)
            return rates.assign(qx=rates.qx.mask(chosen, (rates.qx * factor).clip(upper=1)))

        bases = {
            name: basis.replace(table={sex: table(spec) for sex, spec in TABLES[name]["table"].items()})
            for name, basis in book.bases.items()
        }
        return [
            (by_table(Book(each.policies, bases, book.date), book.date) - by_table(each, book.date)).sum()
            for each in (book, points)
        ]

    assert edited((43, 67), 1.4) == approx(result.unseen[["book", "points"]].iloc[0].tolist(), rel=1e-8)
    whole, few = edited((63, 88), 1.15)
    assert few == approx(whole, rel=0.03) and result.unseen.relative_error.abs().max() < 0.03


def test_the_stated_errors_are_those_of_a_run_for_any_contract(few_aims):
    keys = random_bases(2)
    policies = pd.DataFrame(random_contracts(2, 120, date=DATE, bases=keys))
    policies["policy_count"] = [0, 1, 2.5, 7] * 30
    options = {"products": OWN_PRODUCTS, "skip_invalid": True}
    result = compress(Book(policies, as_bases(keys), DATE, **options), 40)
    assert result.manifest["totals"]["worst_total_error"] < 1e-8
    both = result.model_points.merge(policies, on="policy_id", suffixes=("", "_real"))
    for name in ("sum_insured", "gross_premium", "bonus_sum", "maturity_benefit"):
        assert both[name].tolist() == approx((both.weight * both[f"{name}_real"]).tolist(), nan_ok=True)
    for row in result.by_date.iloc[[0, 3, -1]].itertuples():
        runs = [run(Book(each, as_bases(keys), row.date, **options)) for each in (policies, result.model_points)]
        assert [row.book, row.points] == approx([each.summary.reserve.sum() for each in runs], rel=1e-10)


def endowments(**columns):
    same = {
        "sex": "M",
        "product": "endowment",
        "issue_age": 40,
        "term": 20,
        "sum_insured": 1000.0,
        "issue_date": "2010-03-01",
    }
    return pd.DataFrame({"policy_id": ["A", "B"], **same, **columns})


def test_a_count_goes_into_the_weight_and_a_later_start_is_kept():
    policies = endowments(issue_date=["2010-03-01", "2028-01-01"], policy_count=[3, 2])
    result = compress(Book(policies, Basis(**swiss()), DATE))
    columns = result.model_points[["weight", "sum_insured", "policy_count"]]
    assert columns.to_numpy().tolist() == [[3, 3000, 1], [2, 2000, 1]]
    assert result.by_date.book.iloc[-1] == approx(value(policies, Basis(**swiss()), "2032-09-30").reserve.sum())


def test_a_run_outside_the_range_warns(tmp_path):
    basis, file = Basis(**swiss()), tmp_path / "model_points.parquet"
    result = compress(Book(endowments(term=[25, 30]), basis, "2026-09-30"), out=tmp_path)
    for points in (file, result.model_points, pd.read_parquet(file)):
        assert not run(Book(points, basis, "2031-09-30")).warnings
        for date in ("2026-09-29", "2031-10-01"):
            (warning,) = run(Book(points, basis, date)).warnings
            assert f"from 2026-09-30 to 2031-09-30, and may be far off at {date}" in warning
    with pytest.warns(ValuationWarning, match="far off"):
        value(result.model_points, basis, "2032-12-31")
    assert "once more" in run(Book(result.model_points, basis, DATE, scale={"sum_insured": 10})).warnings[0]
    pq.write_table(pq.read_table(file).replace_schema_metadata(OUR_WORDS), tmp_path / "undated.parquet")
    assert not run(Book(tmp_path / "undated.parquet", basis, "2033-12-31")).warnings


@pytest.mark.parametrize(
    "columns",
    [
        {"issue_date": None, "duration": [3, 9]},
        {"issue_date": None, "duration_months": [30, 100]},
        {"product": "term", "benefit_shape": "linear", "sum_insured": None, "current_sum_insured": [500.0, 700.0]},
    ],
)
def test_points_that_cannot_age_say_so(columns):
    basis = Basis(**swiss())
    result = compress(Book(policies := endowments(**columns), basis, DATE))
    assert "alone" in result.warnings[0]
    today, later = (run(Book(result.model_points, basis, date)) for date in (DATE, "2027-09-30"))
    assert today.summary.reserve.sum() == approx(value(policies, basis, DATE).reserve.sum())
    assert "as of" in later.warnings[0] and "as of" not in str(today.warnings)


def test_a_book_without_a_date(few_aims):
    policies = pd.DataFrame(random_policies(54, 60, dated=0))
    result = compress(Book(policies, Basis(**swiss())), 20)
    reserves = [value(each, Basis(**swiss())).reserve.sum() for each in (result.model_points, policies)]
    assert reserves[0] == approx(reserves[1], rel=1e-8) and len(result.by_date) == 1


def test_tables_that_wait_refuse_a_changed_book(tmp_path):
    endowments().to_parquet(file := tmp_path / "policies.parquet")
    result = compress(Book(file, Basis(**swiss()), DATE))
    endowments(sum_insured=5.0).to_parquet(file)
    with pytest.raises(InputError, match="has changed"):
        _ = result.run_off


def test_the_points_are_real_policies(demo, compressed):
    book = pd.read_parquet(demo / "synthetic_policies.parquet")
    both = compressed.model_points.merge(book, on="policy_id", suffixes=("", "_real"), validate="1:1")
    assert len(both) == len(compressed.model_points) and (both["product"] == both.product_real).all()
    assert both.sum_insured.tolist() == approx((both.weight * both.sum_insured_real).tolist())


def test_a_small_budget_says_how_far_off_it_is(few_aims, tmp_path):
    policies = random_policies(51, 200)
    result = compress(Book(pd.DataFrame(policies), Basis(**swiss()), DATE), 6, out=tmp_path)
    weight = result.model_points.set_index("policy_id").weight
    stressed = {p["policy_id"]: oracle.value(p, swiss(interest=0.035), DATE, swiss())["net_reserve"] for p in policies}
    error = (weight * pd.Series(stressed)).sum() / sum(stressed.values()) - 1
    assert result.stresses.query("interest == 0.01").relative_error.item() == approx(error)
    report = (tmp_path / "report.html").read_text()
    assert f"{error:.1e}" in report and 'class="verdict failed"' in report and len(weight) <= 6


def test_the_choice_does_not_depend_on_the_batches(few_aims, monkeypatch):
    monkeypatch.setattr(candidates, "SAMPLE", 100)
    policies = pd.DataFrame(random_policies(52, 150) * 2).assign(policy_id=range(300), sum_insured=range(900, 1200))
    one, other = (
        compress(Book(policies, Basis(**swiss()), DATE, batch_size=size, workers=workers), 25)
        for size, workers in ((90, 2), (1000, 1))
    )
    pd.testing.assert_frame_equal(one.model_points, other.model_points, rtol=1e-6)


def test_a_book_that_has_run_off():
    with pytest.raises(InputError, match="nothing to compress"):
        compress(Book(pd.DataFrame(random_policies(53, 5, dated=1, products=["term"])), Basis(**swiss()), "2100-01-01"))
