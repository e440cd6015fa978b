"""The cells of a workbook: xlsx, xlsm, xlsb, xls or ods, told apart by content and never by name."""

import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from valuation.core.errors import InputError
from valuation.core.limits import MAX_XLSX_BYTES
from valuation.core.words import did_you_mean, listing, quoted
from valuation.files.survey import ods, xlsb, xlsx
from valuation.files.survey.outline import ERROR, NOT_CALCULATED, Area, Outline, Survey

NO_VALUE = (ERROR, NOT_CALCULATED)
"""The texts that stand for an error cell and for a formula that was never calculated."""
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, ParseError, EOFError, LookupError, OSError, RuntimeError)


@dataclass(frozen=True)
class Worksheet:
    """`rows` start at cell A1 and are equally long. An empty cell is "", and one without a value is in `NO_VALUE`.

    A merged value stands in its area's first cell alone. Areas count from 0 and include their last row and column.
    """

    title: str
    rows: list[list[Any]]
    merged: list[Area]


def is_spreadsheet(path: Path) -> bool:
    """Any zip archive counts, so that a damaged workbook is refused as one."""
    return first_bytes(path, 4) in (_ZIP, _COMPOUND)


def first_bytes(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


class Workbook:
    """An open workbook, whose sheets are read on demand. No sheet may span more than `max_cells`."""

    def __init__(self, path: Path, name: str, outline: Outline, max_cells: int, stack: ExitStack) -> None:
        self.name, self.format, self.from_1904 = name, outline.format, outline.from_1904
        self.titles = list(outline.sheets)
        self._path, self._outline, self._max_cells, self._stack = path, outline, max_cells, stack
        self._surveys: dict[str, Survey] = {}
        self._sheets: dict[str, Any] = {}

    def survey(self, title: str) -> Survey:
        if title not in self._surveys:
            self._surveys[title] = self._outline.sheets[title]()
        return self._surveys[title]

    def check_size(self, titles: Sequence[str]) -> None:
        size = 0
        for title in titles:
            size += self.survey(title).height * self.survey(title).width
            if size > self._max_cells:
                raise InputError(
                    f"{self.name}: with sheet {quoted(title)} it spans {size:,} cells, over the limit of "
                    f"{self._max_cells:,}. Delete stray cells, or save the sheet that is meant on its own."
                )

    def no_such_sheet(self, title: str) -> InputError:
        return InputError(
            f"{self.name} has no sheet {quoted(title)}.{did_you_mean(title, self.titles)} "
            f"It has: {listing(self.titles)}."
        )

    @cached_property
    def _values(self) -> Any:
        from python_calamine import CalamineWorkbook

        for title in self.titles if self._outline.read_whole else ():
            self.check_size([title])
        with self._path.open("rb") as file:  # given a path, calamine would go by its suffix
            return self._stack.enter_context(CalamineWorkbook.from_filelike(file))

    def read(self, title: str, most_rows: int | None = None) -> Worksheet:
        self.check_size([title])
        survey = self.survey(title)
        if title not in self._sheets:
            self._sheets[title] = self._values.get_sheet_by_name(title)
        sheet = self._sheets[title]
        rows = [] if sheet.start is None else sheet.to_python(skip_empty_area=False, nrows=most_rows)
        if survey.no_value:
            height = min(survey.height, most_rows or survey.height)
            width = max(survey.width, len(rows[0]) if rows else 0)
            rows = [row + [""] * (width - len(row)) for row in rows + [[]] * (height - len(rows))]
            for (top, left, bottom, right), marker in survey.no_value:
                for row in rows[top : bottom + 1]:
                    row[left : right + 1] = [marker] * (right + 1 - left)
        return Worksheet(title, rows, survey.merged)


@contextmanager
def open_workbook(path: Path, name: str, max_cells: int) -> Iterator[Workbook]:
    from python_calamine import CalamineError

    try:
        with ExitStack() as stack:
            yield Workbook(path, name, _outline(path, name, stack), max_cells, stack)
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine's Rust code is no Exception, and its class cannot be imported.
        if not isinstance(error, (*_DAMAGE, ValueError, CalamineError)) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{name} is not a whole workbook: {quoted(error, 100)}. Save it again as xlsx.") from None


def _outline(path: Path, name: str, stack: ExitStack) -> Outline:
    if first_bytes(path, 4) == _COMPOUND:
        from valuation.files.survey import xls

        return xls.outline(path, name)
    archive = stack.enter_context(zipfile.ZipFile(path))
    if (size := sum(part.file_size for part in archive.infolist())) > MAX_XLSX_BYTES:
        raise InputError(f"{name} unpacks to {size:,} bytes, over the limit of {MAX_XLSX_BYTES:,}. Use CSV.")
    for part, form in (("xl/workbook.xml", xlsx), ("xl/workbook.bin", xlsb), ("content.xml", ods)):
        if part in archive.namelist():
            return form.outline(archive, name)
    raise InputError(f"{name} is a zip archive, but no workbook. Unpack it, or save it as xlsx or CSV.")
