"""Series: one column's numbers by age, for one value of each key where rows are stacked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats, Ints
from valuation.core.errors import InputError
from valuation.core.words import quoted
from valuation.files.layouts import vocabulary as words
from valuation.files.layouts.blocks import Block, find_blocks
from valuation.files.layouts.grid import Grid
from valuation.files.layouts.headers import Header, read_header
from valuation.files.layouts.labels import says, sex_of, year_of
from valuation.files.layouts.limits import MAX_SERIES
from valuation.files.layouts.vocabulary import plain


@dataclass(frozen=True, eq=False)
class Series:
    """`labels` stand over the column and `keys` beside its rows. `key_headers` say what the keys are."""

    block: Block
    header: Header
    labels: tuple[str, ...]
    keys: tuple[str, ...]
    key_headers: tuple[str, ...]
    titles: tuple[str, ...]
    ages: Floats
    rows: Ints
    columns: Ints
    age_columns: Ints
    note: str = ""
    survives: bool = False
    """The cells hold p(x), and `values` are 1 − p(x)."""

    @cached_property
    def values(self) -> Floats:
        printed = self.block.grid.number[self.rows, self.columns]
        return np.round(1 - printed, 15) if self.survives else printed

    @property
    def context(self) -> list[str]:
        """What is said of more than this series, the nearest first."""
        return [*self.titles, self.block.grid.title, *self.header.background]

    @cached_property
    def sex(self) -> str:
        return sex_of([*self.keys, *self.labels], [*self.header.corner, *self.titles, self.block.grid.title])

    def age_label(self, place: int) -> str:
        return plain(self.block.grid.text(self.rows[place], self.age_columns[place]))

    def unreadable(self) -> str:
        """A word among the numbers or next to them, as a message."""
        grid, filled = self.block.grid, np.flatnonzero(~np.isnan(self.values))
        for place in np.flatnonzero(grid.is_word[self.rows, self.columns]):
            if len(filled) and filled[0] - 1 <= place <= filled[-1] + 1:
                cell = self.rows[place], self.columns[place]
                return f"{quoted(grid.printed(*cell))} in cell {grid.address(*cell)} is not a number. Mend that cell."
        return ""

    def passed_over(self) -> str:
        """A rate just before or after the block, in a row with no age, as a warning."""
        grid = self.block.grid
        for end, row in ((0, self.rows[0] - 1), (-1, self.rows[-1] + 1)):
            if 0 <= row < len(grid.number) and np.isnan(grid.age[row, self.age_columns[end]]):
                cell, label = (row, self.columns[end]), grid.text(row, self.age_columns[end])
                if grid.number[cell] % 1 > 0 and not says(words.TOTAL, [label]):
                    return f"cell {grid.address(*cell)} is left out, since {quoted(label)} beside it is no age."
        return ""


def find_series(grid: Grid, name: str) -> list[Series]:
    found: list[Series] = []
    latest: dict[tuple[object, ...], int] = {}
    done: list[tuple[Block, Header]] = []
    for block in find_blocks(grid, name):
        earlier = [(b, h) for b, h in done if b.bottom < block.top and _share_columns(b, block)]
        top = max((b.bottom + 1 for b, _ in earlier), default=0)
        header = read_header(block, top, next((h for b, h in earlier[::-1] if b.column == block.column), None))
        done.append((block, header))
        for series in _block_series(block, header):
            # Equal labels may stand over several columns of a block.
            twins = sum(header.labels.get(c) == list(series.labels) for c in block.values if c < series.columns[0])
            identity = series.labels, series.keys, twins
            if identity in latest and _continues(found[latest[identity]], series):
                found[latest[identity]] = _joined(found[latest[identity]], series)
            else:
                latest[identity] = len(found)
                found.append(series)
            if len(found) > MAX_SERIES:
                raise InputError(f"{name} is over the limit of {MAX_SERIES:,} series by age. Keep those that you need.")
    return found


def _share_columns(one: Block, other: Block) -> bool:
    return bool({one.column, *one.values} & {other.column, *other.values})


def _block_series(block: Block, header: Header) -> Iterator[Series]:
    grid, ages = block.grid, block.ages
    codes = {column: code for column in {*block.columns, *block.margin} if (code := _codes(block, header, column))}
    keys = _keys(block, codes, header) if block.is_stacked else []
    keys += [c for c in sorted(codes) if c not in keys and len(codes[c][1]) == 1 and year_of(codes[c][1][0])][:1]
    key_headers = tuple(" ".join(header.labels.get(column, [])) for column in keys)
    titles = list(header.titles)
    year_title = [titles.pop(0)] if titles and titles[0].isdecimal() and year_of(titles[0]) else []
    for stack, part in _stacks(ages, [codes[column][0] for column in keys]):
        key_values = [
            _key_label(codes[column][1][codes[column][0][stack[0]]], key_header)
            for column, key_header in zip(keys, key_headers, strict=True)
        ]
        constants = [
            text
            for column, (code, texts) in sorted(codes.items())
            if column not in keys and column not in block.values and not np.ptp(code[stack])
            if len(text := texts[code[stack[0]]]) > 1 or says(words.SEX, header.labels.get(column, [])[:1])
        ]
        for column in block.values:
            if column not in keys and not np.isnan(grid.number[block.rows[stack], column]).all():
                yield Series(
                    block,
                    header,
                    tuple(header.labels.get(column, [])),
                    (*key_values, *year_title, *part),
                    key_headers + ("",) * len(year_title + part),
                    (*constants, *titles),
                    ages[stack],
                    block.rows[stack],
                    np.full(len(stack), column),
                    np.full(len(stack), block.column),
                )


def _codes(block: Block, header: Header, column: int) -> tuple[Ints, list[str]] | None:
    """A column that could label rows, as codes and their texts. A label on a stack's first row holds for the rest."""
    grid, rows = block.grid, block.rows
    numbers = grid.number[rows, column]
    if column == block.column or (numbers % 1 > 0).any():
        return None
    is_filled = grid.is_word[rows, column] | ~np.isnan(numbers)
    is_duration = says(words.DURATION, header.labels.get(column, [])) and not np.isnan(numbers).all()
    if not is_filled.any() or (not is_duration and not is_filled[0]):
        return None
    source = rows
    if not is_duration and is_filled.mean() <= 0.5:
        if column > block.column:
            return None
        source = np.maximum.accumulate(np.where(is_filled, rows, 0))
    _, first, code = np.unique(grid.code[source, column], return_index=True, return_inverse=True)
    if len(first) > max(len(rows) // 2, 1):
        return None
    texts = [grid.text(row, column) for row in source[first]]
    same = pd.factorize(np.array([plain(text).rstrip(".") for text in texts], object))[0]  # Male is MALE
    return same[code], [texts[place] for place in np.unique(same, return_index=True)[1]]


def _keys(block: Block, codes: dict[int, tuple[Ints, list[str]]], header: Header) -> list[int]:
    """The fewest columns that tell rows of the same age apart."""
    age = pd.factorize(block.ages)[0]
    least = min(0.3 * (age.max() + 1), 20)
    usable = []
    for column, (code, _) in sorted(codes.items()):
        labels = header.labels.get(column, [])
        ages_each = np.bincount(np.unique(code * 1000 + age) // 1000)
        if np.median(ages_each) >= max(least, 2) and not says(words.AGE, labels[:1]):
            usable.append(column)
    keys: list[int] = []
    cell = age
    while usable and cell.max() + 1 < len(cell):
        joint = {column: pd.factorize(cell * len(codes[column][1]) + codes[column][0])[0] for column in usable}
        best = max(usable, key=lambda c: (joint[c].max(), bool(sex_of(codes[c][1])), c not in block.values))
        if joint[best].max() == cell.max():
            break
        keys.append(best)
        cell = joint[best]
    return sorted(keys)


def _stacks(ages: Floats, keys: list[Ints]) -> Iterator[tuple[Ints, list[str]]]:
    """Each stack's rows by age. Where no key tells stacks apart, they are numbered."""
    group = np.zeros(len(ages), np.intp)
    for code in keys:
        group = pd.factorize(group * (code.max() + 1) + code)[0]
    for rows in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
        parts = np.split(rows, np.flatnonzero(np.diff(ages[rows]) < 0) + 1)
        if len(parts) == 1 or min(map(len, parts)) < 5 or len(np.unique(ages[rows])) == len(rows):
            yield rows[np.argsort(ages[rows], kind="stable")], []
        else:
            yield from ((part, [f"part {number}"]) for number, part in enumerate(parts, 1))


def _key_label(text: str, header: str) -> str:
    if says(words.DURATION, [header]):
        return f"duration {text}" if text[:1].isdecimal() else text or "ultimate"
    return f"{header} {text}" if text.isdecimal() and not year_of(text) else text


def _continues(first: Series, second: Series) -> bool:
    """Whether the second is the next page of the first, below or beside it."""
    below = first.columns[-1] == second.columns[0]
    step = second.ages[0] - first.ages[-1]
    if step < 1 or (step > 1 and not below) or (second.sex and second.sex != first.sex):
        return False
    if not first.titles or not second.titles or second.titles[0] in first.titles:
        return True
    title = second.titles[0]
    return says(words.CONTINUED, second.titles[:2]) or (below and (len(title.split()) > 4 or not title[0].isalpha()))


def _joined(first: Series, second: Series) -> Series:
    return replace(
        first,
        ages=np.r_[first.ages, second.ages],
        rows=np.r_[first.rows, second.rows],
        columns=np.r_[first.columns, second.columns],
        age_columns=np.r_[first.age_columns, second.age_columns],
    )
