"""Blocks: ages that run down a column without a break, and the columns of numbers that belong to them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from valuation.core.arrays import Bools, Floats, Ints
from valuation.core.errors import InputError
from valuation.core.limits import MAX_AGE
from valuation.files.layouts import vocabulary as words
from valuation.files.layouts.grid import Grid
from valuation.files.layouts.labels import says
from valuation.files.layouts.limits import MAX_BLOCKS, MAX_HEADER_ROWS
from valuation.files.layouts.measures import meaning_of

_FEWEST_UNNAMED_AGES = 5


@dataclass(eq=False)
class Block:
    """`margin` holds the ages and what stands before them. `beside` holds further ages with no numbers of their own."""

    grid: Grid
    column: int
    rows: Ints
    named: bool
    columns: list[int] = field(default_factory=list)
    values: list[int] = field(default_factory=list)
    margin: list[int] = field(default_factory=list)
    beside: list["Block"] = field(default_factory=list)

    @property
    def ages(self) -> Floats:
        return self.grid.age[self.rows, self.column]

    @property
    def is_stacked(self) -> bool:
        return 2 * len(np.unique(self.ages)) <= len(self.rows) + _FEWEST_UNNAMED_AGES and len(self.rows) > 3

    def __post_init__(self) -> None:
        self.top, self.bottom = int(self.rows[0]), int(self.rows[-1])

    def overlaps(self, other: "Block") -> bool:
        return self.top <= other.bottom and other.top <= self.bottom


def find_blocks(grid: Grid, name: str) -> list[Block]:
    """In reading order."""
    is_number = ~np.isnan(grid.number)
    numbers, has_words = is_number.sum(axis=1), grid.is_word.sum(axis=1) > 0
    is_data = ~numbering_rows(grid)
    found: list[Block] = []
    for column in np.flatnonzero((~np.isnan(grid.age)).sum(axis=0) > 1).tolist():
        rows = np.flatnonzero(~np.isnan(grid.age[:, column]) & is_data)
        # A footnote may begin with a number too, but has no other beside it, and has words where other rows have none.
        if (alone := (numbers[rows] == is_number[rows, column]) & has_words[rows]).any():
            unusual = grid.is_word[rows].mean(axis=0) < 0.5
            rows = np.delete(rows, np.flatnonzero(alone)[grid.is_word[rows[alone]][:, unusual].any(axis=1)])
        found += _age_runs(grid, column, rows, (numbers > 0) | has_words)
    if len(found) > MAX_BLOCKS:
        raise InputError(f"{name} is over the limit of {MAX_BLOCKS:,} blocks of ages in a sheet. Keep those you need.")
    found = [block for block in found if not _gives_way(block, found)]
    for block in found:
        _claim_columns(block, [other for other in found if other.overlaps(block)])
    blocks = [block for block in found if block.values]
    for block in blocks:
        before = [max(b.values) for b in blocks if b.overlaps(block) and b.column < block.column]
        block.margin = [c for c in range(max(before, default=-1) + 1, block.column + 1) if c not in block.values]
        block.beside = [b for b in found if not b.values and b.overlaps(block) and b.column > block.column]
    return sorted(blocks, key=lambda b: (min(o.rows[0] for o in blocks if o.overlaps(b)), b.column))


def numbering_rows(grid: Grid) -> Bools:
    """Rows that only count the columns, as 1 2 3 or (1) (2) (3), with no word before them."""
    found = np.zeros(len(grid.number), bool)
    size = np.abs(grid.number)
    for row in np.flatnonzero((size == 2).any(axis=1) & (size == 3).any(axis=1) & ~grid.is_word.any(axis=1)):
        columns = np.flatnonzero(~np.isnan(size[row]))
        found[row] = size[row, columns[0]] <= 1 and (np.diff(size[row, columns]) == 1).all()
    return found


def _age_runs(grid: Grid, column: int, rows: Ints, is_filled: Bools) -> Iterator[Block]:
    """A block ends at a row of other cells, or at an empty row unless the ages go on after it."""
    if len(rows) < 2:
        return
    ages, filled = grid.age[rows, column], np.cumsum(is_filled)
    interrupted = filled[rows[1:] - 1] > filled[rows[:-1]]
    goes_on = (np.diff(ages) > 0) & (np.diff(rows) <= MAX_HEADER_ROWS)
    cuts = np.flatnonzero(interrupted | ((np.diff(rows) > 1) & ~goes_on)) + 1
    chains: list[list[Ints]] = []
    for start, end in pairwise([0, *cuts, len(rows)]):
        skipped = grid.number[rows[start - 1] + 1 : rows[start], column]
        if start and goes_on[start - 1] and np.isnan(skipped).all():
            chains[-1].append(rows[start:end])
        else:
            chains.append([rows[start:end]])
    named = False
    for chain in chains:
        whole = np.concatenate(chain)
        if len(whole) < 2 or (
            whole[0] and grid.number[whole[0] - 1, column] > MAX_AGE and (np.diff(grid.age[whole, column]) != 1).any()
        ):
            continue
        header = _header_above(grid, column, whole[0])
        if len(whole) < 15 and header and header[0][:1].isdecimal() and says(words.UNDER_A_YEAR, header[:1]):
            continue  # the first year of life, in weeks or months
        if _are_ages(grid.age[whole, column], header, says_so := _names_ages(header)):
            named |= says_so
            yield from (Block(grid, column, piece, named) for piece in chain)


def _header_above(grid: Grid, column: int, row: int) -> list[str]:
    """The nearest texts first, up to a number that is a value."""
    texts = []
    for above in range(row - 1, max(row - 8, -1), -1):
        if grid.number[above, column] % 1 > 0 or (above == row - 1 and grid.number[above, column] > 2500):
            break
        texts.append(grid.text(above, column))
    # A corner `rows \\ columns` speaks of both directions.
    return [text.split("\\")[-grid.turned] for text in texts if text][:3]


def _names_ages(header: list[str]) -> bool:
    for text in header:
        if says(words.AGE, [text]):
            return not meaning_of(text) and (text is header[0] or len(text) < 25)
        if meaning_of(text) or says(words.DURATION, [text]) or says(words.SEX, [text]):
            break
    return False


def _are_ages(ages: Floats, header: list[str], named: bool) -> bool:
    distinct, steps = np.unique(ages), np.diff(ages)
    if named:
        gaps = np.diff(distinct)
        return len(distinct) > 1 and bool(np.isin(gaps, (1, 4, 5, 10)).mean() >= 0.8 or (steps > 0).all())
    if len(distinct) < _FEWEST_UNNAMED_AGES or (header and len(header[0]) < 30 and says(words.DURATION, header[:1])):
        return False
    if 2 * len(distinct) > len(ages):
        return bool((steps == 1).mean() >= 0.8)
    return len(distinct) > 20 and bool((steps[steps != 0] == 1).mean() >= 0.9)


def _gives_way(block: Block, found: list[Block]) -> bool:
    """Row numbers give way to ages that are named so. A stack has one column of ages: the fullest."""
    rivals = [other for other in found if other is not block and other.overlaps(block)]
    if not block.named and any(other.named for other in rivals):
        before = [other for other in rivals if other.column < block.column]
        if not before or says(words.YEAR, _header_above(block.grid, block.column, block.rows[0])[:1]):
            return True
    for other in rivals:  # whole numbers may count up for a while by chance, but then go on as numbers
        beyond = block.grid.number[np.setdiff1d(other.rows, block.rows), block.column]
        if not block.named and len(other.rows) > len(block.rows) and (beyond > MAX_AGE).sum() > 2:
            return True
    rank = block.named, len(block.rows), -block.column
    stacks = [other for other in rivals if other.is_stacked]
    if stacks and not block.is_stacked:
        return len(stacks[0].rows) >= len(block.rows) and not block.named
    return any((other.named, len(other.rows), -other.column) > rank for other in stacks)


def _claim_columns(block: Block, row_mates: list[Block]) -> None:
    """Ages own the columns up to the next ages, and the first ages also own what stands before them."""
    grid = block.grid
    ends = {other.column for other in row_mates if any(_is_interval(start, other) for start in row_mates)}
    if block.column in ends:
        return
    others = {other.column for other in row_mates} - ends - {block.column}
    first = block.column if any(column < block.column for column in others) else 0
    last = min((column for column in others if column > block.column), default=grid.number.shape[1])
    numbers = (~np.isnan(grid.number[block.rows, first:last])).sum(axis=0)
    texts = grid.is_word[block.rows, first:last].sum(axis=0)
    block.columns = [c for c in range(first, last) if c != block.column and c not in ends]
    block.values = [c for c in block.columns if numbers[c - first] >= max(texts[c - first], 1)]


def _is_interval(start: Block, end: Block) -> bool:
    """Two columns such as x and x + 1."""
    return end.column == start.column + 1 and bool(
        np.nanmedian(start.grid.age[end.rows, start.column] - end.ages) == -1
    )
