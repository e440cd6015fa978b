"""The rows above a block: a label of each column in each header row, and the titles."""

from dataclasses import dataclass, field

import numpy as np

from valuation.files.layouts import vocabulary as words
from valuation.files.layouts.blocks import Block
from valuation.files.layouts.labels import says
from valuation.files.layouts.limits import MAX_HEADER_ROWS

_LONGEST_LONE_LABEL = 5  # words


@dataclass
class Header:
    """All texts run from the nearest to the farthest.

    `corner` stands over the ages. `titles` are the block's own, `background` those of the sheet's first block.
    """

    labels: dict[int, list[str]] = field(default_factory=dict)
    corner: list[str] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    background: list[str] = field(default_factory=list)
    lasting: list[str] = field(default_factory=list)
    """The titles that stand above the labels, and so hold for further blocks under the same labels."""


def read_header(block: Block, top: int, above: Header | None) -> Header:
    """`top` is the first row after the block above. A block with no labels of its own has those of that block."""
    grid, header = block.grid, Header()
    label_rows: list[dict[int, str]] = []
    after_gap = False
    for row in range(block.rows[0] - 1, max(top, block.rows[0] - MAX_HEADER_ROWS) - 1, -1):
        cells = {column: text for column in block.columns if (text := grid.text(row, column))}
        margin = list(dict.fromkeys(text for column in block.margin[::-1] if (text := grid.text(row, column))))
        own = {column: text for column, text in cells.items() if column not in block.margin and text not in margin}
        if not cells and not margin:
            header.titles += _title_to_the_left(block, row)
            header.lasting += _title_to_the_left(block, row) if label_rows else []
            after_gap = bool(label_rows)
        elif _holds_values(block, row):
            continue
        elif own and _are_labels(block, own, margin, bool(label_rows), after_gap):
            over_ages = grid.text(row, block.column)
            if label_rows and over_ages and min(own) > block.values[0] and _names_a_group(over_ages):
                own[block.values[0]] = over_ages
            else:
                header.corner += [over_ages] * bool(over_ages)
            label_rows.append(_spread(block, row, own, label_rows[0] if label_rows else None) | cells | own)
        elif not own and not after_gap and len(margin[0].split()) < 4 and says(words.AGE, margin[:1]):
            header.corner += margin
        else:
            titles = list(dict.fromkeys([*margin[::-1], *own.values()]))
            header.titles.append(" ".join(titles))
            header.lasting += header.titles[-1:] if label_rows else []
    if above:
        header.background = above.background or above.lasting
        if not label_rows:
            header.labels, header.corner, header.lasting = above.labels, above.corner, above.lasting
            return header
    _stop_at_wider_groups(block, label_rows)
    for column in [*block.columns, block.column]:
        header.labels[column] = list(dict.fromkeys(row[column] for row in label_rows if column in row))
    return header


def _holds_values(block: Block, row: int) -> bool:
    """A row of totals, one whose age is unreadable, or one that only numbers the columns."""
    numbers = block.grid.number[row, block.values]
    counted = np.abs(block.grid.number[row, sorted([block.column, *block.values])])
    is_fraction = (numbers % 1 > 0) | (numbers > 2500)
    if (
        (numbers % 1 > 0).any()
        and not block.grid.is_word[row, block.values].any()
        and 2 * np.isnan(numbers).sum() <= len(numbers)
    ):
        return True
    return bool(2 * is_fraction.sum() > (~np.isnan(numbers)).sum() or (np.diff(counted) == 1).all())


def _title_to_the_left(block: Block, row: int) -> list[str]:
    """A title alone in its row holds for all the blocks under it."""
    columns = np.flatnonzero(block.grid.is_word[row])
    return [block.grid.text(row, columns[0])] if len(columns) == 1 and columns[0] < block.column else []


def _are_labels(block: Block, own: dict[int, str], margin: list[str], has_labels: bool, after_gap: bool) -> bool:
    texts = set(own.values())
    if margin and margin[0].endswith(":") and (len(texts) == 1 or any(text.endswith(":") for text in texts)):
        return False
    if len(texts) > 1 or (margin and not after_gap):
        return True
    if after_gap or (has_labels and len(next(iter(texts)).split()) > _LONGEST_LONE_LABEL and len(own) == 1):
        return False
    if len(block.values) == 1:
        return True
    spans_all = min(own) <= block.values[0] and (len(own) == 1 or max(own) >= block.values[-1])
    return has_labels if spans_all else has_labels or len(own) > 1


def _names_a_group(text: str) -> bool:
    return says(words.MALE, [text]) or says(words.FEMALE, [text])


def _spread(block: Block, row: int, own: dict[int, str], lowest: dict[int, str] | None) -> dict[int, str]:
    """Above the lowest labels, a label holds to its right up to the next one, unless its merged area says otherwise."""
    if lowest is None:
        return {}
    starts = [column for column in block.values if lowest.get(column) == lowest.get(block.values[0])]
    groups = np.searchsorted(starts, sorted(own), side="right") - 1
    if len(starts) > 1 and groups.tolist() == list(range(len(starts))):  # one label somewhere over each repeat
        texts = [own[column] for column in sorted(own)]
        return {c: texts[np.searchsorted(starts, c, side="right") - 1] for c in block.columns if c >= starts[0]}
    spread: dict[int, str] = {}
    text = ""
    for column in block.columns:
        if column in own:
            text = "" if (row, column) in block.grid.anchor else own[column]
        elif text:
            spread[column] = _Spread(text)
    return spread


class _Spread(str):
    """A label that holds in a column only because that column has none."""


def _stop_at_wider_groups(block: Block, label_rows: list[dict[int, str]]) -> None:
    """A label does not reach into the next group of a row above it."""
    starts: set[int] = set()
    for labels in label_rows[::-1]:
        stopped = False
        for column in block.columns:
            stopped = isinstance(labels.get(column), _Spread) and (stopped or column in starts)
            if stopped:
                del labels[column]
        starts |= {c for c, text in labels.items() if not isinstance(text, _Spread) and labels.get(c - 1) != text}
