"""A portfolio with its bases and its date: what every command works on."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from valuation.core.errors import InputError
from valuation.core.words import did_you_mean
from valuation.files.assumptions import Assumptions, as_sets, by_name
from valuation.files.basis import Basis, as_bases
from valuation.files.sources import open_sheets
from valuation.intake.frames import FrameSheet
from valuation.intake.sheet import InputSettings, Sheet
from valuation.mortality.bases import Bases
from valuation.mortality.settings import validated
from valuation.portfolio.dates import Calendar, as_date, calendar
from valuation.portfolio.layout import Layout, Translation
from valuation.portfolio.preview import PREVIEW_ROWS
from valuation.portfolio.reader import Reader
from valuation.portfolio.slots import basis_columns
from valuation.portfolio.stand_ins import ALL_COLUMNS
from valuation.projection.assumptions import AssumptionSets
from valuation.runs.run_file import BookSettings, as_factor, read_run_file

PathLike = str | os.PathLike[str]
_MOST_WORKERS = 8  # by default: beyond that the one reading thread is the limit, and memory only grows


@dataclass(frozen=True)
class Setup:
    """A book as the tasks see it. The public `Book` shows little of this, so that it stays free to change."""

    policies: pd.DataFrame | Path
    bases: Bases
    calendar: Calendar | None
    settings: BookSettings
    skip_invalid: bool
    workers: int
    scheduler: str | None
    batch_size: int | None
    run_file: Path | None = None
    output: Path | None = None
    assumptions: AssumptionSets | None = None

    @property
    def date(self) -> dt.date | None:
        return self.calendar.date if self.calendar else None

    @property
    def name(self) -> str:
        return self.policies.name if isinstance(self.policies, Path) else "policies"

    @property
    def layout(self) -> Layout:
        given = self.settings
        hint: dict[str, Any] = {} if self.run_file else {"hint": 'Pass input={{"{setting}": "{value}"}}'}
        scale = {name: as_factor(name, value) for name, value in given.scale.items()}
        forms = InputSettings(**given.input.model_dump(), **hint)
        return Layout(given.columns, given.codes, forms, scale, given.defaults, given.unused_columns)

    def sheets(self) -> list[Sheet]:
        if isinstance(self.policies, Path):
            known = [*ALL_COLUMNS, *self.settings.columns.values(), *(self.settings.unused_columns or ())]
            return open_sheets(self.policies, self.layout.input, known)
        return [FrameSheet(self.policies, self.name)]

    def preview(self, sheet: Sheet) -> Sheet:
        """A sheet whose first rows are cheap to read. Of a DataFrame, whole columns would be converted."""
        if isinstance(self.policies, Path):
            return sheet
        return FrameSheet(self.policies.iloc[:: len(self.policies) // PREVIEW_ROWS + 1], self.name)

    def readers(self, wanted: Sequence[str]) -> list[Reader]:
        if any(
            slot.settings.floor == "surrender_value"
            and slot.settings.surrender_charge is None
            and self.bases.by_name[self.bases.priced_on[slot.basis]].settings.surrender_charge is None
            for slot in self.bases.slots
        ):
            wanted = [*wanted, "surrender_value"]
        readers = [
            Reader(sheet, self.layout, self.bases, [*wanted, *self._for_assumptions(sheet)], self.calendar)
            for sheet in self.sheets()
        ]
        everywhere = {name for reader in readers for name in reader.headers}
        for reader in readers:
            if lacking := sorted(everywhere - {*reader.names}):
                reader.notes.append(f"{reader.sheet.name} lacks {', '.join(lacking)}, which other files have.")
        return readers

    def _for_assumptions(self, sheet: Sheet) -> list[str]:
        """Those of the assumptions' columns that a sheet has. No command calls them unused, and few need them."""
        if not self.assumptions:
            return []
        names, layout = self.assumptions.columns, Layout() if sheet.in_our_words else self.layout
        return list(filter(Translation(sheet, layout, [*basis_columns(self.bases), *names]).has, names))


class Book:
    """Policies, their bases and the valuation date. Files are not read until a command needs them.

    `policies` is a DataFrame, or a file, folder or glob. `settings` are these keys of a run file: `day_count`,
    `summary_by`, `columns`, `codes`, `scale`, `defaults`, `unused_columns`, `control` and `input`. `scheduler` is the
    address of a Dask cluster, or "local". `assumptions` are for `project`.
    """

    def __init__(
        self,
        policies: pd.DataFrame | PathLike,
        basis: Basis | Mapping[str, Basis],
        date: dt.date | str | None = None,
        *,
        assumptions: Assumptions | Mapping[str, Assumptions] | None = None,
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
        checked, bases = validated(BookSettings, settings, "Book"), as_bases(basis)
        bases = bases.with_products(checked.products)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._bases = dict(basis) if isinstance(basis, Mapping) else {"default": basis}
        self._assumptions = {} if assumptions is None else by_name(assumptions)
        sets = as_sets(assumptions, bases) if assumptions else None
        self._setup = Setup(
            policies if isinstance(policies, pd.DataFrame) else Path(policies).expanduser().absolute(),
            bases,
            None if date is None else calendar(as_date(date), checked.day_count),
            checked,
            skip_invalid,
            workers or min(cores, _MOST_WORKERS),
            scheduler,
            batch_size,
            assumptions=sets,
        )
        known = [*ALL_COLUMNS, *checked.summary_by, *bases.setting("table_key"), *basis_columns(bases)]
        known += sets.columns if sets else []
        for name in checked.defaults:
            if name not in known and name not in checked.columns:
                ours = [each for each, header in checked.columns.items() if header == name]
                hint = f" Use our name, {ours[0]}." if ours else did_you_mean(name, known)
                raise InputError(f"[defaults]: {name} is not one of our columns.{hint}")
        for name, header in checked.columns.items():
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
        settings, bases, assumptions = read_run_file(path)
        if portfolio is None and settings.portfolio is not None:
            portfolio = path.parent / Path(settings.portfolio).expanduser()
        date = date or settings.valuation_date
        for key, given in (("portfolio", portfolio), ("valuation_date", date)):
            if given is None:
                raise InputError(f"{path.name}:\n  {key}: this key is required.")
        shared = settings.model_dump(include=set(BookSettings.model_fields))
        shared["assumptions"] = assumptions
        book = cls(portfolio, bases, date, **(shared | options))
        output = path.parent / Path(settings.output).expanduser()
        book._setup = replace(book._setup, run_file=path.absolute(), output=output)
        return book

    @property
    def policies(self) -> Any:
        """The DataFrame, or the path."""
        return self._setup.policies

    @property
    def bases(self) -> dict[str, Basis]:
        return dict(self._bases)

    @property
    def assumptions(self) -> dict[str, Assumptions]:
        return dict(self._assumptions)

    @property
    def date(self) -> dt.date | None:
        return self._setup.date

    def __repr__(self) -> str:
        return f"Book({self._setup.name}, bases={list(self._bases)}, date={self.date})"


def setup_of(book: Book | PathLike) -> Setup:
    if isinstance(book, str | os.PathLike):
        book = Book.from_run_file(book)
    if not isinstance(book, Book):
        raise InputError("Give a run file's path, or valuation.Book(policies, basis, date).")
    return book._setup  # noqa: SLF001 (this module's own class)
