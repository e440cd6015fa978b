"""One book as people save it. Every form must give the reserves of the clean one, bit for bit."""

import datetime as dt
import gzip
import random
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from books import DATE, frame, random_policies, run_file, swiss

from valuation import Basis, Book, ValuationWarning, check, run, value

BASIS = Basis(**swiss())
BOOK = frame(
    {"policy_id": "007", "sum_insured": 1234.5, "issue_date": dt.date(2020, 12, 31), "sex": "M"},
    {"policy_id": "7", "sum_insured": 1_250_000.0, "issue_date": dt.date(2019, 2, 3), "product": "pure_endowment"},
    {"policy_id": "Zü-8", "sum_insured": 999.99, "issue_date": dt.date(2016, 2, 29), "extra_mortality": 0.5},
    issue_age=35,
    term=20,
    sex="F",
)
NUMBERS = {
    "1234.5": str,
    "1234,5": lambda x: str(x).replace(".", ","),
    "1,234.50": "{:,.2f}".format,
    "1.234,50": lambda x: f"{x:_.2f}".replace(".", ",").replace("_", "."),
    "1'234.50": lambda x: f"{x:_.2f}".replace("_", "'"),
    "1’234.50": lambda x: f"{x:_.2f}".replace("_", "’"),
    "1 234,50": lambda x: f"{x:_.2f}".replace(".", ",").replace("_", " "),
    "1 234,50 €": lambda x: f"{x:_.2f} €".replace(".", ",").replace("_", "\u00a0"),
    "CHF 1'234.50": lambda x: f"CHF {x:_.2f}".replace("_", "'"),
    "$1,234.50": "${:,.2f}".format,
}
DATES = {
    pattern: f"{{:{pattern}}}".format
    for pattern in ("%Y-%m-%d", "%Y-%m-%d 00:00:00", "%Y-%m-%dT13:30:00Z", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d")
} | {"31DEC2020": lambda day: f"{day:%d%b%Y}".upper(), "serial": lambda day: str((day - dt.date(1899, 12, 30)).days)}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]


def written(book=BOOK, number="1234.5", date="%Y-%m-%d", delimiter=",", end="\n"):
    book = book.copy()
    for name in book:
        if name.endswith("date") or name == "sum_insured":
            book[name] = book[name].map(NUMBERS[number] if name == "sum_insured" else DATES[date], na_action="ignore")
    return book.to_csv(index=False, sep=delimiter, lineterminator=end)


def assert_reads_as(path, book=BOOK, **options):
    found = run(Book(path, BASIS, DATE, **options)).reserves
    expected = value(book, BASIS, DATE)
    assert found.policy_id.tolist() == book.policy_id.tolist()
    assert found.reserve.tolist() == expected.reserve.tolist()


def assert_text_reads(folder, content, book=BOOK, **options):
    (folder / "book.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert_reads_as(folder / "book.csv", book, **options)


@pytest.mark.parametrize("number", NUMBERS)
def test_numbers(tmp_path, number):
    assert_text_reads(tmp_path, written(number=number))


@pytest.mark.parametrize("date", DATES)
def test_dates(tmp_path, date):
    assert_text_reads(tmp_path, written(date=date))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings(tmp_path, encoding):
    assert_text_reads(tmp_path, written(number="1’234.50").encode(encoding))


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("above", ["", "sep={}\n", "Bestand per 30.09.2026\nin CHF, netto; vertraulich\n\n"])
def test_layouts(tmp_path, delimiter, end, above):
    assert_text_reads(tmp_path, above.format(delimiter).replace("\n", end) + written(delimiter=delimiter, end=end))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.rstrip(),
        lambda text: text.replace("\n", "\n\n,,,,,,,\n"),
        lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace(",20,", ",20.0,").replace(",0.5", ",50%"),
        lambda text: text.replace("sum_insured", "Sum Insured").replace("policy_id", "POLICY-ID"),
        lambda text: text.replace("pure_endowment", "Pure Endowment").replace("endowment", "ENDOWMENT"),
        lambda text: text.replace(",M,", ",male,").replace(",F,", ",Female,"),
        lambda text: "".join(f'{line},"two,\n""lines"""\n' for line in text.splitlines()),
    ],
    ids=["gzip", "no end", "empty rows", "empty columns", "spaces", "units", "headers", "codes", "sexes", "quotes"],
)
@pytest.mark.parametrize("batch_size", [1, 1000])
def test_untidy_text(tmp_path, change, batch_size):
    assert_text_reads(tmp_path, change(written()), batch_size=batch_size)


@pytest.mark.parametrize(
    "types",
    [
        {"policy_id": pa.dictionary(pa.int32(), pa.string()), "product": pa.dictionary(pa.int8(), pa.string())},
        {"sum_insured": pa.decimal128(18, 2), "term": pa.decimal128(22, 0), "extra_mortality": pa.float32()},
        {"issue_date": pa.timestamp("ns"), "term": pa.float64(), "issue_age": pa.uint8()},
        {"issue_date": pa.timestamp("ms", "UTC"), "policy_id": pa.binary(), "sex": pa.string_view()},
        dict.fromkeys(BOOK, pa.string()),
    ],
)
def test_parquet_types(tmp_path, types):
    if pa.string_view() in types.values() and int(pa.__version__.partition(".")[0]) < 21:
        pytest.skip("this pyarrow cannot write string views")
    table = pa.Table.from_pandas(BOOK)
    table = pa.table({name: table[name].cast(types.get(name, table[name].type)) for name in BOOK})
    pq.write_table(table.append_column("premium_term", pa.nulls(3)), tmp_path / "book.parquet", row_group_size=2)
    assert_reads_as(tmp_path / "book.parquet")


def test_partitioned_folders_and_globs(tmp_path):
    BOOK.to_parquet(tmp_path / "book", partition_cols=["sex", "product"])
    (tmp_path / "book" / "_SUCCESS").touch()
    for source in ("book", "book/**/*.parquet"):
        assert_reads_as(tmp_path / source, BOOK.sort_values(["sex", "product"]))


@pytest.mark.parametrize(
    "change",
    [
        lambda book: book.convert_dtypes(),
        lambda book: book.astype("category"),
        lambda book: book.astype(object).assign(sum_insured=[Decimal("1234.5"), "1,250,000.00", 999.99]),
        lambda book: book.set_index("policy_id"),
        lambda book: book.assign(issue_date=pd.to_datetime(book.issue_date).dt.to_period("D")),
    ],
)
def test_data_frames(change):
    assert_reads_as(change(BOOK))


@pytest.mark.parametrize("dates", ["cells", "serial", "%d.%m.%Y"])
def test_workbooks(tmp_path, dates):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Bestand")
    for row in (["Policies at 30 September"], [], [None, *BOOK]):
        sheet.append(row)
    for policy in BOOK.to_dict("records"):
        day = policy["issue_date"]
        policy["issue_date"] = day if dates == "cells" else (int if dates == "serial" else str)(DATES[dates](day))
        policy["policy_id"] = 7 if policy["policy_id"] == "7" else policy["policy_id"]
        sheet.append([None, *(None if pd.isna(cell) else cell for cell in policy.values())])
        sheet.append([])
    book.save(tmp_path / "book.xlsx")
    assert_reads_as(tmp_path / "book.xlsx")
    book.copy_worksheet(sheet).delete_rows(4)
    book.save(tmp_path / "book.xlsx")
    assert_reads_as(tmp_path / "book.xlsx", input={"sheet": "bestand"})


def test_a_workbook_is_never_guessed_at(cli, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx", engine="openpyxl") as book:
        BOOK.to_excel(book, sheet_name="June")
        BOOK.assign(extra_mortality=["#N/A", "=1/2", 0]).to_excel(book, sheet_name="September")
    assert 'Set sheet = "June"' in cli("run", run_file(tmp_path, "book.xlsx")).err
    done = cli("run", run_file(tmp_path, "book.xlsx", rest='[input]\nsheet = "September"'))
    assert done.status == 2 and "2 of 3 rows are invalid" in done.err


def test_columns_codes_and_a_run_file_with_a_bom(tmp_path):
    text = written(delimiter=";").replace("policy_id", "Policennummer").replace(";endowment", ";GEM")
    (tmp_path / "book.csv").write_text(text.replace(";M;", ";1;").replace(";F;", ";2;"))
    maps = '[columns]\npolicy_id = "policennummer"\n[codes.product]\ngem = "endowment"\n[codes.sex]\n1 = "M"\n2 = "F"'
    path = run_file(tmp_path, "book.csv", rest=maps)
    path.write_text(path.read_text(), "utf-8-sig")
    assert run(path, report=False).reserves.reserve.tolist() == value(BOOK, BASIS, DATE).reserve.tolist()
    assert check(path).columns.set_index("column").loc["product", ["example", "example_read"]].tolist() == [
        "GEM",
        "endowment",
    ]


HEADER = "policy_id;product;sex;issue_age;term;sum_insured;issue_date\n"


def lines(*pairs):
    return HEADER + "".join(f"P{n};endowment;M;35;20;{size};{day}\n" for n, (size, day) in enumerate(pairs))


def clean(*pairs):
    return frame(*({"sum_insured": size, "issue_date": day} for size, day in pairs), sex="M", issue_age=35, term=20)


@pytest.mark.parametrize(
    ("row", "setting", "readings"),
    [
        (("1.234", "2020-01-02"), "decimal", {".": (1.234, "2020-01-02"), ",": (1234, "2020-01-02")}),
        (("1,234", "2020-01-02"), "decimal", {",": (1.234, "2020-01-02"), ".": (1234, "2020-01-02")}),
        (("1234", "01/02/2020"), "date_order", {"dmy": (1234, "2020-02-01"), "mdy": (1234, "2020-01-02")}),
    ],
)
def test_an_ambiguous_file_names_the_setting_that_settles_it(cli, tmp_path, row, setting, readings):
    (tmp_path / "book.csv").write_text(lines(row))
    done = cli("run", run_file(tmp_path, "book.csv"), "--skip-invalid")
    assert done.status == 2 and f"Set {setting} = " in done.err and "line 2" in done.err
    for choice, reading in readings.items():
        assert_reads_as(tmp_path / "book.csv", clean(reading), input={setting: choice})


@pytest.mark.parametrize("workers", [1, 2])
def test_a_form_that_shows_only_in_the_last_batch(tmp_path, workers):
    text = lines(*[("1.234", "01/02/2020")] * 200, ("1.234,50", "12/31/2020"))
    book = clean(*[(1234, "2020-01-02")] * 200, (1234.5, "2020-12-31"))
    assert_text_reads(tmp_path, text, book, batch_size=20, workers=workers)


@pytest.mark.parametrize(
    "rows", [[("1.5", "2020-01-01"), ("1,5", "2020-01-01")], [(1, "31/12/2020"), (1, "12/31/2020")]]
)
def test_two_forms_in_one_column_are_refused(cli, tmp_path, rows):
    (tmp_path / "book.csv").write_text(lines(*rows))
    done = cli("run", run_file(tmp_path, "book.csv"))
    assert done.status == 2 and "mixes two forms" in done.err


def test_numeric_ids_get_no_decimal_point():
    assert value(BOOK.assign(policy_id=[1.0, 20.0, 12345678901234.0]), BASIS, DATE).policy_id.tolist() == [
        "1",
        "20",
        "12345678901234",
    ]


@pytest.mark.parametrize("seed", range(30))
def test_random_books_in_random_locales(tmp_path, seed):
    draw, book = random.Random(seed), pd.DataFrame(random_policies(seed, 60, rated=True))
    form = [draw.choice(list(options)) for options in (NUMBERS, DATES, ",;\t|", ["\n", "\r\n", "\r"])]
    content = written(book[draw.sample(list(book), len(book.columns))], *form).encode(draw.choice(ENCODINGS))
    assert_text_reads(
        tmp_path, gzip.compress(content) if seed % 5 == 0 else content, book, batch_size=draw.choice([9, 999])
    )


def test_init_drafts_a_run_file_that_runs_once_it_is_filled_in(cli, tmp_path):
    text = written(number="1.234,50", date="%d.%m.%Y", delimiter=";").replace(";endowment", ";gemischt")
    (tmp_path / "book.csv").write_text(text.replace("sum_insured", "Versicherungssumme"), "cp1252")
    path = tmp_path / "run.toml"
    assert cli("init", tmp_path / "book.csv", "--out", path).status == 0
    assert cli("check", path).status == cli("init", tmp_path / "book.csv", "--out", path).status == 2
    draft = path.read_text().replace("# table", "table").replace("# interest", "interest").replace("# close", "close")
    path.write_text(draft.replace("2717", "34024").replace("2716", "34023"))
    checked = cli("check", path, "--date", DATE)
    assert checked.status == 0 and "decimal comma" in checked.out and not (tmp_path / "out").exists()
    found = run(Book.from_run_file(path, date=DATE), report=False).reserves
    assert found.reserve.tolist() == value(BOOK, BASIS, DATE).reserve.tolist()


def test_labels_that_look_the_same_are_totalled_together():
    book = BOOK.assign(region=["Zürich Nord", "Zu\u0308rich Nord", "Zürich\u00a0Nord"])
    assert run(Book(book, BASIS, DATE, summary_by="region")).summary.policies.tolist() == [3]


@pytest.mark.parametrize("name", ["part.csv", "part.xlsx", "part.parquet"])
def test_a_folders_name_is_a_column_in_every_format(tmp_path, name):
    folder = tmp_path / "book" / "status=paid_up"
    folder.mkdir(parents=True)
    {"csv": BOOK.to_csv, "xlsx": BOOK.to_excel, "parquet": BOOK.to_parquet}[name[5:]](folder / name)
    for source in (folder.parent, folder, folder / name):
        assert_reads_as(source, BOOK.assign(status="paid_up"))


def test_a_code_with_a_decimal_comma(tmp_path):
    text = written(BOOK.assign(premium_frequency="12,0"), delimiter=";")
    assert_text_reads(tmp_path, text, BOOK.assign(premium_frequency=12))


def test_dates_that_may_be_shifted_get_a_warning():
    utc = pd.to_datetime(BOOK.issue_date).dt.tz_localize("Europe/Zurich").dt.tz_convert("UTC")
    for shifted in (utc, utc.dt.tz_localize(None), utc.astype(str)):
        with pytest.warns(ValuationWarning, match="a day early"):
            value(BOOK.assign(issue_date=shifted), BASIS, DATE)
    with pytest.warns(ValuationWarning, match="as in SAS"):
        value(BOOK.assign(issue_date=44196), BASIS, DATE)
    assert not run(Book(BOOK.assign(issue_date=utc.dt.tz_convert("Europe/Zurich")), BASIS, DATE)).warnings
