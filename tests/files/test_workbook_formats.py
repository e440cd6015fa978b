"""One synthetic book in every kind of workbook. Each must give the reserves of the same rows in a DataFrame."""

import datetime as dt
import random
import re
import struct
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from books import DATE, frame, run_file, swiss
from odf import opendocument, table, text

from valuation import Basis, Book, InputError, run, value
from valuation.files.spreadsheets import NO_VALUE, is_spreadsheet, open_workbook

BASIS = Basis(**swiss())
BOOK = frame({"status": "paid_up"}, {"status": "paid_up"}, {"status": "in_force"}, sex="F", issue_age=35, term=20)
BOOK = BOOK.assign(issue_date=dt.date(2016, 2, 29), extra_mortality=[0.5, 0, 1])
HEADERS = list(BOOK)
STATUS, ISSUE, EXTRA = map(HEADERS.index, ["status", "issue_date", "extra_mortality"])
ERROR, FORMULA = object(), object()


def worksheet(path, max_cells, title=None):
    with open_workbook(path, "book", max_cells) as workbook:
        return workbook.read(title or workbook.titles[0])


def rows(origin=dt.date(1899, 12, 30)):
    """Dates are bare day counts."""
    return [HEADERS[:], *BOOK.assign(issue_date=(BOOK.issue_date[0] - origin).days).to_numpy().tolist()]


def xlsx(path, cells, merged=(), from_1904=False):
    with xlsxwriter.Workbook(path, {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet("Bestände")
        for area in merged:
            sheet.merge_range(*area, "")
        for r, row in enumerate(cells):
            for c, cell in enumerate(row):
                if cell is ERROR or cell is FORMULA:
                    sheet.write_formula(r, c, "=1/A9", None, "#DIV/0!" if cell is ERROR else 0)
                else:
                    sheet.write(r, c, cell)


def xls(path, cells, merged=(), from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("Bestände", cell_overwrite_ok=True)
    for top, left, bottom, right in merged:
        sheet.merge(top, bottom, left, right)
    for r, row in enumerate(cells):
        for c, cell in enumerate(row):
            if cell is ERROR:
                sheet.row(r).set_cell_error(c, "#DIV/0!")
            else:
                sheet.write(r, c, xlwt.Formula("1/2") if cell is FORMULA else cell)
    book.save(str(path))


def ods(path, cells, merged=(), from_1904=False):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Bestände")
    if from_1904:
        book.spreadsheet.addElement(settings := table.CalculationSettings())
        settings.addElement(table.NullDate(datevalue="1904-01-01"))
    spans = {(top, left): bottom + 1 - top for top, left, bottom, _ in merged}
    for r, row in enumerate(cells):
        sheet.addElement(line := table.TableRow())
        for c, cell in enumerate(row):
            keys = {"numberrowsspanned": spans.get((r, c), 1)}
            if cell is ERROR or cell is FORMULA:
                keys |= {"formula": "of:=1/0"} | ({"valuetype": "float", "value": 0} if cell is ERROR else {})
            elif cell != "":
                keys |= {"valuetype": "string"} if isinstance(cell, str) else {"valuetype": "float", "value": cell}
            line.addElement(element := table.TableCell(**keys))
            if "valuetype" in keys:
                element.addElement(text.P(text="#DIV/0!" if cell is ERROR else str(cell)))
    sheet.addElement(blank := table.TableRow(numberrowsrepeated=1_000_000))
    blank.addElement(table.TableCell(numbercolumnsrepeated=1024))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


def xlsb(path, cells, merged=(), from_1904=False):
    """The fewest records that make a workbook, by the specification MS-XLSB."""

    def record(kind, content=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(content)]) + content

    def wide(word):
        return struct.pack("<I", len(word)) + word.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(cells) - 1, 0, len(cells[0]) - 1)) + record(145)
    for r, row in enumerate(cells):
        sheet += record(0, struct.pack("<I", r) + bytes(13))
        for c, cell in enumerate(row):
            place = struct.pack("<II", c, 0)
            if cell is ERROR:
                sheet += record(3, place + b"\x07")
            elif cell != "":
                sheet += (
                    record(6, place + wide(cell))
                    if isinstance(cell, str)
                    else record(5, place + struct.pack("<d", cell))
                )
    sheet += record(146) + b"".join(record(176, struct.pack("<4I", t, b, le, r)) for t, le, b, r in merged)
    book = record(131) + record(153, struct.pack("<III", from_1904, 0, 0)) + record(143)
    book += record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Bestände")) + record(144) + record(132)
    link = '<Relationship Id="rId1" Type="relationships/worksheet" Target="worksheets/sheet1.bin"/>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{link}</Relationships>")
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(130))
        package = '<Relationship Id="rId1" Type="relationships/officeDocument" Target="xl/workbook.bin"/>'
        archive.writestr("_rels/.rels", f"<Relationships>{package}</Relationships>")


every_format = pytest.mark.parametrize("save", [xlsx, xls, xlsb, ods], ids=lambda save: save.__name__)


def assert_reads(path, **options):
    result = run(Book(path, BASIS, DATE, **options))
    assert result.reserves.reserve.tolist() == value(BOOK, BASIS, DATE).reserve.tolist()
    return result


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, change(data) if "worksheets/" in name else data)


@every_format
def test_the_content_tells_the_format(tmp_path, save):
    for name in (f"book.{save.__name__}", "book.csv", "book.xlsx", "book.xls", "book.parquet"):
        save(tmp_path / name, rows())
        assert is_spreadsheet(tmp_path / name)
        assert_reads(tmp_path / name, input={"sheet": "bestände"})


def test_text_under_the_name_of_a_workbook(tmp_path):
    for name in ("book.xls", "book.xlsx"):
        BOOK.to_csv(tmp_path / name, sep="\t", index=False, encoding="utf-16")
        assert_reads(tmp_path / name)
        BOOK.to_html(tmp_path / name)
        with pytest.raises(InputError, match="web page"):
            assert_reads(tmp_path / name)


def test_a_folder_of_workbooks(tmp_path):
    for number, save in enumerate([xls, xlsb, ods], 1):
        save(tmp_path / f"{number}.{save.__name__}", [HEADERS, rows()[number]])
    assert_reads(tmp_path)


@every_format
def test_a_merged_value_holds_for_all_its_rows(tmp_path, save):
    cells = rows()
    cells[2][STATUS] = ""
    save(tmp_path / "book", cells, merged=[(1, STATUS, 2, STATUS)])
    assert worksheet(tmp_path / "book", 100).merged == [(1, STATUS, 2, STATUS)]
    assert_reads(tmp_path / "book")


def test_rows_that_are_merged_whole_stay_one_policy(tmp_path):
    cells = [line for row in rows() for line in (row, [""] * len(row))]
    xlsx(tmp_path / "book", cells, merged=[(r, c, r + 1, c) for r in range(0, 8, 2) for c in range(len(HEADERS))])
    assert_reads(tmp_path / "book")


@every_format
def test_a_workbook_states_the_origin_of_its_day_counts(tmp_path, save):
    save(tmp_path / "book", rows(dt.date(1904, 1, 1)), from_1904=True)
    assert not assert_reads(tmp_path / "book").warnings
    save(tmp_path / "book", rows(dt.date(1960, 1, 1)), from_1904=True)
    assert_reads(tmp_path / "book", input={"date_origin": "sas"})


@every_format
def test_a_cell_without_a_value_makes_its_row_invalid(tmp_path, save):
    cells = rows()
    cells[1][EXTRA], cells[3][EXTRA] = ERROR, ERROR if save is xlsb else FORMULA
    save(tmp_path / "book", cells)
    assert run(Book(tmp_path / "book", BASIS, DATE, skip_invalid=True)).excluded.policy_id.tolist() == ["P0", "P2"]


@pytest.mark.parametrize("pattern", [rb' r="[A-Z]+\d+"', rb' r="[A-Z]*\d+"', rb' r="[B-Z]\d+"'])
def test_cells_need_no_address(tmp_path, pattern):
    cells = rows()
    cells[2][EXTRA] = ERROR
    xlsx(tmp_path / "book", cells)
    rewrite(tmp_path / "book", lambda data: re.sub(pattern, b"", data))
    assert run(Book(tmp_path / "book", BASIS, DATE, skip_invalid=True)).excluded.policy_id.tolist() == ["P1"]


def test_a_calculated_zero_is_a_value(tmp_path):
    cells = rows()
    cells[2][EXTRA] = FORMULA
    xlsx(tmp_path / "stale", cells)
    with zipfile.ZipFile(tmp_path / "stale") as old, zipfile.ZipFile(tmp_path / "book", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert_reads(tmp_path / "book")


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#FIELD!", "#BLOCKED!", "#BUSY!", "#GETTING_DATA"])
def test_the_errors_of_recent_excel_versions(tmp_path, error):
    book = openpyxl.Workbook()
    for row in rows():
        book.active.append(row)
    for cell in (book.active["Z2"], book.create_sheet("Pivot")["A1"]):
        cell.value, cell.data_type = error, "e"
    book.save(tmp_path / "book.xlsx")
    assert_reads(tmp_path / "book.xlsx")
    assert worksheet(tmp_path / "book.xlsx", 100, "Pivot").rows[0][0] in NO_VALUE


@every_format
def test_a_header_alone_gets_the_message_of_an_empty_csv_file(cli, tmp_path, save):
    (tmp_path / "book").write_text(",".join(HEADERS) + "\n")
    as_text = cli("run", run_file(tmp_path, "book"))
    save(tmp_path / "book", [HEADERS])
    assert cli("run", run_file(tmp_path, "book")) == as_text and "no policies" in as_text.err


@every_format
def test_the_limit_on_cells(tmp_path, save):
    save(tmp_path / "book", rows())
    assert worksheet(tmp_path / "book", 4 * len(HEADERS)).rows == rows()
    with pytest.raises(InputError, match="over the limit"):
        worksheet(tmp_path / "book", 4 * len(HEADERS) - 1)


@pytest.mark.parametrize("save", [xls, xlsb, ods], ids=lambda save: save.__name__)
def test_a_workbook_cut_short_is_refused(tmp_path, save):
    save(tmp_path / "book", rows())
    content = (tmp_path / "book").read_bytes()
    for length in random.Random(1).sample(range(4, len(content) - 512), 10):
        (tmp_path / "book").write_bytes(content[:length])
        with pytest.raises(InputError, match="not a whole workbook"):
            worksheet(tmp_path / "book", 100)
