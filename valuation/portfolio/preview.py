"""A look at a column's values without knowing what it is."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.core.words import fold
from valuation.intake.numbers import parse_numbers
from valuation.intake.sheet import Sheet
from valuation.intake.text import as_text, is_blank

PREVIEW_ROWS, _MOST_VALUES = 1000, 5000


def first_cells(sheet: Sheet, headers: Sequence[str]) -> dict[str, pa.Array]:
    """The first rows of each column, but for columns that cannot be read, such as one of lists."""
    if not headers or not sheet.partitions:
        return {}
    with suppress(InputError, KeyError, pa.ArrowException):
        chunk = next(sheet.chunks(0, headers, PREVIEW_ROWS), None)
        return {header: chunk.cells[header][:PREVIEW_ROWS] for header in headers} if chunk else {}
    if len(headers) == 1:
        return {}
    half = len(headers) // 2
    return first_cells(sheet, headers[:half]) | first_cells(sheet, headers[half:])


def distinct_values(sheets: Sequence[Sheet], headers: Sequence[str]) -> dict[str, pa.Array]:
    """Each column's filled values, up to a few thousand."""
    found = dict.fromkeys(headers, pa.array([], pa.string()))
    for sheet in sheets:
        theirs = {fold(header): header for header in sheet.headers}
        own = {h: h if h in sheet.headers else theirs[fold(h)] for h in headers if fold(h) in theirs}
        for chunk in sheet.scan(list(own.values())) if own else ():
            for header, spelt in own.items():
                if len(found[header]) < _MOST_VALUES:
                    texts = as_text(chunk.cells[spelt]).cast(pa.string()).unique()[:_MOST_VALUES]
                    found[header] = pa.concat_arrays([found[header], texts.filter(~is_blank(texts))]).unique()
    return found


def loose_numbers(texts: pa.Array) -> Floats:
    """With a decimal point, or failing that a comma. Good enough for a hint, never for a figure."""
    numbers = parse_numbers(texts, ".", {"%": -2, "‰": 0})
    return np.where(np.isnan(numbers), parse_numbers(texts, ",", {"%": -2, "‰": 0}), numbers)
