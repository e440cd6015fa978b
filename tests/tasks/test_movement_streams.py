"""The movement streams: any workers, batches, ranges of hashes and engine give the same rows in the same order."""

import tempfile

import pandas as pd
import pytest

from valuation import Book, movement, verify
from valuation.tasks.movement import matching


@pytest.fixture(scope="module")
def moved(demo, tmp_path_factory):
    """Part of the demo's quarter, with the closing book shuffled into three files."""
    folder = tmp_path_factory.mktemp("books")
    opening, closing = (pd.read_parquet(demo / f"synthetic_{name}.parquet") for name in ("previous", "policies"))
    opening[opening.policy_id.str[-1] < "3"].to_parquet(folder / "opening.parquet")
    closing = closing[closing.policy_id.str[-1].between("1", "3")].sample(frac=1, random_state=1)
    for part in range(3):
        closing[part::3].to_parquet(folder / f"closing-{part}.parquet")

    def moved(out=None, **options):
        books = (
            Book.from_run_file(demo / f"{name}.toml", portfolio=folder / files, **options)
            for name, files in (("previous", "opening.parquet"), ("run", "closing-*.parquet"))
        )
        return movement(*books, exits=demo / "synthetic_exits.csv", ledger=demo / "synthetic_ledger.csv", out=out)

    moved.ids = [*opening.policy_id, *pd.concat([closing[part::3] for part in range(3)]).policy_id]
    return moved


@pytest.fixture(scope="module")
def alone(moved):
    return moved(workers=1)


def assert_same(result, alone):
    for name in ("movement", "profit", "alterations", "unmatched_exits"):
        pd.testing.assert_frame_equal(getattr(result, name), getattr(alone, name), check_exact=True)
    for name in ("summary", "parts", "exits", "profit_summary", "deaths", "ledger"):
        pd.testing.assert_frame_equal(getattr(result, name), getattr(alone, name), rtol=1e-12, atol=1e-6)
    assert sorted(result.warnings) == sorted(alone.warnings) and (verify(result.folder).status == "ok").all()


def test_rows_keep_the_opening_books_order_and_then_the_closing_books(moved, alone):
    rows = alone.movement
    old, new = rows.policy_id[rows.opening != 0].tolist(), rows.policy_id[rows.new_business != 0].tolist()
    closing_order = list(dict.fromkeys(reversed(moved.ids)))[::-1]
    assert old == [each for each in dict.fromkeys(moved.ids) if each in set(old)]
    assert len(new) > 400 and new == [each for each in closing_order if each in set(new)]
    assert rows.index[rows.opening != 0].max() < rows.index[rows.new_business != 0].min()


def test_workers_batches_and_ranges_change_nothing(moved, alone, tmp_path, monkeypatch):
    monkeypatch.setattr(matching, "_ROWS_AT_ONCE", 200)
    assert_same(moved(tmp_path, workers=3, batch_size=333), alone)


def test_dask_changes_nothing(moved, alone, tmp_path):
    assert_same(moved(tmp_path, workers=2, scheduler="local"), alone)


def test_a_run_in_memory_leaves_no_file_behind(moved, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert len(moved().movement) and list(tmp_path.iterdir()) == []
