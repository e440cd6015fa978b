"""The public `Basis`."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel

from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR
from valuation.files.tables import read_spec
from valuation.mortality.bases import Bases
from valuation.mortality.basis import LoadedBasis, load_basis
from valuation.mortality.settings import BasisSettings, validated


class Keyed:
    """Shows its checked keys as attributes, which cannot be set."""

    _model: ClassVar[type[BaseModel]]
    _loaded: Any

    def __getattr__(self, name: str) -> Any:
        if name not in self._model.model_fields:
            raise AttributeError(name)
        return getattr(self._loaded.settings, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            kind = type(self).__name__
            raise AttributeError(f"{kind} objects do not change. Use {kind.lower()}.replace({name}=...) for a new one.")
        super().__setattr__(name, value)


class Basis(Keyed):
    """Mortality, interest and the reserving method. The keys are those of `[bases.NAME]` in a run file.

    `table` is a spec for `load_table`, a DataFrame, or a dict of them by the column `table_key`. `rating_shapes`
    adds names for the column `extra_mortality_shape`, each with its weight f(k) in policy year k = 0, 1, 2, …

    >>> Basis(table="soa:34024", interest=0.025, close_table=True)
    Basis(soa:34024, interest=0.025)
    """

    _model = BasisSettings
    _loaded: LoadedBasis

    def __init__(
        self,
        table: Any,
        interest: float,
        *,
        rating_shapes: Mapping[str, Callable[[int], float]] | None = None,
        **keys: Any,
    ) -> None:
        self._keys, self._shape_functions = {"table": table, "interest": interest, **keys}, dict(rating_shapes or {})
        self._loaded = load_basis(validated(BasisSettings, self._keys, "Basis"), self._shape_functions, read_spec)

    def __getstate__(self) -> dict[str, Any]:
        return {
            **self.__dict__,
            "_shape_functions": {name: list(w).__getitem__ for name, w in self._loaded.shapes.items()},
        }

    def __repr__(self) -> str:
        tables = ", ".join(mortality.name for mortality in self._loaded.mortality.values())
        return f"Basis({tables}, interest={self.interest})"

    def replace(self, **changes: Any) -> Self:
        """A new basis with some keys changed."""
        return type(self)(**{"rating_shapes": self._shape_functions, **self._keys, **changes})

    def period_table(self, year: int | None = None, key: str | None = None) -> pd.DataFrame:
        """The ultimate rates of one calendar year, after improvement and the factor. `key` picks the sex."""
        mortality = self._loaded.one(key, year)
        return mortality.by_age(np.full(len(mortality.ages), year or FIRST_YEAR))

    def cohort_table(self, birth_year: int, key: str | None = None) -> pd.DataFrame:
        """The ultimate rates that the lives born in one year meet: age x in the year birth_year + x."""
        mortality = self._loaded.one(key, birth_year)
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


def loaded(basis: Basis) -> LoadedBasis:
    if not isinstance(basis, Basis):
        raise InputError(
            'The basis must be a valuation.Basis, or a dict of them by text, such as {"tariff_1958": basis}.'
        )
    return basis._loaded  # noqa: SLF001 (this module's own class)


def as_bases(basis: Basis | Mapping[str, Basis]) -> Bases:
    if isinstance(basis, Mapping):
        return Bases({name: loaded(each) for name, each in basis.items()})
    return Bases({"default": loaded(basis)}, named=False)
