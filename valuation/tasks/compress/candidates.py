"""The real policies from which model points are chosen: a sample by size, with no two alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Floats, Ints, distinct, take
from valuation.core.totals import Totals
from valuation.portfolio.columns import PRODUCTS
from valuation.portfolio.in_force import Position
from valuation.reserves.batch import Batch
from valuation.reserves.cell_book import CellBook
from valuation.reserves.cells import Cells
from valuation.tasks.compress.stresses import STRESSES, stressed_bases

_SAMPLE, _EACH_STRATUM = 8_000, 4
HELD = ["net_reserve", "sum_insured", "net_premium", "reserve"]


@dataclass(frozen=True)
class Candidates:
    """A policy's priority is its sum over a number drawn from its id.

    `amounts` has a column for each name in HELD, and `stressed` the `reserve` under each of STRESSES.
    """

    cells: Cells
    position: Position
    amounts: Floats
    stressed: Floats
    priority: Floats
    policies: pa.Table

    def take(self, rows: Ints) -> "Candidates":
        return Candidates(
            self.cells.take(rows),
            self.position.take(rows),
            self.amounts[rows],
            self.stressed[rows],
            self.priority[rows],
            self.policies.take(rows),
        )

    def __add__(self, other: "Candidates") -> "Candidates":
        both = Candidates(
            Cells.join([self.cells, other.cells]),
            Position.join([self.position, other.position]),
            np.concatenate([self.amounts, other.amounts]),
            np.concatenate([self.stressed, other.stressed]),
            np.concatenate([self.priority, other.priority]),
            pa.concat_tables([self.policies, other.policies], promote_options="default"),
        )
        return both.take(_best(both.cells, both.cells.merged()[1], both.position, both.priority))


def _best(cells: Cells, cell: Ints, position: Position, priority: Floats) -> Ints:
    """The policies of highest priority, one from each set that shares a cell and a position.

    The best few of every table, product and final year always go in. Without them, a sample by size would lack the
    rare policies that alone reach into the last years of the run-off.
    """
    rows, kind = distinct([cell, position.closing, position.unearned], len(cell))
    top = np.zeros(len(rows))
    np.maximum.at(top, kind, priority)
    rows = np.flatnonzero(priority == top[kind])
    rows = rows[np.argsort(-priority[rows], kind="stable")]
    some = cells.take(rows)
    horizon = np.where(some.term < 0, -some.age - some.age_rating, some.term) - some.duration
    stratum = distinct([some.slot, some.product, horizon], len(rows))[1]
    order = np.argsort(stratum, kind="stable")
    rank = np.empty(len(rows), int)
    rank[order] = np.arange(len(rows)) - stratum[order].searchsorted(stratum[order])
    return rows[(rank < _EACH_STRATUM) | (np.arange(len(rows)) < _SAMPLE)]


def collect(batch: Batch) -> dict[str, Any]:
    valued = batch.valued
    placed, amounts = valued.placed, {"sum_insured": valued.policies.sum_insured, **valued.amounts}
    mixed = batch.hashes[placed.rows]
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    priority = amounts["sum_insured"] / ((mixed >> np.uint64(11)) + 1.0)
    rows = _best(placed.cells, valued.cell, placed.position, priority)
    stressed, book = np.empty((len(rows), len(STRESSES))), np.empty(len(STRESSES))
    for at, bases in enumerate(stressed_bases(valued.bases)):  # floors act on policies, not on cells
        reserve = valued.on(bases).amounts["reserve"]
        stressed[:, at], book[at] = reserve[rows], reserve.sum()
    candidates = Candidates(
        placed.cells.take(rows),
        placed.position.take(rows),
        np.column_stack([take(amounts[name], rows) for name in HELD]),
        stressed,
        priority[rows],
        batch.reader.table(batch.fields, batch.policies, placed.rows[rows]),
    )
    totals = Totals.of({"product": (placed.cells.product, PRODUCTS)}, {name: amounts[name] for name in HELD})
    return {"cells": CellBook.of(valued), "candidates": candidates, "by_product": totals, "stressed": book}
