"""The bases of one book, with their tables numbered so that a policy needs only one integer to find its own."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self, cast

import numpy as np

from valuation.core.arrays import Array, Floats, Ints, rows_where
from valuation.core.errors import InputError
from valuation.core.limits import MAX_AGE, PATH_YEARS
from valuation.core.once import once
from valuation.core.words import did_you_mean, fold, listing, quoted
from valuation.mortality.basis import LoadedBasis
from valuation.mortality.keys import fold_key
from valuation.mortality.paths import Mortality
from valuation.mortality.ratings import BASIS_RATE, Lives, rated_rates
from valuation.mortality.settings import BasisSettings
from valuation.mortality.tables import suspect_rates, ultimate_rates
from valuation.products.catalogue import Products
from valuation.products.own import own_products


@dataclass(frozen=True)
class Slot:
    """One table of one basis. `key` is empty where the basis has a single table."""

    basis: str
    key: str
    mortality: Mortality
    settings: BasisSettings
    shapes: Mapping[str, Floats]
    shift: float = 0.0
    """What a stress adds to the interest."""

    @once
    def rates(self) -> Floats:
        """The interest by policy year. The last entry holds on."""
        return np.atleast_1d(self.settings.interest) + self.shift

    @property
    def interest(self) -> float:
        """That of the first policy year."""
        return float(self.rates[0])

    @property
    def is_classic(self) -> bool:
        """One rate of interest, and claims at the year's end: what the papers' formulas assume."""
        return not np.ptp(self.rates) and self.settings.death_timing == "year_end"


class Bases:
    """`pricing` holds the bases that fixed the premiums: these same ones, unless they are a stress or a change."""

    def __init__(self, bases: Mapping[str, LoadedBasis], named: bool = True) -> None:
        self.named, self.by_name = named, dict(bases)
        if not bases or not all(isinstance(name, str) for name in bases):
            raise InputError('Give at least one basis, each named by text, such as {"tariff_1958": basis}.')
        if len(set(map(fold, self.by_name))) < len(self.by_name):
            raise InputError(f"The names of the bases differ only in case or spacing: {listing(self.by_name)}.")
        self.slots = [
            Slot(name, key, mortality, basis.settings, basis.shapes)
            for name, basis in self.by_name.items()
            for key, mortality in basis.mortality.items()
        ]
        self.shapes = list(dict.fromkeys(["level", "linear", *(name for slot in self.slots for name in slot.shapes)]))
        self.priced_on = {name: self._priced_on(name) for name in self.by_name}
        self.pricing, self.products = self, Products()

    def _priced_on(self, name: str) -> str:
        seen = [name]
        while (other := self.by_name[seen[-1]].settings.premium_basis) not in (None, seen[-1]):
            if other not in self.by_name:
                raise InputError(
                    f"{seen[-1]}: premium_basis {quoted(other)} is not a basis.{did_you_mean(other, self.by_name)} "
                    f"The bases are: {listing(self.by_name)}."
                )
            if other in seen:
                raise InputError(f"premium_basis goes in a circle: {listing([*seen, other])}.")
            seen.append(other)
        return seen[-1]

    def setting(self, name: str) -> Array:
        """One key of the settings, by slot."""
        return np.array([getattr(slot.settings, name) for slot in self.slots])

    def number(self, name: str, empty: float = np.nan) -> Floats:
        """A key that may be left out, such as "surrender_charge" or "zillmer.max_years", by slot."""
        found = [
            reduce(lambda keys, key: getattr(keys, key, None), name.split("."), cast(Any, slot.settings))
            for slot in self.slots
        ]
        return np.array([empty if each is None else each for each in found], float)

    def interest(self, slot: Ints, own: Floats, years: int) -> Floats:
        """i[policy year, life], with one row where no basis steps its rate."""
        rates = [each.rates for each in self.slots]
        ahead = np.arange(years if max(map(len, rates)) > 1 else 1)
        stated = np.column_stack([each.take(ahead, mode="clip") for each in rates]).take(slot, axis=1)
        return np.where(own == BASIS_RATE, stated, own + np.array([each.shift for each in self.slots]).take(slot))

    @property
    def is_classic(self) -> Array:
        return np.array([slot.is_classic for slot in self.slots])

    @property
    def last_age(self) -> Array:
        return np.array([slot.mortality.last_age for slot in self.slots], np.int16)

    @property
    def improves(self) -> Array:
        return np.array([slot.mortality.improves for slot in self.slots])

    def zillmer_rate(self, base: str) -> Floats:
        return np.array([z.rate if (z := slot.settings.zillmer) and z.base == base else 0.0 for slot in self.slots])

    def _with(self, **changes: Any) -> Self:
        other = copy.copy(self)
        other.__dict__.update(changes)
        return other

    def with_products(self, own: Mapping[str, Mapping[str, Any]]) -> Self:
        """`own` is the `[products]` of a run file."""
        return self.selling(Products(own_products(own)))

    def selling(self, products: Products) -> Self:
        return self._with(products=products).repriced()

    def priced_by(self, pricing: "Bases") -> Self:
        return self._with(pricing=pricing)

    def repriced(self) -> Self:
        """With the premiums fixed anew on these bases."""
        other = self._with()
        other.pricing = other
        return other

    def stressed(self, mortality: float = 0.0, interest: float = 0.0) -> Self:
        """Mortality times 1 + `mortality` and `interest` added to the rate, with premiums held."""
        if not (-1 <= mortality <= 10 and -0.2 < interest < 0.2):
            raise InputError(
                f"A stress is a fraction: 0.1 for mortality +10 %, 0.01 for interest +1 point. Mortality "
                f"{mortality:g} with interest {interest:g} is out of range."
            )
        if not mortality and not interest:
            return self
        return self._with(
            slots=[
                replace(slot, mortality=slot.mortality.scaled(1 + mortality), shift=slot.shift + interest)
                for slot in self.slots
            ]
        )

    def varied(self, change: Callable[[Mortality], Mortality]) -> Self:
        """Each table changed, with premiums held."""
        return self._with(slots=[replace(slot, mortality=change(slot.mortality)) for slot in self.slots])

    def find(self, basis: str, like: Slot) -> int:
        """The slot of a basis for the sex, or other key, of a slot from anywhere; −1 if it has none."""
        for number, slot in enumerate(self.slots):
            column = slot.settings.table_key
            same = column == like.settings.table_key and fold_key(slot.key, column) == fold_key(like.key, column)
            if slot.basis == basis and (same or not slot.key):
                return number
        return -1

    def shape_weights(self, slot: int) -> Floats:
        """f[policy year, shape], NaN for a shape that this basis does not define."""
        own = {"level": np.ones(PATH_YEARS), "linear": np.ones(PATH_YEARS), **self.slots[slot].shapes}
        return np.column_stack([own.get(name, np.full(PATH_YEARS, np.nan)) for name in self.shapes])

    def rates(self, lives: Lives, years: int, out: Floats | None = None) -> Floats:
        """q[policy year, life] with ratings, NaN where the table has no rate."""
        q = np.empty((years, len(lives))) if out is None else out
        age, loaded = lives.age.astype(np.intp) + lives.age_rating, (lives.extra != 0) | (lives.flat != 0)
        in_table = age.clip(0, MAX_AGE)
        for number in np.unique(lives.slot):
            slot, rows = self.slots[number], rows_where(mine := lives.slot == number)
            q[:, rows] = slot.mortality.rates(in_table[rows], lives.year[rows], years)
            if (rated := np.flatnonzero(mine & loaded)).size:
                on_force, shapes = slot.settings.rating_on == "force", self.shape_weights(number)
                q[:, rated] = rated_rates(q[:, rated], lives.take(rated), shapes, on_force)
        q[:, age != in_table] = np.nan
        return q

    def warnings(self) -> list[str]:
        found = []
        for slot in self.slots:
            table, rule = slot.mortality.table, slot.settings.age_rule
            found += suspect_rates(table)
            if (scale := slot.mortality.improvement.get("table")) is not None and "note" in scale.attrs:
                found.append(scale.attrs["note"])
            if table.attrs.get("age_rule", rule) != rule and rule != "calendar":
                found.append(
                    f'{slot.basis}: age_rule is "{rule}", but {slot.mortality.name} is by age '
                    f"{table.attrs['age_rule']} birthday. Set age_rule to match, unless the tariff means this."
                )
            if (
                slot.settings.admin_cost
                and not self.by_name[priced_on := self.priced_on[slot.basis]].settings.admin_cost
            ):
                found.append(
                    f"{slot.basis}: its premium basis {priced_on} has no admin_cost, so no loading meets the cost and "
                    "all of it is reserved. If the premiums are loaded, set admin_cost there too."
                )
            priced = self.by_name[priced_on := self.priced_on[slot.basis]].settings
            if slot.settings.collection_cost and slot.settings.collection_cost != priced.collection_cost:
                found.append(
                    f"{slot.basis}: its collection_cost has no effect, since the tariff premium is on {priced_on}. "
                    "Set it there."
                )
            if slot.settings.close_table and 0 < (last := ultimate_rates(table).iloc[-1]) < 0.15:
                found.append(
                    f"{slot.basis}: close_table ends every life at age {slot.mortality.last_age}, where the rate of "
                    f"{slot.mortality.name} is only {last:g}. Policies for life need a longer table."
                )
            if slot.settings.admin_cost > 0.02 or (slot.settings.zillmer and slot.settings.zillmer.rate > 0.1):
                found.append(f"{slot.basis}: admin_cost or zillmer is very high. They are fractions: 0.002 is 2 ‰.")
            if (slot.settings.collection_cost or 0) > 0.3 or (slot.settings.surrender_charge or 0) > 0.5:
                found.append(f"{slot.basis}: collection_cost or surrender_charge is very high. They are fractions.")
            if slot.rates.max() > 0.1:
                found.append(
                    f"{slot.basis}: interest is {slot.rates.max():.0%} a year. It is a fraction: 0.0025 is 0.25 %."
                )
        return list(dict.fromkeys(found))
