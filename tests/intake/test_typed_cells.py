"""Cells whose stored form is not what they mean. Each must give the reserves of the plain synthetic book."""

import datetime as dt
import subprocess
import sys
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from books import DATE, frame, swiss

from valuation import Basis, Book, InputError, run, value
from valuation.intake.numbers import native_numbers

BASIS = Basis(**swiss())
BORN = [dt.date(1958, 5, 1), dt.date(1961, 1, 9), dt.date(1975, 7, 1)]
ISSUED = [dt.date(2016, 1, 29), dt.date(2019, 2, 3), dt.date(2020, 7, 1)]
BOOK = frame({}, {}, {}, sex="F", term=20).assign(birth_date=BORN, issue_date=ISSUED)


def read(source, book=BOOK, **options):
    result = run(Book(source, BASIS, DATE, **options))
    assert result.reserves.reserve.tolist() == value(book, BASIS, DATE).reserve.tolist()
    return result


def with_column(folder, name, column):
    table = pa.Table.from_pandas(BOOK.drop(columns=name, errors="ignore")).append_column(name, column)
    pq.write_table(table, folder / "book.parquet")
    return folder / "book.parquet"


@pytest.mark.parametrize("kind", [int, float, str])
@pytest.mark.parametrize(
    ("origin", "zero"),
    [("excel", (1899, 12, 30)), ("1904", (1904, 1, 1)), ("sas", (1960, 1, 1)), ("unix", (1970, 1, 1))],
)
def test_day_counts_from_a_given_origin(origin, zero, kind):
    counts = {name: [kind((day - dt.date(*zero)).days) for day in BOOK[name]] for name in ("birth_date", "issue_date")}
    assert not read(BOOK.assign(**counts), input={"date_origin": origin}).warnings


def test_day_counts_that_may_be_something_else():
    for births in ([1958, 1961, 1975], [0, 400, 5000]):
        result = run(Book(BOOK.assign(birth_date=births), BASIS, DATE, input={"date_origin": "sas"}))
        assert "holds 0 or looks like years" in result.warnings[0]
    with pytest.raises(InputError, match="is not a date"):
        read(BOOK.assign(birth_date=[1958, 1961, -20]))


@pytest.mark.parametrize("batch_size", [2, None])
def test_uuids(tmp_path, batch_size):
    ids = [uuid.UUID(int=number * 0x0123456789ABCDEF0123456789ABCDEF) for number in (0, 1, 200)]
    path = with_column(tmp_path, "policy_id", pa.array([each.bytes for each in ids], pa.binary(16)).cast(pa.uuid()))
    for source in (path, BOOK.assign(policy_id=ids), pq.read_table(path).to_pandas(types_mapper=pd.ArrowDtype)):
        assert read(source, batch_size=batch_size).reserves.policy_id.tolist() == list(map(str, ids))


@pytest.mark.parametrize("ids", [range(101, 104), range(30, 0, -10), ["a", "b", "c"]])
def test_ids_in_the_index(tmp_path, ids):
    BOOK.drop(columns="policy_id").set_axis(pd.Index(ids, name="Policy ID")).to_parquet(tmp_path / "book.parquet")
    assert read(tmp_path / "book.parquet", batch_size=2).reserves.policy_id.tolist() == list(map(str, ids))


def test_a_decimal_zero_with_many_places(tmp_path):
    flags = pa.array([Decimal(0), Decimal(1), None], pa.decimal128(38, 10))
    read(with_column(tmp_path, "extra_refund", flags), BOOK.assign(extra_refund=[False, True, False]))


def test_periods(tmp_path):
    days = pd.Series(pd.PeriodIndex(ISSUED, freq="D"))
    for column in (days, days.astype("category"), days.astype(object)):
        assert not read(BOOK.assign(issue_date=column)).warnings
    BOOK.assign(issue_date=days).to_parquet(tmp_path / "book.parquet")
    assert not read(tmp_path / "book.parquet").warnings
    BOOK.assign(issue_date=days.dt.asfreq("M")).to_parquet(tmp_path / "months.parquet")
    with pytest.raises(InputError, match='"2016-01" is not a date'):
        read(tmp_path / "months.parquet")


def test_periods_in_a_process_that_has_not_met_their_type(tmp_path):
    BOOK.assign(issue_date=pd.PeriodIndex(ISSUED, freq="D")).to_parquet(tmp_path / "book.parquet")
    script = """import pathlib, sys
from valuation.files.parquet import ParquetSheet
print(*next(ParquetSheet(pathlib.Path(sys.argv[1]), "").scan(["issue_date"])).cells["issue_date"])"""
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "book.parquet"], text=True)
    assert printed.split() == list(map(str, ISSUED))


@pytest.mark.parametrize(
    "zone", ["Pacific/Auckland", "Asia/Kathmandu", "Pacific/Chatham", "Pacific/Kiritimati", "Europe/London"]
)
def test_local_midnights_in_utc_get_a_warning(zone):
    utc = pd.to_datetime(BOOK.issue_date).dt.tz_localize(zone).dt.tz_convert("UTC")
    for column in (utc, utc.dt.tz_localize(None), utc.astype(str), utc.dt.strftime("%d%b%Y:%H:%M:%S")):
        assert "a day early" in run(Book(BOOK.assign(issue_date=column), BASIS, DATE)).warnings[0]
    assert not read(BOOK.assign(issue_date=utc.dt.tz_convert(zone))).warnings


@pytest.mark.parametrize("times", [["05:00"] * 3, ["00:15"] * 3, ["14:30", "09:12", "16:47"]])
def test_other_times_of_day_get_none(times):
    written = [f"{day} {time}:00" for day, time in zip(ISSUED, times, strict=True)]
    for column in (written, pd.to_datetime(written)):
        assert not read(BOOK.assign(issue_date=column)).warnings


@pytest.mark.parametrize("batch_size", [1, None])
def test_currencies(batch_size):
    for sums in (["€1000", "1000", "1000 EUR"], ["Fr. 1'000.–", "CHF 1000", "SFr 1000"]):
        read(BOOK.assign(sum_insured=sums), batch_size=batch_size)
    for sums in (["€1000", "1000", "$1000"], ["1000", "1000.– CHF", "1000 EUR"], ["£1000", "CAD 1000", "£1000"]):
        with pytest.raises(InputError, match="mixes currencies"):
            read(BOOK.assign(sum_insured=sums), batch_size=batch_size, skip_invalid=True)


@pytest.mark.parametrize("kind", [pa.float64(), pa.int16(), pa.uint64()])
@pytest.mark.parametrize("start", [0, 3, 11])
def test_a_slice_of_a_mostly_empty_column(kind, start):
    cells = [row if row % 5 == 0 else None for row in range(40)]
    np.testing.assert_array_equal(native_numbers(pa.array(cells, kind)[start:]), np.array(cells[start:], float))
