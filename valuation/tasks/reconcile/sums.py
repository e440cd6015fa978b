"""Recomputed against booked reserves, and the likely cause of each difference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Bools, Floats, Ints, constant, take
from valuation.core.totals import Largest, Totals, largest
from valuation.intake.text import as_codes
from valuation.mortality.bases import Bases
from valuation.portfolio.dates import add_years
from valuation.portfolio.in_force import EXPIRED, NOT_STARTED, VALUED
from valuation.portfolio.policies import Policies
from valuation.reserves.batch import Batch, table_of
from valuation.reserves.contracts import Contracts
from valuation.reserves.reserves import value_policies

LISTED = 1000


@dataclass(frozen=True)
class Tolerance:
    """A difference counts if it exceeds both."""

    absolute: float
    relative: float

    def holds(self, recomputed: Floats, booked: Floats) -> Bools:
        return np.abs(recomputed - booked) <= np.maximum(self.absolute, self.relative * np.abs(recomputed))


def differences(batch: Batch, tolerance: Tolerance, by: Sequence[str]) -> dict[str, Any]:
    """Covers the policies in force, and those that are not but still have a booked reserve."""
    valued, state = batch.valued, batch.valued.in_force.state
    recomputed, booked = valued.spread(valued.amounts["reserve"], 0), batch.policies.booked_reserve
    lapsed = ((state == EXPIRED) | (state == NOT_STARTED)) & ~tolerance.holds(recomputed, np.nan_to_num(booked))
    differs = lapsed | ((state == VALUED) & ~tolerance.holds(recomputed, booked))
    tried = np.flatnonzero(differs[valued.rows] & ~np.isnan(booked[valued.rows]))
    cause = pa.array(["", "not booked", "not in force"]).take(differs * (1 + lapsed))
    if len(tried):
        mask = np.zeros(len(state), bool)
        mask[valued.rows[tried]] = True
        cause = pc.replace_with_mask(cause, pa.array(mask), _likely_causes(batch, tried, tolerance))

    rows = np.flatnonzero((state == VALUED) | lapsed)
    amounts = {"reserve": recomputed[rows], "booked_reserve": np.nan_to_num(booked[rows])}
    amounts["difference"] = amounts["reserve"] - amounts["booked_reserve"]
    labels = {name: batch.reader.labels(name, batch.fields, batch.policies) for name in by}
    labels = {name: (take(codes, rows), words) for name, (codes, words) in labels.items()}
    shown = {
        name: pa.array(words, pa.string()).take(np.ascontiguousarray(codes)) for name, (codes, words) in labels.items()
    }
    cause, differs = cause.take(rows), differs[rows]
    columns = {"policy_id": batch.ids_of(rows), **shown, **amounts, "differs": differs, "likely_cause": cause}
    table = table_of(columns | {"booked_reserve": booked[rows]})
    wrong = np.flatnonzero(differs)
    index, causes = as_codes(cause.take(wrong))
    sums = amounts | {"differences": 1.0 * differs, "absolute_difference": np.abs(amounts["difference"]) * differs}
    return {
        "reconciliation": batch.emit("reconciliation", table),
        "summary": Totals.of(labels, sums),
        "causes": Totals.of(
            {"likely_cause": (index, causes.to_pylist())},
            {name: sums[name][wrong] for name in ("difference", "absolute_difference")},
        ),
        "largest": Largest(
            table.take(wrong[largest(amounts["difference"][wrong], LISTED)]).drop_columns("differs").to_pandas(),
            "difference",
            LISTED,
        ),
    }


def _likely_causes(batch: Batch, rows: Ints, tolerance: Tolerance) -> pa.Array:
    """Every trial that reproduces the booked reserve, joined by "or"."""
    policies, bases = batch.valued.policies.take(rows), batch.valued.bases
    found = pa.repeat("", len(rows))
    for name, changed, possible in _trials(policies, batch.valued.each_contract(rows), bases):
        some = np.flatnonzero(possible)
        trial = value_policies(changed.take(some), bases, batch.calendar)
        fits = np.zeros(len(rows), bool)
        fits[some] = tolerance.holds(trial.spread(trial.amounts["reserve"]), policies.booked_reserve[some])
        if fits.any():
            found = pc.if_else(
                fits, pc.if_else(pc.equal(found, ""), name, pc.binary_join_element_wise(found, name, " or ")), found
            )
    return pc.if_else(pc.equal(found, ""), "unknown", found)


def _trials(policies: Policies, contracts: Contracts, bases: Bases) -> Iterator[tuple[str, Policies, Bools]]:
    """What the administration system may have used instead: a name, the policies, and the rows it can apply to."""
    size, aged = len(policies), policies.replace(issue_age=contracts.age)
    for step, word in ((1, "higher"), (-1, "lower")):
        yield f"age one year {word}", aged.replace(issue_age=contracts.age + step), contracts.age + step >= 0
        duration = contracts.duration + step
        shifted = aged.replace(
            issue_date=np.where(
                contracts.dated, add_years(policies.issue_date * contracts.dated, -step), policies.issue_date
            ),
            duration=np.where(contracts.dated, -1, duration),
        )
        yield (
            f"duration one year {word}",
            shifted,
            (duration >= 0) & ((duration <= policies.term) | (policies.term < 0)),
        )

    def moved(slots: list[int]) -> tuple[Policies, Bools]:
        slot = np.array(slots).take(policies.slot)
        priced = np.array([bases.find(bases.priced_on[each.basis], each) for each in bases.slots]).take(slot)
        return policies.replace(slot=slot, premium_slot=priced), (slot >= 0) & (priced >= 0) & (slot != policies.slot)

    siblings = [[n for n, other in enumerate(bases.slots) if other.basis == slot.basis] for slot in bases.slots]
    for column in dict.fromkeys(slot.settings.table_key for slot in bases.slots if slot.key):
        for step in range(1, max(map(len, siblings))):
            slots = [
                family[(family.index(n) + step) % len(family)]
                if step < len(family) and slot.settings.table_key == column
                else -1
                for n, (slot, family) in enumerate(zip(bases.slots, siblings, strict=True))
            ]
            yield f"other {column}", *moved(slots)
    for name in bases.by_name:
        yield f"basis {name}", *moved([bases.find(name, slot) for slot in bases.slots])
    none = constant(0.0, size)
    unrated = policies.replace(extra_mortality=none, flat_extra_per_mille=none, age_rating=constant(0, size, np.int16))
    yield "rating ignored", unrated, contracts.rated
