"""A look at a column's values without knowing what it is."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.intake.numbers import parse_numbers
from valuation.intake.sheet import Sheet

PREVIEW_ROWS = 1000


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


def loose_numbers(texts: pa.Array) -> Floats:
    """With a decimal point, or failing that a comma. Good enough for a hint, never for a figure."""
    numbers = parse_numbers(texts, ".", {"%": -2, "‰": 0})
    return np.where(np.isnan(numbers), parse_numbers(texts, ",", {"%": -2, "‰": 0}), numbers)
