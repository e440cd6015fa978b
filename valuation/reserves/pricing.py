"""Premiums and loadings per unit of sum insured, fixed at issue on the premium basis."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from valuation.core.arrays import Bools, Floats, Ints, any_of, constant
from valuation.core.once import once
from valuation.intake.findings import Cause
from valuation.mortality.bases import Bases
from valuation.products.legs import Leg, Trigger
from valuation.products.premiums import premium_sum
from valuation.products.two_lives import LAST_DEATH
from valuation.reserves.cover import Cover
from valuation.reserves.faults import Fault
from valuation.reserves.payments import Payments

_LEAST_FUNDING = 1e-9
_CRVM_PREMIUMS = 20


class Acquisition(NamedTuple):
    """An acquisition cost per unit of sum insured, and per unit of a given first gross premium where that fixes it."""

    on_sum: Floats
    on_gross: Floats


class Price:
    """Every premium here is that of the first policy year, and 0 for a paid-up contract.

    `standard` gives the price of the rated contracts without their ratings.
    """

    def __init__(self, cover: Cover, standard: Callable[[], "Price"]) -> None:
        self.cover = cover
        self.contracts, self.bases = cover.contracts, cover.paths.bases
        self.faults: list[Fault] = []
        self.paying = self.contracts.paid_up == 0
        self.annuity = cover.premiums.at(0)
        self.premium = cover.benefits.at(0) / self.annuity * self.paying
        self.refunded = self.refunded_extra = constant(0.0, len(self.annuity))
        """The first premium that comes back on death, and the first extra premium that comes back at maturity."""
        self._refund_value = self._refund_in_tariff = self.refunded
        if any_of(self.contracts.premium_refund):
            self._add_refund()
        self._standard = standard
        if any_of(self.contracts.extra_refund):
            self._add_extra_refund()

    @once
    def extra_premium(self) -> Floats:
        """What the ratings add to the net premium."""
        if not any_of(rated := self.contracts.any_rated):
            return constant(0.0, len(rated))
        extra = np.zeros(len(rated))
        extra[rated] = self.premium[rated] - self._standard().premium
        return extra

    @once
    def years(self) -> Ints:
        """The number of premiums."""
        return np.minimum(self.cover.premium_term, self.cover.paths.term)

    @once
    def admin_loading(self) -> Floats:
        """γ·ä(0, n)/ä(0, h)."""
        cost = self.bases.setting("admin_cost").take(self.contracts.slot)
        return cost * self.cover.admin.at(0) / self.annuity * self.paying if cost.any() else cost

    @once
    def after_collection(self) -> Floats:
        """1 − β."""
        return 1 - self.bases.number("collection_cost", 0).take(self.contracts.slot)

    def _fundable(self, wanted: Bools, share: Floats, cause: Cause) -> Floats:
        """`share` where it is wanted and positive; elsewhere 1."""
        self.faults.append(Fault(np.flatnonzero(wanted & (share < _LEAST_FUNDING)), cause))
        return np.where(wanted & (share >= _LEAST_FUNDING), share, 1)

    def _zillmer_rates(self, bases: Bases, slot: Ints) -> tuple[Floats, Floats]:
        """The cost per unit of sum insured, and per unit of the first gross premium."""
        on_sum, on_premiums = (
            bases.zillmer_rate(base).take(slot) * self.paying for base in ("sum_insured", "premium_sum")
        )
        if on_premiums.any():
            years = np.minimum(self.years, bases.number("zillmer.max_years", np.inf).take(slot))
            on_premiums = on_premiums * premium_sum(years, self.contracts.premium_growth)
        return on_sum, on_premiums

    @once
    def _own_zillmer_rates(self) -> tuple[Floats, Floats]:
        return self._zillmer_rates(self.bases, self.contracts.slot)

    def _add_refund(self) -> None:
        """The tariff premium G pays for its own refund: G·((1 − β)·ä − refund − α·premium sum) = benefits + costs."""
        contracts, share = self.contracts, self.contracts.premium_refund
        self._refund_value = self.cover.refund.at(0) / self.annuity
        on_sum, on_gross = self._own_zillmer_rates
        by_tariff = (share != 0) & (contracts.refunded_premium < 0)
        cause = Cause(
            "premium_refund", "no premium can fund the refund at this interest and mortality", "Give gross_premium."
        )
        left = self._fundable(
            by_tariff, self.after_collection - share * self._refund_value - on_gross / self.annuity, cause
        )
        self._refund_in_tariff = by_tariff * share / left
        costs = self.premium + on_sum / self.annuity + self.admin_loading
        self.refunded = np.where(by_tariff, self._refund_in_tariff * costs, share * contracts.refunded_premium)
        self.premium = self.premium + self.refunded * self._refund_value

    def _add_extra_refund(self) -> None:
        """Z' = Z/(1 − h·E'/ä'), for h premiums (Zwinggi 1957, eqs. 3 and 4). A refund on death grows with it."""
        wanted = (self.contracts.extra_refund != 0) & (self.extra_premium > 0)
        cost = self.cover.extra_refund.at(0) / self.annuity
        cause = Cause("extra_refund", "no premium can fund the refund at this interest and mortality", "Clear it.")
        extra = self.extra_premium / self._fundable(
            wanted, 1 - cost * (1 + self._refund_in_tariff * self._refund_value), cause
        )
        self.premium = self.premium + (extra - self.extra_premium)
        self.extra_premium, self.refunded_extra = extra, wanted * extra
        self.refunded = self.refunded + self._refund_in_tariff * cost * self.refunded_extra

    def with_refunds(self, cover: Cover) -> Payments:
        """All the benefits of a cover, with the refunds that this price has fixed."""
        benefits = cover.benefits
        if any_of(self.refunded):
            benefits += cover.refund.times(self.refunded)
        if any_of(self.refunded_extra):
            benefits += cover.extra_refund.times(self.refunded_extra)
        return benefits

    def zillmer(self, bases: Bases, slot: Ints) -> Acquisition:
        """At the Zillmer rate of these bases."""
        if bases is self.bases and slot is self.contracts.slot:
            return self._own_zillmer
        return self._acquisition(*self._zillmer_rates(bases, slot))

    @once
    def _own_zillmer(self) -> Acquisition:
        return self._acquisition(*self._own_zillmer_rates)

    def _acquisition(self, on_sum: Floats, on_gross: Floats) -> Acquisition:
        if on_gross.any():
            cause = Cause("premium_term", "no premium can fund a Zillmer rate on this many premiums", "Lower the rate.")
            left = self._fundable(on_gross > 0, self.after_collection - on_gross / self.annuity, cause)
            on_sum = on_sum + on_gross * (self.premium + self.admin_loading) / left
        return Acquisition(on_sum, on_gross)

    def allowance(self, crvm: Bools) -> Floats:
        """The cost that makes V(1) zero: the renewal premium less the first year's. CRVM limits the renewal premium."""
        cover, renewed = self.cover, (self.years > 1) & self.paying
        later = cover.premiums.at(1)
        reserve = self.with_refunds(cover).at(1) - self.premium * later
        rise = np.divide(reserve, later, out=np.zeros(len(later)), where=renewed & (later > 0))
        full = rise * self.annuity
        if not crvm.any():
            return full
        above = np.maximum(self.premium + rise - self._nineteen_premium_life(), 0)
        return np.where(crvm, np.maximum(full - above, 0) * renewed, full)

    def _nineteen_premium_life(self) -> Floats:
        """The renewal premium of a level whole life with 20 premiums, on the contract's own lives."""
        cover = self.cover
        years = cover.paths.years_of_life(cover.alive) + 1
        share = self.contracts.lives == LAST_DEATH
        assurance, annuity = (
            cover.payments([Leg.of("whole life", trigger, cover.terms, 0, end)], share).at(1)
            for trigger, end in ((Trigger.DEATH, years), (Trigger.PREMIUM, np.minimum(years, _CRVM_PREMIUMS)))
        )
        return assurance / annuity
