"""A Parquet file as a sheet."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from valuation.core.errors import InputError
from valuation.core.words import quoted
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
            super().__init__(name, schema.names, "Parquet")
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
        stored = list(dict.fromkeys(headers))
        first = self._firsts[partition] + 1
        with self._open([header for header in codes if header in stored and header in self._texts]) as file:
            for batch in file.iter_batches(rows, self._groups[partition], stored, use_threads=False):
                cells = {header: self.usable(header, batch[header]) for header in stored}
                for array in cells.values():
                    # Damaged text would otherwise fail much later, far from its file.
                    array.validate(full=not (is_text(array) and used_bytes(array).max(initial=0) < 128))
                yield Chunk(cells, len(batch), first)
                first += len(batch)
