"""A table by calendar year or year of birth, laid out by age and calendar year."""

import copy
from typing import Self

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats, Ints
from valuation.core.errors import InputError
from valuation.core.limits import MAX_AGE, PATH_YEARS
from valuation.mortality.tables import year_column


class Generations:
    """A life aged x in the calendar year y counts as born in y − x. NaN stands for a rate that the table lacks."""

    def __init__(self, table: pd.DataFrame, close_table: bool) -> None:
        years = table[year_column(table)].to_numpy()
        self._name, self._by_birth = table.attrs["name"], "birth_year" in table
        self._first, self._last, self._last_age = int(years.min()), int(years.max()), int(table.age.max())
        self._close_table = close_table
        # A column at each end stands for all earlier and all later years.
        self.rates = np.full((MAX_AGE + 1 + PATH_YEARS, self._last - self._first + 3), np.nan)
        self.rates[table.age, years - self._first + 1] = table.qx
        if table.attrs.get("holds_from") == self._last:
            self.rates[:, -1] = self.rates[:, -2]

    def _at(self, age: Ints, year: Ints) -> Floats:
        column = year - age * self._by_birth - self._first + 1
        return self.rates[age, column.clip(0, self.rates.shape[1] - 1)]

    def paths(self, issue_age: Ints, issue_year: Ints, years: int) -> Floats:
        """q[policy year, life]. Once a rate is 1 nobody is left, so no later rate is lacking."""
        k = np.arange(years)[:, None]
        q = self._at(issue_age + k, issue_year + k)
        if self._close_table:
            q[(issue_age + k >= self._last_age) & (issue_age <= self._last_age)] = 1
        q[np.logical_or.accumulate(q == 1) & np.isnan(q)] = 1
        return q

    def by_age(self, ages: Ints, years: Ints) -> Floats:
        """The rates of one period or generation, which may start late or end early, but may have no gap."""
        q = self._at(ages, years)
        known = np.flatnonzero(~np.isnan(q))
        if not len(known) or len(known) <= known[-1] - known[0]:
            gap = known[np.diff(known).argmax()] + 1 if len(known) else 0
            raise InputError(f"{self._name} {self.lacks(ages[gap], years[gap])}. Pick another year.")
        if self._close_table and known[-1] == len(ages) - 1:
            q[-1] = 1
        return q

    def lacks(self, age: int, year: int) -> str:
        wanted, what = (year - age, "year of birth") if self._by_birth else (year, "year")
        if self._first <= wanted <= self._last:
            return f"has no rate at age {age} for the {what} {wanted}"
        return f"has no rates for the {what} {wanted}, only from {self._first} to {self._last}"

    def frozen(self) -> Self:
        """Each age keeps the earliest rate that the table has for it."""
        other = copy.copy(self)
        earliest = self.rates[np.arange(len(self.rates)), np.isnan(self.rates).argmin(axis=1)]
        other.rates = np.broadcast_to(earliest[:, None], self.rates.shape)
        return other
