"""What the kernel gives for each contract at its own duration. Parts that no basis or policy uses are left out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from valuation.core.arrays import Array, any_of, is_given
from valuation.core.once import once
from valuation.mortality.bases import Bases
from valuation.reserves.contracts import Contracts
from valuation.reserves.faults import Fault
from valuation.reserves.kernel import Year, kernels
from valuation.reserves.lines import Line


@dataclass(frozen=True)
class Uses:
    """Which parts of the reserve some contracts have on some bases."""

    ratings: bool
    bonus: bool
    acquisition: bool
    admin: bool
    tariff: bool
    cap: bool
    reference: bool
    surrender: bool
    checks: bool = True
    """Whether to look for faults. Contracts that have been valued before need not be checked again."""

    @classmethod
    def of(cls, contracts: Contracts, bases: Bases) -> "Uses":
        def set_in(*names: str) -> bool:
            return any(
                getattr(slot.settings, name) for each in (bases, bases.pricing) for slot in each.slots for name in names
            )

        return cls(
            ratings=any_of(contracts.any_rated),
            bonus=any_of(contracts.has_bonus),
            acquisition=set_in("zillmer", "preliminary_term", "crvm"),
            admin=set_in("admin_cost"),
            tariff=set_in("zillmer", "admin_cost", "collection_cost"),
            cap=set_in("net_premium_cap"),
            reference=set_in("reference_interest"),
            surrender=any(is_given(each.number("surrender_charge")).any() for each in (bases, bases.pricing)),
        )

    def for_surrender(self) -> "Uses":
        return replace(self, ratings=False, tariff=False, cap=False, reference=False, checks=False)

    def for_reserve(self, bases: Bases) -> "Uses":
        """Without what only the other result columns need."""
        floors = (bases.setting("floor") == "surrender_value").any()
        return replace(self, ratings=False, tariff=False, surrender=self.surrender and floors)


@dataclass(frozen=True)
class UnitValues:
    """`figures` have a last axis by contract; the `extra_` ones by rated contract. `_figures` defines them."""

    contracts: Contracts
    bases: Bases
    uses: Uses
    figures: dict[str, Array]
    faults: list[Fault]

    @classmethod
    def of(cls, contracts: Contracts, bases: Bases, uses: Uses | None = None) -> "UnitValues":
        uses, parts, faults = uses or Uses.of(contracts, bases), [], []
        for block, kernel in kernels(contracts, bases):
            parts.append(dict(_figures(kernel.year(), uses)))
            found = (each for each in (kernel.faults() if uses.checks else ()) if len(each.contracts))
            faults += [replace(each, contracts=each.contracts + block.start) for each in found]
            del kernel  # or its paths would stay while the next ones are built
        figures = (
            parts[0]
            if len(parts) == 1
            else {name: np.concatenate([part.pop(name) for part in parts], axis=-1) for name in [*parts[0]]}
        )
        return cls(contracts, bases, uses, figures, faults)

    def on(self, bases: Bases, uses: Uses | None = None) -> "UnitValues":
        """On a variant of the same tables. Where premiums are held, so is the `tariff`."""
        other = UnitValues.of(self.contracts, bases, replace(uses or self.uses, checks=False))
        if other.uses.surrender and bases.pricing is self.bases.pricing:
            vars(other)["_priced"] = self.tariff
        return other

    @property
    def tariff(self) -> "UnitValues":
        """On the premium basis, for surrender values."""
        own = self.bases.pricing is self.bases and np.array_equal(self.contracts.slot, self.contracts.premium_slot)
        return self if own else self._priced

    @once
    def _priced(self) -> "UnitValues":
        return UnitValues.of(self.contracts.as_priced(), self.bases.pricing, self.uses.for_surrender())

    def line(self, name: str) -> Line:
        return Line(self.figures[name])


def _figures(year: Year, uses: Uses) -> Iterator[tuple[str, Array]]:
    kernel, price, held = year.kernel, year.kernel.price, year.kernel.held
    yield "term", kernel.term
    yield "premium_term", held.premium_term
    yield "premium", price.premium
    yield "annuity_at_issue", price.annuity
    yield "net", year.net.figures
    yield "premiums", year.premiums.figures
    if uses.bonus:
        yield "bonus", year.bonus.figures
    if uses.ratings:
        yield "extra_premium", price.extra_premium.take(kernel.rated)
        yield "extra_net", year.extra().figures
        if uses.bonus:
            yield "extra_bonus", year.extra("bonus").figures
    if uses.acquisition:
        yield "acquisition", np.array(kernel.acquisition)
        yield "zillmer", year.zillmer.figures
    if uses.admin:
        yield "admin", year.admin.figures
    if uses.tariff:
        yield "tariff_without_acquisition", (price.premium + price.admin_loading) / price.after_collection
        yield "tariff_per_acquisition", 1 / (price.after_collection * price.annuity)
        yield "tariff_acquisition", np.array(price.zillmer(price.bases, price.contracts.slot))
    if uses.reference:
        costs = held.admin.times(kernel.by_slot("admin_cost")) if uses.admin else held.admin.only(lambda _: False)
        yield "rise_of_premiums", (premiums := year.rise(held.premiums))
        yield "rise_of_sum", year.rise(kernel.benefits + costs) - (price.premium + price.admin_loading) * premiums
        yield "rise_of_bonus", year.rise(held.bonus)
    if uses.surrender:
        benefits = year.line(held.benefits)
        yield (
            "paid_up_cost",
            (benefits + kernel.by_slot("admin_cost") * year.admin_annuity if uses.admin else benefits).figures,
        )
