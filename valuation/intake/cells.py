"""Reading a sheet's columns as numbers and dates, in one form for each column of the whole sheet."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Floats, Ints
from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, LAST_YEAR
from valuation.core.words import fold, quoted
from valuation.intake import dates, numbers
from valuation.intake.sheet import Chunk, InputSettings, Sheet
from valuation.intake.text import as_codes, is_blank, is_mixed, is_text

_NO_ROWS = np.empty(0, np.intp)
_SERIAL = (
    "was read as Excel serial dates, days since 1900. If it counts from another day, as in SAS, say so with "
    'date_origin: "sas", "unix" or "1904". "excel" ends this warning'
)
_NO_DAY_COUNT = "was read as day counts, but holds 0 or looks like years. Check that they are dates"
_EPOCH = "holds 1 January 1970, as numbers do that were converted to timestamps. Check the export"
_PARTLY_TYPED = (
    "is partly local text and partly not. A spreadsheet does that to a file opened in another locale, and then "
    "changes amounts and swaps days and months. Check it, or give the original file"
)
_THREE_DECIMALS = (
    "was read with three decimals in most cells. If those are thousands, mend the odd cell and set decimal"
)
_SHIFTED = "has times such as 23:00. If they are local midnight in UTC, each date is a day early: export local dates"


@dataclass(frozen=True)
class _Choice:
    """Two ways to read the same text, and the setting that picks one."""

    setting: str
    options: Mapping[str, str]
    matters: Callable[[pa.Array], bool]
    parse: Callable[[pa.Array, str], Floats]

    @property
    def is_for_dates(self) -> bool:
        return self.setting == "date_order"

    def rival(self, option: str) -> str:
        return next(other for other in self.options if other != option)


class CellReader:
    """Each method returns the values, NaN where empty or unreadable, and the rows that are unreadable.

    A column's form is settled when a batch first depends on it, by reading that column from the top of the sheet
    until a cell fits only one form. Earlier batches read the same in both, so nothing has to be read again.
    """

    def __init__(self, sheet: Sheet, settings: InputSettings) -> None:
        self.sheet, self.settings = sheet, settings
        self.read_as: dict[str, str] = {}
        self.doubts: set[tuple[str, str]] = set()
        """Headers, and what is doubtful about their columns."""
        self._settled: dict[tuple[str, str], tuple[str, str]] = {}
        self._currencies: dict[str, tuple[str, str]] = {}
        self._origin = settings.date_origin or sheet.stated.date_origin

    def numbers(self, chunk: Chunk, header: str, name: str, units: Mapping[str, int]) -> tuple[Floats, Ints]:
        options = {".": "a decimal point", ",": "a decimal comma"}
        choice = _Choice("decimal", options, numbers.needs_decimal, partial(numbers.parse_numbers, units=units))
        array = _undictionary(chunk.cells[header])
        self.read_as.setdefault(header, "numbers")
        if _is_numeric(array):
            return numbers.native_numbers(array), _NO_ROWS
        values, bad = self._from_text(chunk, header, name, choice)
        if is_mixed(array):
            values = np.fmax(values, numbers.native_numbers(array.field("number")))
        return values, bad

    def dates(self, chunk: Chunk, header: str, name: str) -> tuple[Floats, Ints]:
        array = _undictionary(chunk.cells[header])
        self.read_as.setdefault(header, "dates")
        if (pa.types.is_timestamp(array.type) or is_text(array) or is_mixed(array)) and dates.looks_shifted(array):
            self.doubts.add((header, _SHIFTED))
        if pa.types.is_date(array.type) or pa.types.is_timestamp(array.type):
            days = dates.native_dates(array)
            if len(days) and not np.nan_to_num(days[:200], nan=1).any():
                self.doubts.add((header, _EPOCH))
            return days, _NO_ROWS
        if _is_numeric(array):
            return self._numbered(numbers.native_numbers(array), header)
        options = {"dmy": "day first", "mdy": "month first"}
        choice = _Choice("date_order", options, dates.needs_order, partial(dates.parse_dates, origin=self._origin))
        values, bad = self._from_text(chunk, header, name, choice)
        if is_mixed(array):
            more, worse = self._numbered(numbers.native_numbers(array.field("number")), header)
            return np.fmax(values, more), np.union1d(bad, worse)
        return values, bad

    def _numbered(self, values: Floats, header: str) -> tuple[Floats, Ints]:
        self._note_day_counts(values, header)
        days = dates.numbered_dates(values, self._origin)
        return days, np.flatnonzero(np.isnan(days) & ~np.isnan(values))

    def _note_day_counts(self, values: Floats, header: str) -> None:
        if not len(counts := values[dates.is_day_count(values, self._origin)]):
            return
        self.read_as[header] = f"day counts, origin {self._origin or 'excel'}"
        if not self._origin:
            self.doubts.add((header, _SERIAL))
        elif not counts.all() or (len(counts) > 2 and counts.min() >= FIRST_YEAR and counts.max() <= LAST_YEAR):
            self.doubts.add((header, _NO_DAY_COUNT))

    def _from_text(self, chunk: Chunk, header: str, name: str, choice: _Choice) -> tuple[Floats, Ints]:
        index, texts = _distinct_texts(chunk.cells[header])
        given = self._given(choice.setting, header, name)
        option, evidence = given or next(iter(choice.options)), ""
        if matters := choice.matters(texts):
            if not given:
                if (header, name) not in self._settled:  # one header may serve two columns, each with its units
                    self._settled[header, name] = self._settle(header, choice)
                option, evidence = self._settled[header, name]
            self.read_as[header] = f"text, with {choice.options[option]}"
        values = choice.parse(texts, option)
        if matters and _is_partly_typed(chunk.cells[header], choice, texts):
            self.doubts.add((header, _PARTLY_TYPED))
        if evidence and not choice.is_for_dates:
            first = index[:500]
            rivals = choice.parse(texts.take(first), choice.rival(option))
            if 2 * (values[first] < rivals).sum() > (~np.isnan(values[first])).sum():
                self.doubts.add((header, _THREE_DECIMALS))
        if choice.is_for_dates:
            self._note_day_counts(dates.numerals(texts), header)
        else:
            self._refuse_two_currencies(chunk, header, index, texts)
        unread = np.flatnonzero(np.isnan(values))
        unread = unread[~is_blank(texts.take(unread))]
        if not len(unread):
            return values.take(index), _NO_ROWS
        if evidence:
            rival = choice.rival(option)
            fits = unread[~np.isnan(choice.parse(texts.take(unread), rival))]
            if example := self._example(chunk, index, texts, fits):
                raise InputError(
                    f"{self.sheet.name}: column {quoted(header)} mixes two forms: {evidence} has "
                    f"{choice.options[option]}, {example} has {choice.options[rival]}. Mend the file. "
                    f"{self._hint(choice)} to treat the other form as invalid."
                )
        return values.take(index), np.flatnonzero(np.isin(index, unread))

    def _refuse_two_currencies(self, chunk: Chunk, header: str, index: Ints, texts: pa.Array) -> None:
        for currency, places in numbers.currencies(texts).items():
            if not (example := self._example(chunk, index, texts, places)):
                continue
            if header not in self._currencies:
                self._currencies[header] = self._first_currency(header) or (currency, example)
            first, evidence = self._currencies[header]
            if currency != first:
                raise InputError(
                    f"{self.sheet.name}: column {quoted(header)} mixes currencies: {evidence} and {example}. "
                    "Convert the amounts to one currency, or value each currency on its own."
                )

    def _first_currency(self, header: str) -> tuple[str, str] | None:
        """From the top of the sheet, so that every batch compares with the same currency."""
        for chunk in self.sheet.scan([header]):
            index, texts = _distinct_texts(chunk.cells[header])
            for currency, places in numbers.currencies(texts).items():
                if example := self._example(chunk, index, texts, places):
                    return currency, example
        return None

    def _given(self, setting: str, header: str, name: str) -> str | None:
        for settings in (self.settings, self.sheet.stated):
            given = getattr(settings, setting)
            if isinstance(given, Mapping):
                given = next((value for key, value in given.items() if fold(key) in (fold(header), fold(name))), None)
            if given:
                return given
        return None

    def _settle(self, header: str, choice: _Choice) -> tuple[str, str]:
        """The column's form, and the cell that shows it."""
        one, other = choice.options
        doubtful = ""
        for chunk in self.sheet.scan([header]):
            index, texts = _distinct_texts(chunk.cells[header])
            if not choice.matters(texts):
                continue
            a, b = choice.parse(texts, one), choice.parse(texts, other)
            for option, mine, theirs in ((one, a, b), (other, b, a)):
                if example := self._example(chunk, index, texts, np.flatnonzero(~np.isnan(mine) & np.isnan(theirs))):
                    return option, example
            doubtful = doubtful or self._example(chunk, index, texts, np.flatnonzero((a < b) | (a > b)))
        if doubtful:
            raise InputError(
                f"{self.sheet.name}: column {quoted(header)} is ambiguous: {doubtful} can be read with "
                f"{choice.options[one]} or with {choice.options[other]}, and no other cell settles it. "
                f"{self._hint(choice)}."
            )
        return one, ""

    def _example(self, chunk: Chunk, index: Ints, texts: pa.Array, among: Ints) -> str:
        rows = np.flatnonzero(np.isin(index, among))[:1] if len(among) else _NO_ROWS
        return f"{quoted(texts[index[rows[0]]])} ({self.sheet.unit} {chunk.number(rows)[0]:,})" if len(rows) else ""

    def _hint(self, choice: _Choice) -> str:
        one, other = choice.options
        return self.settings.hint.format(setting=choice.setting, value=one) + f' (or "{other}")'


def _is_partly_typed(array: pa.Array, choice: _Choice, texts: pa.Array) -> bool:
    """Whether true numbers or dates stand among the text."""
    if is_mixed(array) and array.field("number").null_count < len(array):
        return True
    return choice.is_for_dates and dates.has_iso(texts)


def _is_numeric(array: pa.Array) -> bool:
    kind = array.type
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def _undictionary(array: pa.Array) -> pa.Array:
    return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array


def _distinct_texts(array: pa.Array) -> tuple[Ints, pa.Array]:
    return as_codes(array.field("text") if is_mixed(array) else array)
