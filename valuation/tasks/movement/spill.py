"""Rows set down in a scratch file, sorted into numbered heaps, so that a later step can pick up only its own."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Array, Ints, constant, is_constant, join, take

Rows = dict[str, Any]
"""Columns of one length: numbers as numpy arrays, and text as Arrow arrays."""
_HASH_BITS = 10
HASH_HEAPS = 1 << _HASH_BITS


def heap_of(hashes: Array) -> Ints:
    """The same for an id in every file."""
    return (hashes >> np.uint64(64 - _HASH_BITS)).astype(np.uint16)


def taken(rows: Rows, chosen: Ints) -> Rows:
    return {
        name: take(each, chosen) if isinstance(each, np.ndarray) else each.take(chosen) for name, each in rows.items()
    }


@dataclass(frozen=True)
class Spill:
    """Heap h is the rows from `starts[h]` up to `starts[h + 1]`. A column of one value is not written."""

    path: Path
    starts: Ints
    constants: dict[str, Array]

    @classmethod
    def of(cls, folder: Path, rows: Mapping[str, Any], heap: Ints, heaps: int, chosen: Ints | None = None) -> "Spill":
        """`heap` has an entry for each row, or for each of the `chosen` ones. Rows of one heap keep their order."""
        order = np.argsort(heap.astype(np.min_scalar_type(heaps), copy=False), kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(heap, minlength=heaps)))
        return cls._written(folder, taken(dict(rows), order if chosen is None else chosen.take(order)), starts)

    @classmethod
    def whole(cls, folder: Path, rows: Rows) -> "Spill":
        """As one heap."""
        return cls._written(folder, rows, np.array([0, len(next(iter(rows.values())))]))

    @classmethod
    def _written(cls, folder: Path, rows: Rows, starts: Ints) -> "Spill":
        constants = {
            name: each[:1].copy() for name, each in rows.items() if isinstance(each, np.ndarray) and is_constant(each)
        }
        batch, path = (
            pa.record_batch({name: rows[name] for name in rows if name not in constants}),
            folder / uuid.uuid4().hex,
        )
        with pa.OSFile(str(path), "wb") as file, pa.ipc.new_file(file, batch.schema) as writer:
            writer.write_batch(batch)
        return cls(path, starts, constants)

    def __len__(self) -> int:
        return int(self.starts[-1])

    def size(self, first: int, end: int) -> int:
        return int(self.starts[end] - self.starts[first])

    def read(self, first: int = 0, end: int = 1) -> Rows:
        """Some heaps. They are copied out, so that the file's other pages do not stay in memory."""
        size = self.size(first, end)
        with pa.memory_map(str(self.path)) as file:
            batch = pa.ipc.open_file(file).get_batch(0).slice(self.starts[first], size)
            rows = {
                name: pa.concat_arrays([each]) if each.type == pa.string() else each.to_numpy(False).copy()
                for name, each in zip(batch.schema.names, batch.columns, strict=True)
            }
        return rows | {name: constant(one[0], size, one.dtype) for name, one in self.constants.items()}


def gathered(spills: Sequence[Spill], first: int, end: int) -> Rows:
    """The same heaps of several files, one file after the other."""
    parts = [each.read(first, end) for each in [each for each in spills if each.size(first, end)] or spills[:1]]
    columns = {name: [part.pop(name) for part in parts] for name in list(parts[0])}
    return {
        name: (join if isinstance(each[0], np.ndarray) else pa.concat_arrays)(each) for name, each in columns.items()
    }


def origins(spills: Sequence[Spill], first: int, end: int) -> Ints:
    """For each row that `gathered` gives, the number of its file."""
    return np.repeat(np.arange(len(spills)), [each.size(first, end) for each in spills])
