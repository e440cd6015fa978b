"""Premiums and terminal reserves per unit of sum insured, and the interpolation between anniversaries."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from valuation.core.arrays import Bools, Columns, Floats, Ints, any_of, as_slice, constant, is_constant, take
from valuation.intake.findings import Cause
from valuation.mortality.bases import Bases
from valuation.portfolio.columns import WHOLE_LIFE
from valuation.portfolio.in_force import Position
from valuation.reserves.cells import Cells
from valuation.reserves.contracts import Contracts, Fault, Values

_BLOCK, _PATH_SIZE = 1 << 17, 15
"""Cells a kernel. Each path counts as several cells more, so that the matrix of paths stays small."""
_LEAST_FUNDING = 1e-9


@dataclass(frozen=True)
class Line(Columns):
    """One part of the reserve over one policy year.

    `start` is `terminal` corrected for what the interpolation must not spread over the year: the year's admin cost,
    and the instalment that an annuity in arrears does not pay on the day it starts.
    """

    terminal: Floats
    start: Floats
    end: Floats
    premium: Floats
    annuity: Floats

    def value(self, position: Position, cell: Ints | slice = slice(None)) -> Floats:
        """(1 − f)·V(t) + f·V(t+1) + (P/m)(1 − g) − (R/m)(1 − g), for rows that are in these cells."""
        if is_constant(self.start) and not self.start[0]:
            return constant(0.0, len(position))
        return self.parts(position, cell)[2]

    def parts(self, position: Position, cell: Ints | slice) -> tuple[Floats, Floats, Floats]:
        """V(t), the unearned premium and `value`, in new arrays. This is the inner loop, so it reuses what it can."""
        terminal, unearned, value = (
            each[cell].copy() if isinstance(cell, slice) else each.take(cell)
            for each in (self.terminal, self.premium, self.end)
        )
        unearned *= position.unearned
        value *= position.closing
        value += position.opening * (terminal if self.start is self.terminal else take(self.start, cell))
        value += unearned
        if any_of(self.annuity):
            value -= position.prepaid * take(self.annuity, cell)
        return terminal, unearned, value

    @classmethod
    def zero(cls, size: int) -> "Line":
        return cls(*[constant(0.0, size)] * 5)


class Kernel:
    """Prices a block of cells on the bases that fixed their premiums, and holds their reserves on `bases`."""

    def __init__(self, cells: Cells, bases: Bases) -> None:
        self.cells, self.bases = cells, bases
        self.held = self.priced = Contracts(cells, bases)
        self.own_price = constant(False, len(cells))
        if bases.pricing is bases:
            self.own_price = cells.slot == cells.premium_slot
        if not self.own_price.all():
            self.priced = Contracts(cells.as_priced(), bases.pricing)
        self.paying = cells.paid_up == 0
        self.issue = issue = self.priced.at(0)
        self.premium = issue.benefits / issue.premiums * self.paying
        self._unfunded: list[Fault] = []

        self.rated = np.flatnonzero(cells.rated)
        self.standard = Kernel(cells.take(as_slice(self.rated)).unrated(), bases) if len(self.rated) else None
        self.extra_premium = self.refund = constant(0.0, len(cells))
        if self.standard:
            self.extra_premium = np.zeros(len(cells))
            self.extra_premium[as_slice(self.rated)] = self.premium[as_slice(self.rated)] - self.standard.premium
            if any_of(cells.refund):
                self._add_refund()
        self.admin_cost = self._by_slot(bases.setting("admin_cost"))
        self.priced_cost = self.admin_cost
        if self.priced is not self.held:
            self.priced_cost = bases.pricing.setting("admin_cost").take(cells.premium_slot)
        self.acquisition = self._acquisition()

    def _by_slot(self, values: Floats) -> Floats:
        mine = values.take(self.cells.slot) if values.any() else values[:0]
        return mine if mine.any() else constant(0.0, len(self.cells))

    def _fundable(self, wanted: Bools, share: Floats, cause: Cause) -> Floats:
        """`share` where it is wanted and positive; elsewhere 1."""
        self._unfunded.append(Fault(np.flatnonzero(wanted & (share < _LEAST_FUNDING)), cause))
        return np.where(wanted & (share >= _LEAST_FUNDING), share, 1)

    def _add_refund(self) -> None:
        """Z' = Z/(1 − h·E'/ä'), for h premiums (Zwinggi 1957, eqs. 3 and 4)."""
        wanted, years = (self.cells.refund != 0) & (self.extra_premium > 0), self.priced.premium_term
        cause = Cause("extra_refund", "no premium can fund the refund at this interest and mortality", "Clear it.")
        extra = self.extra_premium / self._fundable(
            wanted, 1 - years * self.issue.term.endowment / self.issue.premiums, cause
        )
        self.premium = self.premium + (extra - self.extra_premium)
        self.extra_premium, self.refund = extra, wanted * years * extra

    def _acquisition(self) -> Floats:
        """The cost that Zillmer's or the preliminary term method recovers from the premiums."""
        issue, years = self.issue, self.priced.premium_term
        cost = self._by_slot(self.bases.zillmer_rate("sum_insured"))
        self.on_premiums = self._by_slot(self.bases.zillmer_rate("premium_sum"))
        self.preliminary = self._by_slot(self.bases.setting("preliminary_term"))
        if any_of(self.on_premiums):
            self.on_premiums = self.on_premiums * years * self.paying
            cause = Cause("premium_term", "no premium can fund a Zillmer rate on this many premiums", "Lower the rate.")
            left = self._fundable(self.on_premiums > 0, 1 - self.on_premiums / issue.premiums, cause)
            gross = (self.premium + self.priced_cost * issue.term.annuity / issue.premiums) / left
            cost = cost + self.on_premiums * gross
        if any_of(self.preliminary):
            second = self.priced.at(1)
            renewal = self.net_of(second) / np.maximum(second.premiums, 1)  # what the later premiums rise by
            cost = cost + self.preliminary * (years > 1) * renewal * issue.premiums
        return cost * self.paying if any_of(cost) else cost

    def faults(self) -> Iterator[Fault]:
        yield from self.held.faults(holds_reserve=True)
        if self.priced is not self.held:
            yield from self.priced.faults(holds_reserve=False)
        if self.standard:
            yield from (replace(fault, cells=self.rated[fault.cells]) for fault in self.standard.faults())
        yield from self._unfunded

    def net_of(self, values: Values) -> Floats:
        reserve = values.benefits - self.premium * values.premiums
        return reserve + self.refund * values.term.endowment if any_of(self.refund) else reserve

    def year(self, t: Ints, before: "Year | None" = None) -> "Year":
        """Policy year t, or the term's end if that is earlier. `before`, the year t − 1, saves half the work."""
        t = np.minimum(t, self.held.term)
        return Year(self, t, before.end if before else self.held.at(t), self.held.at(np.minimum(t + 1, self.held.term)))


@dataclass(frozen=True)
class Year:
    """One policy year of each cell."""

    kernel: Kernel
    t: Ints
    start: Values
    end: Values

    @property
    def premium_due(self) -> Bools:
        return (self.t < self.kernel.held.premium_term) & self.kernel.paying

    def _zero_at_issue(self, reserve: Floats) -> Floats:
        """The equivalence principle, without rounding errors."""
        return np.where((self.t == 0) & self.kernel.own_price & self.kernel.paying, 0.0, reserve)

    def net(self) -> Line:
        kernel, cells, held = self.kernel, self.kernel.cells, self.kernel.held
        start = terminal = self._zero_at_issue(kernel.net_of(self.start))
        end = kernel.net_of(self.end)
        # Death is certain in a closed table's last year, so a whole-life reserve grows to the sum, not to nothing.
        end[(cells.product == WHOLE_LIFE) & (self.t + 1 == held.term)] = 1
        annuity = held.in_payment(self.t)
        if any_of(cells.arrears):
            start = terminal + cells.arrears * (cells.dated & (self.t == cells.deferment)) / cells.annuity_frequency
        paid = annuity.astype(float) if annuity.any() else constant(0.0, len(cells))
        return Line(terminal, start, end, kernel.premium * self.premium_due, paid)

    def zillmer(self) -> Line:
        """Per unit of acquisition cost: −ä(t)/ä(0) over the premium term."""
        kernel = self.kernel
        if not any_of(kernel.acquisition) and not any_of(kernel.on_premiums):
            return Line.zero(len(self.t))
        loading = 1 / kernel.issue.premiums
        start, premium = -self.start.premiums / kernel.issue.premiums, loading * self.premium_due
        if any_of(kernel.preliminary):  # the cost comes out of the first premium, not out of the opening reserve
            first = kernel.preliminary & (self.t == 0)
            start, premium = start + first, premium - first
        return Line(start, start, -self.end.premiums / kernel.issue.premiums, premium, constant(0.0, len(self.t)))

    def admin(self) -> Line:
        """γ·ä(t) over the term, less the level loading that the premium basis set for it over the premium term."""
        kernel, cost = self.kernel, self.kernel.admin_cost
        if not any_of(cost) and not any_of(kernel.priced_cost):
            return Line.zero(len(self.t))
        loading = kernel.priced_cost * (kernel.issue.term.annuity / kernel.issue.premiums) * kernel.paying
        terminal = self._zero_at_issue(cost * self.start.term.annuity - loading * self.start.premiums)
        end = cost * self.end.term.annuity - loading * self.end.premiums
        start = terminal - cost * kernel.cells.dated
        return Line(terminal, start, end, loading * self.premium_due, constant(0.0, len(self.t)))

    def extra(self, net: Line) -> Line:
        """The rated net line less the standard one."""
        kernel = self.kernel
        if not kernel.standard:
            return Line.zero(len(self.t))
        columns, rows = {}, as_slice(kernel.rated)
        for name, standard in kernel.standard.year(self.t[rows]).net().columns().items():
            columns[name] = np.zeros(len(self.t))
            columns[name][rows] = getattr(net, name)[rows] - standard
        return Line(**columns)


def _blocks(cells: Cells) -> list[slice]:
    """Runs of cells that are small enough for one kernel; one empty run if there are no cells."""
    starts = np.arange(_BLOCK, len(cells), _BLOCK)
    if any_of(cells.rated) or not is_constant(cells.year):
        sizes = np.cumsum(1 + np.int32(_PATH_SIZE) * cells.path_starts())
        starts = sizes.searchsorted(np.arange(_BLOCK, sizes.max(initial=0), _BLOCK), "right")
    return [slice(start, end) for start, end in pairwise([0, *starts.tolist(), len(cells)])]


def kernels(cells: Cells, bases: Bases) -> Iterator[tuple[slice, Kernel]]:
    return ((block, Kernel(cells.take(block), bases)) for block in _blocks(cells))


def every_duration(cell: Cells, bases: Bases) -> Kernel:
    """One policy at each of its durations, from 0 to its term."""
    size = int(Kernel(cell, bases).held.term[0]) + 1
    return Kernel(cell.take(np.zeros(size, int)).replace(duration=np.arange(size), dated=constant(False, size)), bases)
