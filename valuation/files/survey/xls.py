"""xls, by the record numbers of Microsoft's specification MS-XLS."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from struct import iter_unpack, unpack_from

import olefile

from valuation.core.errors import InputError
from valuation.files.survey.outline import ERROR, NOT_CALCULATED, Outline, Survey

_START, _END, _PASSWORD, _DATE_MODE, _AUTHOR, _SHEET, _MERGED = 0x809, 0x0A, 0x2F, 0x22, 0x5C, 0x85, 0xE5
_FORMULA, _FLAG_OR_ERROR, _NUMBERS, _EXTENT = 0x06, 0x205, 0xBD, 0x200
_FILLED = (_FORMULA, _FLAG_OR_ERROR, _NUMBERS, 0x203, 0x204, 0x27E, 0xD6, 0xFD)
_MOST_ROWS, _MOST_COLUMNS = 1 << 16, 1 << 8


def outline(path: Path, name: str) -> Outline:
    protected = InputError(f"{name} is protected by a password. Save it with none.")
    with path.open("rb") as file, olefile.OleFileIO(file, raise_defects=olefile.DEFECT_FATAL) as container:
        if container.exists("EncryptedPackage"):
            raise protected
        data = container.openstream("Book" if not container.exists("Workbook") else "Workbook").read()
    has_unicode = unpack_from("<H", data, 4)[0] >= 0x600  # since Excel 97
    sheets, from_1904, calculated = {}, False, True
    for kind, record in _records(data, 0):
        if kind == _PASSWORD:
            raise protected
        if kind == _DATE_MODE:
            from_1904 = bool(record[0])
        elif kind == _AUTHOR:
            calculated = not record.startswith(b"None ")  # xlwt, which stores empty text for each formula
        elif kind == _SHEET and record[5] == 0:
            encoding = ("utf-16-le" if record[7] & 1 else "latin-1") if has_unicode else "cp1252"
            title = record[7 + has_unicode :].decode(encoding)[: record[6]]
            sheets[title] = partial(_survey, data, unpack_from("<I", record)[0], calculated)
    return Outline("xls", sheets, from_1904, read_whole=True)


def _survey(data: bytes, start: int, calculated: bool) -> Survey:
    survey = Survey()
    for kind, record in _records(data, start):
        if kind in _FILLED:
            row, column = unpack_from("<HH", record)
            survey.reach(row, unpack_from("<H", record[-2:])[0] if kind == _NUMBERS else column)
            no_number = kind == _FORMULA and record[12:14] == b"\xff\xff"
            if (kind == _FLAG_OR_ERROR and record[7]) or (no_number and record[6] == 2):
                survey.mark((row, column, row, column), ERROR)
            elif no_number and record[6] == 3 and not calculated:
                survey.mark((row, column, row, column), NOT_CALCULATED)
        elif kind == _MERGED:
            survey.merged += [(top, left, bottom, right) for top, bottom, left, right in iter_unpack("<4H", record[2:])]
        elif kind == _EXTENT and len(record) >= 14:  # calamine allocates what this record states
            top, bottom, left, right = unpack_from("<IIHH", record)
            if max(top, bottom) > _MOST_ROWS or max(left, right) > 4 * _MOST_COLUMNS:
                raise ValueError("a sheet is larger than the format allows")
    return survey


def _records(data: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of the workbook or of one sheet, without those of the charts inside it."""
    depth = 0
    while True:
        kind, size = unpack_from("<HH", data, at)
        depth += (kind == _START) - (kind == _END)
        if depth < 1 and kind != _END:
            raise ValueError("a sheet has no start")
        if depth < 1:
            return
        if depth == 1:
            yield kind, data[at + 4 : at + 4 + size]
        at += 4 + size
