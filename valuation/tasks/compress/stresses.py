"""The stresses that model points are fitted to, and those that they are judged by."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from valuation.core.arrays import Floats, Ints
from valuation.core.limits import MAX_AGE, PATH_YEARS
from valuation.mortality.bases import Bases
from valuation.mortality.keys import fold_key
from valuation.mortality.paths import Mortality
from valuation.reserves.reserves import Valuation

_AGES = np.arange(MAX_AGE + 1 + PATH_YEARS)


class _ByAge(Mortality):
    """A table times a factor for each attained age. A rate of 1 stays 1."""

    def __init__(self, mortality: Mortality, factors: Floats) -> None:
        vars(self).update(vars(mortality))
        self._by_age = factors

    def rates(self, issue_age: Ints, issue_year: Ints, years: int) -> Floats:
        q = super().rates(issue_age, issue_year, years)
        return np.where(q == 1, q, np.minimum(q * self._by_age.take(issue_age + np.arange(years)[:, None]), 1))


@dataclass(frozen=True)
class Stress:
    """The relative change of mortality, and the change of interest.

    Mortality changes at the `ages` from the first to the second. If it `rises`, the change grows from nothing over
    those ages and then holds. `key` confines it to the tables of one sex, or other table key. Premiums are held unless
    `refixed`: whoever edits a basis, and names no premium_basis, fixes them anew.
    """

    mortality: float = 0.0
    interest: float = 0.0
    refixed: bool = False
    ages: tuple[int, int] | None = None
    rises: bool = False
    key: str | None = None

    def of(self, bases: Bases) -> Bases:
        if self.ages is None:
            stressed = bases.stressed(self.mortality, self.interest)
        else:
            low, high = self.ages
            share = np.interp(_AGES, self.ages, (0, 1)) if self.rises else (low <= _AGES) & (high >= _AGES)
            chosen = {
                id(slot.mortality)
                for slot, key in zip(bases.slots, table_keys(bases), strict=True)
                if self.key in (None, key)
            }
            stressed = bases.stressed(0, self.interest).varied(
                lambda table: _ByAge(table, 1 + self.mortality * share) if id(table) in chosen else table
            )
        return stressed.repriced() if self.refixed else stressed

    def reserves(self, valued: Valuation) -> Floats:
        """[net reserve and reserve, row in force], for all the policies that each row counts."""
        bases, amounts = self.of(valued.bases), valued.per_policy
        units = amounts.units.on(bases, amounts.units.uses.for_reserve(bases))
        found = replace(amounts, bases=bases, units=units).columns()
        return np.array([valued.counted(found[name]) for name in ("net_reserve", "reserve")])

    def __str__(self) -> str:
        parts = []
        if self.mortality:
            low, high = self.ages or (0, MAX_AGE)
            ages = f" from age {low}" * bool(low) + f" to {high}" * (high < MAX_AGE)
            change = f"rising to {self.mortality:+.0%}" if self.rises else f"{self.mortality:+.0%}"
            parts.append(f"mortality {change}{ages}" + f" for {self.key}" * bool(self.key))
        return ", ".join(parts + [f"interest {self.interest:+.1%}"] * bool(self.interest))


def table_keys(bases: Bases) -> list[str]:
    """By slot, in one spelling for all the bases."""
    folded = [fold_key(slot.key, slot.settings.table_key) for slot in bases.slots]
    return [bases.slots[folded.index(key)].key for key in folded]


def _both(*stresses: Stress) -> list[Stress]:
    return [replace(stress, refixed=refixed) for refixed in (False, True) for stress in stresses]


MEASURED = [Stress(0.2), Stress(0, -0.005), Stress(0, 0.005, refixed=True)]
"""Fitted for each table, and valued on the whole book. The other fitted stresses are valued on the sample."""
LEVEL = [
    *_both(Stress(-0.5), Stress(0.5), Stress(0, -0.015), Stress(0, 0.015), Stress(-0.25, -0.0125)),
    *(Stress(-0.2), Stress(0, 0.005), Stress(-0.35, 0.0125), Stress(0.35, 0.0125), Stress(0.25, -0.0125)),
]
_EDGES = [0, 30, 40, 50, 60, 70, 80, 90, MAX_AGE + 1]
BANDS = _both(*(Stress(0.25, ages=(low, high - 1)) for low, high in pairwise(_EDGES)))
RUN_OFFS = [Stress(), Stress(0, -0.005), Stress(0.2), Stress(0, 0.005), Stress(-0.2)]
BETWEEN = [Stress(0.3), Stress(-0.3), Stress(0, 0.01), Stress(0, -0.01), Stress(-0.3, -0.01)]
"""Not fitted, but between fitted ones."""


def unseen(bases: Bases) -> list[Stress]:
    """Of other shapes than the fitted ones, or beyond their range."""
    keys = list(dict.fromkeys(table_keys(bases)))
    return [
        Stress(0.4, ages=(43, 67), refixed=True),
        Stress(-0.15, ages=(72, MAX_AGE), key=keys[-1]),
        Stress(0.8, ages=(30, 90), rises=True, key=keys[0], refixed=True),
        Stress(1.0),
        Stress(0, -0.02),
    ]
