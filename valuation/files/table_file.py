"""A text file or workbook of tables: which it holds, and the one that a choice names."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from pathlib import Path

import pandas as pd

from valuation.core.errors import InputError
from valuation.core.limits import MAX_TABLE_BYTES, MAX_TITLE_ROWS
from valuation.core.words import did_you_mean, fold, listing, quoted
from valuation.files.attempts import attempt
from valuation.files.layouts import by_hand
from valuation.files.layouts.found import Found
from valuation.files.layouts.grid import Grid, grid_of
from valuation.files.layouts.limits import MAX_CELLS
from valuation.files.layouts.measures import meaning_of
from valuation.files.layouts.names import give_names, matching
from valuation.files.layouts.reader import find_tables
from valuation.files.layouts.text import text_sheet
from valuation.files.published import Published, is_soa_export, parse_soa_export
from valuation.files.sources import open_sheet
from valuation.files.spreadsheets import Worksheet, is_spreadsheet, open_workbook
from valuation.files.text_file import TextFile
from valuation.intake.sheet import InputSettings
from valuation.mortality.tables import TABLE_HEADERS, read_table, values_named

_FILE_SETTINGS = ("decimal", "encoding", "delimiter", "sheet")
HINT = "Add #{setting}={value} to the path of the table"
_MOST_SPECS_SHOWN = 40
_BAD_CELL = "is not a number"


def split_choice(choice: str | None, name: str) -> tuple[str, dict[str, str]]:
    """What follows the #, as the words that name a table and the settings."""
    known = (*_FILE_SETTINGS, *by_hand.SETTINGS)
    named, settings = [], {}
    for option in choice.split("&") if choice else ():
        key, equals, value = option.partition("=")
        if not equals:
            named.append(option)
        elif key not in known or (key == "decimal" and value not in (".", ",")):
            raise InputError(f"{name}: {quoted(option)} is not a setting. They are {', '.join(known)}.")
        else:
            settings[key] = value
    return "&".join(named), settings


def open_table_file(path: Path, sha256: str, settings: Mapping[str, str]) -> "TableFile":
    """A basis takes several tables from one file, which is read once. The hash tells if it has changed since."""
    return _remembered(
        path.resolve(),
        path.name,
        sha256,
        InputSettings(
            decimal=settings.get("decimal"),
            encoding=settings.get("encoding"),
            delimiter=settings.get("delimiter"),
            sheet=settings.get("sheet"),
            hint=HINT,
        ),
    )


@lru_cache(maxsize=2)
def _remembered(path: Path, name: str, sha256: str, settings: InputSettings) -> "TableFile":
    return TableFile(path, name, settings)


class TableFile:
    def __init__(self, path: Path, name: str, settings: InputSettings) -> None:
        self.path, self.name, self.settings = path, name, settings
        self.titles: list[str] = []
        self.sheets = [sheet for sheet in self._read_sheets() if sheet.rows and sheet.rows[0]]
        if not self.sheets:
            raise InputError(f"{name} is empty. Export it again.")

    def _read_sheets(self) -> list[Worksheet]:
        if not is_spreadsheet(self.path):
            data = b""
            for block in TextFile(self.path, self.name, self.settings).blocks(MAX_TABLE_BYTES):
                if len(data := data + block) > MAX_TABLE_BYTES:
                    raise InputError(f"{self.name} unpacks to over the limit of {MAX_TABLE_BYTES:,} bytes for a table.")
            text = data.decode(errors="replace")
            delimiter = text.lstrip('"').removeprefix("Table Name:").lstrip('"')[:1] if is_soa_export(text) else None
            return [text_sheet(text, self.name, self.settings.delimiter or delimiter)]
        with open_workbook(self.path, self.name, MAX_CELLS) as workbook:
            self.titles = titles = workbook.titles
            if self.settings.sheet is not None and not (titles := self._titled(str(self.settings.sheet))):
                raise workbook.no_such_sheet(str(self.settings.sheet))
            workbook.check_size(titles)
            return [workbook.read(title) for title in titles]

    def _titled(self, wanted: str) -> list[str]:
        """A sheet by its title or its number."""
        titles = [wanted] if wanted in self.titles else [title for title in self.titles if fold(title) == fold(wanted)]
        return titles or (self.titles[int(wanted) - 1 : int(wanted)] if wanted.isdecimal() else [])

    @cached_property
    def published(self) -> Published | None:
        """The SOA site's export, as CSV or as a workbook."""
        if len(self.sheets) == 1 and is_soa_export(str(self.sheets[0].rows[0][0])):
            return parse_soa_export(self.sheets[0].rows, self.name)
        return None

    @cached_property
    def grids(self) -> list[Grid]:
        decimal = self.settings.decimal
        return [grid_of(sheet, self.name, decimal if isinstance(decimal, str) else None) for sheet in self.sheets]

    @cached_property
    def found(self) -> list[Found]:
        """A sheet in our own form is one table, whatever else its rows might be taken for."""
        found = find_tables(self.grids, self.name)
        for sheet in self._own_headers:
            mine = [table for table in found if table.sheet == sheet and table.listed]
            if len(mine) > 1 and self._is_one_table(sheet):
                for table in mine[1:]:
                    table.listed = False
        give_names(found)
        return found

    @cached_property
    def _own_headers(self) -> dict[str, list[object]]:
        """The header row of each sheet that has our own names for ages and rates."""
        rows = {sheet.title: next(filter(values_named, sheet.rows[: MAX_TITLE_ROWS + 1]), []) for sheet in self.sheets}
        return {title: row for title, row in rows.items() if row}

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(table.sheet for table in self.found if table.listed)

    def _is_one_table(self, sheet: str) -> bool:
        headers = [str(cell) for cell in self._own_headers[sheet]]
        others = [header for header in headers if fold(header) not in map(fold, TABLE_HEADERS)]
        if any(meaning_of(header) in ("q", "mortality") for header in others):
            return False
        has_keys = not {"duration", "year"}.isdisjoint(map(fold, headers))
        table = attempt(partial(self._by_headers, self.name, sheet)) if has_keys or not any(others) else None
        if not isinstance(table, pd.DataFrame):
            return False
        return "duration" in table or ("rate" in table and "year" in table) or not any(others)

    def by_hand(self, name: str, settings: Mapping[str, str]) -> pd.DataFrame:
        if len(self.grids) != 1:
            raise InputError(f"{name}: say which sheet the range is on, with sheet=. They are: {listing(self.titles)}.")
        return by_hand.read_range(self.grids[0], name, settings)

    def load(self, choice: str, name: str, prefix: str) -> pd.DataFrame:
        """`name` is the table's in messages, and `prefix` is what stands before a table's own name in its spec."""
        listed = [table for table in self.found if table.listed]
        chosen = matching(self.found, choice) if choice else listed
        sheet = next(iter(self._titled(choice)), None)
        if sheet and not any(table.name == choice for table in chosen):
            chosen = [table for table in listed if table.sheet == sheet]
        elif choice and not chosen:
            hint = did_you_mean(choice, [table.name for table in listed])
            raise InputError(f"{self.name} has no table {quoted(choice)}.{hint}{_specs(listed, prefix, ' It has:')}")
        if len(chosen) > 1:
            by_sheet = ", or its sheet with #sheet=" * (len({table.sheet for table in chosen}) > 1)
            raise InputError(f"{name} holds {len(chosen):,} tables. Pick one{by_sheet}:{_specs(chosen, prefix)}")
        if not choice and len(sheets := {*self._own_headers, *self._counts}) > 1:
            raise InputError(f"{name} has tables on the sheets {listing(sorted(sheets))}. Pick one with #sheet=.")
        if chosen:
            return self.table(chosen[0], name) if choice else self._unchosen(chosen[0], name)
        table = attempt(partial(self._by_headers, name, sheet))
        if isinstance(table, pd.DataFrame):
            return table
        if self._own_headers:
            raise table
        raise InputError(
            f"{name}: no table was found. A mortality table needs the columns age and qx (or lx), and an improvement "
            "scale age and rate, or other words for them. For another layout, state the cells, as in "
            f"{self.name}#range=A5:C105&columns=age,-,qx."
        )

    def needs_choice(self, found: Found) -> bool:
        """Whether its q stands beside `lx` under a header that is not ours. With no choice, our own header counts."""
        header = self._own_headers.get(found.sheet, [])
        return found.measure.column == "qx" and "duration" not in found.cells and values_named(header) == "lx"

    def _unchosen(self, found: Found, name: str) -> pd.DataFrame:
        table = attempt(partial(self._by_headers, name, found.sheet)) if self.needs_choice(found) else None
        if not isinstance(table, pd.DataFrame):
            return self.table(found, name)
        table.attrs["note"] = f"{name}: the rates are worked out from lx. For those as printed, add #{found.name}."
        return table

    def table(self, found: Found, name: str) -> pd.DataFrame:
        """A sheet's only table is read by its headers where these are our own names, unless its layout says more."""
        if self.needs_choice(found):
            return found.table(name)
        if not (found.listed and found.sheet in self._own_headers and self._counts[found.sheet] == 1):
            return found.table(name)
        by_layout, by_names = attempt(partial(found.table, name)), attempt(partial(self._by_headers, name, found.sheet))
        if isinstance(by_names, pd.DataFrame):
            return by_layout if isinstance(by_layout, pd.DataFrame) and _tells_more(by_layout, by_names) else by_names
        if isinstance(by_layout, pd.DataFrame):
            return by_layout
        raise by_names if _BAD_CELL in str(by_names) and _BAD_CELL in str(by_layout) else by_layout

    def _by_headers(self, name: str, title: str | None) -> pd.DataFrame:
        settings = replace(self.settings, sheet=title or self.settings.sheet)
        sheet = open_sheet(self.path, name, settings, TABLE_HEADERS)
        table = read_table(sheet, settings)
        table.attrs["reading"] = f"{sheet.form}: columns by their names"
        return table


def _tells_more(by_layout: pd.DataFrame, by_names: pd.DataFrame) -> bool:
    """The same rates with their reading, a unit in the title, select rates beside q, or q under the header `rate`."""
    if "qx" in by_layout and "rate" in by_names:
        return len(by_layout) >= 20 and by_layout.qx.iloc[-5:].min() > max(0.08, 2 * by_layout.qx.median())
    if list(by_layout) == list(by_names):
        values = "qx" if "qx" in by_names else "rate"
        return by_layout.equals(by_names) or 50 * by_layout[values].abs().max() < by_names[values].abs().max()
    return set(by_layout) > set(by_names)


def _specs(tables: Sequence[Found], prefix: str, lead: str = "") -> str:
    specs = "".join(f"\n  {prefix}{table.name}" for table in tables[:_MOST_SPECS_SHOWN])
    more = "\n  …\n`valuation tables list` shows them all." * (len(tables) > _MOST_SPECS_SHOWN)
    return f"{lead}{specs}{more}" if tables else ""
