"""One table of one basis, laid out so that any life's path of rates is a look-up."""

import copy
from typing import Any, Self

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats, Ints
from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, MAX_AGE, PATH_YEARS
from valuation.mortality.generations import Generations
from valuation.mortality.improvement import improvement_factors, on_the_force
from valuation.mortality.settings import BasisSettings
from valuation.mortality.tables import ultimate_rates, year_column


class Mortality:
    """Rates in the order table, improvement, factor. NaN stands for a rate that the table lacks."""

    def __init__(self, table: pd.DataFrame, settings: BasisSettings, improvement: dict[str, Any]) -> None:
        rates = ultimate_rates(table)
        self.table, self.name, self.improvement = table, table.attrs["name"], improvement
        self.ages = rates.index.to_numpy()
        self.last_age = int(self.ages[-1])
        self.factor = settings.mortality_factor
        self._model = settings.improvement
        self.on_force = bool(self._model and self._model.on == "force")
        self.factors = np.ascontiguousarray(improvement_factors(self._model, improvement)) if self._model else None
        self.generations = Generations(table, settings.close_table) if year_column(table) else None
        if self.generations and self._model:
            raise InputError(
                f"{self.name} has its own rates for each year, so improvement would count twice. Leave it out, or "
                "pick one year of the table."
            )

        self._ultimate = np.full(MAX_AGE + 1 + PATH_YEARS, np.nan)
        self._ultimate[self.ages] = rates
        self.closed = settings.close_table or rates.iloc[-1] == 1
        if self.closed:
            self._ultimate[self.last_age :] = 1
        attained = np.arange(PATH_YEARS)[:, None] + np.arange(MAX_AGE + 1)
        self._grid = self._ultimate[attained]  # [policy year, issue age]
        self.select = settings.select and "duration" in table
        if self.select:
            rows = table[table.duration.notna()]
            year, age = rows.duration.to_numpy(int) - 1, rows.issue_age.to_numpy(int)
            period = np.ones(MAX_AGE + 1, int)
            np.maximum.at(period, age, year + 1)
            self._grid[np.arange(PATH_YEARS)[:, None] < period] = np.nan
            self._grid[year, age] = rows.qx
            beyond = attained >= self.last_age + (not settings.close_table)
            self._grid[beyond] = 1 if self.closed else np.nan
        self._grid[:, self.last_age + 1 :] = np.nan
        self.issue_ages = np.flatnonzero(~np.isnan(self._grid[0]))

    @property
    def improves(self) -> bool:
        """Whether a life's rates depend on its year of issue."""
        return self.factors is not None or self.generations is not None

    def lacks(self, age: int, year: int) -> str:
        """Why there is no rate at this age in this calendar year, as a clause for a message."""
        if self.generations and age in self.ages:
            return f"{self.name} {self.generations.lacks(age, year)}"
        return f"{self.name}{' or its improvement' * (self.factors is not None)} has no rate at age {age}"

    def rates(self, issue_age: Ints, issue_year: Ints, years: int) -> Floats:
        """q[policy year, life]. The issue ages must be from 0 to MAX_AGE."""
        if self.generations:
            return self._adjust(self.generations.paths(issue_age, issue_year, years), None)
        table = self._grid[:years].take(issue_age, axis=1)
        if self.factors is None:
            return self._adjust(table, None)
        # A life moves one age and one year at a time, so its factors lie at equal steps in the flat grid.
        width = self.factors.shape[1]
        first = issue_age * np.intp(width) + np.maximum(issue_year - FIRST_YEAR, 0)
        return self._adjust(table, self.factors.take(first + (width + 1) * np.arange(years)[:, None], mode="clip"))

    def by_age(self, years: Ints) -> pd.DataFrame:
        """The ultimate rates, each of `ages` in its own calendar year."""
        factors = None if self.factors is None else self.factors[self.ages, years - FIRST_YEAR]
        table = self.generations.by_age(self.ages, years) if self.generations else self._ultimate[self.ages]
        rates = self._adjust(table, factors)
        return pd.DataFrame({"age": self.ages, "qx": rates}).dropna(ignore_index=True)

    def scaled(self, factor: float) -> Self:
        other = copy.copy(self)
        other.factor *= factor
        return other

    def unimproved(self) -> Self:
        """The table and the factor alone: under the logistic model, the limit table."""
        other = copy.copy(self)
        other.factors = None
        return other

    def improved_on_probability(self) -> Self:
        """The same factors on q, where the model has them on the force."""
        other = copy.copy(self)
        other.on_force = False
        return other

    def frozen(self) -> Self:
        """The same mortality with no improvement after the model's base year or origin, or a grid's first year."""
        other = copy.copy(self)
        other.generations = self.generations and self.generations.frozen()
        if self._model and self.factors is not None:
            last = int(self._model.base_year or self._model.origin or 0) - FIRST_YEAR
            other.factors = self.factors.take(np.minimum(np.arange(self.factors.shape[1]), last), axis=1)
        return other

    def _adjust(self, table: Floats, factors: Floats | None) -> Floats:
        """Overwrites `factors`."""
        rates = table
        if self._model and factors is not None:
            rates = on_the_force(table, factors) if self.on_force else np.multiply(table, factors, out=factors)
            if self._model.round_to:
                rates = _round_half_up(rates, self._model.round_to)
            np.minimum(rates, 1, out=rates)
        if self.factor != 1:
            rates = np.minimum(rates * self.factor, 1)
        if rates is not table:
            np.copyto(rates, 1.0, where=table == 1)
        return rates


def _round_half_up(values: Floats, places: int) -> Floats:
    """As on paper: 0.00025 × 0.99 = 0.0002475 rounds to 0.000248 on whichever side of it the float falls."""
    return np.floor(values * 10.0**places * (1 + 1e-14) + 0.5) / 10.0**places
