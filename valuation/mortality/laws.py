"""Makeham's law, μ(x) = A + B·c^x: as a table, and fitted to one."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.mortality.tables import checked, tidy_table, ultimate_rates, year_column

_LAST_AGE = 130


class Makeham(NamedTuple):
    """The constants of μ(x) = A + B·c^x."""

    A: float
    B: float
    c: float

    @property
    def spec(self) -> str:
        """The law as `load_table` and run files take it."""
        return f"makeham:{self.A!r},{self.B!r},{self.c!r}"


def _yearly_force(law: Makeham, ages: Floats) -> Floats:
    """−ln p(x) = A + B·c^x·(c − 1)/ln c."""
    return law.A + law.B * law.c**ages * (law.c - 1) / np.log(law.c)


def makeham_table(spec: str) -> pd.DataFrame:
    try:
        law = Makeham(*map(float, spec.partition(":")[2].split(",")))
    except (TypeError, ValueError):
        raise InputError(
            f"{spec}: write Makeham's law as makeham:A,B,c, such as makeham:0.00022,2.7e-6,1.124."
        ) from None
    if not (1 < law.c < 2 and 0 <= law.B < 1 and -law.B <= law.A < 1):
        raise InputError(f"{spec}: Makeham's law needs 1 < c < 2, 0 <= B < 1 and -B <= A < 1.")
    ages = np.arange(_LAST_AGE + 1.0)
    rates = -np.expm1(-_yearly_force(law, ages))
    rates[-1] = 1
    return checked(pd.DataFrame({"age": ages, "qx": rates}), spec)


def fit_makeham(table: pd.DataFrame, ages: tuple[int, int] = (30, 90)) -> Makeham:
    """Makeham's law fitted to a table's ultimate rates from one age to another, both included.

    It minimises the squared relative errors of −ln p(x). For a given c that is linear in A and B, so only c is
    searched for.
    """
    from scipy.optimize import minimize_scalar

    if len(ages) != 2:
        raise InputError("ages must be a pair, the first and the last, such as (30, 90).")
    table = tidy_table(table)
    if "qx" in table and year_column(table):
        raise InputError(
            f"{table.attrs['name']} has rates for several years. Fit the law to one period_table or cohort_table "
            "of a Basis on it."
        )
    rates = ultimate_rates(table).loc[ages[0] : ages[1]]
    rates = rates[(rates > 0) & (rates < 1)]
    if len(rates) < 3:
        raise InputError(f"Makeham's law needs three rates between 0 and 1 from age {ages[0]} to {ages[1]}.")
    x, force = rates.index.to_numpy(float), -np.log1p(-rates.to_numpy())

    def fit(c: float) -> tuple[Makeham, float]:
        terms = np.column_stack([np.ones_like(x), _yearly_force(Makeham(0, 1, c), x)]) / force[:, None]
        size = np.abs(terms).max(axis=0)
        a, b = np.linalg.lstsq(terms / size, np.ones_like(x))[0] / size
        return Makeham(float(a), float(b), float(c)), float(((terms @ [a, b] - 1) ** 2).sum())

    best = minimize_scalar(lambda c: fit(c)[1], bounds=(1.001, 1.5), method="bounded", options={"xatol": 1e-12})
    return fit(best.x)[0]
