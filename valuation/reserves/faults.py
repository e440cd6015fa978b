"""Contracts that their tables cannot value, and why."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Array, Bools, Ints, distinct
from valuation.intake.findings import Cause, Findings
from valuation.mortality.bases import Slot
from valuation.mortality.ratings import FOR_LIFE
from valuation.products.legs import FIRST
from valuation.products.two_lives import BOTH_ALIVE, FIRST_ALIVE, ONE_LIFE, SECOND_ALIVE, has_ended
from valuation.reserves.paths import Paths


@dataclass(frozen=True)
class Fault:
    """Some contracts, and the value to show for each. With `is_error` false they are valued, with a warning."""

    contracts: Ints
    cause: Cause
    shown: Array | None = None
    is_error: bool = True

    @classmethod
    def where(cls, wrong: Bools, cause: Cause, shown: Array | None = None, is_error: bool = True) -> "Fault":
        rows = np.flatnonzero(wrong)
        return cls(rows, cause, None if shown is None else shown[rows], is_error)


def table_faults(paths: Paths, holds_reserve: bool, whole_life_too: Bools | bool = False) -> Iterator[Fault]:
    """`whole_life_too` marks the contracts that need their table up to its end, whatever their term."""
    contracts, bases = paths.contracts, paths.bases
    for life in range(len(paths.lives)):
        yield from _life_faults(paths, life, holds_reserve, whole_life_too)
    short = (
        bases.products.for_life.take(contracts.product) & (contracts.term != FOR_LIFE) & (contracts.term < paths.term)
    )
    mend = "Leave it empty, or use the product term or endowment."
    yield Fault.where(short, Cause("term", "{} ends a policy for life before the table ends", mend), contracts.term)
    cause = Cause("deferment", "{} runs past the end of the table", "Mend it.")
    yield Fault.where(contracts.deferment >= paths.term, cause, contracts.deferment)


def _life_faults(paths: Paths, life: int, holds_reserve: bool, whole_life_too: Bools | bool) -> Iterator[Fault]:
    contracts, bases, lives = paths.contracts, paths.bases, paths.lives[life]
    left, known, age = paths.years_left[life], paths.known[life], lives.age + lives.age_rating
    # A policy for life also needs to know that the table closes.
    lacks = known < np.maximum(paths.term + paths.lifelong, (left + 1) * whole_life_too)
    past = holds_reserve & (contracts.duration + (contracts.dated | paths.lifelong) > left)
    if not (lacks | past).any():
        return
    exists = (contracts.lives != ONE_LIFE) | (life == FIRST)
    living = (contracts.alive == BOTH_ALIVE) | (contracts.alive == (FIRST_ALIVE, SECOND_ALIVE)[life])
    past &= living & ~has_ended(contracts.lives, contracts.alive)
    column = "issue_age" + "_2" * life
    for number in np.unique(lives.slot[exists & (lacks | past)]):
        slot, mine = bases.slots[number], exists & (lives.slot == number)
        table, name = slot.mortality, slot.mortality.name
        ages = table.issue_ages if len(table.issue_ages) else table.ages
        mend = "Check the age, or use another table." + (" select = false uses its ultimate rates." * table.select)
        what, outlived = (
            "select age" if table.select else "age",
            f"the insured is now {{}}, past the last age of {name}, {table.last_age}",
        )
        if slot.settings.past_table == "last_year" and table.closed:
            beyond = mine & (age > table.last_age)
            cause = Cause(column, f"{outlived}, and is valued as in its last year", "Check that they are alive.")
            yield Fault.where(holds_reserve & (beyond | (mine & past)), cause, age + contracts.duration, is_error=False)
            mine, past_here = mine & ~beyond, np.zeros_like(past)
        else:
            past_here = past
        undefined, lacking = np.isnan(bases.shape_weights(number)[0]).take(lives.shape), age + known
        longer = 'Check the dates, use a longer table, or close it and set past_table = "last_year".'
        causes = [
            (lacks & (age < ages[0]), Cause(column, f"{{}} is below the first {what} of {name}, {ages[0]}", mend), age),
            (
                (lacks | past_here) & (age > ages[-1]),
                Cause(column, f"{{}} is above the last {what} of {name}, {ages[-1]}", mend),
                age,
            ),
            (past_here, Cause(column, outlived, longer), age + contracts.duration),
            (
                lacks & undefined,
                Cause("extra_mortality_shape" + "_2" * life, f"is not defined in basis {slot.basis}"),
                lives.shape,
            ),
            (lacks & (lacking > table.last_age), _open_table(slot), lacking),
        ]
        yield from (Fault.where(mine & wrong, cause, shown) for wrong, cause, shown in causes)
        rest = np.flatnonzero(mine & lacks)
        some, which = distinct([lacking[rest], (lives.year + known)[rest] * table.improves], len(rest))
        for kind, row in enumerate(rest[some]):
            why = table.lacks(int(lacking[row]), int(lives.year[row] + known[row]))
            yield Fault(rest[which == kind], Cause(column, f"the policy needs a rate, but {why}", mend))


def _open_table(slot: Slot) -> Cause:
    fault = f"the policy needs a rate at age {{}}, but {slot.mortality.name} ends with a rate below 1"
    return Cause("term", fault, f"Set close_table = true in basis {slot.basis}.")


def note_fault(fault: Fault, rows: Ints, contract: Ints, findings: Findings) -> None:
    """For those of some rows whose contract has the fault."""
    hit = np.flatnonzero(np.isin(contract, fault.contracts) & ~findings.invalid[rows])
    order = np.argsort(fault.contracts)
    shown = None if fault.shown is None else fault.shown[order[fault.contracts[order].searchsorted(contract[hit])]]
    (findings.error if fault.is_error else findings.warn)(rows[hit], fault.cause, shown)
