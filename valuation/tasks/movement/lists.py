"""The small files beside the two books: opening them, and reading their amounts and dates."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

import pandas as pd

from valuation.core.arrays import Floats, Ints
from valuation.core.errors import InputError
from valuation.core.words import quoted
from valuation.files.sources import open_sheet
from valuation.intake.cells import CellReader
from valuation.intake.frames import FrameSheet
from valuation.intake.sheet import Chunk, InputSettings, Sheet
from valuation.intake.text import as_text
from valuation.runs.book import PathLike


def open_list(given: pd.DataFrame | PathLike, what: str, known: Collection[str]) -> Sheet:
    if isinstance(given, pd.DataFrame):
        return FrameSheet(given, what)
    path = Path(given).expanduser().absolute()
    return open_sheet(path, path.name, InputSettings(hint=f"Save the {what} alone, as UTF-8 CSV"), known)


class ListCells:
    """A list may come from another system than the book, so the book's `[input]` only settles what is ambiguous."""

    def __init__(self, sheet: Sheet, book: InputSettings) -> None:
        hint = 'Write 2026-09-30 and 1234.50, or in the closing book\'s [input] set {setting} = "{value}"'
        self._sheet = sheet
        self._own = CellReader(sheet, InputSettings(date_origin=book.date_origin, hint=hint))
        self._as_book = CellReader(sheet, replace(book, hint=hint))

    def amounts(self, chunk: Chunk, header: str) -> Floats:
        return self._read(lambda cells: cells.numbers(chunk, header, "amount", {}), chunk, header, "a number")

    def dates(self, chunk: Chunk, header: str) -> Floats:
        return self._read(lambda cells: cells.dates(chunk, header, "date"), chunk, header, "a date, such as 2026-09-30")

    def _read(self, read: Callable[[CellReader], tuple[Floats, Ints]], chunk: Chunk, header: str, what: str) -> Floats:
        try:
            values, unread = read(self._own)
        except InputError:
            values, unread = read(self._as_book)
        self.refuse(chunk, header, unread, f"is not {what}. Mend the cell")
        return values.astype(float)

    def refuse(self, chunk: Chunk, header: str, rows: Ints, fault: str) -> None:
        if len(rows):
            cell, place = (
                as_text(chunk.cells[header].take(rows[:1]))[0],
                f"{self._sheet.unit} {chunk.number(rows)[0]:,}",
            )
            raise InputError(f"{self._sheet.name}, {place}, column {quoted(header)}: {quoted(cell)} {fault}.")

    def notes(self) -> list[str]:
        doubts = sorted(self._own.doubts | self._as_book.doubts)
        return [
            *self._sheet.notes,
            *(f"{self._sheet.name}: column {quoted(header)} {doubt}." for header, doubt in doubts),
        ]
