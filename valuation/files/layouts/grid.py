"""One sheet's cells, each known as a number, a word or empty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Array, Bools, Floats, Ints
from valuation.core.errors import InputError
from valuation.core.limits import MAX_AGE
from valuation.core.words import quoted
from valuation.files.layouts.labels import age_of
from valuation.files.layouts.vocabulary import MISSING
from valuation.files.spreadsheets import Worksheet
from valuation.intake.numbers import parse_numbers

_SUFFIXES = {"%": -2, "‰": -3}
_FOOTNOTE = r"^(.*\d[.,]\d+)(?:\s*[*†]+| [a-z]{1,2})$"


@dataclass(frozen=True, eq=False)
class Grid:
    """`code` is each cell's place in `distinct`. Signs for a missing value, such as `-` or `NA`, count as empty."""

    title: str
    code: Ints
    distinct: Array
    number: Floats
    is_word: Bools
    age: Floats
    anchor: dict[tuple[int, int], tuple[int, int]]
    """For each cell of a merged area, its first cell."""
    turned: bool = False

    def text(self, row: int, column: int) -> str:
        """A cell as a label: a merged value holds for its whole area."""
        cell = self.anchor.get((row, column), (row, column))
        if self.is_word[cell]:
            return self.printed(*cell)
        if np.isnan(self.number[cell]):
            return "x" if self.printed(*cell).lower() == "x" else ""
        return f"{self.number[cell]:.10g}"

    def printed(self, row: int, column: int) -> str:
        return str(self.distinct[self.code[row, column]]).strip()

    def transposed(self) -> Self:
        turned = {name: getattr(self, name).T for name in ("code", "number", "is_word", "age")}
        anchor = {cell[::-1]: first[::-1] for cell, first in self.anchor.items()}
        return replace(self, **turned, anchor=anchor, turned=not self.turned)

    def address(self, row: int, column: int) -> str:
        """As a spreadsheet shows it, however the grid is turned."""
        row, column = (column, row) if self.turned else (row, column)
        letters, column = "", column + 1
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(65 + letter) + letters
        return f"{letters}{row + 1}"


def grid_of(sheet: Worksheet, name: str, decimal: str | None) -> Grid:
    cells = np.empty((len(sheet.rows), len(sheet.rows[0])), object)
    cells[:] = sheet.rows
    flat, distinct = pd.factorize(cells.ravel(), use_na_sentinel=False)
    code = flat.reshape(cells.shape)
    number, unread = _numbers(distinct, code, name, decimal)
    is_word, age = np.zeros(len(distinct), bool), np.full(len(distinct), np.nan)
    for place in unread:
        text = str(distinct[place]).strip()
        is_word[place], age[place] = not MISSING.fullmatch(text), age_of(text) if len(text) < 50 else np.nan
    is_age = (number == np.round(number)) & (number >= 0) & (number <= MAX_AGE)
    anchor = {
        (row, column): (top, left)
        for top, left, bottom, right in sheet.merged
        if top < code.shape[0] and left < code.shape[1]
        for row in range(top, min(bottom + 1, code.shape[0]))
        for column in range(left, min(right + 1, code.shape[1]))
    }
    words = is_word[code] & np.isnan(number)
    return Grid(sheet.title, code, distinct, number, words, np.where(is_age, number, age[code]), anchor)


def _numbers(distinct: Sequence[Any], code: Ints, name: str, decimal: str | None) -> tuple[Floats, Ints]:
    """Each cell's number, and the distinct values that are none somewhere.

    Text such as 1.234 takes the decimal mark that the rest of its column shows, or else the rest of the sheet.
    """
    native = np.array([cell if type(cell) in (int, float) else np.nan for cell in distinct], float)
    texts = pa.array([cell.strip() if isinstance(cell, str) else "" for cell in distinct], pa.string())
    texts = pc.replace_substring_regex(texts, _FOOTNOTE, r"\1")
    point, comma = (np.fmax(native, parse_numbers(texts, mark, _SUFFIXES)) for mark in ".,")
    if decimal:
        by_comma = np.full(code.shape[1], decimal == ",")
    else:
        votes = (np.isnan(point).astype(np.int8) - np.isnan(comma))[code].sum(axis=0)
        by_comma = np.where(votes == 0, votes.sum(), votes) > 0
        doubtful = ((point < comma) | (point > comma))[code] & (votes == 0) & (votes.sum() == 0)
        for column in np.flatnonzero(doubtful.sum(axis=0) >= 10):
            # Survivors count in thousands. Had they decimals instead, their rates would be the same.
            counts = np.fmax(point, comma)[code[doubtful[:, column].argmax() :, column]]
            if (np.diff(counts[~np.isnan(counts)]) <= 0).all():
                by_comma[column] = (comma > point)[code[:, column]].any()
                doubtful[:, column] = False
        if doubtful.any():
            raise InputError(
                f"{name}: {quoted(distinct[code[doubtful][0]])} can be read with a decimal point or with a decimal "
                "comma, and no other cell settles it. Add #decimal=. or #decimal=, to the path of the table."
            )
    number = np.where(by_comma, comma[code], point[code])
    return np.where(np.isinf(number), np.nan, number), np.flatnonzero(~np.isfinite(point) | ~np.isfinite(comma))
