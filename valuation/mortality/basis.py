"""A basis with its tables loaded, as the layers below `files` know it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, LAST_YEAR, PATH_YEARS
from valuation.core.words import listing, quoted
from valuation.mortality.keys import fold_key
from valuation.mortality.paths import Mortality
from valuation.mortality.settings import BasisSettings


@dataclass(frozen=True)
class LoadedBasis:
    """`mortality` has an entry for each value of the table key, or one under "". `shapes` holds the rating shapes."""

    settings: BasisSettings
    mortality: dict[str, Mortality]
    shapes: dict[str, Floats]

    def one(self, key: str | None, year: int | None) -> Mortality:
        if year is None and any(mortality.improves for mortality in self.mortality.values()):
            raise InputError("This basis has mortality improvement, so its rates need a year.")
        if year is not None and not FIRST_YEAR <= year <= LAST_YEAR:
            raise InputError(f"The year {year} is not from {FIRST_YEAR} to {LAST_YEAR}.")
        column = self.settings.table_key
        for known, mortality in self.mortality.items():
            if len(self.mortality) == 1 and (key is None or not known):
                return mortality
            if key is not None and fold_key(key, column) == fold_key(known, column):
                return mortality
        raise InputError(f"This basis has a table for each of {listing(self.mortality)}. Pick one with key=.")


def load_basis(
    settings: BasisSettings, shapes: Mapping[str, Callable[[int], float]], load: Callable[[Any], pd.DataFrame]
) -> LoadedBasis:
    """`load` turns a spec into a table."""
    parts = {"base": _each("" if settings.table is None else settings.table, load)}
    if model := settings.improvement:
        parts |= {"table": _each(model.table, load), "alpha": model.alpha, "beta": model.beta, "ages": model.ages}
    folded = partial(fold_key, column=settings.table_key)
    keyed = [{folded(key): key for key in part} for part in parts.values() if isinstance(part, Mapping)]
    for part in parts.values():
        if isinstance(part, Mapping) and (not part or sorted(map(folded, part)) != sorted(keyed[0])):
            raise InputError(
                f"The table and its improvement need the same distinct keys, not: {listing(part) or 'none'}."
                + " For values by age, write lists: ages = [25, 60], alpha = [8.3, 13.9]." * bool(model and model.alpha)
            )
    mortality = {}
    for same, key in keyed[0].items() if keyed else [("", "")]:
        mine = {
            name: next(part[known] for known in part if folded(known) == same) if isinstance(part, Mapping) else part
            for name, part in parts.items()
        }
        mortality[str(key)] = Mortality(mine.pop("base"), settings, mine)
    return LoadedBasis(settings, mortality, {name: _weights(name, decline) for name, decline in shapes.items()})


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
