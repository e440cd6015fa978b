"""Which table of which basis each policy takes."""

import numpy as np

from valuation.core.arrays import Array, Bools, Floats, Ints, any_of, constant, is_constant
from valuation.core.words import listing
from valuation.intake.findings import Cause
from valuation.mortality.bases import Bases
from valuation.mortality.keys import fold_key
from valuation.mortality.ratings import BASIS_RATE
from valuation.portfolio.fields import Fields

HELD_ON = ["slot", "slot_2", "own_interest"]
PRICED_ON = ["premium_slot", "premium_slot_2", "premium_interest"]


def read_slots(fields: Fields, bases: Bases, second_life: Bools) -> dict[str, Array]:
    """The tables and own rates that hold each row's reserve, and those that fixed its premium."""
    names = list(bases.by_name)
    known = {name: code for code, name in enumerate(names)}
    basis = none = constant(0, fields.size, np.int16)
    if bases.named:
        basis = fields.code("basis", f"one of the bases, {listing(names)}", known, 0 if len(names) == 1 else None)

    def on(names: list[str]) -> tuple[Ints, Ints, Floats]:
        second = slots_on(fields, bases, basis, names, second_life) if any_of(second_life) else none
        return slots_on(fields, bases, basis, names), second, _own_interest(fields, bases, basis, names)

    held, pricing = on(names), [bases.priced_on[name] for name in names]
    priced = held if pricing == names else on(pricing)
    return dict(zip([*HELD_ON, *PRICED_ON], [*held, *priced], strict=True))


def _own_interest(fields: Fields, bases: Bases, basis: Ints, names: list[str]) -> Floats:
    columns, rates = [bases.by_name[name].settings.interest_column for name in names], constant(BASIS_RATE, fields.size)
    for name in dict.fromkeys(filter(None, columns)):
        uses = np.array([each == name for each in columns]).take(basis)
        if not fields.has(name):
            fields.findings.check(uses, Cause(name, "the column of interest_column is missing", "Add it."))
        given = fields.number(name, -0.2499, 0.4999, "It is a fraction: write 2.5 % as 0.025.", {"%": -2})
        high = np.flatnonzero(uses & (given > 0.1))
        fields.findings.warn(
            high, Cause(name, "{} is over 10 % a year", "It is a fraction: 0.0025 is 0.25 %."), given[high]
        )
        rates = np.where(uses & ~np.isnan(given), given, rates)
    return rates


def slots_on(
    fields: Fields, bases: Bases, basis: Ints, names: list[str], second_life: Bools | None = None, noun: str = "basis"
) -> Ints:
    """Each row's slot, or its second life's, where `names` gives the basis to use for each code in `basis`."""
    suffix = "" if second_life is None else "_2"
    keyed: dict[str, list[int]] = {}
    for code, name in enumerate(names):
        slot = next(slot for slot in bases.slots if slot.basis == name)
        keyed.setdefault(slot.settings.table_key if slot.key else "", []).append(code)
    found = constant(0, fields.size, np.int16)
    for column, codes in keyed.items():
        numbers = {(s.basis, fold_key(s.key, column)): n for n, s in enumerate(bases.slots)}
        index, words = fields.words(column + suffix if column else column)
        table = np.zeros((len(names), len(words)), np.int16)
        folded = [fold_key(word, column) for word in words]
        table[codes] = [[numbers.get((names[code], word), -1) for word in folded] for code in codes]
        if table.any():
            mine = (
                table[basis[0]].take(index) if is_constant(basis) else table.take(basis * np.intp(len(words)) + index)
            )
            found = found + mine if any_of(found) else mine
    if second_life is not None:
        found = found * second_life
    if fields.size and found.min() < 0:
        for code in np.unique(basis[found < 0]):
            mine = bases.by_name[names[code]]
            rows = np.flatnonzero((found < 0) & (basis == code) & ~fields.findings.invalid)
            fault = f"has no table in {noun} {names[code]}, which has {listing(mine.mortality)}"
            if fields.has(key := mine.settings.table_key + suffix):
                fields.reject(key, rows, "{} " + fault, f"Map it under [codes.{key}].")
            else:
                fields.findings.error(rows, Cause(key, "the column is missing", "Add it."))
        found = np.maximum(found, 0)
    return found


def basis_columns(bases: Bases) -> list[str]:
    """The columns that the bases name: those that pick a table first."""
    keys = [slot.settings.table_key for slot in bases.slots if slot.key]
    rates = [slot.settings.interest_column for slot in bases.slots if slot.settings.interest_column]
    return list(dict.fromkeys([*keys, *rates, *(f"{key}_2" for key in keys)]))
