"""The functions of age that the grouped methods tabulate, for one table."""

import hashlib
from functools import cached_property

import numpy as np

from valuation.core.arrays import Floats, Ints
from valuation.core.limits import MAX_AGE, PATH_YEARS
from valuation.mortality.bases import Slot
from valuation.reserves.present_values import PresentValues

AGES = np.arange(MAX_AGE + 2)
_SHORT_TERM = 7  # the term from which Leepin extends the annuities to negative entry ages
_LARGEST_ACCUMULATION = 1e7  # beyond it, a retrospective reserve loses its digits to cancellation


class Curves:
    """Matrices are [years, age], NaN at ages that the table does not have."""

    def __init__(self, slot: Slot) -> None:
        self.table, self.growth = slot.mortality, 1 + slot.interest
        self.d = 1 - 1 / self.growth
        self._fixed: dict[int, Floats] = {}
        entry = AGES[:-1]
        q = self.table.rates(entry, np.zeros_like(entry), PATH_YEARS)
        q = np.column_stack([q, np.full(PATH_YEARS, np.nan)])
        known = np.where(np.isnan(q[0]), np.nan, 1.0)
        years = np.arange(PATH_YEARS)[:, None]

        self._lives = PresentValues(np.nan_to_num(q, nan=1.0), 1 / self.growth)
        by_entry = self._lives.span(AGES, 0, years).annuity * known
        self.annuity = np.where(years <= AGES, by_entry[years, (AGES - years).clip(0)], np.nan)
        """ä(s − m, m) by remaining term m and maturity age s."""
        self.annuity[0] = 0

        # Auxiliary numbers may need rates past the table's end. Its last rate below 1 holds there.
        usable = np.logical_and.accumulate(q < 1, axis=0)
        rates = self.table.by_age(np.zeros_like(self.table.ages)).qx
        self.q = np.where(usable, q, rates[rates < 1].iloc[-1] if (rates < 1).any() else 0.5) * known
        span = PresentValues(np.nan_to_num(self.q), 1 / self.growth).span(AGES, 0, years)
        endowment = np.maximum(span.endowment, 1e-200) * known
        self.premiums, self.claims = span.annuity / endowment, span.assurance / endowment
        """(N(x) − N(x+t))/D(x+t) and (M(x) − M(x+t))/D(x+t), by elapsed duration t and entry age x."""
        self.reach = (usable[:-1] & (self.premiums[1:] < _LARGEST_ACCUMULATION)).sum(axis=0)
        """By entry age, the last duration at which a retrospective reserve exists."""

    @cached_property
    def digest(self) -> str:
        """Changes with the rates or the interest, but not with their last bits."""
        return hashlib.sha256(np.append(np.nan_to_num(self.q), self.d).astype("<f4").tobytes()).hexdigest()[:8]

    def survival(self, entry_age: Ints, start: Ints, years: int) -> Floats:
        end = np.minimum(start + years, PATH_YEARS - 1)
        return self._lives.span(entry_age, start, end).endowment * self.growth**years

    def rate_before_maturity(self) -> Floats:
        """q(s − 2), with the table's first rate below its first age."""
        return self.q[0, np.maximum(AGES - 2, self.table.issue_ages[0])]

    def fixed_annuity(self, years: int) -> Floats:
        """ä(s − m₀, m₀), extended to fictitious entry ages below the table's first (Leepin 1949, section III).

        There it is the least-squares line in the annuity of 7 years, or of as many as a child of that maturity age
        can have. The line is fitted over the 50 lowest maturity ages at which both exist.
        """
        if years not in self._fixed:
            self._fixed[years] = self._extended(years)
        return self._fixed[years]

    def _extended(self, years: int) -> Floats:
        values, first = self.annuity[years].copy(), self.table.issue_ages[0]
        real = np.flatnonzero(~np.isnan(values) & (self.table.last_age + 1 >= AGES))[:50]
        shorter = np.minimum(AGES - first, _SHORT_TERM)
        missing = (shorter > 0) & (first + years > AGES)
        for term in np.unique(shorter[missing]):
            ages = missing & (shorter == term)
            if len(real):
                known = self.annuity[term, real]
                slope = np.linalg.lstsq((known - known.mean())[:, None], values[real] - values[real].mean())[0][0]
                values[ages] = values[real].mean() + slope * (self.annuity[term, ages] - known.mean())
            else:  # the table is shorter than m₀
                values[ages] = self.annuity[term, ages]
        return values
