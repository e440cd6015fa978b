"""Rows whose status is an exit. Nothing else in them need be valid, so they must not affect how the others read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Bools, Ints
from valuation.intake.sheet import Chunk, Sheet
from valuation.portfolio.layout import Translation
from valuation.portfolio.statuses import PAID_UP, status_of


def exited_rows(index: Ints, statuses: list[str]) -> Bools | None:
    """None where there is none."""
    is_exit = np.array([(status_of(word) or 0) > PAID_UP for word in statuses], bool)
    return rows if is_exit.any() and (rows := is_exit.take(index)).any() else None


def emptied(chunk: Chunk, headers: Sequence[str], rows: Bools | None) -> Chunk:
    """The chunk with some rows' cells empty in the named columns."""
    if rows is None:
        return chunk
    kept = pa.array(np.arange(chunk.size), mask=rows)
    return replace(chunk, cells={**chunk.cells, **{header: chunk.cells[header].take(kept) for header in headers}})


class WithoutExits(Sheet):
    """A sheet in which the cells of exited rows are empty."""

    def __init__(self, sheet: Sheet, translation: Translation) -> None:
        super().__init__(sheet.name, sheet.headers, sheet.form)
        self._sheet, self._translation = sheet, translation
        self.unit, self.partitions, self.stated = sheet.unit, sheet.partitions, sheet.stated

    def chunks(self, partition: int, headers: Sequence[str], rows: int, codes: Sequence[str] = ()) -> Iterator[Chunk]:
        status = [header for header in [self._translation.found.get("status")] if header]
        for chunk in self._sheet.chunks(partition, [*headers, *status], rows, codes):
            yield emptied(chunk, headers, exited_rows(*self._translation.words("status", chunk)))
