"""A text file or workbook of tables: which it holds, and the one that a choice names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from pathlib import Path

import pandas as pd

from valuation.core.errors import InputError
from valuation.core.limits import MAX_TABLE_BYTES
from valuation.core.words import did_you_mean, fold, listing, quoted
from valuation.files.layouts import by_hand
from valuation.files.layouts.found import Found
from valuation.files.layouts.grid import Grid, grid_of
from valuation.files.layouts.limits import MAX_CELLS
from valuation.files.layouts.names import matching
from valuation.files.layouts.reader import find_tables
from valuation.files.layouts.text import text_sheet
from valuation.files.published import Published, is_soa_export, parse_soa_export
from valuation.files.sources import open_sheet
from valuation.files.spreadsheets import Worksheet, is_spreadsheet, open_workbook
from valuation.files.text_file import TextFile
from valuation.intake.sheet import InputSettings
from valuation.mortality.tables import TABLE_HEADERS, has_table_headers, read_table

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
        return find_tables(self.grids, self.name)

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
        return self.table(chosen[0] if chosen else None, name, sheet)

    def table(self, found: Found | None, name: str, sheet: str | None = None) -> pd.DataFrame:
        """A sheet's only table is read by its headers alone where these are our own names, with the unit they state."""
        sheet = found.sheet if found else sheet or (self.sheets[0].title if len(self.sheets) == 1 else None)
        is_alone = found is None or (found.listed and sum(t.listed and t.sheet == sheet for t in self.found) == 1)
        rows = [row for each in self.sheets if sheet in (None, each.title) for row in each.rows[:101]]
        if found and not (is_alone and any(map(has_table_headers, rows))):
            return found.table(name)
        if not any(map(has_table_headers, rows)) and isinstance(
            attempt(partial(self._by_headers, name, sheet)), InputError
        ):
            raise InputError(
                f"{name}: no table was found. A mortality table needs the columns age and qx (or lx), and an "
                "improvement scale age and rate, or other words for them. For another layout, state the cells, as "
                f"in {self.name}#range=A5:C105&columns=age,-,qx."
            )
        by_layout = attempt(partial(found.table, name)) if found else None
        by_names = attempt(partial(self._by_headers, name, sheet))
        if isinstance(by_names, InputError):
            if isinstance(by_layout, pd.DataFrame):
                return by_layout
            raise (
                by_names
                if by_layout is None or (_BAD_CELL in str(by_names) and _BAD_CELL in str(by_layout))
                else by_layout
            )
        if found and isinstance(by_layout, pd.DataFrame) and (found.unit != 1 or _tells_more(by_layout, by_names)):
            return by_layout
        return by_names

    def _by_headers(self, name: str, title: str | None) -> pd.DataFrame:
        settings = replace(self.settings, sheet=title or self.settings.sheet)
        sheet = open_sheet(self.path, name, settings, TABLE_HEADERS)
        table = read_table(sheet, settings)
        table.attrs["reading"] = f"{sheet.form}: columns by their names"
        return table


def attempt(read: Callable[[], pd.DataFrame]) -> pd.DataFrame | InputError:
    try:
        return read()
    except InputError as error:
        return error


def _tells_more(by_layout: pd.DataFrame, by_names: pd.DataFrame) -> bool:
    """The same rates with their reading, select rates or years beside them, or mortality under the header `rate`."""
    if "qx" in by_layout and "rate" in by_names:
        return len(by_layout) >= 20
    return set(by_layout) > set(by_names) or by_layout.equals(by_names)


def _specs(tables: Sequence[Found], prefix: str, lead: str = "") -> str:
    specs = "".join(f"\n  {prefix}{table.name}" for table in tables[:_MOST_SPECS_SHOWN])
    more = "\n  …\n`valuation tables list` shows them all." * (len(tables) > _MOST_SPECS_SHOWN)
    return f"{lead}{specs}{more}" if tables else ""
