"""xlsb, by the record numbers of Microsoft's specification MS-XLSB."""

from collections.abc import Iterator
from functools import partial
from struct import unpack_from
from zipfile import ZipFile

from valuation.files.survey.archive import worksheet_parts
from valuation.files.survey.outline import ERROR, Outline, Survey

_ROW, _PROPERTIES, _SHEET, _MERGED = 0, 153, 156, 176
_FILLED, _ERRORS = range(2, 12), (3, 11)
_SHORT_CELLS = range(13, 19)  # outside the specification, and passed over by calamine


def outline(archive: ZipFile, name: str) -> Outline:
    parts, sheets, from_1904 = worksheet_parts(archive, "workbook.bin", name), {}, False
    data = archive.read("xl/workbook.bin")
    for kind, at in _records(data):
        if kind == _PROPERTIES:
            from_1904 = bool(data[at] & 1)
        elif kind == _SHEET:
            link, at = _text(data, at + 8)
            if link in parts:
                sheets[_text(data, at)[0]] = partial(_survey, archive, parts[link])
    return Outline("xlsb", sheets, from_1904)


def _survey(archive: ZipFile, part: str) -> Survey:
    survey, row, data = Survey(), 0, archive.read(part)
    for kind, at in _records(data):
        if kind == _ROW:
            (row,) = unpack_from("<I", data, at)
        elif kind in _FILLED:
            (column,) = unpack_from("<I", data, at)
            survey.reach(row, column)
            if kind in _ERRORS:
                survey.mark((row, column, row, column), ERROR)
        elif kind == _MERGED:
            top, bottom, left, right = unpack_from("<4I", data, at)
            survey.merged.append((top, left, bottom, right))
        elif kind in _SHORT_CELLS:
            raise ValueError("it has cells without a column number")
    return survey


def _records(data: bytes) -> Iterator[tuple[int, int]]:
    """Each record's kind, and where its content starts."""
    at = 0
    while at < len(data):
        kind, at = _number(data, at)
        size, at = _number(data, at)
        yield kind, at
        at += size


def _number(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits a byte, lowest first; the eighth says that another byte follows."""
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (data[at] & 127) << shift
        at += 1
        if data[at - 1] < 128:
            break
    return number, at


def _text(data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * max(unpack_from("<i", data, at)[0], 0)
    return data[at + 4 : end].decode("utf-16-le"), end
