"""Matching the books by `policy_id`, a range of hashes at a time, so that neither is ever in memory whole.

Each closing policy, and what is known of each exit, is sent on to the batch of the opening book that holds its id.
What is left over is new business, and goes back to its own batch. So the results keep the order of the books.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Ints
from valuation.tasks.movement.spill import HASH_HEAPS, Rows, Spill, gathered, origins, taken

_ROWS_AT_ONCE = 400_000


class Matched(NamedTuple):
    """Heaps by opening batch, with the opening `row`; `new` by closing batch. `strangers` are exits of no policy."""

    successors: Spill
    exited: Spill
    listed: Spill
    new: Spill
    strangers: Ints


@dataclass(frozen=True)
class Matching:
    """The files of ids in force at the opening, of closing policies, of exited closing rows and of listed exits."""

    opening: list[Spill]
    closing: list[Spill]
    exited: list[Spill]
    listed: Spill
    folder: Path

    def ranges(self) -> Iterator[tuple[int, int]]:
        rows = max(sum(map(len, each)) for each in (self.opening, self.closing))
        shares = min(rows // _ROWS_AT_ONCE + 1, HASH_HEAPS)
        return pairwise(HASH_HEAPS * share // shares for share in range(shares + 1))

    def match(self, first: int, end: int) -> Matched:
        opening, batch = gathered(self.opening, first, end), origins(self.opening, first, end)
        closing, exited, listed = sides = [
            gathered(each, first, end) for each in (self.closing, self.exited, [self.listed])
        ]
        ids = [side["policy_id"] for side in sides]
        found = pc.index_in(pa.concat_arrays(ids), opening["policy_id"]).fill_null(-1).to_numpy()
        successor, has_exited, is_listed = np.split(found, np.cumsum([len(each) for each in ids[:2]]))

        def sent_on(side: Rows, at: Ints) -> Spill:
            known = np.flatnonzero(at >= 0)
            rows = {name: each for name, each in side.items() if name != "policy_id"}
            rows["row"] = np.append(opening["row"], np.int32(-1)).take(at)
            return Spill.of(self.folder, rows, batch.take(at.take(known)), len(self.opening), known)

        new = np.flatnonzero(successor < 0)
        return Matched(
            sent_on(closing, successor),
            sent_on(exited, has_exited),
            sent_on(listed, is_listed),
            Spill.of(self.folder, closing, origins(self.closing, first, end)[new], len(self.closing), new),
            listed["entry"][is_listed < 0],
        )


def in_order(spills: list[Spill], batch: int) -> Rows:
    """One batch's rows from every range of hashes, by their `row`."""
    rows = gathered(spills, batch, batch + 1)
    place = np.full(int(rows["row"].max(initial=-1)) + 1, -1)
    place[rows["row"][::-1]] = np.arange(len(rows["row"]))[::-1]  # of two exited rows with one id, the first counts
    return taken(rows, place[place >= 0])
