"""Where a batch's per-policy rows go: into memory, or into a part file."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Array
from valuation.files.writers import csv_bytes, parquet_bytes
from valuation.reserves.batch import Emit
from valuation.runs.disk import flush, write_through


class MemorySink:
    @contextmanager
    def parts(self, key: str) -> Iterator[Emit]:
        yield lambda _, table: [table]

    def excluded(self, key: str, table: pa.Table) -> list[Any]:
        return [table]

    def hashes(self, key: str, hashes: Array) -> list[Any]:
        return [hashes]

    def clear(self) -> None:
        """Forget what an abandoned pass wrote."""


@dataclass(frozen=True)
class FolderSink(MemorySink):
    """Each part has a name of its own and appears at once, so a batch that is done twice leaves one part."""

    results: Path
    scratch: Path
    spill_hashes: bool

    @contextmanager
    def parts(self, key: str) -> Iterator[Emit]:
        """The disk needs no processor, so the batch goes on while its parts are stored, and waits only at its end."""
        stored: list[Future[None]] = []

        def emit(name: str, table: pa.Table) -> list[Any]:
            data, part = parquet_bytes(table), f"{name}.parquet/part-{key}.parquet"
            stored.append(beside.submit(self._store, self.results / part, data))
            return [(part, hashlib.sha256(data).hexdigest())]

        with ThreadPoolExecutor(1) as beside:
            yield emit
        for each in stored:
            each.result()

    def excluded(self, key: str, table: pa.Table) -> list[Any]:
        return [self._spill(csv_bytes(table, header=False))]

    def hashes(self, key: str, hashes: Array) -> list[Any]:
        return [self._spill(hashes.data) if self.spill_hashes and len(hashes) else hashes]

    def clear(self) -> None:
        for folder in self.results.glob("*.parquet"):
            shutil.rmtree(folder)

    def _store(self, path: Path, data: pa.Buffer) -> None:
        write_through(temporary := self._temporary(), memoryview(data))
        flush(temporary)
        path.parent.mkdir(exist_ok=True)
        os.replace(temporary, path)

    def _temporary(self) -> Path:
        return self.scratch / uuid.uuid4().hex

    def _spill(self, data: Any) -> Path:
        (path := self._temporary()).write_bytes(data)
        return path


def load_hashes(stored: Array | Path) -> Array:
    return np.memmap(stored, np.uint64, "r") if isinstance(stored, Path) else stored
