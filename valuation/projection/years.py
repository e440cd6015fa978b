"""The legs of a block of cohorts as matrices by [policy year ahead, cohort], for each path that they follow.

The first year is the one in which month 0 falls. Nothing here says what a product pays: it only sorts legs by trigger.
"""

from dataclasses import dataclass, field

import numpy as np

from valuation.core.arrays import Bools, Floats, Ints, any_of, distinct
from valuation.core.limits import PATH_YEARS
from valuation.core.once import once
from valuation.mortality.bases import Bases
from valuation.products.legs import FIRST, JOINT, NOBODY, SECOND, Leg, Trigger
from valuation.products.two_lives import ONE_LIFE, has_ended
from valuation.projection.assumptions import ProductAssumptions
from valuation.projection.cohorts import Block
from valuation.reserves.cover import Cover
from valuation.reserves.kernel import Kernel
from valuation.reserves.leg_values import LegValues
from valuation.reserves.paths import Paths
from valuation.reserves.payments import Payments
from valuation.reserves.present_values import pick

Due = dict[str, Floats]
"""What is due in each year to one policy. A name is absent where nothing is.

`death`: on a death. `anniversary`: in the year's first month. `annuity`: on each later date of an instalment.
`premium`: the year's, per unit of the first. `upkeep`: 1 while the policy costs its yearly expense.
"""


@dataclass
class PathYears:
    """One of the paths FIRST, SECOND, JOINT and NOBODY. The lives in `q` must all survive for it to go on.

    `weight` is its part in the number of policies in force: x + y − xy for the last death. `after_death` is due for
    those who have died on it in a `vested` year.
    """

    q: list[Floats]
    lapse: Floats
    weight: Floats
    alive: Due = field(default_factory=dict)
    after_death: Due = field(default_factory=dict)


class Years:
    """`k` is the policy year. `tariff` is the same contracts' kernel on their premium basis, where that is needed."""

    def __init__(self, block: Block, tables: Bases, rules: ProductAssumptions, tariff: Kernel | None) -> None:
        self.block, self.tables, self.rules, self.tariff = block, tables, rules, tariff
        self.year, self.month = np.divmod(block.cohorts.months, 12)
        self.contracts = contracts = block.assumed.replace(duration=self.year, dated=self.month > 0)
        self.cover = cover = Cover(Paths(contracts, tables))
        ahead = np.arange(max(int((cover.term - self.year).max()) + 1, 2), dtype=np.int16)
        self.k = np.minimum(self.year + ahead[:, None], cover.term + 1)
        self.lapses_until = np.where(
            tables.products.pays_annuity.take(contracts.product), contracts.deferment, cover.term
        )
        self.can_lapse: Bools = (self.year < self.lapses_until) & ~has_ended(contracts.lives, contracts.alive)
        self.weights = cover.weights(contracts.survivor_share > 0)
        self.vested_from = np.full(len(contracts), PATH_YEARS * 2)
        """The policy year from which a death leaves certain payments."""
        self.paths: dict[int, PathYears] = {}
        self._add_legs()

    def path(self, life: int) -> PathYears:
        if life not in self.paths:
            lives = {FIRST: [FIRST], SECOND: [SECOND], JOINT: [FIRST, SECOND], NOBODY: []}[life]
            q = [np.fmin(self.rates[each], 1) for each in lives]
            self.paths[life] = PathYears(q, self._lapse if lives else 0 * self._lapse, self.weights[life])
        return self.paths[life]

    @once
    def rates(self) -> list[Floats]:
        """q of the first life and of any second, with their ratings. NaN is a rate that the table lacks."""
        found, paths, k = [], self.cover.paths, np.minimum(self.k, PATH_YEARS - 1)
        for life, lives in enumerate(paths.lives):
            if (paths.known[life] > self.cover.term + 1).all():
                found.append(paths.rate(k, life))
            else:  # the paths do not say where the rates go on after the first that is missing
                some, path = lives.paths()
                found.append(pick(self.tables.rates(some, int(k.max()) + 1), k, path))
        return found

    @once
    def _lapse(self) -> Floats:
        return self.rules.lapse.take(self.k, mode="clip") * (self.k < self.lapses_until)

    def _add_legs(self) -> None:
        cover, bonus = self.cover, self.block.cohorts.bonus_share
        benefits = self.tariff.price.with_refunds(cover) if self.tariff else cover.benefits
        if any_of(bonus):
            benefits = benefits.times(1 - bonus) + cover.bonus.times(bonus)
        for each in (benefits + cover.premiums.times(self.contracts.paid_up == 0) + cover.upkeep).legs:
            path = self.path(each.leg.life)
            self._add(each, path.alive, *[path.after_death] * (each.leg.certain_from is not None))
        for each in self._upkeep_after_death(benefits).legs:
            path = self.path(each.leg.life)
            self._add(each, path.alive if each.leg.life == NOBODY else path.after_death)
        if any_of(self.contracts.lives != ONE_LIFE) and self.weights[FIRST].any():
            self.path(JOINT)  # a surrender value depends on who is alive even where no leg does

    def _upkeep_after_death(self, benefits: Payments) -> Payments:
        """A policy costs its expense for as long as it has something to pay."""
        until = np.zeros(len(self.contracts), np.int16)
        for leg in (each.leg for each in benefits.legs if each.leg.certain_from is not None):
            last = leg.start if leg.trigger is Trigger.SURVIVAL else leg.end
            self.vested_from[leg.rows], until[leg.rows] = leg.certain_from, np.maximum(until[leg.rows], last)
        upkeep = Leg.of("upkeep", Trigger.COST, self.cover.terms, self.vested_from, until).certain(self.vested_from)
        return self.cover.payments(upkeep.where(until > 0), self.contracts.survivor_share > 0)

    def _add(self, each: LegValues, *targets: Due) -> None:
        leg, k = each.leg, self.k[:, each.rows]
        amount = each.amount(k)
        if leg.trigger is Trigger.ANNUITY:
            amount = amount / leg.times
            first = amount * (1 - leg.arrears) + each.arrears_due(k) if any_of(leg.arrears) else amount
            found = {"anniversary": first, "annuity": amount}
        else:
            found = {_NAMES[leg.trigger]: amount}
        for due in targets:
            for name, amounts in found.items():
                if name not in due and amounts.shape == self.k.shape:
                    due[name] = amounts.astype(float)
                else:
                    due.setdefault(name, np.zeros(self.k.shape))[:, each.rows] += amounts


_NAMES = {Trigger.DEATH: "death", Trigger.SURVIVAL: "anniversary", Trigger.PREMIUM: "premium", Trigger.COST: "upkeep"}


def frequencies(times: Ints) -> list[int]:
    return times.take(distinct([times], len(times))[0]).tolist()
