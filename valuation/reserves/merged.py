"""A book merged into its contracts, which is all that net reserves depend on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from valuation.core.arrays import Bools, Floats, Ints, constant, sums_by, take
from valuation.mortality.bases import Bases
from valuation.portfolio.in_force import Position
from valuation.reserves.batch import Batch
from valuation.reserves.contracts import Contracts
from valuation.reserves.kernel import Year, kernels
from valuation.reserves.reserves import Valuation


@dataclass(frozen=True)
class Weights(Position):
    """A contract's position weighted by its sums insured, and the same by its bonus sums.

    `stopped` is what today's reserve gains because an annuity's stops at 0.
    """

    policies: Floats
    sum_insured: Floats
    bonus_sum: Floats
    bonus_closing: Floats
    bonus_prepaid: Floats
    stopped: Floats

    @classmethod
    def of(cls, valued: Valuation, rows: Ints | slice = slice(None)) -> "Weights":
        """An entry for each row in force, or for some of them."""
        position, size, units = (
            valued.in_force.position.take(rows),
            take(valued.sum_insured, rows),
            valued.per_policy.units,
        )
        bonus = [none := constant(0.0, len(size))] * 3
        if units.uses.bonus:
            amount = take(valued.counted(valued.per_policy.bonus_sum), rows)
            bonus = [amount, amount * position.closing, amount * position.prepaid]
        shares = [size * share for share in position.columns().values()]
        weights = cls(*[*shares, take(valued.policies.policy_count, rows), size, *bonus, none])
        if not (paying := (units.line("net").annuity != 0) & valued.contracts.dated).any():
            return weights
        annuities = np.flatnonzero(paying.take(valued.contract[rows]))
        some, contract, stopped = weights.take(annuities), valued.contract[rows][annuities], np.zeros(len(size))
        straight = units.line("net").value(some, contract)
        if units.uses.bonus:
            straight += units.line("bonus").value(some.bonus, contract)
        stopped[annuities] = valued.amounts["net_reserve"][rows][annuities] - straight
        return weights.replace(stopped=stopped)

    @property
    def bonus(self) -> Position:
        return Position(self.bonus_sum - self.bonus_closing, self.bonus_closing, self.bonus_prepaid, self.bonus_prepaid)

    def times(self, factor: Floats) -> "Weights":
        return Weights(*(factor * each for each in self.columns().values()))

    def summed(self, group: Ints, groups: int) -> "Weights":
        return Weights(*sums_by(group, groups, self.columns().values()))

    def net_reserve(self, year: Year) -> Floats:
        """Today's."""
        return year.net.value(self) + year.bonus.value(self.bonus) + self.stopped


class MergedBook:
    """Merged books of batches add up."""

    def __init__(self, parts: list[tuple[Contracts, Weights]]) -> None:
        self.parts = parts

    @classmethod
    def of(cls, valued: Valuation, chosen: Bools | None = None) -> "MergedBook":
        """Of all the contracts, or of the chosen ones."""
        if chosen is None or chosen.all():
            return cls([(valued.contracts, Weights.of(valued).summed(valued.contract, len(valued.contracts)))])
        rows, contracts = np.flatnonzero(chosen.take(valued.contract)), valued.contracts.take(np.flatnonzero(chosen))
        contract = (np.cumsum(chosen) - 1).take(valued.contract.take(rows))
        return cls([(contracts.compact(), Weights.of(valued, rows).summed(contract, len(contracts)).compact())])

    def __add__(self, other: "MergedBook") -> "MergedBook":
        both = MergedBook(self.parts + other.parts)
        if sum(len(contracts) for contracts, _ in both.parts) > 2 * len(both.parts[0][0]) + 1_000_000:
            both.merged()
        return both

    def merged(self) -> tuple[Contracts, Weights]:
        if len(self.parts) > 1:
            contracts, contract = Contracts.join([contracts for contracts, _ in self.parts]).merged()
            self.parts = [
                (contracts, Weights.join([weights for _, weights in self.parts]).summed(contract, len(contracts)))
            ]
        return self.parts[0]


def merged_book(batch: Batch) -> dict[str, Any]:
    return {"merged": MergedBook.of(batch.valued)}


def net_reserves(contracts: Contracts, weights: Weights, bases: Bases) -> Floats:
    return np.concatenate(
        [weights.take(block).net_reserve(kernel.year()) for block, kernel in kernels(contracts, bases)]
    )
