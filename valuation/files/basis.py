"""The public `Basis`: the one of the mortality layer, able to read its tables."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from valuation.files.tables import load_table
from valuation.mortality import basis


class Basis(basis.Basis):
    """Mortality, interest and the reserving method. The keys are those of `[bases.NAME]` in a run file.

    `table` is a spec for `load_table`, a DataFrame, or a dict of them by the column `table_key`. `rating_shapes`
    adds names for the column `extra_mortality_shape`, each with its weight f(k) in policy year k = 0, 1, 2, …

    >>> Basis(table="soa:34024", interest=0.025, close_table=True)
    Basis(soa:34024, interest=0.025)
    """

    def __init__(
        self,
        table: Any,
        interest: float,
        *,
        rating_shapes: Mapping[str, Callable[[int], float]] | None = None,
        **keys: Any,
    ) -> None:
        super().__init__(rating_shapes, table=table, interest=interest, **keys)

    def _load(self, spec: Any) -> pd.DataFrame:
        return load_table(spec)
