"""The leg: one kind of payment, with its trigger, its span of policy years and its amount by year."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from valuation.core.arrays import Array, Bools, Columns, Floats, Ints, column, rows_where, take

FIRST, SECOND, JOINT, NOBODY = range(4)
"""Whose survival a leg follows: one life's, that of both together, or nobody's, once it is certain."""


class Trigger(Enum):
    """When the amount of policy year k is paid."""

    DEATH = auto()
    """On a death in that year."""
    SURVIVAL = auto()
    """Once, if alive on the anniversary `start`."""
    ANNUITY = auto()
    """In instalments through the year, while alive."""
    PREMIUM = auto()
    """At the year's start if alive. It is earned over the year."""
    COST = auto()
    """At the year's start if alive."""


@dataclass(frozen=True)
class Terms(Columns):
    """What the legs of some contracts depend on. `rows` numbers them in their block, and no term is "for life"."""

    rows: Ints
    term: Ints
    premium_term: Ints
    deferment: Ints
    guarantee_years: Ints
    annuity_frequency: Ints
    arrears: Ints
    benefit_shape: Ints
    loan_rate: Floats
    benefit_growth: Floats
    premium_growth: Floats
    maturity_share: Floats
    """`maturity_benefit` over the sum insured; negative where the product's own holds."""

    def where(self, chosen: Bools) -> "Terms":
        return self if chosen.all() else self.among(rows_where(chosen))


class Schedule(NamedTuple):
    """`formula(k, *parameters)` is the factor on a leg's amount in policy year k. A parameter has an entry a row."""

    formula: Callable[..., Floats]
    parameters: tuple[Array, ...]


@dataclass(frozen=True)
class Leg:
    """Pays `amount` in the policy years from `start` up to `end`. Each array has an entry for each of `rows`.

    Once the anniversary `certain_from` has been survived, the leg is paid dead or alive. `follows` has each life, with
    the entries that depend on it. A couple stands in `rows` once for each life that carries the leg.
    """

    name: str
    trigger: Trigger
    rows: Ints
    start: Ints
    end: Ints
    amount: Floats
    times: Ints
    arrears: Ints
    schedule: Schedule | None = None
    certain_from: Ints | None = None
    follows: tuple[tuple[int, slice], ...] = ((FIRST, slice(None)),)

    @classmethod
    def of(
        cls, name: str, trigger: Trigger, terms: Terms, start: Ints | int, end: Ints | int, amount: Floats | float = 1.0
    ) -> "Leg":
        instalments = (terms.annuity_frequency, terms.arrears) if trigger is Trigger.ANNUITY else (1, 0)
        columns: list[Any] = [column(each, len(terms)) for each in (start, end, amount, *instalments)]
        return cls(name, trigger, terms.rows, *columns)

    @property
    def life(self) -> int:
        """Of a leg that follows only one."""
        ((life, _),) = self.follows
        return life

    def certain(self, anniversary: Ints | int) -> "Leg":
        return replace(self, certain_from=column(anniversary, len(self.rows)))

    def where(self, chosen: Bools) -> list["Leg"]:
        """The leg for the chosen rows, or no leg: this is where absent work is skipped."""
        if not chosen.any():
            return []
        return [self if chosen.all() else self.take(rows_where(chosen))]

    def take(self, rows: Ints | slice, **changes: Any) -> "Leg":
        """Some of its entries. Where it follows several lives, `changes` must say which of them is left."""
        some: dict[str, Any] = {
            name: take(each, rows)
            for name, each in vars(self).items()
            if isinstance(each, np.ndarray) and name not in changes
        }
        if self.schedule:
            some["schedule"] = Schedule(
                self.schedule.formula, tuple(take(each, rows) for each in self.schedule.parameters)
            )
        return replace(self, **some | changes)

    def varying(self, varies: Bools, formula: Callable[..., Floats], *parameters: Array) -> list["Leg"]:
        """Level for most rows, and by the formula for those whose amount varies."""
        return [*self.where(~varies), *replace(self, schedule=Schedule(formula, parameters)).where(varies)]
