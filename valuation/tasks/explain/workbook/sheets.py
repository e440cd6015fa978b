"""The two kinds of sheet, as plain data, and how they are written. Text that starts with = is a formula."""

import datetime as dt
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

FIRST_ROW = 7
"""The row of duration 0."""
AMOUNT, FACTOR, PLAIN = "#,##0.00", "0.000000", "General"
_BLUE = "#1f5c8b"


class Text(str):
    """A user's text, which is never a formula."""


Content = float | str | dt.date | None


class Cell(NamedTuple):
    """A line of a form. Other formulas call it by its name."""

    name: str
    content: Content
    meaning: str = ""
    style: str = AMOUNT


@dataclass
class Column:
    sheet: str
    letter: str
    title: str
    style: str
    rows: int
    weight: str | None = None
    cells: list[Content] = field(default_factory=list)

    def fill(self, content: Callable[[int], Content]) -> "Column":
        self.cells = [content(k) for k in range(self.rows)]
        return self

    def __getitem__(self, k: int) -> str:
        """The cell of duration k, on its own sheet."""
        return f"{self.letter}{FIRST_ROW + k}"

    def at(self, k: int) -> str:
        """The same, from another sheet."""
        return f"{self.sheet}!{self[k]}"

    @property
    def span(self) -> str:
        return f"{self.at(0)}:{self[self.rows - 1]}"

    @property
    def weight_cell(self) -> str:
        return f"{self.letter}${FIRST_ROW - 2}"

    def on(self, duration: str) -> str:
        """The cell of a duration that a formula gives."""
        return f"INDEX({self.span},{duration}+1)"


class Grid:
    """A sheet with a row for each duration from 0 to `last`."""

    def __init__(self, name: str, title: str, notes: Sequence[str], last: int) -> None:
        self.name, self.title, self.notes, self.last = name, title, notes, last
        self.columns: list[Column] = []
        self.duration = self.add("Duration k", PLAIN).fill(lambda k: f"=A{FIRST_ROW + k - 1}+1" if k else "=0")

    def add(self, title: str, style: str, weight: str | None = None) -> Column:
        from xlsxwriter.utility import xl_col_to_name

        self.columns.append(Column(self.name, xl_col_to_name(len(self.columns)), title, style, self.last + 1, weight))
        return self.columns[-1]

    def contents(self) -> Iterator[Content]:
        return (each for column in self.columns for each in (column.weight, *column.cells))


def total(terms: Iterable[str]) -> str:
    """The sum of the terms that are not empty."""
    return "+".join(filter(None, terms)).replace("+-", "-") or "0"


def is_formula(content: Content) -> bool:
    return isinstance(content, str) and not isinstance(content, Text) and content.startswith("=")


def names_in(contents: Iterable[Content]) -> set[str]:
    return {name for each in contents if is_formula(each) for name in re.findall(r"[a-z_][a-z_0-9]*", str(each))}


def write(
    title: str, sections: dict[str, list[Cell]], checks: Sequence[tuple[str, str, float]], grids: Sequence[Grid]
) -> bytes:
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}) as book:
        writer = _Writer(book)
        writer.form(title, sections)
        for grid in grids:
            writer.grid(grid)
        writer.checks(checks)
    return file.getvalue()


class _Writer:
    """Formulas are stored without results, so what a reader sees is their spreadsheet's own calculation."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._title = book.add_format({"bold": True, "font_size": 13})
        self._section = book.add_format({"bold": True, "bottom": 1})
        self._header = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "align": "right"})
        self._note = book.add_format({"font_color": "#555555", "indent": 1})
        self._styles = {
            (style, given): book.add_format(
                {"num_format": style, "align": "right"} | ({"font_color": _BLUE} if given else {})
            )
            for style in (AMOUNT, FACTOR, PLAIN, "yyyy-mm-dd")
            for given in (False, True)
        }

    def _sheet(self, name: str, title: str, notes: Sequence[str]) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.fit_to_pages(1, 0)
        sheet.write_string(0, 0, title, self._title)
        sheet.write_column(1, 0, notes)
        return sheet

    def _cell(self, sheet: Any, row: int, column: int, content: Content, style: str) -> None:
        if is_formula(content):
            sheet.write_formula(row, column, content, self._styles[style, False], "")
        elif isinstance(content, str):
            sheet.write_string(row, column, content, self._styles[PLAIN, True])
        else:
            sheet.write(
                row, column, content, self._styles["yyyy-mm-dd" if isinstance(content, dt.date) else style, True]
            )

    def form(self, title: str, sections: dict[str, list[Cell]]) -> None:
        note = "Blue cells are inputs; all others are formulas. In Excel, enable editing to calculate them."
        sheet, row = self._sheet("Reserve", title, [note]), 5
        for column, width in enumerate((34, 18, 80)):
            sheet.set_column(column, column, width)
        for at, (label, name) in enumerate((("Rebuilt here", "reserve"), ("Less the engine's", "difference")), 3):
            sheet.write_string(at, 0, label, self._section)
            self._cell(sheet, at, 1, f"={name}", AMOUNT)
        for heading, cells in sections.items():
            sheet.write_row(row + 1, 0, [heading, "", ""], self._section)
            row += 2
            for cell in cells:
                sheet.write_string(row, 0, cell.name)
                self._cell(sheet, row, 1, cell.content, cell.style)
                sheet.write_string(row, 2, cell.meaning, self._note)
                self._book.define_name(cell.name, f"=Reserve!$B${row + 1}")
                row += 1

    def grid(self, grid: Grid) -> None:
        sheet = self._sheet(grid.name, grid.title, grid.notes)
        sheet.set_column(0, len(grid.columns), 13)
        sheet.set_row(FIRST_ROW - 2, 62)
        sheet.freeze_panes(FIRST_ROW - 1, 1)
        sheet.set_landscape()
        if any(column.weight for column in grid.columns):
            sheet.write_string(FIRST_ROW - 3, 0, "Weight")
        for at, column in enumerate(grid.columns):
            self._cell(sheet, FIRST_ROW - 3, at, column.weight, PLAIN)
            sheet.write_string(FIRST_ROW - 2, at, column.title, self._header)
            for k, content in enumerate(column.cells):
                self._cell(sheet, FIRST_ROW - 1 + k, at, content, column.style)

    def checks(self, checks: Sequence[tuple[str, str, float]]) -> None:
        sheet = self._sheet("Check", "Each result against the engine's", ["For all the policies that the row counts."])
        sheet.set_column(0, 3, 24)
        sheet.write_string(3, 0, "Result", self._section)
        sheet.write_row(3, 1, ["Rebuilt here", "The engine's", "Difference"], self._header)
        for row, (name, formula, engine) in enumerate(checks, 4):
            sheet.write_string(row, 0, name)
            self._cell(sheet, row, 1, formula, AMOUNT)
            self._cell(sheet, row, 2, engine, AMOUNT)
            self._cell(sheet, row, 3, f"=B{row + 1}-C{row + 1}", FACTOR)
