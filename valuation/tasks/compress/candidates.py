"""The real policies from which model points are chosen: a weighted sample that stands for the book."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Columns, Floats, Ints, distinct, sums_by
from valuation.mortality.ratings import FOR_LIFE
from valuation.portfolio.dates import add_years
from valuation.portfolio.fields import filled
from valuation.portfolio.policies import NO_DAY, Policies
from valuation.reserves.batch import Batch
from valuation.reserves.contracts import Contracts
from valuation.tasks.compress.dates import cohorts, quarter_ends
from valuation.tasks.compress.figures import figures_of

SAMPLE = 20_000


@dataclass(frozen=True)
class Stands(Columns):
    """What each candidate stands for: policies of one contract that start and end in the same quarters.

    `own_size` is one policy's sum insured with its bonus. `size`, `reserve` and `at_risk` are sums over all of them.
    Of two candidates that merge, the one with the lower `draw` stays, which has a chance in proportion to its size.
    """

    first_quarter: Ints
    last_quarter: Ints
    draw: Floats
    own_size: Floats
    size: Floats
    reserve: Floats
    at_risk: Floats


@dataclass(frozen=True)
class Candidates:
    """`policies` are as they were read, and `table` has them as a clean portfolio."""

    contracts: Contracts
    stands: Stands
    policies: Policies
    table: pa.Table

    def __len__(self) -> int:
        return len(self.stands)

    def take(self, rows: Ints, stands: Stands | None = None) -> "Candidates":
        return Candidates(
            self.contracts.take(rows), stands or self.stands.take(rows), self.policies.take(rows), self.table.take(rows)
        )

    @property
    def weight(self) -> Floats:
        """How many of itself each stands for."""
        return self.stands.size / self.stands.own_size


def _merged(contract: Ints, stands: Stands) -> tuple[Ints, Stands]:
    """One of each kind, in the order of the contracts."""
    kinds, kind = distinct([contract, stands.first_quarter, stands.last_quarter], len(contract))
    least = np.full(len(kinds), np.inf)
    np.minimum.at(least, kind, stands.draw)
    winners = np.flatnonzero(stands.draw == least.take(kind))
    kinds[kind[winners]] = winners
    size, reserve, at_risk = sums_by(kind, len(kinds), [stands.size, stands.reserve, stands.at_risk])
    return kinds, stands.take(kinds).replace(size=size, reserve=reserve, at_risk=at_risk)


class Pool:
    """The candidates of batches add up, to the same whatever the batches. `rows` counts the rows behind them.

    Those of a small book stay unmerged.
    """

    def __init__(self, parts: list[Candidates], rows: int) -> None:
        self.parts, self.rows = parts, rows

    def __add__(self, other: "Pool") -> "Pool":
        both = Pool(self.parts + other.parts, self.rows + other.rows)
        if sum(map(len, both.parts)) > 2 * len(both.parts[0]) + 500_000:
            both.parts = [both.joined()]
        return both

    def joined(self) -> Candidates:
        whole = Candidates(
            Contracts.join([part.contracts for part in self.parts]),
            Stands.join([part.stands for part in self.parts]),
            Policies.join([part.policies for part in self.parts]),
            pa.concat_tables([part.table for part in self.parts], promote_options="default"),
        )
        contract = whole.contracts.merged()[1]
        if self.rows <= SAMPLE:
            return whole.take(np.lexsort([whole.stands.draw, contract]))
        return whole.take(*_merged(contract, whole.stands))


def collect(batch: Batch) -> dict[str, Any]:
    valued, date = batch.valued, batch.calendar.date if batch.calendar else None
    figures, (reserve, at_risk) = figures_of(batch.policies, valued, date)
    dates = quarter_ends(date)
    numbers, rows_of, valuations = zip(*cohorts(batch.policies, valued, dates), strict=True)
    rows, starts = np.concatenate(rows_of), np.cumsum([0, *(len(each.contracts) for each in valuations)])
    contract = np.concatenate([each.contract + start for each, start in zip(valuations, starts, strict=False)])
    r = batch.policies.take(rows)
    own_size = np.concatenate([each.policies.sum_insured for each in valuations])
    own_size += filled(r.bonus_sum, 0.0) + filled(r.surrender_value, 0.0)
    size = own_size * r.policy_count
    stands = Stands(
        np.repeat(numbers, [len(each) for each in rows_of]),
        _last_quarter(r, np.array(dates, "datetime64[D]").astype(int)),
        np.divide(-np.log(_uniform(batch.hashes[rows])), size, out=np.full(len(size), np.inf), where=size > 0),
        own_size,
        size,
        reserve[rows],
        at_risk[rows],
    )
    kept = np.flatnonzero(size > 0)
    stands, rows, contract, count = stands.take(kept), rows[kept], contract[kept], len(kept)
    if count > SAMPLE:
        kept, stands = _merged(contract, stands)
        rows, contract = rows[kept], contract[kept]
    candidates = Candidates(
        Contracts.join([each.contracts for each in valuations]).take(contract),
        stands,
        batch.policies.take(rows),
        batch.reader.table(batch.fields, batch.policies, rows),
    )
    return {"figures": figures, "pool": Pool([candidates], count)}


def _last_quarter(r: Policies, days: Ints) -> Ints:
    """How many of the quarters' ends come before a policy's maturity."""
    last = np.full(len(r), len(days))
    ending = np.flatnonzero((r.issue_date != NO_DAY) & (r.term != FOR_LIFE))
    if len(days):
        ending = ending[r.issue_date[ending] + 365 * r.term[ending].astype(int) <= days[-1]]
        last[ending] = days.searchsorted(add_years(r.issue_date[ending], r.term[ending].astype(int)))
    return last


def _uniform(hashes: Ints) -> Floats:
    """Above 0 and up to 1, drawn from each policy's id."""
    mixed = (hashes ^ (hashes >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return ((mixed >> np.uint64(11)) + 1.0) / 2.0**53


def sample_of(candidates: Candidates) -> Candidates:
    """About SAMPLE of them, at equal steps along their importance, with like policies side by side.

    Importance is the share of the sum at risk, of the reserve, and of the own table's reserve.
    """
    if len(candidates) <= SAMPLE:
        return candidates
    contracts, stands = candidates.contracts, candidates.stands
    of_table = np.bincount(contracts.slot, stands.reserve).take(contracts.slot)
    shares = stands.at_risk, stands.reserve, stands.reserve / np.maximum(of_table, 1e-300), stands.size
    importance = sum(
        weight * each / (each.sum() or 1) for weight, each in zip((4, 2, 2, 1), shares, strict=True)
    ) * np.ones(len(stands))
    chance = np.zeros(len(stands))
    for _ in range(10):  # what the certain ones cannot use goes to the others
        certain = chance >= 1
        chance = np.where(certain, 1, importance * (SAMPLE - certain.sum()) / importance[~certain].sum()).clip(max=1)
    end_age = np.where(contracts.term == FOR_LIFE, contracts.deferment, contracts.term) + contracts.age
    paying = (contracts.paid_up == 0) & (contracts.duration + 1 < contracts.premium_term)
    order = np.lexsort(
        [
            *(contracts.duration, contracts.age + contracts.duration, end_age // 3, paying),
            *(contracts.benefit_shape, contracts.lives, contracts.product, contracts.slot, stands.first_quarter),
        ]
    )
    rows = order[np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0) > 0]
    return candidates.take(rows, stands.take(rows).replace(size=stands.size[rows] / chance[rows]))
