"""Where a batch's per-policy rows go: into memory, or into a part file."""

import hashlib
import os
import shutil
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Array
from valuation.files.writers import csv_bytes, parquet_bytes
from valuation.runs.disk import write_through


class MemorySink:
    def table(self, key: str, name: str, table: pa.Table) -> list[Any]:
        return [table]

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

    def table(self, key: str, name: str, table: pa.Table) -> list[Any]:
        data, part = parquet_bytes(table), f"{name}.parquet/part-{key}.parquet"
        with ThreadPoolExecutor(1) as beside:  # the disk needs no processor, so the hash is taken meanwhile
            digest = beside.submit(hashlib.sha256, data)
            write_through(temporary := self._temporary(), memoryview(data))
        (self.results / part).parent.mkdir(exist_ok=True)
        os.replace(temporary, self.results / part)
        return [(part, digest.result().hexdigest())]

    def excluded(self, key: str, table: pa.Table) -> list[Any]:
        return [self._spill(csv_bytes(table, header=False))]

    def hashes(self, key: str, hashes: Array) -> list[Any]:
        return [self._spill(hashes.data) if self.spill_hashes and len(hashes) else hashes]

    def clear(self) -> None:
        for folder in self.results.glob("*.parquet"):
            shutil.rmtree(folder)

    def _temporary(self) -> Path:
        return self.scratch / uuid.uuid4().hex

    def _spill(self, data: Any) -> Path:
        (path := self._temporary()).write_bytes(data)
        return path


def load_hashes(stored: Array | Path) -> Array:
    return np.memmap(stored, np.uint64, "r") if isinstance(stored, Path) else stored
