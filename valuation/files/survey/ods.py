"""ods (OpenDocument 1.3, part 3, section 9)."""

from functools import partial
from xml.etree.ElementTree import Element, XMLPullParser
from zipfile import ZipFile

from valuation.files.survey.archive import xml_blocks
from valuation.files.survey.outline import ERROR, NOT_CALCULATED, Outline, Survey

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_LIBRE_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def outline(archive: ZipFile, name: str) -> Outline:
    parser: XMLPullParser[Element] = XMLPullParser(["end"])
    surveys, survey, row, from_1904 = {}, Survey(), 0, False
    for block in xml_blocks(archive, "content.xml", name):
        parser.feed(block)
        for *_, element in parser.read_events():
            assert isinstance(element, Element)
            if element.tag == _TABLE + "table-row":
                row = _note_row(survey, element, row)
                element.clear()
            elif element.tag == _TABLE + "table":
                surveys[element.get(_TABLE + "name", "")], survey, row = survey, Survey(), 0
            elif element.tag == _TABLE + "null-date":
                from_1904 = element.get(_TABLE + "date-value", "").startswith("1904")
    parser.close()
    return Outline("ods", {title: partial(surveys.__getitem__, title) for title in surveys}, from_1904, read_whole=True)


def _note_row(survey: Survey, cells: Element, row: int) -> int:
    """Note one row, which may stand for many alike, and return the number of the next."""
    last_row, column = row + _count(cells, "rows-repeated") - 1, 0
    for cell in cells:
        last_column = column + _count(cell, "columns-repeated") - 1
        if marker := _marker(cell):
            survey.mark((row, column, last_row, last_column), marker)
        elif cell.get(_TYPE):
            survey.reach(last_row, last_column)
        rows, columns = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if rows * columns > 1:
            survey.merged.append((row, column, row + rows - 1, column + columns - 1))
        column = last_column + 1
    return last_row + 1


def _marker(cell: Element) -> str | None:
    if "error" in (cell.get(_TYPE), cell.get(_LIBRE_TYPE)):
        return ERROR
    if cell.get(_TABLE + "formula") is None:
        return None
    if cell.get(_TYPE) is None and not len(cell):
        return NOT_CALCULATED
    shown = "".join(cell.itertext())  # OpenOffice stores an error as 0, and shows its name
    return ERROR if cell.get(_LIBRE_TYPE) is None and shown.startswith(("#", "Err:")) and shown.strip("#") else None


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
