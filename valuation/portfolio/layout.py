"""How a portfolio's headers, codes and units differ from ours, and what that comes to for one sheet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeVar

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Bools, Ints, constant
from valuation.core.errors import InputError
from valuation.core.words import composed, did_you_mean, fold, listing, quoted
from valuation.intake.headers import match_headers
from valuation.intake.sheet import Chunk, InputSettings, Sheet
from valuation.intake.text import BLANKS, as_codes, flags, is_blank
from valuation.portfolio.codes import Codes
from valuation.portfolio.columns import CODES, COLUMNS
from valuation.portfolio.stand_ins import ALL_COLUMNS, ISSUE_PARTS, NUMBER_COLUMNS, alternatives

Entry = TypeVar("Entry")


@dataclass(frozen=True)
class Layout:
    """The keys of a run file that say how its portfolio is read."""

    columns: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    input: InputSettings = field(default_factory=InputSettings)
    scale: Mapping[str, Fraction] = field(default_factory=dict)
    defaults: Mapping[str, object] = field(default_factory=dict)
    unused_columns: Sequence[str] | None = None

    def sets_aside(self, header: str) -> bool:
        aside = [*(self.unused_columns or ()), *(name for name, theirs in self.columns.items() if not theirs)]
        return fold(header) in map(fold, aside)


class Translation:
    """A layout on one sheet. Each mapping is by our name for the column, and `found` gives its header.

    A cell goes through `codes`, else through `scale`. If it is then empty, it takes its default.
    `extra` names the columns that are needed besides ours.
    """

    def __init__(self, sheet: Sheet, layout: Layout, extra: Sequence[str] = ()) -> None:
        ours = COLUMNS if sheet.in_our_words else ALL_COLUMNS
        renamed = {name: "" for name in ours if layout.sets_aside(name)} | dict(layout.columns)
        names = dict.fromkeys([*ours, *extra, *layout.columns, *layout.codes, *layout.scale])
        self.found = found = match_headers(sheet, names, renamed)
        for name in extra:  # these may go by their header, even if it is mapped to one of our names
            if name not in found and name not in renamed:
                found |= match_headers(sheet, [name], {})
        self._ours, self._read = ours, [name for name in dict.fromkeys([*ours, *extra]) if name in found]
        self.defaults = {name: str(value) for name, value in layout.defaults.items() if value != ""}
        self.codes = {name: Codes(codes) for name, codes in self._by_name("codes", layout.codes, sheet).items()}
        self.scale = self._by_name("scale", layout.scale, sheet)
        if words := [name for name in self.scale if name in ALL_COLUMNS and name not in NUMBER_COLUMNS]:
            raise InputError(
                f"[scale]: {words[0]} is not a column of numbers. Map its values under [codes.{words[0]}]."
            )
        idle = set() if all(map(self.has, ISSUE_PARTS)) else set(ISSUE_PARTS)
        self.valued_by = [name for name in ours if self.has(name) and name not in idle]
        """Our columns that this sheet has, or has a default for."""

    def _by_name(self, section: str, given: Mapping[str, Entry], sheet: Sheet) -> dict[str, Entry]:
        """An entry under a header is for all that is read from it. A second life takes the first's if it has none."""
        entries: dict[str, Entry] = {}
        for key, entry in given.items():
            header = self.found.get(key, key)
            names = [name for name in self._read if fold(self.found[name]) == fold(header)]
            names = [key] if key in self.found and (key in self._ours or not names) else names
            if not names or (key in self._ours and key not in self.found):
                shown = f"[codes.{key}]" if section == "codes" else f"[scale] {key}"
                raise InputError(f"{sheet.name}: {shown} has no column.{did_you_mean(key, self.found)}")
            if not entries.keys().isdisjoint(names):
                raise InputError(
                    f"Two of the [{section}] entries {listing(map(quoted, given))} are for one column. Merge them."
                )
            entries |= dict.fromkeys(names, entry)
        return {f"{name}_2": entry for name, entry in entries.items() if f"{name}_2" in self._read} | entries

    def has(self, name: str) -> bool:
        return name in self.found or name in self.defaults

    def as_written(self, name: str, chunk: Chunk) -> tuple[Ints, list[str]]:
        """Each row's number in a list of texts."""
        if self.found.get(name) not in chunk.cells:
            return constant(0, chunk.size, np.intp), [""]
        index, texts = as_codes(chunk.cells[self.found[name]])
        return index, list(map(composed, texts.to_pylist()))

    def coded(self, name: str, chunk: Chunk) -> tuple[Ints, list[str]]:
        """The same, after `[codes]`."""
        index, words = self.as_written(name, chunk)
        return index, list(map(self.codes[name].translate, words)) if name in self.codes else words

    def words(self, name: str, chunk: Chunk) -> tuple[Ints, list[str]]:
        """The same, with the default in place of an empty cell."""
        index, words = self.coded(name, chunk)
        if name in self.defaults:
            words = [self.defaults[name] if _is_empty(word, name) else word for word in words]
        return index, words

    def filled(self, name: str, chunk: Chunk) -> Bools:
        """The rows whose cell holds something, after `[codes]`."""
        if self.found.get(name) not in chunk.cells:
            return np.zeros(chunk.size, bool)
        if name in self.codes:
            index, words = self.coded(name, chunk)
            return np.array([not _is_empty(word, name) for word in words], bool).take(index)
        return is_filled(chunk.cells[self.found[name]])

    def takes_default(self, name: str, chunk: Chunk) -> Bools:
        """A default never overrides what the row says, in this column or in one that stands for it."""
        return ~np.any([self.filled(each, chunk) for each in (name, *alternatives(name))], axis=0)


def _is_empty(word: str, name: str) -> bool:
    """None is how Python writes an empty cell, and also one of the words of `alive`."""
    return word.lower() in BLANKS and not (name in CODES and word.lower() in CODES[name][1])


def is_filled(cells: pa.Array) -> Bools:
    if pa.types.is_primitive(cells.type):
        return ~flags(cells.is_null(nan_is_null=True))
    index, texts = as_codes(cells)
    return ~is_blank(texts).take(index)
