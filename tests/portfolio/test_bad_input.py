"""Bad input gets exit 2, a message that says what, where and how to mend it, and no output."""

import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from books import DATE, frame, run_file, swiss

from valuation import Basis, InputError, ValuationWarning, value
from valuation.files import spreadsheets
from valuation.portfolio import ids
from valuation.runs import visit

GOOD = {"issue_age": 30, "term": 20, "issue_date": "2020-01-01", "sex": "M"}
BASIS = Basis(**swiss())


def as_csv(folder, policies, **keys):
    policies.to_csv(folder / "book.csv", index=False)
    return run_file(folder, "book.csv", **keys)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (
            {"product": "Endow."},
            '"Endow." is not a product (line 3, policy P1). Did you mean "endowment"? Map it under [codes.product].',
        ),
        ({"policy_id": "P0"}, '"P0" is a duplicate (2 rows: line 2; line 3)'),
        ({"policy_id": None}, "policy_id: is empty"),
        ({"policy_id": "x" * 201}, "over 200 bytes"),
        ({"sum_insured": -5}, "is negative"),
        ({"sum_insured": None}, "sum_insured: is empty"),
        ({"sum_insured": "inf"}, "is not a number"),
        ({"sum_insured": "1e999"}, "over the limit"),
        ({"issue_age": 101}, "above the last age of soa:34024"),
        ({"issue_age": 30.5}, "not a whole number"),
        ({"issue_age": 99, "product": "whole_life", "term": None}, "past the last age"),
        ({"product": "annuity", "term": None, "issue_date": None, "duration": 71}, "now 101, past the last age"),
        ({"term": 151}, "over the limit of 150"),
        ({"term": None}, "only whole_life and annuity run for life"),
        ({"premium_term": 21}, "21 is beyond the term"),
        ({"premium_frequency": 3}, "is not 1, 2, 4 or 12"),
        ({"sex": "X"}, "has no table in basis main"),
        ({"basis": "mian"}, 'Did you mean "main"?'),
        ({"deferment": 5}, "annuities only"),
        ({"birth_date": "2050-01-01"}, "after the issue date"),
        ({"issue_date": "31.12.20"}, "two-digit year"),
        ({"issue_date": "2021-02-29"}, "is not a date"),
        ({"duration": 2}, "not the number of anniversaries"),
        ({"extra_mortality": 50}, "write +50 % as 0.5"),
        ({"extra_mortality": 1, "extra_mortality_shape": "linear"}, "needs an end"),
        ({"policy_id": "Total", "product": None, "issue_age": None}, "looks like a totals row"),
    ],
)
def test_an_invalid_row(cli, tmp_path, fault, message):
    path = as_csv(tmp_path, frame({}, fault, {}, **GOOD))
    done = cli("run", path)
    assert done.status == 2 and message in done.err and "Nothing was written" in done.err
    assert not (tmp_path / "out").exists()
    assert cli("check", path).status == 2

    assert cli("run", path, "--skip-invalid", "--no-report").status == 0
    reserves, excluded = pd.read_parquet(tmp_path / "out/reserves.parquet"), pd.read_csv(tmp_path / "out/excluded.csv")
    assert len(reserves) + len(excluded) == 3 and excluded.reason.str.startswith("invalid: ").all()
    assert pd.read_csv(tmp_path / "out/summary.csv").notna().all(axis=None) and "P2" in set(reserves.policy_id)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("interest", "intrest", 'intrest: unknown key. Did you mean "interest"?'),
        ("valuation_date", "date", "date: unknown key"),
        ("0.025", "2.5", "Write 2.5 % as 0.025"),
        ("0.025", "nan", "finite"),
        ("0.025", "0,025", "not valid TOML"),
        ("2026-09-30", '"30.09.2026"', "Write it as 2026-09-30"),
        ("book.csv", "boook.csv", 'Did you mean "book.csv"?'),
        ("soa:34024", "34024", 'Did you mean "soa:34024"?'),
        ("close_table = true", 'premium_basis = "old"', "is not a basis"),
        ("close_table = true", "zillmer = { rate = 0.03 }\npreliminary_term = true", "exclude each other"),
        ("close_table = true", 'floor = "surrender_value"', "surrender_value"),
        ("close_table = true", '[columns]\nterm = "terms"', "there is no such column"),
        ("[bases", 'summary_by = ["region"]\n[bases', "region"),
    ],
)
def test_a_bad_run_file(cli, tmp_path, old, new, message):
    path = as_csv(tmp_path, frame(**GOOD))
    path.write_text(path.read_text().replace(old, new))
    done = cli("run", path)
    assert done.status == 2 and message in done.err and not (tmp_path / "out").exists()


def test_a_missing_column_gets_a_suggestion(cli, tmp_path):
    done = cli("run", as_csv(tmp_path, frame(**GOOD).rename(columns={"sum_insured": "Sum Assured"})))
    assert done.status == 2 and 'sum_insured. Did you mean "Sum Assured"?' in done.err and "[columns]" in done.err


def test_a_misspelt_optional_column_is_not_passed_over_in_silence():
    with pytest.warns(ValuationWarning, match="If it is extra_mortality"):
        value(frame(**GOOD, extra_mortalty=0.5), BASIS, DATE)


def test_a_million_bad_rows_give_a_short_message():
    policies = pd.DataFrame(
        {"policy_id": range(10**6), "product": np.arange(10**6) % 5000, "sum_insured": -1.0, **GOOD}
    )
    with pytest.raises(InputError, match="1,000,000 of 1,000,000 rows") as caught:
        value(policies, BASIS, DATE)
    assert len(str(caught.value)) < 1000


def test_duplicates_are_found_across_batches_and_confirmed_by_their_text(monkeypatch):
    policies = frame(*({"policy_id": name} for name in ["7", "007", "8", "a", "7 "]), **GOOD)
    reasons = value(policies, BASIS, DATE, batch_size=2, skip_invalid=True).reason
    assert reasons.notna().tolist() == [True, False, False, False, True]
    for module in (visit, ids):
        monkeypatch.setattr(module, "hash_ids", lambda texts: np.zeros(len(texts), np.uint64))
    assert value(policies, BASIS, DATE, batch_size=2, skip_invalid=True).reason.equals(reasons)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",".join(f"c{n}" for n in range(2001)) + "\n", "limit of 2,000"),
        ("policy_id,product\n" + "x" * 2**21 + ",term\n", "a line is over the limit"),
    ],
    ids=["columns", "line"],
)
def test_limits_of_text_files(cli, tmp_path, content, message):
    (tmp_path / "book.csv").write_text(content)
    done = cli("run", run_file(tmp_path, "book.csv"))
    assert done.status == 2 and message in done.err


def test_the_limit_of_a_table_file(tmp_path):
    with (tmp_path / "table.xml").open("wb") as file:
        file.truncate(33 << 20)
    with pytest.raises(InputError, match="over the limit"):
        Basis(tmp_path / "table.xml", 0.02)


@pytest.mark.parametrize(
    ("part", "old", "new", "message"),
    [
        ("xl/worksheets/sheet1.xml", b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "entities"),
        (
            "xl/worksheets/sheet1.xml",
            b"</sheetData>",
            b'<row r="999999"><c r="XFD999999"><v>1</v></c></row></sheetData>',
            "stray",
        ),
        ("xl/styles.xml", b"<fonts", b" " * 200_000 + b"<fonts", "unpacks to"),
    ],
    ids=["entities", "extent", "size"],
)
def test_limits_of_workbooks(cli, tmp_path, monkeypatch, part, old, new, message):
    monkeypatch.setattr(spreadsheets, "MAX_XLSX_BYTES", 100_000)
    frame(**GOOD).to_excel(tmp_path / "sound.xlsx", index=False)
    with zipfile.ZipFile(tmp_path / "sound.xlsx") as source, zipfile.ZipFile(tmp_path / "book.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    done = cli("run", run_file(tmp_path, "book.xlsx"))
    assert done.status == 2 and message in done.err


@pytest.mark.parametrize("column", ["policy_id", "product", "sum_insured", "issue_date", "term", "sex"])
@pytest.mark.parametrize(
    "cells",
    [pa.array([[1]]), pa.array([b"\xff"]), pa.array([True]), pa.nulls(1), pa.array([3], pa.duration("s"))],
    ids=["list", "bytes", "switch", "null", "duration"],
)
def test_a_column_of_a_foreign_type(column, cells):
    policies = frame(**GOOD).assign(**{column: pd.arrays.ArrowExtensionArray(cells)})
    if column == "policy_id" and cells.type == pa.bool_():
        assert value(policies, BASIS, DATE).policy_id[0] == "true"
    else:
        with pytest.raises(InputError):
            value(policies, BASIS, DATE)
