"""From values per unit to each policy's result columns. docs/conventions.md and docs/closing.md have the formulas."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from valuation.core.arrays import Array, Bools, Floats, Ints, any_of, constant, counting, differs, is_given, take
from valuation.core.once import once
from valuation.mortality.bases import Bases
from valuation.portfolio.fields import filled
from valuation.portfolio.in_force import InForce
from valuation.portfolio.statuses import PAID_UP
from valuation.products.benefits import growing
from valuation.reserves.contracts import Contracts
from valuation.reserves.unit_values import UnitValues

RESERVE_PARTS = [
    "net_reserve",
    "zillmer_adjustment",
    "admin_reserve",
    "deficiency_reserve",
    "interest_reserve",
    "floor_adjustment",
]
"""They add up to `reserve`."""
TOTALLED = [
    "net_premium", "terminal_reserve", "unearned_premium", "net_reserve", "extra_premium", "extra_reserve",
    "zillmer_adjustment", "admin_reserve", "floor_adjustment", "reserve",
    "bonus_reserve", "deficiency_reserve", "interest_reserve",
]  # fmt: skip
RESULTS = [*TOTALLED, "tariff_premium", "tariff_surrender_value", "paid_up_sum"]


@dataclass(frozen=True)
class Amounts:
    """For one policy of each row in force. `contract` numbers each row's entry in `contracts` and `units`."""

    now: InForce
    bases: Bases
    contracts: Contracts
    contract: Ints
    units: UnitValues

    def unit(self, name: str) -> Array:
        return self.units.figures[name].take(self.contract, axis=-1)

    def _value(self, name: str) -> Floats:
        return self.units.line(name).value(self.now.position, self.contract)

    def _by_slot(self, values: Array) -> Array:
        return values.take(self.now.policies.slot)

    @property
    def _sum(self) -> Floats:
        return self.now.policies.sum_insured

    @once
    def bonus_sum(self) -> Floats:
        return filled(self.now.policies.bonus_sum, 0.0)

    def columns(self) -> dict[str, Floats]:
        """The RESULTS. Those that no basis or policy uses are constants."""
        uses, size = self.units.uses, len(self.contract)
        found = self.before_floor() | self._premiums()
        if uses.ratings:
            found |= self._extras()
        if uses.surrender:
            found |= self._surrender(found)
        parts = [found[name] for name in RESERVE_PARTS if name in found]
        found["reserve"] = reduce(np.add, parts)
        if (self.bases.setting("floor") != "none").any():
            floored = np.maximum(found["reserve"], self._floor(found))
            found["floor_adjustment"], found["reserve"] = floored - found["reserve"], floored
        return {name: found.get(name, constant(0.0 if name in TOTALLED else np.nan, size)) for name in RESULTS}

    def before_floor(self) -> dict[str, Floats]:
        uses, found = self.units.uses, self._net()
        if uses.acquisition:
            found["zillmer_adjustment"] = self.acquisition * self._value("zillmer") + 0.0  # turns −0.0 into 0.0
        if uses.admin:
            found["admin_reserve"] = self._sum * self._value("admin") + 0.0
        if uses.cap:
            found["deficiency_reserve"] = self.deficiency(self._excess) + 0.0
        if uses.reference:
            found["interest_reserve"] = self._interest_reserve()
        return found

    def _net(self) -> dict[str, Floats]:
        terminal, unearned, net = (
            np.multiply(each, self._sum, out=each)
            for each in self.units.line("net").parts(self.now.position, self.contract)
        )
        found = {"terminal_reserve": terminal, "unearned_premium": unearned, "net_reserve": net}
        if self.units.uses.bonus:
            rows = np.flatnonzero(self.now.policies.has_bonus)
            size, position = self.now.policies.bonus_sum.take(rows), self.now.position.take(rows)
            at_anniversary, _, bonus = self.units.line("bonus").parts(position, self.contract.take(rows))
            found["bonus_reserve"] = np.zeros(len(net))
            found["bonus_reserve"][rows] = size * bonus
            terminal[rows] += size * at_anniversary
            net += found["bonus_reserve"]
        rows, running = self.annuities_in_payment
        for name in found.keys() & {"net_reserve", "bonus_reserve"}:
            found[name][rows] = np.maximum(found[name][rows], 0) * running
        return found

    @once
    def annuities_in_payment(self) -> tuple[Ints, Bools]:
        """The dated ones, and whether each has anything left to pay or to receive.

        Late in a year of high mortality the straight line falls below what has been paid ahead. An annuity's reserve
        stops at 0 there, and is 0 after its last instalment.
        """
        contracts, net = self.contracts, self.units.line("net")
        if not (paying := (net.annuity != 0) & contracts.dated).any():
            return counting(0), np.empty(0, bool)
        rows = np.flatnonzero(paying.take(self.contract))
        last_year = (
            (contracts.duration + 1 == self.units.figures["term"])
            & (contracts.arrears == 0)
            & (net.end == 0)
            & (net.premium == 0)
        )
        times = take(self.now.policies.annuity_frequency, rows)
        all_paid = self.now.calendar.instalments[times, take(self.now.day, rows)] == times
        return rows, ~(all_paid & last_year.take(self.contract.take(rows)))

    @once
    def _grown(self) -> Floats:
        """The premium of year min(t, h − 1) over the first."""
        contracts, grown = self.contracts, np.ones(len(self.contracts))
        rows = np.flatnonzero(differs(contracts.premium_growth, 0))
        years = np.minimum(contracts.duration[rows], self.units.figures["premium_term"][rows] - 1)
        grown[rows] = growing(years, contracts.premium_growth[rows])
        return grown

    def _premiums(self) -> dict[str, Floats]:
        net = tariff = self._sum * (self.units.figures["premium"] * self._grown).take(self.contract)
        if self.units.uses.tariff:
            without, loading = (
                (self.units.figures[f"tariff_{name}_acquisition"] * self._grown).take(self.contract)
                for name in ("without", "per")
            )
            tariff = self._sum * without + self._cost("tariff_acquisition") * loading
        return {"net_premium": net, "tariff_premium": tariff}

    def _extras(self) -> dict[str, Floats]:
        """Worked out for the rated policies alone."""
        units, rated = self.units, self.contracts.any_rated
        rows = np.flatnonzero(rated.take(self.contract))
        mine, position = self.contract.take(rows), self.now.position.take(rows)
        among_rated = (np.cumsum(rated) - 1).take(mine)
        sizes = {"net": self._sum.take(rows)}
        if units.uses.bonus:
            sizes["bonus"] = filled(self.now.policies.bonus_sum.take(rows), 0.0)
        premium, reserve = np.zeros((2, len(self.contract)))
        premium[rows] = sizes["net"] * (units.figures["extra_premium"].take(among_rated) * self._grown.take(mine))
        reserve[rows] = sum(
            size * units.line(f"extra_{name}").value(position, among_rated) for name, size in sizes.items()
        )
        annuities, running = self.annuities_in_payment
        if (is_rated := rated.take(self.contract.take(annuities))).any():
            paying = annuities[is_rated]
            net = sum(size * units.line(name).value(position, mine) for name, size in sizes.items())
            net = np.take(net, rows.searchsorted(paying))
            reserve[paying] = (np.maximum(net, 0) - np.maximum(net - reserve[paying], 0)) * running[is_rated]
        return {"extra_premium": premium, "extra_reserve": reserve}

    def _cost(self, name: str) -> Floats:
        """An acquisition cost. A given gross premium fixes the premium sum."""
        (on_sum, on_gross), gross = self.units.figures[name], self.now.policies.first_premium
        cost = self._sum * on_sum.take(self.contract)
        if on_gross.any() and any_of(given := is_given(gross)):
            rate = on_gross.take(self.contract)
            cost = np.where(given & (rate > 0), rate * gross, cost)
        return cost

    @once
    def acquisition(self) -> Floats:
        """K, the cost behind `zillmer_adjustment`."""
        return self._cost("acquisition") if self.units.uses.acquisition else constant(0.0, len(self.contract))

    @once
    def zillmer_loading(self) -> Floats:
        return self.acquisition / self.unit("annuity_at_issue")

    def excess(self, cap: Floats | float) -> Floats:
        """By how much the first net premium, with its Zillmer loading, is above a share of the gross premium."""
        return np.fmax(
            self._sum * self.unit("premium") + self.zillmer_loading - cap * self.now.policies.first_premium, 0
        )

    @once
    def _excess(self) -> Floats:
        return self.excess(self._by_slot(self.bases.number("net_premium_cap")))

    def deficiency(self, excess: Floats) -> Floats:
        return excess * self._value("premiums")

    def _interest_reserve(self) -> Floats:
        """On each anniversary, the excess of the reserve at the reference interest, if any."""
        loading = (self._excess if self.units.uses.cap else 0) - self.zillmer_loading
        rise = self._sum * self.unit("rise_of_sum") + loading * self.unit("rise_of_premiums")
        if self.units.uses.bonus:
            rise += self.bonus_sum * self.unit("rise_of_bonus")
        now, later = np.maximum(rise, 0)
        return self.now.position.opening * now + self.now.position.closing * later

    def _surrender(self, found: dict[str, Floats]) -> dict[str, Floats]:
        """(1 − c)·max(0, net + Zillmer + admin reserve) on the premium basis, and the paid-up sum that it buys."""
        r, now, tariff = self.now.policies, self.now, self
        if (units := self.units.tariff) is not self.units:
            units = replace(units, uses=units.uses.for_surrender())
            tariff = Amounts(now, units.bases, units.contracts, self.contract, units)
            found = tariff.before_floor()
        reserve = sum(found[name] for name in RESERVE_PARTS[:3] if name in found)
        charge = surrender_charge(self.bases, r.slot, r.premium_slot)
        matured = now.duration == self.unit("term")
        in_payment = self.bases.products.pays_annuity.take(r.product) & (now.duration >= r.deferment)
        value = np.where(in_payment, np.nan, (1 - charge * ~matured) * np.maximum(reserve, 0))
        years = tariff.unit("premium_term")
        all_paid = (r.status == PAID_UP) | (
            now.duration + (now.instalments_due(r.premium_frequency) == r.premium_frequency) >= years
        )
        all_paid |= self.units.line("premiums").terminal.take(self.contract) == 0  # a death has ended them
        cost = tariff.units.line("paid_up_cost").value(now.position, self.contract)
        bought = np.divide(value, cost, out=0 * value, where=cost > 0)
        return {"tariff_surrender_value": value, "paid_up_sum": np.where(all_paid, self._sum + 0 * value, bought)}

    def _floor(self, found: dict[str, Floats]) -> Floats:
        floors, given = self.bases.setting("floor"), self.now.policies.surrender_value
        floor = self._by_slot(np.where(floors == "none", -np.inf, 0.0))
        if (floors == "surrender_value").any():
            surrender = np.where(np.isnan(given), found.get("tariff_surrender_value", np.nan), given)
            floor = np.fmax(floor, np.where(self._by_slot(floors == "surrender_value"), surrender, np.nan))
        if (excludes := self.bases.setting("floor_excludes_unearned")).any():
            floor += self._by_slot(excludes) * found["unearned_premium"]
        return floor


def surrender_charge(bases: Bases, slot: Ints, premium_slot: Ints) -> Floats:
    """That of the policy's basis, or else of its premium basis; NaN where neither has one."""
    own = bases.number("surrender_charge").take(slot)
    return np.where(np.isnan(own), bases.pricing.number("surrender_charge").take(premium_slot), own)
