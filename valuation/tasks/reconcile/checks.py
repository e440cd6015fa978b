"""The administration system's figures that can be checked, and which of them a run checks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Bools, Floats, is_given
from valuation.core.errors import InputError
from valuation.core.words import did_you_mean, listing, quoted
from valuation.mortality.bases import Bases
from valuation.portfolio.policies import Policies
from valuation.runs.book import Setup


@dataclass(frozen=True)
class Tolerance:
    """For one policy. A difference counts if it exceeds both."""

    absolute: float
    relative: float

    def holds(self, recomputed: Floats, given: Floats) -> Bools:
        return np.abs(recomputed - given) <= np.maximum(self.absolute, self.relative * np.abs(recomputed))


@dataclass(frozen=True)
class Check:
    """The portfolio's column `given` against the result `recomputed`. `key` is the basis key that it rests on."""

    given: str
    recomputed: str
    difference: str
    key: str = ""

    @property
    def prefix(self) -> str:
        """Of its likely causes."""
        return f"{self.given}: " * bool(self.key)

    def has_key(self, policies: Policies, bases: Bases) -> Bools:
        """The rows whose basis or premium basis has the key."""
        held, priced = (is_given(each.number(self.key)) for each in (bases, bases.pricing))
        return held.take(policies.slot) | priced.take(policies.premium_slot)


RESERVE = Check("booked_reserve", "reserve", "difference")
PREMIUM = Check("gross_premium", "tariff_premium", "gross_premium_difference", "collection_cost")
SURRENDER = Check("surrender_value", "tariff_surrender_value", "surrender_value_difference", "surrender_charge")
CHECKS = {each.given: each for each in (RESERVE, PREMIUM, SURRENDER)}


def chosen_checks(setup: Setup, names: Sequence[str] | None) -> list[Check]:
    """Those named. By default the reserve, and each other column that the portfolio has and a basis has the key for."""
    keyed = [each for each in (PREMIUM, SURRENDER) if is_given(setup.bases.number(each.key)).any()]
    if names is None:
        present = {name for reader in setup.readers([]) for name in reader.names} if keyed else set()
        tariff = [each for each in keyed if each.given in present]
        return [RESERVE, *tariff] if RESERVE.given in present or not tariff else tariff
    unknown = [name for name in names if name not in CHECKS]
    if unknown or not names:
        fault = f"{quoted(unknown[0])} cannot be checked.{did_you_mean(unknown[0], CHECKS)}" if unknown else "is empty."
        raise InputError(f"check: {fault} Choose from {listing(CHECKS)}.")
    if SURRENDER.given in names and SURRENDER not in keyed:
        raise InputError("check: no basis has a surrender_charge, so there is no surrender value. Set one, if only 0.")
    return [each for name, each in CHECKS.items() if name in names]
