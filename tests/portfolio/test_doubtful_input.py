"""Input that reads, but may not mean what it seems to, is never passed over in silence."""

import datetime as dt

import pandas as pd
import pytest
from books import DATE, frame, run_file, swiss, table

from valuation import Basis, Book, InputError, ValuationWarning, fit_makeham, movement, run, value, verify

BASIS, MEN = Basis(**swiss()), table("soa:2717")
BOOK = frame({}, {}, {}, issue_age=30, term=25, issue_date="2015-03-01", sex="M")


def reserves(policies, **options):
    return value(policies, BASIS, DATE, **options).reserve.tolist()


@pytest.mark.parametrize(
    ("column", "cells", "message"),
    [
        ("sum_insured", [50.0, "1.250.000", 75.0], "partly local text"),
        ("issue_date", [dt.date(2015, 1, 3), "25/03/2015", dt.date(2015, 2, 3)], "partly local text"),
        ("sum_insured", ["100.000", "50.000", "75.00"], "three decimals"),
        ("issue_date", "2015-02-28 23:00:00 UTC", "a day early"),
        ("issue_date", "28.02.2015 23:00", "a day early"),
        ("issue_date", "28FEB2015:23:00:00", "a day early"),
        ("issue_date", pd.Series([dt.datetime(2015, 2, 28, 23)] * 3, dtype=object), "a day early"),
        ("issue_date", pd.to_datetime([20150301] * 3), "1 January 1970"),
        ("policy_id", ["1", "2", "1e+05"], "export ids as text"),
        ("policy_status", "paid_up", "If it is status"),
        ("Pramiendauer", 1, "If it is premium_term"),
    ],
)
def test_a_doubtful_column(column, cells, message):
    with pytest.warns(ValuationWarning, match=message):
        reserves(BOOK.assign(**{column: cells}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"table": MEN.assign(qx=MEN.qx * (MEN.age < 90))}, "only pad"),
        ({"table": MEN[:80]}, "ends every life at age 79"),
        ({"table": MEN.assign(qx=1 - MEN.qx)}, "chances of survival"),
        ({"admin_cost": 0.2}, "very high"),
        ({"zillmer": {"rate": 0.35}}, "very high"),
    ],
)
def test_a_doubtful_basis(keys, message):
    with pytest.warns(ValuationWarning, match=message):
        value(BOOK, BASIS.replace(**keys), DATE)


@pytest.mark.parametrize("codes", [("K", "k"), ("1-11", "11-1")])
def test_codes_that_are_nearly_alike_stay_apart(codes):
    products = ["endowment", "term"]
    mapped = reserves(BOOK[:2].assign(product=codes), codes={"product": dict(zip(codes, products, strict=True))})
    assert mapped == reserves(BOOK[:2].assign(product=products))


def test_codes_apply_under_the_files_header_to_dates_and_in_any_locale():
    theirs = BOOK.assign(Premium_Frequency=1, birth_date="00.00.0000", extra_mortality=["A", "B", "0,25"])
    codes = {"Premium_Frequency": {1: 12}, "birth_date": {"00.00.0000": ""}, "extra_mortality": {"A": 0.5, "B": 1.125}}
    ours = BOOK.assign(premium_frequency=12, extra_mortality=[0.5, 1.125, 0.25])
    assert reserves(theirs, codes=codes, input={"decimal": ","}) == reserves(ours)


def test_makehams_ages_are_a_pair():
    with pytest.raises(InputError, match="a pair"):
        fit_makeham(MEN, range(30, 91, 5))


def test_other_words_for_a_maturity():
    exits = pd.DataFrame({"policy_id": ["P0", "P1"], "cause": ["Matured", "Ablauf"]})
    moved = movement(Book(BOOK, BASIS, DATE), Book(BOOK, BASIS, "2041-01-01"), exits=exits)
    assert moved.movement.maturities.tolist() == pytest.approx([-1000] * 3)


def test_nothing_in_the_folders_goes_unnoticed(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    (tmp_path / "book").mkdir()
    for name in ("a.csv", "_b.csv"):
        BOOK.assign(agent="x").to_csv(tmp_path / "book" / name, index=False)
    path, out = run_file(tmp_path, "book", 'output = "~/out"'), tmp_path / "home" / "out"
    assert "_b.csv" in run(path).warnings[0] and "not used: agent" in (out / "report.html").read_text()

    next(out.glob("reserves.parquet/*")).write_text("edited")
    run(path, report=False)
    assert [kept.read_text() for kept in out.glob("*.edited-*")] == ["edited"]

    (tmp_path / "book" / "_b.csv").rename(tmp_path / "book" / "b.csv")
    assert verify(out).query("status != 'ok'").to_numpy().tolist() == [["input", "../../book/b.csv", "unlisted"]]
    with pytest.raises(InputError, match="is the portfolio"):
        run(path, out=tmp_path / "book")
