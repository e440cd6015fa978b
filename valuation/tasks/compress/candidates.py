"""The real policies from which model points are chosen: a sample by size, with no two alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Floats, Ints, distinct, take
from valuation.core.limits import PATH_YEARS
from valuation.portfolio.in_force import Position
from valuation.reserves.batch import Batch
from valuation.reserves.contracts import Contracts
from valuation.reserves.merged import MergedBook, Weights
from valuation.reserves.run_off import expected_run_off
from valuation.tasks.compress.stresses import STRESSES, stressed_bases

_SAMPLE, _EACH_STRATUM = 8_000, 4
HELD = ["net_reserve", "sum_insured", "net_premium", "reserve"]


@dataclass(frozen=True)
class Candidates:
    """A policy's priority is its sum over a number drawn from its id.

    `amounts` has a column for each name in HELD, and `stressed` the `reserve` under each of STRESSES.
    """

    contracts: Contracts
    position: Weights
    amounts: Floats
    stressed: Floats
    priority: Floats
    policies: pa.Table

    def take(self, rows: Ints) -> "Candidates":
        return Candidates(
            self.contracts.take(rows),
            self.position.take(rows),
            self.amounts[rows],
            self.stressed[rows],
            self.priority[rows],
            self.policies.take(rows),
        )

    def __add__(self, other: "Candidates") -> "Candidates":
        both = Candidates(
            Contracts.join([self.contracts, other.contracts]),
            Weights.join([self.position, other.position]),
            np.concatenate([self.amounts, other.amounts]),
            np.concatenate([self.stressed, other.stressed]),
            np.concatenate([self.priority, other.priority]),
            pa.concat_tables([self.policies, other.policies], promote_options="default"),
        )
        return both.take(_best(both.contracts, both.contracts.merged()[1], _unit(both.position), both.priority))


def _best(contracts: Contracts, contract: Ints, position: Position, priority: Floats) -> Ints:
    """The policies of highest priority, one from each set that shares a contract and a position.

    The best few of every table, product and final year always go in. Without them, a sample by size would lack the
    rare policies that alone reach into the last years of the run-off.
    """
    rows, kind = distinct([contract, position.closing, position.unearned], len(contract))
    top = np.zeros(len(rows))
    np.maximum.at(top, kind, priority)
    rows = np.flatnonzero(priority == top[kind])
    rows = rows[np.argsort(-priority[rows], kind="stable")]
    some = contracts.take(rows)
    horizon = np.where(some.term < 0, -some.age - some.age_rating, some.term) - some.duration
    stratum = distinct([some.slot, some.product, horizon], len(rows))[1]
    order = np.argsort(stratum, kind="stable")
    rank = np.empty(len(rows), int)
    rank[order] = np.arange(len(rows)) - stratum[order].searchsorted(stratum[order])
    return rows[(rank < _EACH_STRATUM) | (np.arange(len(rows)) < _SAMPLE)]


def collect(batch: Batch) -> dict[str, Any]:
    valued = batch.valued
    now, amounts = valued.in_force, {"sum_insured": valued.sum_insured, **valued.amounts}
    contracts = valued.each_contract()
    mixed = batch.hashes[now.rows]
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    priority = amounts["sum_insured"] / ((mixed >> np.uint64(11)) + 1.0)
    rows = _best(contracts, valued.contract, now.position, priority)
    stressed, book = np.empty((len(rows), len(STRESSES))), np.empty(len(STRESSES))
    for at, bases in enumerate(stressed_bases(valued.bases)):  # floors act on policies, not on contracts
        reserve = valued.on(bases).amounts["reserve"]
        stressed[:, at], book[at] = reserve[rows], reserve.sum()
    candidates = Candidates(
        contracts.take(rows),
        Weights.of(valued).take(rows),
        np.column_stack([take(amounts[name], rows) for name in HELD]),
        stressed,
        priority[rows],
        batch.reader.table(batch.fields, batch.policies, now.rows[rows]),
    )
    totals = valued.totals({"product": valued.products}, {name: amounts[name] for name in HELD})
    return {
        "merged": MergedBook.of(valued),
        "candidates": candidates,
        "by_product": totals,
        "stressed": book,
        "run_off": expected_run_off(valued)[:PATH_YEARS, 1],
    }


def _unit(weights: Weights) -> Position:
    return Position(
        *(
            np.round(each / np.maximum(weights.sum_insured, 1e-300), 12)
            for each in (weights.opening, weights.closing, weights.unearned, weights.prepaid)
        )
    )
