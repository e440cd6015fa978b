"""A valuation basis: mortality, interest and the reserving method."""

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, LAST_YEAR, PATH_YEARS
from valuation.core.words import listing, quoted
from valuation.mortality.keys import fold_key
from valuation.mortality.paths import Mortality
from valuation.mortality.settings import BasisSettings, validated
from valuation.mortality.tables import tidy_table


class Basis:
    """Checked settings and their tables. `valuation.Basis` adds reading tables from files."""

    def __init__(self, rating_shapes: Mapping[str, Callable[[int], float]] | None = None, **keys: Any) -> None:
        self._keys = keys
        self._settings = settings = validated(BasisSettings, keys, "Basis")
        self._shape_functions = dict(rating_shapes or {})
        self._shapes = {name: _weights(name, decline) for name, decline in self._shape_functions.items()}
        parts = {"base": _each("" if settings.table is None else settings.table, self._load)}
        if model := settings.improvement:
            parts |= {"table": _each(model.table, self._load), "alpha": model.alpha, "beta": model.beta}
        keyed = [{self._fold(key): key for key in part} for part in parts.values() if isinstance(part, Mapping)]
        for part in parts.values():
            if isinstance(part, Mapping) and (not part or sorted(map(self._fold, part)) != sorted(keyed[0])):
                raise InputError(
                    f"The table and its improvement need the same distinct keys, not: {listing(part) or 'none'}."
                )
        self._mortality: dict[str, Mortality] = {}
        for key in keyed[0].values() if keyed else [""]:
            mine = {name: self._pick(part, key) for name, part in parts.items()}
            self._mortality[str(key)] = Mortality(mine.pop("base"), settings, mine)

    def _load(self, spec: Any) -> pd.DataFrame:
        if not isinstance(spec, pd.DataFrame):
            raise InputError(f'table: {quoted(spec)} is not a table. Give "soa:ID", a law, a path or a DataFrame.')
        return tidy_table(spec)

    def _fold(self, key: object) -> str:
        return fold_key(key, self._settings.table_key)

    def _pick(self, part: Any, key: str) -> Any:
        if not isinstance(part, Mapping):
            return part
        return next(value for known, value in part.items() if self._fold(known) == self._fold(key))

    def __getattr__(self, name: str) -> Any:
        if name not in BasisSettings.model_fields:
            raise AttributeError(name)
        return getattr(self._settings, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"A Basis does not change. Use basis.replace({name}=...) to get a new one.")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_shape_functions": {name: list(w).__getitem__ for name, w in self._shapes.items()}}

    def __repr__(self) -> str:
        tables = ", ".join(mortality.name for mortality in self._mortality.values())
        return f"Basis({tables}, interest={self.interest})"

    def replace(self, **changes: Any) -> Self:
        """A new basis with some keys changed."""
        return type(self)(**{"rating_shapes": self._shape_functions, **self._keys, **changes})

    def period_table(self, year: int | None = None, key: str | None = None) -> pd.DataFrame:
        """The ultimate rates of one calendar year, after improvement and the factor. `key` picks the sex."""
        mortality = self._one(key, year)
        return mortality.by_age(np.full(len(mortality.ages), year or FIRST_YEAR))

    def cohort_table(self, birth_year: int, key: str | None = None) -> pd.DataFrame:
        """The ultimate rates that the lives born in one year meet: age x in the year birth_year + x."""
        mortality = self._one(key, birth_year)
        return mortality.by_age(birth_year + mortality.ages)

    def commutation(self, key: str | None = None, birth_year: int | None = None) -> pd.DataFrame:
        """Columns age, qx, lx, dx, Dx, Nx, Sx, Cx, Mx, Rx on the ultimate rates, with 100,000 lives at the first age.

        An improved basis needs `birth_year`. An open table gets one more row, with no rate, for those who outlive
        it. Its sums stop there, so only their differences mean anything.
        """
        table = self.period_table(key=key) if birth_year is None else self.cohort_table(birth_year, key)
        if table.qx.iloc[-1] < 1:
            table = pd.concat([table, pd.DataFrame({"age": [table.age.iloc[-1] + 1]})], ignore_index=True)
        v = 1 / (1 + self.interest)
        table["lx"] = 100_000 * (1 - table.qx).cumprod().shift(fill_value=1.0)
        table["dx"] = table.lx * table.qx
        table["Dx"] = table.lx * v**table.age
        table["Nx"] = table.Dx[::-1].cumsum()
        table["Sx"] = table.Nx[::-1].cumsum()
        table["Cx"] = table.dx * v ** (table.age + 1)
        table["Mx"] = table.Cx.fillna(0)[::-1].cumsum()
        table["Rx"] = table.Mx[::-1].cumsum()
        return table

    def _one(self, key: str | None, year: int | None) -> Mortality:
        if self.improvement and year is None:
            raise InputError("This basis has mortality improvement, so its rates need a year.")
        if year is not None and not FIRST_YEAR <= year <= LAST_YEAR:
            raise InputError(f"The year {year} is not from {FIRST_YEAR} to {LAST_YEAR}.")
        for known, mortality in self._mortality.items():
            if len(self._mortality) == 1 and (key is None or not known):
                return mortality
            if key is not None and self._fold(key) == self._fold(known):
                return mortality
        raise InputError(f"This basis has a table for each of {listing(self._mortality)}. Pick one with key=.")


def _each(spec: Any, load: Callable[[Any], pd.DataFrame]) -> Any:
    if isinstance(spec, Mapping):
        return {key: load(each) for key, each in spec.items()}
    return None if spec is None else load(spec)


def _weights(name: str, decline: Callable[[int], float]) -> Floats:
    weights = np.array([decline(year) for year in range(PATH_YEARS)], float)
    if name in ("level", "linear") or not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError(
            f"rating_shapes: {quoted(name)} needs a name other than level and linear, and a finite f(k) >= 0 "
            f"for every policy year k from 0 to {PATH_YEARS - 1}."
        )
    return weights
