"""The policies in force in one book, kept compactly in memory so that another book can be matched to them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Array, Floats, Ints, join
from valuation.intake.text import flags
from valuation.mortality.bases import Bases
from valuation.portfolio.dates import Calendar
from valuation.portfolio.policies import Policies
from valuation.reserves.amounts import RESERVE_PARTS
from valuation.reserves.batch import Batch
from valuation.reserves.merged import Weights
from valuation.reserves.reserves import Valuation


def not_rolled(valued: Valuation) -> Floats:
    """The parts of the reserve that no recursion carries from one date to the next."""
    return sum((valued.amounts[name] for name in RESERVE_PARTS[3:]), Weights.of(valued).stopped)


def collect(batch: Batch) -> dict[str, Any]:
    valued = batch.valued
    return {
        "ids": [batch.ids_of(valued.rows)],
        "id_hashes": [batch.hashes[valued.rows]],
        "policies": [valued.policies],
        "reserve": [valued.amounts["reserve"]],
        "floor": [not_rolled(valued)],
    }


@dataclass(frozen=True)
class Holdings:
    ids: pa.Array
    hashes: Array
    policies: Policies
    reserve: Floats
    floor: Floats
    bases: Bases
    calendar: Calendar

    @classmethod
    def of(cls, parts: dict[str, Any], bases: Bases, calendar: Calendar) -> "Holdings":
        """Takes the parts out of `parts`, so that their memory is freed."""
        ids = pa.concat_arrays([part.cast(pa.large_string()) for part in parts.pop("ids")])
        hashes, policies = join(parts.pop("id_hashes")), Policies.join(parts.pop("policies"))
        return cls(ids, hashes, policies, join(parts.pop("reserve")), join(parts.pop("floor")), bases, calendar)

    def find(self, ids: pa.Array, hashes: Array) -> Ints:
        """The row of each id, or −1. Hashes find the candidates, and the ids themselves decide."""
        found = np.full(len(ids), -1)
        if not len(self.hashes):
            return found
        mine, theirs = np.argsort(self.hashes), np.argsort(hashes)
        found[theirs] = mine.take(self.hashes[mine].searchsorted(hashes[theirs]), mode="clip")
        found[self.hashes[found] != hashes] = -1
        ids = ids.cast(pa.large_string())
        wrong = np.flatnonzero(flags(pc.not_equal(self.ids.take(pa.array(found, mask=found < 0)), ids)))
        if len(wrong):
            found[wrong] = pc.index_in(ids.take(wrong), self.ids).fill_null(-1).to_numpy()
        return found
