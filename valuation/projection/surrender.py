"""What a lapse is paid: the tariff's surrender value at the close of its month, for those who are alive."""

from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Floats, Ints, any_of, constant
from valuation.products.legs import FIRST, JOINT, SECOND
from valuation.products.two_lives import BOTH_ALIVE, FIRST_ALIVE, ONE_LIFE, SECOND_ALIVE
from valuation.projection.years import Years
from valuation.reserves.kernel import Kernel

_TWELFTHS = np.arange(1, 13)[:, None, None]


@dataclass(frozen=True)
class Reserve:
    """The net, Zillmer and admin reserve on the premium basis: the figures of its `Line` by [year ahead, cohort]."""

    terminal: Floats
    start: Floats
    end: Floats
    premium: Floats

    @classmethod
    def of(cls, tariff: Kernel, years: Years) -> "Reserve":
        """A life that outlives the tariff's table stays in that table's last year."""
        cohorts, bases = years.block.cohorts, tariff.bases
        sum_insured, (on_sum, on_gross) = 1 - cohorts.bonus_share, tariff.acquisition
        cost = np.where(
            (cohorts.gross_share >= 0) & (on_gross > 0), on_gross * cohorts.gross_share, on_sum * sum_insured
        )
        figures = np.zeros((4, *years.k.shape))
        for ahead in range(int((years.lapses_until - years.year).max())):
            year = tariff.year(np.minimum(years.k[ahead], tariff.term - 1))
            line = sum_insured * (year.net + year.admin if bases.setting("admin_cost").any() else year.net)
            if cost.any():
                line += cost * year.zillmer
            if any_of(cohorts.bonus_share):
                line += cohorts.bonus_share * year.bonus
            figures[:, ahead] = line.figures[:4]
        return cls(*figures)

    def after(self, months: Ints, ahead: Ints, cohorts: slice, premium_frequency: Ints) -> Floats:
        """max(0, reserve) so many months into each year, before what falls due then: [months, ahead, cohort]."""
        start, end, premium = (each[ahead, cohorts] for each in (self.start, self.end, self.premium))
        value = months / 12 * (end - start)
        value += start
        value += -months % (12 // premium_frequency) / 12 * premium
        return np.maximum(value, 0, out=value)


class Surrender:
    """The surrender values of a block, laid on its paths.

    Of two lives, x − xy follows the first alone, y − xy the second alone, and xy both. Each has its own reserve.
    """

    def __init__(self, years: Years, tariff: Kernel) -> None:
        self.years, contracts = years, tariff.contracts
        self._on_path: dict[int, list[tuple[Floats, Reserve]]] = {}
        if not any_of(contracts.lives != ONE_LIFE):
            self._on_path[FIRST] = [(years.weights[FIRST], Reserve.of(tariff, years))]
            return
        both = (contracts.alive == BOTH_ALIVE) * 1.0
        self._on_path[JOINT] = [(both, Reserve.of(tariff, years))]
        for life, alone in ((FIRST, FIRST_ALIVE), (SECOND, SECOND_ALIVE)):
            if (weight := years.weights[life]).any():
                alive = constant(alone, len(contracts), np.int16)
                reserve = Reserve.of(Kernel(contracts.replace(alive=alive), tariff.bases), years)
                self._on_path[life] = [(weight, reserve)]
                self._on_path[JOINT].append((-both * weight, reserve))

    def at_month_ends(self, life: int, ahead: Ints, cohorts: slice) -> Floats | None:
        """[month of the policy year, ahead, cohort], after the charge, which a lapse in the last month bears too."""
        if life not in self._on_path:
            return None
        mine = self.years.block.cohorts.take(cohorts)
        values = [
            (weight[cohorts], reserve.after(_TWELFTHS, ahead, cohorts, mine.premium_frequency))
            for weight, reserve in self._on_path[life]
        ]
        value = values[0][1] if len(values) == 1 and (values[0][0] == 1).all() else sum(w * v for w, v in values)
        value *= 1 - mine.charge
        return value

    def today(self) -> Floats:
        """Before month 0."""
        years, cohorts, value = self.years, self.years.block.cohorts, np.zeros(len(self.years.month))
        for weight, reserve in (pair for pairs in self._on_path.values() for pair in pairs):
            between = reserve.after(years.month, np.zeros(1, int), slice(None), cohorts.premium_frequency)[0]
            value += weight * np.where(years.month == 0, np.maximum(reserve.terminal[0], 0), between)
        return (1 - cohorts.charge) * value
