"""The one kernel: a block of contracts, priced at issue and valued at any duration, per unit of sum insured."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from valuation.core.arrays import Array, Bools, Floats, Ints, as_slice, differs
from valuation.core.once import once
from valuation.mortality.bases import Bases
from valuation.products.two_lives import BOTH_ALIVE, ONE_LIFE
from valuation.reserves.contracts import Contracts
from valuation.reserves.cover import Cover
from valuation.reserves.faults import Fault, table_faults
from valuation.reserves.lines import Line
from valuation.reserves.paths import Paths
from valuation.reserves.payments import Payments
from valuation.reserves.pricing import Acquisition, Price

_BLOCK, _PATH_SIZE, _COLUMN_SIZE = 1 << 19, 15, 6
"""Contracts a kernel. A path or column of its own counts as several, so that the matrices stay small."""


class Kernel:
    """Prices the contracts on the bases that fixed their premiums, and holds their reserves on `bases`."""

    def __init__(self, contracts: Contracts, bases: Bases) -> None:
        self.contracts, self.bases = contracts, bases
        self.held = Cover(Paths(contracts, bases))
        on_own_basis = (contracts.slot == contracts.premium_slot) & (bases.pricing is bases)
        if on_own_basis.all() and bases.pricing is bases:
            priced = self.held.at_issue()
        else:
            priced = Cover(Paths(contracts.as_priced(), bases.pricing), all_alive=True)
        self.rated = rated = np.flatnonzero(contracts.any_rated)
        self._standard = standard = cache(lambda: Kernel(contracts.take(as_slice(rated)).unrated(), bases))
        self.price: Price = Price(priced, lambda: standard().price)
        self.benefits = self.price.with_refunds(self.held)
        self.balances_at_issue = on_own_basis & self.price.paying & (contracts.alive == BOTH_ALIVE)

    @property
    def standard(self) -> "Kernel | None":
        """The kernel of the `rated` contracts without their ratings. It is built when it is first needed."""
        return self._standard() if len(self.rated) else None

    @property
    def term(self) -> Ints:
        return self.held.term

    def by_slot(self, name: str) -> Array:
        return self.bases.setting(name).take(self.contracts.slot)

    @once
    def net(self) -> Payments:
        """Benefits less net premiums."""
        return self.benefits + self.held.premiums.times(-self.price.premium)

    @once
    def admin(self) -> Payments:
        """Admin cost less its loading."""
        return self.held.admin.times(self.by_slot("admin_cost")) + self.held.premiums.times(-self.price.admin_loading)

    @once
    def preliminary(self) -> Bools:
        """Where the acquisition cost comes out of the first premium, not out of the opening reserve."""
        return self.by_slot("preliminary_term") | self.by_slot("crvm")

    @once
    def acquisition(self) -> Acquisition:
        """The cost that Zillmer's, the preliminary term or the commissioners' method recovers from the premiums."""
        cost = self.price.zillmer(self.bases, self.contracts.slot)
        if self.preliminary.any():
            return Acquisition(
                cost.on_sum + self.preliminary * self.price.allowance(self.by_slot("crvm")), cost.on_gross
            )
        return cost

    def faults(self) -> Iterator[Fault]:
        priced, crvm = self.price.cover.paths, self.by_slot("crvm") & self.price.paying & (self.price.years > 1)
        yield from table_faults(self.held.paths, True, crvm & (priced is self.held.paths))
        if priced is not self.held.paths:
            yield from table_faults(priced, False, crvm)
        if self.standard:
            errors = (fault for fault in self.standard.faults() if fault.is_error)
            for fault in errors:
                cause = replace(fault.cause, fault=f"without its rating, {fault.cause.fault}")
                yield replace(fault, contracts=self.rated[fault.contracts], cause=cause)
        yield from self.price.faults

    def year(self, t: Ints | None = None) -> "Year":
        """Policy year t, by default the one in progress, or the term's end if that is earlier."""
        return Year(self, np.minimum(self.contracts.duration if t is None else t, self.term))


@dataclass(frozen=True)
class Year:
    """One policy year of each contract, with a line for each part of the reserve."""

    kernel: Kernel
    t: Ints

    def line(self, payments: Payments) -> Line:
        return payments.line(self.t, self.kernel.contracts.dated)

    def _balanced(self, line: Line) -> Line:
        """V(0) = 0 by the equivalence principle, without rounding errors."""
        rows = np.flatnonzero((self.t == 0) & self.kernel.balances_at_issue)
        line.start[rows] -= line.terminal[rows]
        line.terminal[rows] = 0
        return line

    @once
    def premiums(self) -> Line:
        """ä(t, h), per unit of the first premium."""
        return self.line(self.kernel.held.premiums)

    @once
    def admin_annuity(self) -> Line:
        """ä(t, n), where the basis has an admin cost."""
        return self.line(self.kernel.held.admin)

    @once
    def net(self) -> Line:
        """B(t) − P·ä(t, h)."""
        return self._balanced(self.line(self.kernel.benefits).deduct(self.kernel.price.premium, self.premiums))

    @once
    def bonus(self) -> Line:
        """Per unit of bonus sum."""
        return self.line(self.kernel.held.bonus)

    @once
    def charges_first_premium(self) -> Bools:
        """Where this year's premium bears the acquisition cost: in the first year, under preliminary term or CRVM."""
        return self.kernel.preliminary & (self.t == 0) & (self.premiums.terminal > 0)

    @once
    def zillmer(self) -> Line:
        """Per unit of acquisition cost: −ä(t, h)/ä(0, h)."""
        line = (-1 / self.kernel.price.annuity) * self.premiums
        first = self.charges_first_premium
        line.terminal += first
        line.start += first
        line.premium -= first
        return line

    @once
    def admin(self) -> Line:
        """γ·ä(t, n), less the level loading that the premium basis set for it."""
        costs = self.kernel.by_slot("admin_cost") * self.admin_annuity
        return self._balanced(costs.deduct(self.kernel.price.admin_loading, self.premiums))

    def extra(self, part: str = "net") -> Line:
        """For the kernel's `rated` contracts: their line less the standard one."""
        if not self._standard:
            return Line.zero(0)
        return Line(getattr(self, part).figures.take(self.kernel.rated, axis=1)) - getattr(self._standard, part)

    @once
    def _standard(self) -> "Year | None":
        return self.kernel.standard.year(self.t[self.kernel.rated]) if self.kernel.standard else None

    @once
    def _reference(self) -> tuple[Paths, Ints]:
        years = self.kernel.bases.number("reference_interest.years", 0).astype(np.int16)
        return self.kernel.held.paths.at_reference_interest(), years.take(self.kernel.contracts.slot)

    def rise(self, payments: Payments) -> Floats:
        """[at t and at t + 1, contract]: what the reference interest adds to the value of some payments."""
        return np.array(payments.rise_at(*self._reference, self.t, np.minimum(self.t + 1, self.kernel.term)))


def kernels(contracts: Contracts, bases: Bases, most: int = _BLOCK) -> Iterator[tuple[slice, Kernel]]:
    """For runs of contracts that are small enough; for one empty run if there are none."""
    paths = np.cumsum(contracts.path_starts() | differs(contracts.lives, ONE_LIFE))
    sizes = np.maximum(_PATH_SIZE * paths, np.cumsum(1 + np.int32(_COLUMN_SIZE) * contracts.varies))
    starts = sizes.searchsorted(np.arange(most, sizes.max(initial=0), most), "right").tolist()
    for start, end in pairwise([0, *starts, len(contracts)]):
        yield slice(start, end), Kernel(contracts.take(slice(start, end)).compact(), bases)


def every_duration(contract: Contracts, bases: Bases) -> Year:
    """One contract at each of its durations, from 0 to its term."""
    size = int(Kernel(contract, bases).term[0]) + 1
    return Kernel(contract.take(np.zeros(size, int)), bases).year(np.arange(size))
