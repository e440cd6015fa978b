"""Finding repeated policy ids among millions, by sorting 64-bit hashes and then checking the few that collide."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import ODD, Array, Bools, slices
from valuation.core.limits import MAX_ID_BYTES
from valuation.intake.text import buffers, flags

_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)


def hash_ids(ids: pa.Array) -> Array:
    """A hash of each text that does not depend on the other texts."""
    hashes = np.empty(len(ids), np.uint64)
    for part in slices(len(ids), 1 << 16):
        hashes[part] = _hash(ids[part])
    return hashes


def _hash(ids: pa.Array) -> Array:
    starts, data = buffers(ids)
    lengths = np.diff(starts)
    shortest, longest = int(lengths.min()), int(lengths.max())
    padded = np.concatenate([data[starts[0] : starts[-1]], np.zeros(MAX_ID_BYTES + 8, np.uint8)])
    if shortest == longest:
        total = np.full(len(ids), longest * ODD % 2**64, np.uint64)
    else:
        total = lengths.astype(np.uint64) * np.uint64(ODD)
    for at in range(0, min(longest, MAX_ID_BYTES), 8):
        if shortest == longest:
            word = np.ndarray(len(ids), np.uint64, padded, at, (longest,)) & _MASKS[min(longest - at, 8)]
        else:
            word = np.ndarray(len(padded) - at - 7, np.uint64, padded, at, (1,))[starts[:-1] - starts[0]]
            if shortest < at + 8:
                word &= _MASKS.take((lengths - at).clip(0, 8))
        word *= np.uint64(ODD * (2 * at + 3) % 2**64)  # a word of zeros, past the end, adds nothing
        word ^= word >> np.uint64(32)
        word *= np.uint64(ODD)
        total += word
    return total


def by_first_byte(hashes: Array) -> Array:
    """Ordered just enough to be cut into shares, which is quicker than a full sort."""
    return hashes.take((hashes >> np.uint64(56)).astype(np.uint8).argsort(kind="stable"))


def repeated(parts: Sequence[Array], share: int, shares: int) -> Array:
    """The hashes that occur twice in `parts`, each `by_first_byte`, within one of at most 256 `shares`."""
    low, high = np.uint64(256 * share // shares << 56), np.uint64((256 * (share + 1) // shares << 56) - 1)
    mine = np.concatenate([part[part.searchsorted(low) : part.searchsorted(high, "right")] for part in parts])
    halves = mine.astype(np.uint32)  # they sort twice as fast, and leave few to look at in full
    return _twice(mine[np.isin(halves, _twice(halves))])


def _twice(values: Array) -> Array:
    values = np.sort(values)
    return np.unique(values[1:][values[1:] == values[:-1]])


def among(hashes: Array, known: Array) -> Bools:
    """Which hashes are in a sorted, non-empty list."""
    return known.take(known.searchsorted(hashes), mode="clip") == hashes


@dataclass(frozen=True)
class Duplicates:
    """The hashes that occur twice, and the ids that only share a hash with another."""

    hashes: Array
    innocent: pa.Array

    @classmethod
    def confirm(cls, suspects: Array, ids: Iterable[pa.Array]) -> "Duplicates | None":
        found = [part.filter(among(hash_ids(part), suspects)).cast(pa.large_string()) for part in ids]
        counts = pc.value_counts(pa.chunked_array(found, pa.large_string()))
        cleared = pc.or_(pc.equal(counts.field("counts"), 1), pc.equal(counts.field("values"), ""))
        return None if pc.all(cleared).as_py() else cls(suspects, counts.field("values").filter(cleared))

    def mark(self, ids: pa.Array, hashes: Array) -> Bools:
        return among(hashes, self.hashes) & ~flags(pc.is_in(ids.cast(pa.large_string()), self.innocent))
