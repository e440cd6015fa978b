"""One chunk's cells, column by column, as typed arrays. Every cell that will not read is a finding."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Array, Bools, Floats, Ints, any_of, below, constant
from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, LAST_YEAR, MAX_ID_BYTES
from valuation.core.words import did_you_mean, fold, quoted
from valuation.intake.cells import CellReader
from valuation.intake.dates import has_short_year
from valuation.intake.findings import Cause, Findings
from valuation.intake.frames import FrameSheet
from valuation.intake.sheet import Chunk, InputSettings
from valuation.intake.text import BLANKS, as_text, buffers, flags, is_mixed, small_integers, used_bytes
from valuation.portfolio.columns import CONTRACT_CODES
from valuation.portfolio.exited import emptied, exited_rows
from valuation.portfolio.layout import Layout, Translation
from valuation.portfolio.policies import NO_DAY
from valuation.portfolio.stand_ins import END_DATES, GIVES_WAY_TO, ISSUE_PARTS

_FIRST_DAY, _LAST_DAY = np.array([f"{FIRST_YEAR}-01-01", f"{LAST_YEAR}-12-31"], "datetime64[D]").astype(int)
_MANGLED = "has ids such as 1.0 or 1e+05, as if written from numbers. They are kept as they stand: export ids as text"
_IN_YEARS = 'It counts years. For months, set {} = "1/12" under [scale]; a code for life goes under [codes].'
_READ_AFTER_EXIT = ("sum_insured", "current_sum_insured", "policy_count", "booked_reserve")
"""Control totals cover every row, and an auditor wants to see a reserve that is booked for a lapsed policy."""


class Fields:
    """`headers` maps our names to the sheet's. `cells` reads the live rows, and `exited_cells` the others."""

    def __init__(
        self,
        chunk: Chunk,
        cells: CellReader,
        headers: Mapping[str, str],
        translation: Translation,
        findings: Findings,
        exited_cells: CellReader | None = None,
    ) -> None:
        self.size, self.findings, self.headers = chunk.size, findings, headers
        self._chunk, self._cells, self._exited_cells, self._translation = chunk, cells, exited_cells, translation
        self._words: dict[str, tuple[Ints, list[str]]] = {}
        self.exited = exited_rows(*self.words("status"))
        findings.exempt = self.exited

    def of_exited(self) -> "Fields":
        """The same chunk with its exited rows read too, as far as they will. For a hint, never for a figure."""
        findings = Findings.unheeded(self.size)
        fields = Fields(self._chunk, self._exited_cells or self._cells, self.headers, self._translation, findings)
        fields.exited = None
        return fields

    def raw(self, name: str) -> pa.Array:
        return self._chunk.cells[self.headers[name]] if name in self.headers else pa.nulls(self.size, pa.string())

    def has(self, name: str) -> bool:
        """Whether the sheet has the column, or a default for it."""
        return name in self.headers or name in self._translation.defaults

    def filled(self, *names: str) -> Bools:
        """The rows in which the sheet itself fills any of these columns."""
        return np.any([self._translation.filled(name, self._chunk) & (name in self.headers) for name in names], axis=0)

    def reject(self, name: str, rows: Ints, fault: str, mend: str = "", known: tuple[str, ...] = ()) -> None:
        """A fault in a stand-in is only a warning, in a row that does not need it."""
        if len(rows) and name in GIVES_WAY_TO:
            spare = self.filled(*GIVES_WAY_TO[name])[rows]
            self.warn(name, rows[spare], fault, f"It is not used, since {' or '.join(GIVES_WAY_TO[name])} is filled.")
            rows = rows[~spare]
        if len(rows):
            self.findings.error(rows, Cause(name, fault, mend, known), self._shown(name, rows))

    def warn(self, name: str, rows: Ints, fault: str, mend: str = "") -> None:
        if len(rows):
            self.findings.warn(rows, Cause(name, fault, mend), self._shown(name, rows))

    def _shown(self, name: str, rows: Ints) -> pa.Array:
        texts = as_text(self.raw(name).take(rows)).cast(pa.string())
        return pc.if_else(pc.equal(texts, ""), self._translation.defaults.get(name, ""), texts)

    def ids(self) -> pa.Array:
        """A sheet without ids has its rows named by their place."""
        if "policy_id" not in self.headers:
            places = pa.array(self._chunk.number(np.arange(self.size))).cast(pa.string())
            self.findings.ids = pc.binary_join_element_wise(self._cells.sheet.name, places, ":")
            return self.findings.ids
        raw = self.raw("policy_id")
        self.findings.ids = ids = as_text(raw)
        lengths = np.diff(buffers(ids)[0])
        if self.size and not 0 < lengths.min() <= lengths.max() <= MAX_ID_BYTES:
            self.reject("policy_id", np.flatnonzero(lengths == 0), "is empty", "Fill it in, or remove a totals row.")
            self.reject("policy_id", np.flatnonzero(lengths > MAX_ID_BYTES), f"{{}} is over {MAX_ID_BYTES} bytes long")
        if (used_bytes(ids) == ord("#")).any():
            errors = np.flatnonzero(flags(pc.match_substring_regex(ids, "^#(ERROR|NOT CALCULATED)")))
            self.reject("policy_id", errors, "{} is a cell without a value", "Mend the workbook.")
        first = ids[:500] if self.exited is None else ids[:500].filter(~self.exited[:500])
        if pc.any(pc.match_substring_regex(first, r'^(\d+\.0|\d([.,]\d+)?[eE]\+\d+|=".*")$')).as_py():
            self._cells.doubts.add((self.headers["policy_id"], _MANGLED))
        numbers = raw.field("number") if is_mixed(raw) else raw
        if pa.types.is_floating(numbers.type):
            exact = 1e15 if numbers.type == pa.float64() else 2**24
            rounded = np.flatnonzero(np.abs(numbers.to_numpy(zero_copy_only=False)) >= exact)
            self.reject("policy_id", rounded, "{} is stored as a number too long to be exact", "Store ids as text.")
        return ids

    def words(self, name: str) -> tuple[Ints, list[str]]:
        """Each row's number in a list of texts, after `[codes]` and `[defaults]`."""
        if name not in self._words:
            self._words[name] = self._translation.words(name, self._chunk)
        return self._words[name]

    def lookup(self, name: str, meaning: Callable[[str], int | None], empty: int | None) -> Ints:
        """Each row's code: −1 for an unknown word, and −2 for an empty cell that has no default."""
        index, words = self.words(name)
        blank = -2 if empty is None else empty
        found = [meaning(word) for word in words]
        codes = [
            code if code is not None else blank if word.lower() in BLANKS else -1
            for code, word in zip(found, words, strict=True)
        ]
        if len(set(codes)) == 1:
            return constant(codes[0], self.size, np.int16)
        if self.size and (first := index.min()) == index.max():
            return constant(codes[first], self.size, np.int16)
        return np.array(codes, np.int16).take(index)

    def code(self, name: str, what: str, known: Mapping[str, int], empty: int | None) -> Ints:
        folded = {fold(word): code for word, code in known.items()}
        if (default := self._translation.defaults.get(name)) is not None and fold(default) not in folded:
            raise InputError(f"[defaults] {name}: {quoted(default)} is not {what}.{did_you_mean(default, known)}")
        codes = self.lookup(name, lambda word: folded.get(fold(word)), empty)
        if not any_of(below(codes, 0)):
            return codes
        aside = ", or list the column in unused_columns if it means something else" * (name in CONTRACT_CODES)
        mend = f"Map it under [codes.{name}]{aside}."
        self.reject(name, np.flatnonzero(codes == -1), f"{{}} is not {what}", mend, (*known,))
        self.reject(name, np.flatnonzero(codes == -2), "is empty", "Fill it in, or remove the row if it is a total.")
        return np.where(codes < 0, np.int16(empty or 0), codes)

    def number(
        self, name: str, low: float, high: float, mend: str = "", units: Mapping[str, int] | None = None
    ) -> Floats:
        """NaN where the cell is empty or rejected. Integers stay integers."""
        values = self._number(name, low, high, mend, units or {})
        return self._with_default(name, values, lambda one: one.number(name, low, high, mend, units))

    def _number(self, name: str, low: float, high: float, mend: str, units: Mapping[str, int]) -> Floats:
        if name not in self.headers:
            return constant(np.nan, self.size)
        values, unread = self._numbers(name, units, self._cells, self.exited)
        self.reject(name, unread, "{} is not a number", "Mend the cell.")
        if name in _READ_AFTER_EXIT and self.exited is not None and self._exited_cells:
            with suppress(InputError):
                values = np.fmax(values, self._numbers(name, units, self._exited_cells, ~self.exited)[0])
        if self.size and (np.fmin.reduce(values) < low or np.fmax.reduce(values) > high):
            below, shown = "is negative" if low == 0 else f"is below {low:g}", self._as_scaled(name)
            self.reject(name, np.flatnonzero(values < low), f"{shown} {below}", "Mend the cell, or leave it empty.")
            self.reject(name, np.flatnonzero(values > high), f"{shown} is over the limit of {high:g}", mend)
            values = np.where((values < low) | (values > high), np.nan, values)
        return values

    def _numbers(
        self, name: str, units: Mapping[str, int], cells: CellReader, without: Bools | None
    ) -> tuple[Floats, Ints]:
        """The column in our units, and its unreadable rows. A code's value and a cell such as "50%" are not scaled."""
        chunk, header, coded = self._chunk, self.headers[name], None
        if codes := self._translation.codes.get(name):
            index, theirs = self._translation.as_written(name, chunk)
            ours = list(map(codes.find, theirs))
            # A number in the run file has a decimal point, whatever the portfolio has.
            plain = [float(word) if word and re.fullmatch(r"-?\d+(\.\d+)?(e-?\d+)?", word) else None for word in ours]
            coded = np.array(plain, float).take(index)
            if any(word and number is None for word, number in zip(ours, plain, strict=True)):
                texts = ["" if n is not None else codes.translate(t) for t, n in zip(theirs, plain, strict=True)]
                chunk = self._with_texts(name, index, texts)
            else:  # the other cells keep their type, so that a true number is not read again as local text
                chunk = emptied(chunk, [header], np.array([word is not None for word in ours], bool).take(index))
        chunk = emptied(chunk, [header], without)
        values, unread = cells.numbers(chunk, header, name, units)
        if factor := self._translation.scale.get(name):
            bare = cells.numbers(chunk, header, name, {})[0] if units else values
            values = np.where(np.isnan(bare), values, values * float(factor.numerator) / factor.denominator)
        return values if coded is None else np.fmax(values, coded), unread

    def _with_texts(self, name: str, index: Ints, texts: list[str]) -> Chunk:
        return replace(self._chunk, cells={self.headers[name]: pa.array(texts, pa.string()).take(index)})

    def _as_scaled(self, name: str) -> str:
        factor = self._translation.scale.get(name)
        return f"{{}} times {factor}" if factor else "{}"

    def whole(self, name: str, low: int, high: int, empty: int) -> Ints:
        if not self.has(name):
            return constant(empty, self.size, np.int16)
        as_it_is = not any(name in each for each in (self._translation.codes, self._translation.scale))
        plain = as_it_is and name not in self._translation.defaults
        if plain and (whole := small_integers(self.raw(name), low, high, empty)) is not None:
            self._cells.read_as.setdefault(self.headers[name], "numbers")
            return whole
        in_years = name not in ISSUE_PARTS and not name.endswith("months")
        values = self._number(name, low, high, _IN_YEARS.format(name) if in_years and as_it_is else "", {})
        values = self._with_default(name, values, lambda one: one.whole(name, low, high, empty))
        if values.dtype.kind != "f":
            return values.astype(np.int16)
        values = np.where(np.isnan(values), empty, values)
        whole = values.astype(np.int16)
        broken = np.flatnonzero(whole != values)
        fault = f"{self._as_scaled(name)} is not a whole number{' of years' * in_years}"
        self.reject(name, broken, fault, "Mend the cell.")
        if name in GIVES_WAY_TO:
            whole[broken] = empty
        return whole

    def date(self, name: str) -> Ints:
        days = self._days(name) if name in self.headers else constant(NO_DAY, self.size, np.int32)
        days = self._with_default(name, days, lambda one: one.date(name))
        return filled(days, NO_DAY).astype(np.int32, copy=False)

    def _days(self, name: str) -> Floats:
        chunk, header = self._chunk, self.headers[name]
        if name in self._translation.codes:
            chunk = self._with_texts(name, *self._translation.coded(name, chunk))
        days, unread = self._cells.dates(emptied(chunk, [header], self.exited), header, name)
        if len(unread):
            short = has_short_year(as_text(self.raw(name).take(unread)))
            self.reject(name, unread[short], "{} has a two-digit year", "Export dates with all four digits.")
            self.reject(name, unread[~short], "{} is not a date", "Write it as 2020-12-31.")
        if self.size and (np.fmin.reduce(days) < _FIRST_DAY or np.fmax.reduce(days) > _LAST_DAY):
            outside: Bools = (days < _FIRST_DAY) | (days > _LAST_DAY)
            wrong = days < _FIRST_DAY if name in END_DATES else outside  # 9999-12-31 is how systems write "no end"
            self.reject(name, np.flatnonzero(wrong), f"{{}} is not from {FIRST_YEAR} to {LAST_YEAR}", "Mend the cell.")
            days = np.where(outside, np.nan, days)
        return days

    def _with_default(self, name: str, values: Array, read: Callable[["Fields"], Array]) -> Array:
        """The default is read as a sheet of one cell, by the same rules as the column."""
        if name not in self._translation.defaults:
            return values
        sheet = FrameSheet(pd.DataFrame({name: [self._translation.defaults[name]]}), "[defaults]")
        chunk, findings = next(sheet.scan([name])), Findings.unheeded(1)
        cells = CellReader(sheet, InputSettings(decimal=".", hint="Write it as 2020-12-31"))
        default = read(Fields(chunk, cells, {name: name}, Translation(sheet, Layout(), [name]), findings))[0]
        if faults := findings.errors.lines():
            raise InputError(f"[defaults] {faults[0].partition(' (row')[0]}.")
        return np.where(self._translation.takes_default(name, self._chunk), default, values)


def filled(values: Array, empty: float) -> Array:
    if values.dtype.kind != "f" or not len(values) or np.isnan(empty):
        return values
    if values.strides == (0,):
        return constant(empty if np.isnan(values[0]) else values[0], len(values), float)
    if np.fmin.reduce(values) >= empty:
        return np.fmax(values, empty)  # which passes over NaN, in a third of the time
    return np.where(np.isnan(values), empty, values)
