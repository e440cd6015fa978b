"""Loading a mortality table or improvement scale from any spec, and listing the tables of a file."""

import hashlib
import os
import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from valuation.core.errors import InputError, ValuationWarning
from valuation.core.limits import MAX_TABLE_BYTES
from valuation.core.words import quoted
from valuation.files.attempts import attempt
from valuation.files.interpret import choices, interpret
from valuation.files.parquet import ParquetSheet
from valuation.files.published import Published, parse_xtbml
from valuation.files.soa import soa_path
from valuation.intake.sheet import InputSettings
from valuation.mortality.laws import makeham_table
from valuation.mortality.tables import read_table, tidy_table, year_column

if TYPE_CHECKING:
    from valuation.files.table_file import TableFile

Spec = str | os.PathLike[str]


def load_table(spec: Spec | pd.DataFrame) -> pd.DataFrame:
    """A mortality table as a DataFrame: age, qx; select tables add issue_age and duration, empty in ultimate rows.

    `spec` is "soa:ID", "makeham:A,B,c", or the path of an XTbML, text or Parquet file or a workbook. After `#` comes
    the choice among a file's tables, as `list_tables` gives it: "soa:3123#annuitant". A grid adds year or birth_year.
    An improvement scale loads as age, rate, and year where it varies by year.

    >>> load_table("soa:34024").qx[35]
    np.float64(0.00238)
    """
    table = read_spec(spec)
    if "note" in table.attrs and not isinstance(spec, pd.DataFrame):
        warnings.warn(table.attrs["note"], ValuationWarning, stacklevel=2)
    return table


def read_spec(spec: Spec | pd.DataFrame) -> pd.DataFrame:
    """`load_table` for callers that report the table's warnings themselves."""
    if isinstance(spec, pd.DataFrame):
        return tidy_table(spec)
    spec = _text(spec)
    if spec.lower().startswith("makeham:"):
        return makeham_table(spec)
    return _from_collection(spec).copy() if is_built_in(spec) else _from_file(spec)


@lru_cache(maxsize=32)
def _from_collection(spec: str) -> pd.DataFrame:
    """Several bases often name one table. Unlike a user's file, it cannot change in between."""
    return _from_file(spec)


def _from_file(spec: str) -> pd.DataFrame:
    source = _Source(spec)
    table = source.load()
    table.attrs |= {"spec": spec, "sha256": source.sha256}
    if not is_built_in(spec):
        table.attrs["path"] = str(source.path.resolve())
    return table


def list_tables(path: Spec) -> pd.DataFrame:
    """A row for each table in a file: the `spec` that `load_table` opens, its `kind` and a `description`.

    A table that is there but cannot be read is named in a warning.

    >>> list_tables("soa:3123").spec.tolist()
    ['soa:3123#1', 'soa:3123#2', 'soa:3123#3']
    """
    rows, refusals = [], []
    for spec, table in _Source(_text(path)).tables():
        if isinstance(table, InputError):
            refusals.append(table)
        else:
            rows.append((spec, kind_of(table), _description(table)))
    if not rows:
        raise refusals[0]
    if refusals:
        more = f" {len(refusals) - 1:,} more tables cannot be read either." * (len(refusals) > 1)
        warnings.warn(f"Not listed: {refusals[0]}{more}", ValuationWarning, stacklevel=2)
    return pd.DataFrame(rows, columns=["spec", "kind", "description"])


def kind_of(table: pd.DataFrame) -> str:
    by = {"year": " by calendar year", "birth_year": " by year of birth", None: ""}[year_column(table)]
    return ("improvement" if "rate" in table else "select mortality" if "duration" in table else "mortality") + by


def _description(table: pd.DataFrame) -> str:
    ages = table.age.to_numpy()
    parts = [table.attrs.get("part") or table.attrs.get("title", ""), f"ages {ages.min()} to {ages.max()}"]
    if year := year_column(table):
        parts.append(f"years {table[year].min()} to {table[year].max()}" + "+" * ("holds_from" in table.attrs))
    return "; ".join(part for part in [*parts, table.attrs.get("reading")] if part)


def _text(spec: object) -> str:
    if not isinstance(spec, str | os.PathLike):
        raise InputError(f'{quoted(spec)} is not a table. Give "soa:ID", "makeham:A,B,c", a path or a DataFrame.')
    return os.fspath(spec).strip()


def is_built_in(spec: str) -> bool:
    return spec.strip().lower().startswith(("soa:", "makeham:"))


def locate(spec: str) -> tuple[Path, str | None]:
    """The file that a spec names, and what follows its #."""
    source, choice = spec, ""
    if "#" in os.path.basename(spec) and not os.path.isfile(spec):
        source, _, choice = spec.rpartition("#")
    path = soa_path(source[4:]) if is_built_in(source) else Path(source)
    if not os.path.isfile(path):
        hint = f' Did you mean "soa:{path.name}"?' if path.name.isdecimal() else ""
        raise InputError(
            f'table: there is no file {quoted(source, 200)}.{hint} A table is "soa:ID", "makeham:A,B,c" or a path.'
        )
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(
            f"{path.name} is over the limit of {MAX_TABLE_BYTES:,} bytes for a table. Is it the right file?"
        )
    return path, choice or None


class _Source:
    """A spec's file, opened as what it is: XTbML, the SOA site's export, Parquet, or cells in any layout."""

    def __init__(self, spec: str) -> None:
        self.path, choice = locate(spec)
        self._file = spec.removesuffix(f"#{choice or ''}")
        self._short = self._file if is_built_in(spec) else self.path.name
        self._name = self._short + (f"#{choice}" if choice else "")
        data = self.path.read_bytes()
        self.sha256 = hashlib.sha256(data).hexdigest()
        self._cells: TableFile | None = None
        self._published: Published | None = None
        self._choice, self._settings = choice or "", dict[str, str]()
        self._is_by_hand = False
        if data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
            self._published = parse_xtbml(data, self._name)
            return
        # The reader of layouts is slow to import, and XTbML needs none of it.
        from valuation.files.layouts.by_hand import SETTINGS
        from valuation.files.table_file import open_table_file, split_choice

        self._choice, self._settings = split_choice(choice, self._name)
        self._is_by_hand = not self._settings.keys().isdisjoint(SETTINGS)
        if not data.startswith(b"PAR1") and self.path.suffix.lower() not in (".parquet", ".pq", ".parq"):
            self._cells = open_table_file(self.path, self.sha256, self._settings)
            self._published = self._cells.published

    def _prefix(self, file: str) -> str:
        return f"{file}#" + "".join(f"{key}={value}&" for key, value in self._settings.items())

    def load(self) -> pd.DataFrame:
        if self._cells and self._is_by_hand:
            return self._cells.by_hand(self._name, self._settings)
        if self._published:
            return interpret(self._published, self._name, self._choice or None)
        if self._cells:
            return self._cells.load(self._choice, self._name, self._prefix(self._short))
        from valuation.files.table_file import HINT

        settings = InputSettings(decimal=self._settings.get("decimal"), hint=HINT)
        return read_table(ParquetSheet(self.path, self._name), settings)

    def tables(self) -> Iterator[tuple[str, pd.DataFrame | InputError]]:
        """Each table's spec, and the table or why it cannot be read."""
        readers: dict[str, Callable[[str], pd.DataFrame]] = {}
        if self._choice or self._is_by_hand:
            pass
        elif self._published:
            readers = {each: partial(interpret, self._published, choice=each) for each in choices(self._published)}
        elif self._cells:
            listed = [table for table in self._cells.found if table.listed]
            if len(listed) > 1 or any(map(self._cells.needs_choice, listed)):
                readers = {table.name: partial(self._cells.table, table) for table in listed}
        if not readers:
            yield (self._prefix(self._file) + self._choice).removesuffix("&").removesuffix("#"), self.load()
        for choice, read in readers.items():
            yield self._prefix(self._file) + choice, attempt(partial(read, self._prefix(self._short) + choice))
