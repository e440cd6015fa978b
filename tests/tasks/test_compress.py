"""Model points."""

import oracle
import pandas as pd
import pytest
from books import DATE, random_policies, swiss
from pytest import approx

from valuation import Basis, Book, InputError, compress, run, run_off, sensitivity


@pytest.fixture(scope="module")
def compressed(demo, tmp_path_factory):
    return compress(demo / "run.toml", 300, out=tmp_path_factory.mktemp("points"))


def test_the_points_are_a_portfolio_that_behaves_like_the_book(demo, compressed, tmp_path):
    book = Book.from_run_file(demo / "run.toml")
    points = Book.from_run_file(demo / "run.toml", portfolio=compressed.folder / "model_points.parquet")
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
    assert whole.sub(few, fill_value=0).abs().max() < 1e-8 * whole.max()


def test_the_points_are_real_policies(demo, compressed):
    book = pd.read_parquet(demo / "synthetic_policies.parquet")
    both = compressed.model_points.merge(book, on="policy_id", suffixes=("", "_real"), validate="1:1")
    assert len(both) == len(compressed.model_points) and (both["product"] == both.product_real).all()
    assert both.sum_insured.tolist() == approx((both.weight * both.sum_insured_real).tolist())


def test_a_small_budget_says_how_far_off_it_is(tmp_path):
    policies = random_policies(51, 200)
    result = compress(Book(pd.DataFrame(policies), Basis(**swiss()), DATE), 6, out=tmp_path)
    weight = result.model_points.set_index("policy_id").weight
    stressed = {p["policy_id"]: oracle.value(p, swiss(interest=0.035), DATE, swiss())["net_reserve"] for p in policies}
    error = (weight * pd.Series(stressed)).sum() / sum(stressed.values()) - 1
    assert result.stresses.query("interest == 0.01").relative_error.item() == approx(error)
    report = (tmp_path / "report.html").read_text()
    assert f"{error:.1e}" in report and 'class="verdict failed"' in report and len(weight) <= 6


def test_the_choice_does_not_depend_on_the_batches():
    policies = pd.DataFrame(random_policies(52, 300))
    one, other = (compress(Book(policies, Basis(**swiss()), DATE, batch_size=size), 25) for size in (40, 1000))
    pd.testing.assert_frame_equal(one.model_points, other.model_points, rtol=1e-6)


def test_a_book_that_has_run_off():
    with pytest.raises(InputError, match="nothing to compress"):
        compress(Book(pd.DataFrame(random_policies(53, 5, dated=1, products=["term"])), Basis(**swiss()), "2100-01-01"))
