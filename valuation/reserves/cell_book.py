"""A book merged into cells, which is all that net reserves depend on, and its run-off."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from valuation.core.arrays import Bools, Columns, Floats, Ints, constant, sums_by
from valuation.mortality.bases import Bases
from valuation.portfolio.in_force import Position
from valuation.reserves.batch import Batch
from valuation.reserves.cells import Cells
from valuation.reserves.kernel import Kernel, Line, Year, kernels
from valuation.reserves.reserves import Valued


@dataclass(frozen=True)
class Weights(Position):
    """A cell's position weighted by its sums insured, beside its number of policies and their total sum."""

    policies: Floats
    sum_insured: Floats

    @classmethod
    def of(cls, position: Position, sum_insured: Floats) -> "Weights":
        weighted = {name: sum_insured * share for name, share in position.columns().items()}
        return cls(**weighted, policies=constant(1.0, len(sum_insured)), sum_insured=sum_insured)


def summed(rows: Columns, group: Ints, groups: int) -> dict[str, Floats]:
    columns = rows.columns()
    return dict(zip(columns, sums_by(group, groups, columns.values()), strict=True))


class CellBook:
    """Cell books of batches add up."""

    def __init__(self, parts: list[tuple[Cells, Weights]]) -> None:
        self._parts = parts

    @classmethod
    def of(cls, valued: Valued, chosen: Bools | None = None) -> "CellBook":
        """Of all the cells, or of the chosen ones."""
        cells, cell, position, size = valued.cells, valued.cell, valued.placed.position, valued.policies.sum_insured
        if chosen is not None and not chosen.all():
            rows = np.flatnonzero(chosen.take(cell))
            cells, cell = cells.take(np.flatnonzero(chosen)), (np.cumsum(chosen) - 1).take(cell.take(rows))
            position, size = position.take(rows), size.take(rows)
        return cls([(cells, Weights(**summed(Weights.of(position, size), cell, len(cells))))])

    def __add__(self, other: "CellBook") -> "CellBook":
        both = CellBook(self._parts + other._parts)
        if sum(len(cells) for cells, _ in both._parts) > 2 * len(both._parts[0][0]) + 1_000_000:
            both.merged()
        return both

    def merged(self) -> tuple[Cells, Weights]:
        if len(self._parts) > 1:
            cells, cell = Cells.join([cells for cells, _ in self._parts]).merged()
            weights = Weights.join([weights for _, weights in self._parts])
            self._parts = [(cells, Weights(**summed(weights, cell, len(cells))))]
        return self._parts[0]


def net_reserves(cells: Cells, weights: Weights, bases: Bases) -> Floats:
    blocks = kernels(cells, bases)
    return np.concatenate([each.year(each.cells.duration).net().value(weights.take(rows)) for rows, each in blocks])


def future_years(kernel: Kernel) -> Iterator[tuple[Year, Line, Floats]]:
    """From the policy year in progress on: each year, its net line, and the chance of being in force at its start."""
    cells, term = kernel.cells, kernel.held.term
    year, alive = None, np.ones(len(cells))
    for ahead in range(int((term - cells.duration).max(initial=-1)) + 1):
        year = kernel.year(cells.duration + ahead, year)
        yield year, year.net(), alive
        alive = alive * (1 - kernel.held.rate(year.t)) * (year.t < term)


def reserve_then(year: Year, net: Line, position: Position) -> Floats:
    """The net reserve on the same day of a later policy year. A dated policy has none once it has matured."""
    return net.value(position) * ((year.t < year.kernel.held.term) | ~year.kernel.cells.dated)


def by_remaining_term(cells: Cells, bases: Bases) -> Ints:
    """An order in which each block of cells runs off in about the same number of years."""
    term = np.where(cells.term < 0, bases.last_age.take(cells.slot) - cells.age, cells.term)
    return np.argsort((term - cells.duration) // 8, kind="stable")


RUN_OFF = ["policies", "net_reserve", "terminal_reserve", "premiums", "death_benefits", "annuities", "maturities"]


def run_off(cells: Cells, weights: Weights, bases: Bases) -> pd.DataFrame:
    """Expected amounts by policy year ahead, with deaths as the only exits. docs/conventions.md defines them."""
    order, rows = by_remaining_term(cells, bases), []
    cells, weights = cells.take(order), weights.take(order)
    for block, kernel in kernels(cells, bases):
        mine, held = weights.take(block), kernel.held
        times, size = kernel.cells.annuity_frequency, mine.sum_insured
        mean_date = (times - 1 + 2 * kernel.cells.arrears) / (2 * times)
        for ahead, (year, net, alive) in enumerate(future_years(kernel)):
            running, q = year.t < held.term, held.rate(year.t)
            # An instalment in arrears belongs to the anniversary on which it falls due, as in the terminal reserve.
            annuity = net.annuity * (1 - q * mean_date - kernel.cells.arrears * (1 - q) / times)
            amounts = [
                alive * running * mine.policies,
                alive * reserve_then(year, net, mine),
                size * alive * net.terminal,
                size * alive * net.premium,
                size * alive * running * q * held.death_benefit(year.t),
                size * alive * (annuity + held.arrears_due(year.t)),
                size * alive * ~running * (net.terminal - held.arrears_due(year.t)),
            ]
            rows.append([ahead, *(amount.sum() for amount in amounts)])
    return pd.DataFrame(rows, columns=["year", *RUN_OFF]).groupby("year", as_index=False).sum()


def merged_cells(batch: Batch) -> dict[str, Any]:
    return {"cells": CellBook.of(batch.valued)}
