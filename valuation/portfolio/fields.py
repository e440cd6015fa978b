"""One chunk's cells, column by column, as typed arrays. Every cell that will not read is a finding."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Array, Bools, Floats, Ints, constant
from valuation.core.limits import FIRST_YEAR, LAST_YEAR, MAX_ID_BYTES
from valuation.core.words import composed, fold
from valuation.intake.cells import CellReader
from valuation.intake.dates import has_short_year
from valuation.intake.findings import Cause, Findings
from valuation.intake.sheet import Chunk
from valuation.intake.text import BLANKS, as_codes, as_text, buffers, is_mixed, small_integers
from valuation.portfolio.codes import Codes
from valuation.portfolio.policies import NO_DAY

_FIRST_DAY, _LAST_DAY = np.array([f"{FIRST_YEAR}-01-01", f"{LAST_YEAR}-12-31"], "datetime64[D]").astype(int)
_MANGLED = "has ids such as 1.0 or 1e+05, as if written from numbers. They are kept as they stand: export ids as text"


class Fields:
    """`headers` maps our names to the sheet's, and `codes` to their `[codes]` sections."""

    def __init__(
        self,
        chunk: Chunk,
        cells: CellReader,
        headers: Mapping[str, str],
        codes: Mapping[str, Codes],
        findings: Findings,
    ) -> None:
        self.size, self.findings, self.headers = chunk.size, findings, headers
        self._chunk, self._cells, self._codes = chunk, cells, codes
        self._words: dict[str, tuple[Ints, list[str]]] = {}

    def raw(self, name: str) -> pa.Array:
        return self._chunk.cells[self.headers[name]]

    def reject(self, name: str, rows: Ints, fault: str, mend: str = "", known: tuple[str, ...] = ()) -> None:
        if len(rows):
            shown = as_text(self.raw(name).take(rows)) if name in self.headers else None
            self.findings.error(rows, Cause(name, fault, mend, known), shown)

    def ids(self) -> pa.Array:
        raw = self.raw("policy_id")
        self.findings.ids = ids = as_text(raw)
        lengths = np.diff(buffers(ids)[0])
        if self.size and not 0 < lengths.min() <= lengths.max() <= MAX_ID_BYTES:
            self.reject("policy_id", np.flatnonzero(lengths == 0), "is empty", "Fill it in, or remove a totals row.")
            self.reject("policy_id", np.flatnonzero(lengths > MAX_ID_BYTES), f"{{}} is over {MAX_ID_BYTES} bytes long")
        if pc.any(pc.match_substring_regex(ids[:500], r'^(\d+\.0|\d([.,]\d+)?[eE]\+\d+|=".*")$')).as_py():
            self._cells.doubts.add((self.headers["policy_id"], _MANGLED))
        numbers = raw.field("number") if is_mixed(raw) else raw
        if pa.types.is_floating(numbers.type):
            exact = 1e15 if numbers.type == pa.float64() else 2**24
            rounded = np.flatnonzero(np.abs(numbers.to_numpy(zero_copy_only=False)) >= exact)
            self.reject("policy_id", rounded, "{} is stored as a number too long to be exact", "Store ids as text.")
        return ids

    def words(self, name: str) -> tuple[Ints, list[str]]:
        """Each row's number in a list of texts, after `[codes]`."""
        if name not in self.headers:
            return constant(0, self.size, np.intp), [""]
        if name not in self._words:
            index, texts = as_codes(self.raw(name))
            words = list(map(composed, texts.to_pylist()))
            if name in self._codes:
                words = list(map(self._codes[name].translate, words))
            self._words[name] = index, words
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
        codes = self.lookup(name, lambda word: folded.get(fold(word)), empty)
        if not self.size or codes.min() >= 0:
            return codes
        self.reject(
            name, np.flatnonzero(codes == -1), f"{{}} is not {what}", f"Map it under [codes.{name}].", (*known,)
        )
        self.reject(name, np.flatnonzero(codes == -2), "is empty", "Fill it in, or remove the row if it is a total.")
        return np.where(codes < 0, np.int16(empty or 0), codes)

    def number(
        self, name: str, low: float, high: float, mend: str = "", units: Mapping[str, int] | None = None
    ) -> Floats:
        """NaN where the cell is empty or rejected. Integers stay integers."""
        if name not in self.headers:
            return constant(np.nan, self.size)
        chunk, header = self._chunk, self.headers[name]
        given = constant(np.nan, self.size)
        if name in self._codes:  # a number in the run file has a decimal point, whatever the portfolio has
            index, words = self.words(name)
            plain = {value for value in self._codes[name].exact.values() if re.fullmatch(r"-?\d+\.\d+", value)}
            given = np.array([float(word) if word in plain else np.nan for word in words]).take(index)
            chunk = self._recoded(name, ["" if word in plain else word for word in words])
        values, unread = self._cells.numbers(chunk, header, name, units or {})
        values = np.fmax(values, given) if name in self._codes else values
        self.reject(name, unread, "{} is not a number", "Mend the cell.")
        if self.size and (np.fmin.reduce(values) < low or np.fmax.reduce(values) > high):
            below = "is negative" if low == 0 else f"is below {low:g}"
            self.reject(name, np.flatnonzero(values < low), f"{{}} {below}", "Mend the cell, or leave it empty.")
            self.reject(name, np.flatnonzero(values > high), f"{{}} is over the limit of {high:g}", mend)
            values = np.where((values < low) | (values > high), np.nan, values)
        return values

    def _recoded(self, name: str, words: list[str]) -> Chunk:
        return replace(self._chunk, cells={self.headers[name]: pa.array(words, pa.string()).take(self.words(name)[0])})

    def whole(self, name: str, low: int, high: int, empty: int) -> Ints:
        if name not in self.headers:
            return constant(empty, self.size, np.int16)
        if name not in self._codes and (whole := small_integers(self.raw(name), low, high, empty)) is not None:
            self._cells.read_as.setdefault(self.headers[name], "numbers")
            return whole
        values = self.number(name, low, high, "It counts years.")
        if values.dtype.kind != "f":
            return values.astype(np.int16)
        values = np.where(np.isnan(values), empty, values)
        whole = values.astype(np.int16)
        self.reject(name, np.flatnonzero(whole != values), "{} is not a whole number of years", "Mend the cell.")
        return whole

    def date(self, name: str) -> Ints:
        if name not in self.headers:
            return constant(NO_DAY, self.size, np.int32)
        chunk = self._recoded(name, self.words(name)[1]) if name in self._codes else self._chunk
        days, unread = self._cells.dates(chunk, self.headers[name], name)
        if len(unread):
            short = has_short_year(as_text(self.raw(name).take(unread)))
            self.reject(name, unread[short], "{} has a two-digit year", "Export dates with all four digits.")
            self.reject(name, unread[~short], "{} is not a date", "Write it as 2020-12-31.")
        if self.size and (np.fmin.reduce(days) < _FIRST_DAY or np.fmax.reduce(days) > _LAST_DAY):
            outside: Bools = (days < _FIRST_DAY) | (days > _LAST_DAY)
            self.reject(
                name, np.flatnonzero(outside), f"{{}} is not from {FIRST_YEAR} to {LAST_YEAR}", "Mend the cell."
            )
            days = np.where(outside, np.nan, days)
        return filled(days, NO_DAY).astype(np.int32, copy=False)


def filled(values: Array, empty: float) -> Array:
    if values.dtype.kind != "f" or not len(values):
        return values
    if values.strides == (0,):
        return constant(empty if np.isnan(values[0]) else values[0], len(values), float)
    return np.where(np.isnan(values), empty, values)
