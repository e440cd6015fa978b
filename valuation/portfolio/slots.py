"""Which table of which basis each policy takes."""

import numpy as np

from valuation.core.arrays import Ints, any_of, constant, is_constant
from valuation.core.words import listing
from valuation.intake.findings import Cause
from valuation.mortality.bases import Bases
from valuation.mortality.keys import fold_key
from valuation.portfolio.fields import Fields


def read_slots(fields: Fields, bases: Bases) -> tuple[Ints, Ints]:
    """The tables that hold each row's reserve, and that fixed its premium."""
    names = list(bases.by_name)
    known = {name: code for code, name in enumerate(names)}
    basis = constant(0, fields.size, np.int16)
    if bases.named:
        basis = fields.code("basis", f"one of the bases, {listing(names)}", known, 0 if len(names) == 1 else None)
    held = _slots_on(fields, bases, basis, names)
    pricing = [bases.priced_on[name] for name in names]
    return held, held if pricing == names else _slots_on(fields, bases, basis, pricing)


def _slots_on(fields: Fields, bases: Bases, basis: Ints, names: list[str]) -> Ints:
    """Each row's slot, where `names` gives the basis to use for each code in `basis`."""
    keyed: dict[str, list[int]] = {}
    for code, name in enumerate(names):
        slot = next(slot for slot in bases.slots if slot.basis == name)
        keyed.setdefault(slot.settings.table_key if slot.key else "", []).append(code)
    found = constant(0, fields.size, np.int16)
    for column, codes in keyed.items():
        numbers = {(s.basis, fold_key(s.key, column)): n for n, s in enumerate(bases.slots)}
        index, words = fields.words(column)
        table = np.zeros((len(names), len(words)), np.int16)
        folded = [fold_key(word, column) for word in words]
        table[codes] = [[numbers.get((names[code], word), -1) for word in folded] for code in codes]
        if table.any():
            mine = (
                table[basis[0]].take(index) if is_constant(basis) else table.take(basis * np.intp(len(words)) + index)
            )
            found = found + mine if any_of(found) else mine
    if fields.size and found.min() < 0:
        for code in np.unique(basis[found < 0]):
            mine = bases.by_name[names[code]]
            rows = np.flatnonzero((found < 0) & (basis == code) & ~fields.findings.invalid)
            fault = f"has no table in basis {names[code]}, which has {listing(mine.mortality)}"
            if mine.settings.table_key in fields.headers:
                fields.reject(
                    mine.settings.table_key, rows, "{} " + fault, f"Map it under [codes.{mine.settings.table_key}]."
                )
            else:
                fields.findings.error(rows, Cause(mine.settings.table_key, "the column is missing", "Add it."))
        found = np.maximum(found, 0)
    return found


def basis_columns(bases: Bases) -> list[str]:
    """The columns that the bases name: those that pick a table first."""
    return list(dict.fromkeys(slot.settings.table_key for slot in bases.slots if slot.key))
