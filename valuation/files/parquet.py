"""A Parquet file as a sheet."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from valuation.core.errors import InputError
from valuation.core.words import fold, quoted
from valuation.intake.extensions import as_declared
from valuation.intake.sheet import BATCH_ROWS, Chunk, Sheet
from valuation.intake.text import is_text, used_bytes

OUR_WORDS = {b"valuation.layout": b"standard"}
"""Marks a portfolio that this product wrote."""


class ParquetSheet(Sheet):
    """A partition is a run of row groups."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name = path, name
        with self._open() as file:
            schema, metadata = file.schema_arrow, file.metadata
            self._texts = {field.name for field in schema if is_text(field)}
            self._fields = {field.name: field for field in schema if field.metadata}
            self._index = _range_index(schema, metadata.num_rows)
            super().__init__(name, [*schema.names, *self._index], "Parquet")
        self.in_our_words = OUR_WORDS.items() <= (schema.metadata or {}).items()
        self._groups: list[list[int]] = []
        self._firsts: list[int] = []
        self.rows = 0
        for group in range(metadata.num_row_groups):
            if not self._groups or self.rows - self._firsts[-1] >= BATCH_ROWS:
                self._groups.append([])
                self._firsts.append(self.rows)
            self._groups[-1].append(group)
            self.rows += metadata.row_group(group).num_rows
        self.partitions = len(self._groups)

    @contextmanager
    def _open(self, codes: Sequence[str] = ()) -> Iterator[pq.ParquetFile]:
        try:
            with pq.ParquetFile(
                self.path, read_dictionary=codes, page_checksum_verification=True, buffer_size=1 << 20, pre_buffer=False
            ) as file:
                yield file
        except (OSError, UnicodeError, pa.ArrowException) as error:
            raise InputError(
                f"{self.name} is not a whole Parquet file: {quoted(error, 150)}. Export or copy it again."
            ) from None

    def chunks(self, partition: int, headers: Sequence[str], rows: int, codes: Sequence[str] = ()) -> Iterator[Chunk]:
        stored = [header for header in dict.fromkeys(headers) if header not in self._index]
        first = self._firsts[partition] + 1
        with self._open([header for header in codes if header in stored and header in self._texts]) as file:
            for batch in file.iter_batches(rows, self._groups[partition], stored, use_threads=False):
                cells = {header: self.usable(header, self._typed(header, batch[header])) for header in stored}
                for array in cells.values():
                    # Damaged text would otherwise fail much later, far from its file.
                    array.validate(full=not (is_text(array) and used_bytes(array).max(initial=0) < 128))
                for header in self._index.keys() & set(headers):
                    labels = self._index[header][first - 1 : first - 1 + len(batch)]
                    cells[header] = pa.array(np.arange(labels.start, labels.stop, labels.step))
                yield Chunk(cells, len(batch), first)
                first += len(batch)

    def _typed(self, header: str, array: pa.Array) -> pa.Array:
        """An extension type that Arrow does not know arrives as its storage, and is named in the field."""
        return as_declared(array, self._fields[header].metadata) if header in self._fields else array


def _range_index(schema: pa.Schema, rows: int) -> dict[str, range]:
    """pandas stores an index of evenly spaced numbers, such as ids 101, 102, 103, as a note and not as a column."""
    try:
        (index,) = schema.pandas_metadata["index_columns"]
        name, labels = index["name"], range(index["start"], index["stop"], index["step"])
    except (LookupError, TypeError, ValueError):
        return {}
    is_column = isinstance(name, str) and not name.startswith("__") and fold(name) not in map(fold, schema.names)
    return {name: labels} if is_column and len(labels) == rows else {}
