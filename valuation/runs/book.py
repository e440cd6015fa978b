"""A portfolio with its bases and its date: what every command works on."""

import copy
import datetime as dt
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from valuation.core.errors import InputError
from valuation.core.words import did_you_mean
from valuation.files.sources import open_sheets
from valuation.intake.frames import FrameSheet
from valuation.intake.sheet import BATCH_ROWS, InputSettings, Sheet
from valuation.mortality.bases import Bases
from valuation.mortality.basis import Basis
from valuation.mortality.settings import validated
from valuation.portfolio.columns import COLUMNS
from valuation.portfolio.dates import as_date, calendar
from valuation.portfolio.reader import Layout, Reader
from valuation.runs.run_file import BookSettings, read_run_file

PathLike = str | os.PathLike[str]
_MOST_WORKERS = 8  # by default: beyond that the one reading thread is the limit, and memory only grows


class Book:
    """Policies, their bases and the valuation date. Files are not read until a command needs them.

    `policies` is a DataFrame, or a file, folder or glob. `settings` are these keys of a run file: `day_count`,
    `summary_by`, `columns`, `codes` and `input`. `scheduler` is the address of a Dask cluster, or "local".
    """

    def __init__(
        self,
        policies: pd.DataFrame | PathLike,
        basis: Basis | Mapping[str, Basis],
        date: dt.date | str | None = None,
        *,
        skip_invalid: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
        batch_size: int | None = None,
        **settings: Any,
    ) -> None:
        if not isinstance(policies, pd.DataFrame | str | os.PathLike):
            raise InputError(f"The policies must be a pandas DataFrame or a path, not {type(policies).__name__}.")
        if any(number is not None and number < 1 for number in (workers, batch_size)):
            raise InputError("workers and batch_size must be at least 1.")
        self._settings = validated(BookSettings, settings, "Book")
        self._policies = policies if isinstance(policies, pd.DataFrame) else Path(policies).expanduser().absolute()
        self._bases = Bases(basis)
        self._calendar = None if date is None else calendar(as_date(date), self._settings.day_count)
        self._skip_invalid, self._scheduler = skip_invalid, scheduler
        self._batch_size = batch_size or BATCH_ROWS * (2 if isinstance(policies, pd.DataFrame) else 1)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._workers = workers or min(cores, _MOST_WORKERS)
        self._run_file: Path | None = None
        self._output: Path | None = None
        known = [*COLUMNS, *self._settings.summary_by, *self._bases.setting("table_key")]
        for name, header in self._settings.columns.items():
            if header and name not in known and (hint := did_you_mean(name, known)):
                raise InputError(f"[columns]: {name} is not one of our columns.{hint}")
            if header in known and name not in known:
                raise InputError(f'[columns]: our name goes on the left. Write {header} = "{name}".')

    @classmethod
    def from_run_file(
        cls,
        path: PathLike,
        *,
        portfolio: pd.DataFrame | PathLike | None = None,
        date: dt.date | str | None = None,
        **options: Any,
    ) -> "Book":
        """The book of a run file. `portfolio` and `date` replace the file's; `options` are as for `Book`."""
        path = Path(path)
        settings, bases = read_run_file(path)
        if portfolio is None and settings.portfolio is not None:
            portfolio = path.parent / Path(settings.portfolio).expanduser()
        date = date or settings.valuation_date
        for key, given in (("portfolio", portfolio), ("valuation_date", date)):
            if given is None:
                raise InputError(f"{path.name}:\n  {key}: this key is required.")
        shared = settings.model_dump(include=set(BookSettings.model_fields))
        book = cls(portfolio, bases, date, **(shared | options))
        book._run_file, book._output = path.absolute(), path.parent / Path(settings.output).expanduser()
        return book

    @property
    def policies(self) -> Any:
        """The DataFrame, or the path."""
        return self._policies

    @property
    def bases(self) -> dict[str, Basis]:
        return dict(self._bases.by_name)

    @property
    def date(self) -> dt.date | None:
        return self._calendar.date if self._calendar else None

    @property
    def _name(self) -> str:
        return self._policies.name if isinstance(self._policies, Path) else "policies"

    def __repr__(self) -> str:
        return f"Book({self._name}, bases={list(self._bases.by_name)}, date={self.date})"

    @property
    def _layout(self) -> Layout:
        given = self._settings
        hint: dict[str, Any] = {} if self._run_file else {"hint": 'Pass input={{"{setting}": "{value}"}}'}
        return Layout(given.columns, given.codes, InputSettings(**given.input.model_dump(), **hint))

    def _on_bases_of(self, other: "Book") -> "Book":
        book = copy.copy(self)
        book._bases, book._run_file = other._bases, other._run_file
        return book

    def _sheets(self) -> list[Sheet]:
        if isinstance(self._policies, Path):
            return open_sheets(self._policies, self._layout.input, [*COLUMNS, *self._settings.columns.values()])
        return [FrameSheet(self._policies, self._name)]

    def _readers(self, wanted: Sequence[str]) -> list[Reader]:
        if (self._bases.setting("floor") == "surrender_value").any():
            wanted = [*wanted, "surrender_value"]
        readers = [Reader(sheet, self._layout, self._bases, wanted) for sheet in self._sheets()]
        everywhere = {name for reader in readers for name in reader.headers}
        for reader in readers:
            if lacking := sorted(everywhere - reader.headers.keys()):
                reader.notes.append(f"{reader.sheet.name} lacks {', '.join(lacking)}, which other files have.")
        return readers


def as_book(book: "Book | PathLike") -> Book:
    if isinstance(book, str | os.PathLike):
        return Book.from_run_file(book)
    if not isinstance(book, Book):
        raise InputError("Give a run file's path, or valuation.Book(policies, basis, date).")
    return book
