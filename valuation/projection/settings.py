"""The keys of a set of assumptions, checked. Python and run files share these models."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, create_model

from valuation.core.limits import MAX_AMOUNT, MAX_TERM
from valuation.core.words import fold, quoted
from valuation.mortality.settings import BasisSettings, Settings

MORTALITY_KEYS = [
    "table", "table_key", "close_table", "select", "age_rule", "mortality_factor", "improvement", "rating_on",
    "past_table",
]  # fmt: skip
"""These mean what they mean in a basis."""
DEFAULT = "default"
"""In a key that is given by product, the entry for all products that are not named."""
CLAIM_TIMES = {"month_start": 0.0, "mid_month": 0.5, "month_end": 1.0}

Check = Callable[[Any], Any]


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise ValueError(f"must be a number, not {quoted(value)}")
    return float(value)


def _fraction(low: float, high: float) -> Check:
    def check(value: Any) -> float:
        if (number := _number(value)) < low:
            raise ValueError(f"{number:g} is below {low:g}")
        if number > high:
            raise ValueError(f"{number:g} would be {number:.0%}. Write {number:g} % as {number / 100:g}")
        return number

    return check


def _amount(value: Any) -> float:
    if not 0 <= (number := _number(value)) <= MAX_AMOUNT:
        raise ValueError(f"{number:g} is not an amount from 0 to {MAX_AMOUNT:g}")
    return number


def _by_year(check: Check) -> Check:
    def one_or_many(given: Any) -> float | list[float]:
        if not isinstance(given, list | tuple) and np.ndim(given) != 1:
            return check(given)
        if not 0 < len(given) <= MAX_TERM:
            raise ValueError(f"a list by policy year needs from 1 to {MAX_TERM} entries")
        return [check(each) for each in given]

    return one_or_many


def _by_product(check: Check) -> BeforeValidator:
    def one_or_keyed(given: Any) -> Any:
        if not isinstance(given, Mapping):
            return check(given)
        if not given or len({fold(str(name)) for name in given}) < len(given):
            raise ValueError("name at least one product, and each product once")
        checked = {}
        for name, each in given.items():
            try:
                checked[str(name)] = check(each)
            except ValueError as error:
                raise ValueError(f"for {quoted(name)}, {error}") from None
        return checked

    return BeforeValidator(one_or_keyed)


Keyed = float | dict[str, float]
KeyedByYear = float | list[float] | dict[str, float | list[float]]


class Expenses(Settings):
    """`policy` is an amount a year, `premium` a share of each premium, and `claim` an amount for each death."""

    acquisition: Annotated[Keyed, _by_product(_amount)] = 0.0
    policy: Annotated[Keyed, _by_product(_amount)] = 0.0
    premium: Annotated[Keyed, _by_product(_fraction(0, 0.99))] = 0.0
    claim: Annotated[Keyed, _by_product(_amount)] = 0.0
    inflation: Annotated[Keyed, _by_product(_fraction(-0.25, 0.49))] = 0.0


_fields: Any = {name: (field.annotation, field) for name, field in BasisSettings.model_fields.items()}
_MortalityKeys: Any = create_model("MortalityKeys", __base__=Settings, **{key: _fields[key] for key in MORTALITY_KEYS})


class AssumptionSettings(_MortalityKeys):
    curve: Any
    lapse: Annotated[KeyedByYear, _by_product(_by_year(_fraction(0, 1)))] = 0.0
    commission: Annotated[KeyedByYear, _by_product(_by_year(_fraction(0, 3)))] = 0.0
    expenses: Expenses = Expenses.model_construct()
    claims_at: Literal["month_start", "mid_month", "month_end"] = "mid_month"

    def by_product(self) -> dict[str, KeyedByYear]:
        """The keys that may be given by product, under their names in a run file."""
        expenses = {f"expenses.{name}": each for name, each in self.expenses}
        return {"lapse": self.lapse, "commission": self.commission, **expenses}


def for_product(given: KeyedByYear, product: str) -> float | list[float] | None:
    if not isinstance(given, dict):
        return given
    folded = {fold(name): each for name, each in given.items()}
    return folded.get(fold(product), folded.get(DEFAULT))
