"""The method of `valuation group` on a merged book's net reserve, so that it can be ranked beside the seven."""

import numpy as np
import pandas as pd

from valuation.core.arrays import Bools, Floats
from valuation.mortality.bases import Bases
from valuation.portfolio.in_force import Position
from valuation.reserves.kernel import Kernel
from valuation.reserves.merged import Weights
from valuation.tasks.group.level_legs import LEG_KEYS, Group, Sizes, leg_totals, merged, no_legs, summed
from valuation.tasks.group.mean_ages import reserves
from valuation.tasks.group.reasons import unsettled

LEEPIN_ALL = "leepin_all"


def takes(kernel: Kernel) -> Bools:
    """The net reserve has no floor, so only the reasons that concern age keep a contract out."""
    t = kernel.contracts.duration - ~kernel.contracts.dated
    return ~np.logical_or.reduce([holds for _, holds in unsettled(kernel, t)])


class AllProducts:
    """Collects kernels. Merged contracts have no day of issue, so the groups go by remaining term, not by quarter."""

    def __init__(self, bases: Bases, quarter: int) -> None:
        self._bases, self._quarter = bases, quarter
        self._legs = [no_legs(1)]
        self._heads: list[pd.DataFrame] = []

    def add(self, kernel: Kernel, weights: Weights, exact: Floats) -> Bools:
        """Returns which of the contracts it has taken."""
        contracts, taken = kernel.contracts, takes(kernel)
        latest = self._quarter - 4 * (contracts.duration.astype(np.intp) - ~contracts.dated)
        by_generation = np.clip(4 * contracts.year.astype(np.intp) + 3, latest - 3, latest)
        first = np.where(self._bases.improves.take(contracts.slot), by_generation, latest)

        def sizes(amount: Floats, position: Position) -> Sizes:
            closing = np.where(contracts.dated, position.closing, amount)
            return Sizes(taken * (amount != 0), amount, closing[None], position.unearned[None], position.prepaid[None])

        parts = [("net_reserve", kernel.net, sizes(weights.sum_insured, weights))]
        if weights.bonus_sum.any():
            parts.append(("net_reserve", kernel.held.bonus, sizes(weights.bonus_sum, weights.bonus)))
        self._legs += leg_totals(kernel, first, self._quarter, parts)
        figures = {"rows": taken, "policies": taken * weights.policies, "exact": taken * exact}
        self._heads.append(summed({"group": Group.of(kernel, first).number(self._bases)}, figures))
        return taken

    def errors(self) -> dict[str, float]:
        heads = merged(self._heads, ["group"]).set_index("group")
        estimate = reserves(merged(self._legs, LEG_KEYS), self._quarter, self._bases, dates=1).net_reserve
        error = estimate.reindex(heads.index, fill_value=0.0) - heads.exact
        sums = {"policies": heads.policies, "exact": heads.exact, "error": error, "absolute_error": error.abs()}
        return {name: each.sum() for name, each in sums.items()}
