"""Policies as checked, typed columns."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Bools, Columns, Floats, Ints, any_of, constant, differs, either, is_given, take
from valuation.core.once import once
from valuation.core.totals import Labels
from valuation.mortality.bases import Bases
from valuation.portfolio.columns import CODES, DATES, RATING_SHAPES, WHOLE_NUMBERS

NO_DAY = np.iinfo(np.int32).min


@dataclass(frozen=True)
class Policies(Columns):
    """The policy columns under their public names.

    Words are codes, dates are days since 1970 (NO_DAY where empty), empty whole numbers are −1 and empty amounts NaN.
    `slot` and `premium_slot` number the tables that hold the reserve and that fixed the premium, and `own_interest`
    and `premium_interest` are the row's own rates on them. `first_premium` is the gross premium of the first year,
    which is known once the policy has been placed at a date.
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
    own_interest: Floats
    premium_interest: Floats
    lives: Ints
    alive: Ints
    survivor_share: Floats
    slot_2: Ints
    premium_slot_2: Ints
    issue_age_2: Ints
    birth_date_2: Ints
    extra_mortality_2: Floats
    extra_mortality_years_2: Ints
    extra_mortality_shape_2: Ints
    flat_extra_per_mille_2: Floats
    flat_extra_years_2: Ints
    age_rating_2: Ints
    benefit_shape: Ints
    loan_rate: Floats
    benefit_growth: Floats
    premium_growth: Floats
    current_sum_insured: Floats
    maturity_benefit: Floats
    guarantee_years: Ints
    premium_refund: Floats
    bonus_sum: Floats
    first_premium: Floats

    @once
    def has_second_life(self) -> Bools:
        return self.satisfy(lambda r: either([differs(r.issue_age_2, -1), differs(r.birth_date_2, NO_DAY)], len(r)))

    @once
    def has_bonus(self) -> Bools:
        return self.satisfy(lambda r: either([r.bonus_sum > 0] if any_of(is_given(r.bonus_sum)) else [], len(r)))

    def is_rated(self, suffix: str = "") -> Bools:
        """The first life, or with "_2" the second."""
        names = ("extra_mortality", "flat_extra_per_mille", "age_rating")
        return either((differs(getattr(self, name + suffix), 0) for name in names), len(self))

    def labels(self, name: str, bases: Bases) -> Labels | None:
        """A column of words, in our own spelling."""
        if name == "basis":
            names = list(bases.by_name)
            numbers = np.array([names.index(slot.basis) for slot in bases.slots], np.int16)
            return take(numbers, self.slot) if len(names) > 1 else constant(0, len(self), np.int16), names
        if name in RATING_SHAPES:
            return getattr(self, name), bases.shapes
        if name == "product":
            return self.product, bases.products.names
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
