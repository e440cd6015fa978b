"""xlsx and xlsm (ECMA-376, part 1, section 18). Patterns are many times quicker here than an XML parser."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from zipfile import ZipFile

from valuation.core.limits import MAX_TABLE_BYTES
from valuation.files.survey.archive import worksheet_parts, xml_blocks
from valuation.files.survey.outline import ERROR, NOT_CALCULATED, Area, Outline, Survey
from valuation.files.xml import parse_xml

_ADDRESS = rb"""["']\$?([A-Z]{1,3})\$?(\d+)"""
_AREA = rb"""\bref=["']([^"']+)"""
_CELL = rb"<(?:\w+:)?c(?=\s)(?=[^>]*?\sr=" + _ADDRESS + rb")"
_FILLED = re.compile(rb"c(?<=[<:]c)(?:\s[^>]*?)??\sr=" + _ADDRESS + rb"[^>]*+(?<!/)>")
_ERROR = re.compile(_CELL + rb"""[^>]*\st=["']e["']""")
_FORMULA = re.compile(
    _CELL + rb"([^>]*)>\s*<(?:\w+:)?f\b([^>]*?)(?:/>|>[^<]*</(?:\w+:)?f>)\s*(?:<(?:\w+:)?(v|is)\b[^>]*>([^<]*))?"
)
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?" + _AREA)
_NO_ADDRESS = re.compile(rb"c(?=[\s>/])(?<=[<:]c)(?! r=|[^>]*\sr=)")
_ROW_OR_CELL = re.compile(rb"""<(?:\w+:)?(row|c)(?=[\s>/])(?=[^>]*?\sr=["']([A-Z]*)(\d+)|)""")
_YES = ("1", "true")


def outline(archive: ZipFile, name: str) -> Outline:
    parts = worksheet_parts(archive, "workbook.xml", name)
    workbook = parse_xml(archive.read("xl/workbook.xml"), name)
    stale = any(entry.get("fullCalcOnLoad") in _YES for entry in workbook.iterfind("{*}calcPr"))
    sheets = {}
    for sheet in workbook.iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        if link in parts:
            sheets[sheet.get("name", "")] = partial(_survey, archive, parts[link], name, stale)
    return Outline("xlsx", sheets, any(entry.get("date1904") in _YES for entry in workbook.iterfind("{*}workbookPr")))


def _survey(archive: ZipFile, part: str, name: str, stale: bool, addressed: bool = True) -> Survey:
    """`stale` says that the workbook asks to be recalculated on loading: its writer stores 0 for each formula."""
    survey, blocks = Survey(), _whole_rows(xml_blocks(archive, part, name))
    for block in blocks if addressed else _with_addresses(blocks):
        if addressed and _NO_ADDRESS.search(block):
            return _survey(archive, part, name, stale, addressed=False)
        if cells := _FILLED.findall(block):
            columns, rows = {column for column, _ in cells}, {row for _, row in cells}
            survey.reach(max(map(int, rows)) - 1, max(map(_column, columns)))
        if b'"e"' in block or b"'e'" in block:
            for column, row in _ERROR.findall(block):
                survey.mark(_area(column + row), ERROR)
        if b"<f" in block or b":f" in block:
            for column, row, cell, formula, stored, value in _FORMULA.findall(block):
                empty_text = stored == b"is" or (stored and b"str" in cell)
                if (stale and value == b"0") or not (value.strip() or empty_text):
                    spread = re.search(_AREA, formula) if b"array" in formula else None
                    survey.mark(_area(spread[1] if spread else column + row), NOT_CALCULATED)
        if b"mergeCell" in block:
            survey.merged += map(_area, _MERGED.findall(block))
    return survey


def _whole_rows(blocks: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for block in blocks:
        rest += block
        if (end := rest.rfind(b"row>")) >= 0:
            yield rest[: end + 4]
            rest = rest[end + 4 :]
        elif len(rest) > 4 * MAX_TABLE_BYTES:
            raise ValueError("a row never ends")
    yield rest


def _with_addresses(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The attribute r is optional: a row or cell without it follows the one before."""
    row = column = 0

    def addressed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        kind, letters, digits = tag.groups()
        if kind == b"row":
            row, column = int(digits or row + 1), 0
            return tag[0]
        column = _column(letters) + 1 if letters else column + 1
        return tag[0] if letters else b'%s r="%s%d"' % (tag[0], _letters(column - 1), row)

    for block in blocks:
        yield _ROW_OR_CELL.sub(addressed, block)


def _area(reference: bytes) -> Area:
    corners = [(int(row) - 1, _column(column)) for column, row in re.findall(rb"([A-Z]+)\$?(\d+)", reference)]
    return (*corners[0], *corners[-1])


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _letters(column: int) -> bytes:
    return b"" if column < 0 else _letters(column // 26 - 1) + bytes([65 + column % 26])
