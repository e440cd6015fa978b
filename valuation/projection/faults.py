"""Cohorts that their assumptions cannot project, and figures that may not be what the user means."""

from collections.abc import Iterator

import numpy as np

from valuation.core.arrays import Bools, Floats, any_of, distinct, is_given
from valuation.intake.findings import Cause, Findings
from valuation.products.two_lives import BOTH_ALIVE, FIRST_ALIVE, SECOND_ALIVE, has_ended
from valuation.projection.years import Years
from valuation.reserves.faults import Fault
from valuation.reserves.reserves import Valuation


def faults(years: Years, lapses_anyway: bool) -> Iterator[Fault]:
    """`lapses_anyway` is for a run with a mass lapse. The faults number the cohorts of the block."""
    rules, contracts, products = years.rules, years.contracts, years.tables.products
    name, product = years.tables.slots[contracts.slot[0]].basis, contracts.product[0]
    for key in rules.lacks:
        fault = f"{products.names[product]} has no entry in {key} of assumptions {name}"
        wrong = years.can_lapse | (key != "lapse")
        yield Fault.where(wrong, Cause("product", fault, "Add one for it, or one named default."))
    for life in range(len(years.rates)):
        yield from _life_faults(years, life, name)
    if (rules.lapse.any() or lapses_anyway) and not products.named("term")[product]:
        fault = "has no surrender_charge, so a lapse is paid nothing"
        cause = Cause("basis", fault, "Set it to pay the tariff's surrender value; 1 says that there is none.")
        yield Fault.where(years.can_lapse & (years.block.cohorts.charge < 0), cause, is_error=False)


def note_doubts(valued: Valuation, pays: Bools, can_lapse: Bools, premiums: Floats, findings: Findings) -> None:
    """`pays` marks the rows in force that have premiums to come, and `premiums` is their present value."""
    r = valued.policies

    def warn(doubtful: Bools, cause: Cause) -> None:
        rows = np.flatnonzero(doubtful & (r.policy_count > 0) & ~findings.invalid[valued.rows])
        findings.warn(valued.rows[rows], cause, amounts=premiums[rows])

    fault, mend = "is empty, so the projection takes tariff_premium, worth {amount}", "Fill in the premium of a year."
    warn(pays & ~is_given(r.first_premium), Cause("gross_premium", fault, mend))
    fault = "is 0 though premiums are still due, so the projection has none"
    warn(pays & (r.first_premium == 0) & (r.sum_insured > 0), Cause("gross_premium", fault, mend))
    if any_of(is_given(r.surrender_value)):
        given, paid = valued.counted(r.surrender_value), np.nan_to_num(valued.amounts["tariff_surrender_value"])
        fault = "is over 5 % away from tariff_surrender_value, which is what the projection pays on a lapse"
        cause = Cause("surrender_value", fault, "Check the basis's surrender_charge and costs.")
        warn(can_lapse & (np.abs(given - paid) > 0.05 * paid + r.policy_count), cause)


def _life_faults(years: Years, life: int, name: str) -> Iterator[Fault]:
    """A table needs rates only from the year in progress on, and only for those who are alive."""
    contracts, cover, q = years.block.assumed, years.cover, years.rates[life]
    lives, column = cover.paths.lives[life], "issue_age" + "_2" * life
    living = (contracts.alive == BOTH_ALIVE) | (contracts.alive == (FIRST_ALIVE, SECOND_ALIVE)[life])
    living &= ~has_ended(contracts.lives, contracts.alive)
    age = lives.age + lives.age_rating
    past = living & (contracts.duration + (contracts.dated | cover.lifelong) > cover.paths.years_left[life])
    # A policy for life also needs to know that the table closes.
    missing = np.isnan(q) & (years.k < cover.terms.term + cover.lifelong)
    lacks = living & missing.any(axis=0)
    if not (lacks | past).any():
        return
    first = missing.argmax(axis=0)
    lacks &= ~((q == 1) & (np.arange(len(q))[:, None] < first)).any(axis=0)
    year = years.year + first
    for number in np.unique(lives.slot[lacks | past]):
        slot, mine = years.tables.slots[number], lives.slot == number
        table = slot.mortality
        outlived = f"the insured is now {{}}, past the last age of {table.name} in assumptions {name}, {table.last_age}"
        if slot.settings.past_table == "last_year" and table.closed:
            cause = Cause(column, f"{outlived}, and dies in the first month", "Check that they are alive.")
            yield Fault.where(mine & past, cause, age + contracts.duration, is_error=False)
            mine = mine & (age + year <= table.last_age)
        else:
            cause = Cause(column, outlived, 'Use a longer table, or close it and set past_table = "last_year".')
            yield Fault.where(mine & past, cause, age + contracts.duration)
        undefined = np.isnan(years.tables.shape_weights(number)).any(axis=0).take(lives.shape)
        cause = Cause("extra_mortality_shape" + "_2" * life, "differs between the bases", "Give each its own name.")
        yield Fault.where(mine & lacks & undefined, cause)
        fault = f"the policy needs a rate at age {{}}, but {table.name} ends with a rate below 1"
        cause = Cause("term", fault, f"Set close_table = true in assumptions {name}.")
        yield Fault.where(mine & lacks & (age + year > table.last_age) & (not table.closed), cause, age + year)
        rest = np.flatnonzero(mine & lacks)
        some, which = distinct([(age + year)[rest], (lives.year + year)[rest] * table.improves], len(rest))
        mend = "Check the age, or use another table." + " select = false uses its ultimate rates." * table.select
        for kind, row in enumerate(rest[some]):
            why = table.lacks(int(age[row] + year[row]), int(lives.year[row] + year[row]))
            yield Fault(rest[which == kind], Cause(column, f"assumptions {name} need a rate, but {why}", mend))
