"""Policies as checked, typed columns."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Bools, Columns, Floats, Ints, constant, take
from valuation.core.totals import Labels
from valuation.mortality.bases import Bases
from valuation.portfolio.columns import CODES, DATES, WHOLE_NUMBERS

NO_DAY = np.iinfo(np.int32).min


@dataclass(frozen=True)
class Policies(Columns):
    """The policy columns under their public names.

    Words are codes, dates are days since 1970 (NO_DAY where empty), empty whole numbers are −1 and empty amounts NaN.
    `slot` and `premium_slot` number the tables that hold the reserve and that fixed the premium.
    """

    product: Ints
    sum_insured: Floats
    policy_count: Floats
    slot: Ints
    premium_slot: Ints
    issue_age: Ints
    birth_date: Ints
    issue_date: Ints
    duration: Ints
    duration_months: Ints
    attained_age: Ints
    term: Ints
    premium_term: Ints
    premium_frequency: Ints
    annuity_frequency: Ints
    deferment: Ints
    annuity_timing: Ints
    status: Ints
    extra_mortality: Floats
    extra_mortality_years: Ints
    extra_mortality_shape: Ints
    flat_extra_per_mille: Floats
    flat_extra_years: Ints
    age_rating: Ints
    extra_refund: Bools
    gross_premium: Floats
    surrender_value: Floats
    booked_reserve: Floats

    def labels(self, name: str, bases: Bases) -> Labels | None:
        """A column of words, in our own spelling."""
        if name == "basis":
            names = list(bases.by_name)
            numbers = np.array([names.index(slot.basis) for slot in bases.slots], np.int16)
            return take(numbers, self.slot) if len(names) > 1 else constant(0, len(self), np.int16), names
        if name == "extra_mortality_shape":
            return self.extra_mortality_shape, bases.shapes
        if name not in CODES:
            return None
        words = {code: word for word, code in reversed(CODES[name][1].items())}
        return getattr(self, name), [words.get(code, "") for code in range(max(words) + 1)]

    def column(self, name: str, bases: Bases) -> pa.Array:
        """One column as a clean portfolio would hold it."""
        if name == "extra_refund":
            return pa.array(self.extra_refund != 0)
        if not name.endswith("frequency") and (labels := self.labels(name, bases)):
            return pa.array(labels[1], pa.string()).take(np.ascontiguousarray(labels[0]))
        values = np.ascontiguousarray(getattr(self, name))
        if name in DATES:
            return pa.array(values.astype(np.int32), pa.date32(), mask=values == NO_DAY)
        if name in WHOLE_NUMBERS and WHOLE_NUMBERS[name][2] < 0:
            return pa.array(values.astype(np.int64), mask=values == WHOLE_NUMBERS[name][2])
        return pa.array(values if values.dtype.kind == "f" else values.astype(np.int64), from_pandas=True)
