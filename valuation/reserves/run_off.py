"""Expected amounts by policy year ahead, for lives who are alive at the valuation date. Deaths are the only exits.

Within the year in progress deaths are uniform, so a life at the share f of it survives the rest with p/(1 − f·q).
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from valuation.core.arrays import Floats, Ints, any_of
from valuation.core.limits import MAX_TERM, PATH_YEARS
from valuation.mortality.bases import Bases
from valuation.products.legs import NOBODY, Leg, Trigger
from valuation.reserves.contracts import Contracts
from valuation.reserves.kernel import Kernel, kernels
from valuation.reserves.leg_values import LegValues
from valuation.reserves.merged import Weights
from valuation.reserves.payments import Payments
from valuation.reserves.reserves import Valuation

RUN_OFF = ["policies", "net_reserve", "terminal_reserve", "premiums", "death_benefits", "annuities", "maturities"]
_ALIKE = 1 << 16
"""Small blocks, since each is followed until its last contract ends."""


class YearAhead(NamedTuple):
    """The duration, and by life the weights in force at the year's start and their survival from the next anniversary.

    The year in progress has no `survival`.
    """

    t: Ints
    alive: dict[int, Weights]
    survival: dict[int, Floats]


class Outlook:
    """A block of contracts, from rows with these `weights` that have these contracts. Results are by contract.

    Each life is followed on its own, since every value is a sum over the lives.
    """

    def __init__(self, kernel: Kernel, contract: Ints, weights: Weights) -> None:
        self.kernel, self._contract, self._weights = kernel, contract, weights
        self._size, self._t, paths = len(kernel.contracts), kernel.contracts.duration, kernel.held.paths
        size = weights.sum_insured + weights.bonus_sum
        self._elapsed = np.divide(
            weights.closing + weights.bonus_closing, size, out=np.zeros(len(size)), where=size > 0
        )
        self._q = {life: paths.rate(self._t, life).take(contract) * (life != NOBODY) for life in paths.of}
        self._rest = {life: self._alive_at(life, 1.0) * (q < 1) for life, q in self._q.items()}
        self.today = weights.summed(contract, self._size)
        self._next = {life: weights.times(rest).summed(contract, self._size) for life, rest in self._rest.items()}

    def _alive_at(self, life: int, date: Floats | float) -> Floats:
        """By row, the chance of being alive at that share of the year in progress."""
        q = self._q[life]
        return np.divide(
            1 - np.maximum(date, self._elapsed) * q,
            1 - self._elapsed * q,
            out=np.ones(len(q)),
            where=self._elapsed * q < 1,
        )

    def years(self) -> Iterator[YearAhead]:
        """From the year in progress on."""
        kernel, paths = self.kernel, self.kernel.held.paths
        yield YearAhead(self._t, dict.fromkeys(self._next, self.today), {})
        survival = dict.fromkeys(self._next, np.ones(self._size))
        for ahead in range(1, int((kernel.term - self._t).max(initial=0)) + 1):
            t = np.minimum(self._t + ahead, kernel.term)
            survival = {life: each * (self._t + ahead <= kernel.term) for life, each in survival.items()}
            yield YearAhead(t, {life: self._next[life].times(each) for life, each in survival.items()}, survival)
            survival = {life: each * (1 - paths.rate(t, life) * (life != NOBODY)) for life, each in survival.items()}

    def _running(self, payments: Payments, year: YearAhead) -> Payments:
        """Without the legs of which no policy is left."""
        if not year.survival:
            return payments
        left = reduce(np.logical_or, year.survival.values())
        return payments.only(lambda leg: any_of(left.take(leg.rows)))

    def policies(self, year: YearAhead) -> Floats:
        """Those that no death has ended, and those that a death had ended by the valuation date."""
        covered = self.kernel.held.weights(self.kernel.contracts.survivor_share > 0)
        return (
            sum(covered[life] * each.policies for life, each in year.alive.items())
            + ~covered.any(axis=0) * self.today.policies
        )

    def net_reserve(self, year: YearAhead, kernel: Kernel | None = None) -> Floats:
        """On the same day of that policy year, by this or another kernel. A dated policy has none once it matures."""
        kernel = kernel or self.kernel
        if not year.survival:
            return self.today.net_reserve(kernel.year())
        dated, t = kernel.contracts.dated, np.minimum(year.t, kernel.term)
        lines = {
            life: [_of_life(self._running(each, year), life).line(t, dated) for each in (kernel.net, kernel.held.bonus)]
            for life in year.alive
        }

        def value(life: int, weights: Weights, contract: Ints | None = None) -> Floats:
            return lines[life][0].value(weights, contract) + lines[life][1].value(weights.bonus, contract)

        reserve = np.sum([value(life, weights) for life, weights in year.alive.items()], axis=0)
        # An annuity's reserve stops at 0 policy by policy. It falls below only where little is left to pay.
        low = dated & np.any(
            [(net.annuity > 0) & (np.minimum(net.start, net.end) < net.annuity) for net, _ in lines.values()], axis=0
        )
        if low.any():
            rows = np.flatnonzero(low.take(self._contract))
            mine, weights = self._contract[rows], self._weights.take(rows)
            each = np.sum(
                [self._rest[life][rows] * year.survival[life][mine] * value(life, weights, mine) for life in lines],
                axis=0,
            )
            reserve = np.where(low, np.bincount(mine, np.maximum(each, 0), self._size), reserve)
        return reserve * (year.t + dated <= kernel.term)

    def amounts(self, year: YearAhead) -> list[float]:
        """RUN_OFF for one year."""
        kernel, held, t = self.kernel, self.kernel.held, year.t
        policies = (self.policies(year) * (t < kernel.term)).sum()
        flows = np.zeros(5)
        for payments, size in ((kernel.net, "sum_insured"), (held.bonus, "bonus_sum")):
            for each in self._running(payments, year).legs:
                flows += self._flows(each, t, getattr(year.alive[each.leg.life], size), size)
        return [policies, self.net_reserve(year).sum(), *flows]

    def _flows(self, each: LegValues, t: Ints, alive: Floats, size: str) -> Floats:
        """One leg's share of the last five of RUN_OFF. What is certain leaves with a death, at its worth."""
        leg, rows, term, first = each.leg, each.rows, self.kernel.term[each.rows], t is self._t
        now, in_force = t[rows], alive[rows]
        q = each.values.rate(each.path, now) * (leg.life != NOBODY) * (now < term)
        dying = in_force - getattr(self._next[leg.life], size)[rows] if first else in_force * q
        dying, amount = dying * (now < term), each.amount(now)
        vested = np.zeros(len(now), bool) if leg.certain_from is None else now >= leg.certain_from
        claim = vested * each.at(np.minimum(now + 1, term)) + amount * (leg.trigger is Trigger.DEATH)
        annuity = np.zeros(len(now))
        if leg.trigger is Trigger.ANNUITY:
            # An instalment in arrears belongs to the anniversary on which it falls due, as in the terminal reserve.
            paid = self._instalments_now(leg.life, size)[rows] if first else in_force * _instalments(q, leg)
            certain = in_force * _instalments(0 * q, leg)
            annuity = amount * np.where(vested, certain, paid) + in_force * each.arrears_due(now)
        lump = in_force * amount
        figures = (
            in_force * each.at(now),
            -lump * (leg.trigger is Trigger.PREMIUM),
            dying * claim,
            annuity,
            lump * (leg.trigger is Trigger.SURVIVAL),
        )
        return np.array([figure.sum() for figure in figures])

    def _instalments_now(self, life: int, size: str) -> Floats:
        """The annuity of the year in progress: in full what has been paid, and the rest if alive."""
        times, arrears = (
            each.take(self._contract)
            for each in (self.kernel.contracts.annuity_frequency, self.kernel.contracts.arrears)
        )
        share = (
            sum(
                ((number >= arrears) & (number < times)) * self._alive_at(life, np.minimum(number / times, 1))
                for number in range(12)
            )
            / times
        )
        return np.bincount(self._contract, getattr(self._weights, size) * share, self._size)


def _instalments(q: Floats, leg: Leg) -> Floats:
    """The share of a year's annuity that is paid before the next anniversary: Σ (1 − s·q)/m."""
    return (leg.times - leg.arrears - q * (leg.times - 1) / 2) / leg.times


def _of_life(payments: Payments, life: int) -> Payments:
    return payments.only(lambda leg: leg.life == life)


def outlooks(contracts: Contracts, bases: Bases, contract: Ints, weights: Weights) -> Iterator[tuple[Ints, Outlook]]:
    """Blocks of contracts that run off in about the same number of years, each with its numbers in `contracts`."""
    term = np.where(contracts.term < 0, bases.last_age.take(contracts.slot) - contracts.age, contracts.term)
    order = np.argsort((term - contracts.duration) // 8, kind="stable")
    place = np.argsort(order).take(contract)
    by_place = np.argsort(place, kind="stable")
    for block, kernel in kernels(contracts.take(order), bases, _ALIKE):
        rows = by_place[slice(*place[by_place].searchsorted([block.start, block.stop]))]
        yield order[block], Outlook(kernel, place[rows] - block.start, weights.take(rows))


def expected_run_off(valued: Valuation) -> Floats:
    """[year ahead, RUN_OFF], and one more column that is positive for the years that some policy reaches."""
    totals = np.zeros((PATH_YEARS + MAX_TERM, len(RUN_OFF) + 1))
    for numbers, outlook in outlooks(valued.contracts, valued.bases, valued.contract, Weights.of(valued)):
        for ahead, year in enumerate(outlook.years()):
            totals[ahead] += [*outlook.amounts(year), len(numbers)]
    return totals
