"""The policies in force in a book, with what their valuation found, set aside batch by batch to be matched."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Columns, Floats, Ints, any_of, constant, counting, take
from valuation.mortality.keys import fold_key
from valuation.portfolio.policies import Policies
from valuation.portfolio.statuses import PAID_UP
from valuation.products.benefits import growing
from valuation.reserves.amounts import RESERVE_PARTS, Amounts
from valuation.reserves.batch import Batch
from valuation.tasks.movement.spill import HASH_HEAPS, Rows, Spill, heap_of, taken

SEXES = ["F", "M", "not given", "two lives"]
Record = TypeVar("Record", bound=Columns)


@dataclass(frozen=True)
class Held(Columns):
    """The reserve of one policy of each row, and its parts that no recursion carries from one date to the next.

    `stopped` is what the net reserve gains because an annuity's stops at 0.
    """

    reserve: Floats
    deficiency_reserve: Floats
    interest_reserve: Floats
    floor_adjustment: Floats
    stopped: Floats

    @classmethod
    def of(cls, amounts: Amounts, found: dict[str, Floats]) -> "Held":
        """`found` is `amounts.columns()`."""
        stopped = constant(0.0, len(amounts.contract))
        if len(rows := amounts.annuities_in_payment[0]):
            position, contract = amounts.now.position.take(rows), amounts.contract[rows]
            straight = amounts.now.policies.sum_insured[rows] * amounts.units.line("net").value(position, contract)
            if amounts.units.uses.bonus:
                straight += amounts.bonus_sum[rows] * amounts.units.line("bonus").value(position, contract)
            if (gain := found["net_reserve"][rows] - straight).any():
                stopped = np.zeros(len(stopped))
                stopped[rows] = gain
        return record(cls, found | {"stopped": stopped})

    @property
    def carried(self) -> Floats:
        """The net reserve with its Zillmer and admin parts."""
        return self.reserve - (self.deficiency_reserve + self.interest_reserve + self.floor_adjustment)


@dataclass(frozen=True)
class Fixed(Columns):
    """What holds for a policy at any date. `last_anniversary` is its term, also where that is for life.

    `first_tariff` is the tariff premium of the first year, and `sex` a number in SEXES. Only the profit needs them.
    """

    last_anniversary: Ints
    acquisition: Floats
    first_tariff: Floats
    sex: Ints


class Holdings(NamedTuple):
    ids: pa.Array
    policies: Policies
    held: Held
    fixed: Fixed

    @classmethod
    def of(cls, rows: Rows) -> "Holdings":
        return cls(rows["policy_id"], record(Policies, rows), record(Held, rows), record(Fixed, rows))

    def rows(self) -> Rows:
        return {"policy_id": self.ids, **self.policies.columns(), **self.held.columns(), **self.fixed.columns()}

    def take(self, chosen: Ints) -> "Holdings":
        return Holdings.of(taken(self.rows(), chosen))


def record(kind: type[Record], rows: Rows) -> Record:
    return kind(**{name: rows[name] for name in kind.__dataclass_fields__})


def _holdings(batch: Batch, for_profit: bool) -> tuple[Holdings, Floats]:
    """And the batch's total of each part of the reserve."""
    valued, amounts, size = batch.valued, batch.valued.per_policy, len(batch.valued.rows)
    found, policies = amounts.columns(), valued.policies
    tariff, sex = constant(0.0, size), constant(0, size, np.int8)
    if for_profit:
        years = np.minimum(valued.in_force.duration, amounts.unit("premium_term") - 1)
        tariff, sex = found["tariff_premium"] / growing(years, policies.premium_growth), _sexes(batch)
    fixed = Fixed(amounts.unit("term").astype(np.int16), amounts.acquisition, tariff, sex)
    unused = constant(np.nan, size)
    policies = policies.replace(booked_reserve=unused, gross_premium=unused)  # `first_premium` stands for it
    parts = np.array([valued.counted(found[name]).sum() for name in RESERVE_PARTS])
    return Holdings(batch.ids_of(valued.rows), policies, Held.of(amounts, found), fixed), parts


def _sexes(batch: Batch) -> Ints:
    index, words = batch.fields.words("sex")
    codes = np.array([{"f": 0, "m": 1}.get(fold_key(word), 2) for word in words], np.int8)
    return np.where(batch.valued.policies.has_second_life, np.int8(3), codes.take(take(index, batch.valued.rows)))


def set_aside_opening(batch: Batch, folder: Path, for_profit: bool) -> dict[str, Any]:
    """The policies stay together, in their order. Only their ids are sorted by hash."""
    holdings, parts = _holdings(batch, for_profit)
    ids = {"policy_id": holdings.ids, "row": counting(len(holdings.ids)).astype(np.int32)}
    return {
        "holdings": [Spill.whole(folder, holdings.rows())],
        "ids": [Spill.of(folder, ids, heap_of(batch.hashes[batch.valued.rows]), HASH_HEAPS)],
        "parts": parts,
    }


def set_aside_closing(batch: Batch, folder: Path, for_profit: bool) -> dict[str, Any]:
    """Sorted by hash, and so are the rows whose status says how they left."""
    holdings, parts = _holdings(batch, for_profit)
    if not for_profit:
        holdings = holdings._replace(fixed=Fixed(*[constant(0, len(holdings.ids))] * 4))
    rows = holdings.rows() | {"row": counting(len(holdings.ids)).astype(np.int32)}
    status = batch.policies.status
    gone = np.flatnonzero(status > PAID_UP) if any_of(status) else counting(0)
    exited = {"policy_id": batch.ids_of(gone), "status": status[gone]}
    return {
        "holdings": [Spill.of(folder, rows, heap_of(batch.hashes[batch.valued.rows]), HASH_HEAPS)],
        "exited": [Spill.of(folder, exited, heap_of(batch.hashes[gone]), HASH_HEAPS)],
        "parts": parts,
    }
