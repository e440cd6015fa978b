"""A user's own products: the `[products]` of a run file."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from valuation.core.errors import InputError
from valuation.core.limits import MAX_TERM
from valuation.core.words import fold, quoted
from valuation.products.benefits import AtMaturity, Benefit, OnAnniversary, OnDeath
from valuation.products.catalogue import BUILT_IN, Product

_MOST_SHARE = 20


def own_products(given: Mapping[str, Mapping[str, Any]]) -> dict[str, Product]:
    names = [*BUILT_IN, *given]
    for at, name in enumerate(names):
        if not fold(name) or fold(name) in map(fold, names[:at]):
            raise InputError(f"products: the name {quoted(name)} is empty or taken. Choose another.")
    return {name: _product(f"products.{name}", keys) for name, keys in given.items()}


def _product(where: str, keys: Mapping[str, Any]) -> Product:
    for key in keys.keys() - {"death", "survival"}:
        raise InputError(f"{where}.{key}: unknown key. A product has death and survival.")
    death, survival = keys.get("death", 0), keys.get("survival", {})
    shares = tuple(_share(f"{where}.death", each) for each in (death if isinstance(death, list | tuple) else [death]))
    if not shares or not isinstance(survival, Mapping):
        raise InputError(f"{where}: write death = 1 or [0.5, 1], and survival = {{ 5 = 0.2, maturity = 0.8 }}.")
    benefits: list[Benefit] = [OnDeath(shares)] if any(shares) else []
    years = {}
    for when, given in survival.items():
        year = int(when) if str(when).isdecimal() else when
        if year in years or (year != "maturity" and year not in range(1, MAX_TERM + 1)):
            raise InputError(
                f"{where}.survival: {quoted(when)} stands twice, or is not maturity or a year from 1 to {MAX_TERM}."
            )
        years[year] = share = _share(f"{where}.survival.{when}", given)
        if share:
            benefits.append(AtMaturity(share) if year == "maturity" else OnAnniversary(year, share))
    if not benefits:
        raise InputError(f"{where} pays nothing. Give death or survival.")
    return Product(benefits, "optional" if any(shares) and not years.get("maturity") else "required")


def _share(where: str, share: Any) -> float:
    if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= float(share) < _MOST_SHARE:
        raise InputError(
            f"{where}: {quoted(share)} is not a share of the sum insured, below {_MOST_SHARE}. Write 25 % as 0.25."
        )
    return float(share)
