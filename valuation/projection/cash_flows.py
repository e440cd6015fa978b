"""The cash flows of all policies by month and group."""

from collections.abc import Mapping

import numpy as np

from valuation.core.arrays import Floats, Ints
from valuation.core.errors import InputError
from valuation.core.limits import MAX_SUMMARY_ROWS
from valuation.projection.cohorts import runs
from valuation.projection.months import Flow, Months

COUNTS = ["policies", "deaths", "lapses"]
OUTGO = ["death_benefits", "survival_benefits", "surrenders", "expenses", "commission"]
AMOUNTS = ["premiums", *OUTGO]
_KEPT = [*COUNTS, *AMOUNTS, "claim_expenses", "pv_premiums", "pv_outgo", "timed_premiums", "timed_outgo"]
"""The last two are present values times the time of payment, for the duration."""
_FEW_GROUPS = 24


class CashFlows:
    def __init__(self, groups: int) -> None:
        self._sums = np.zeros((len(_KEPT), groups, 0))

    def add(self, months: Months, flows: list[Flow], sizes: Floats, group: Ints) -> None:
        """`sizes` is [size, cohort] for the cohorts of `months`, which are sorted by `group`."""
        periods, groups = months.periods, runs(group)
        self._make_room(length := int(periods.j.max()) + 1)
        rows, in_order = group[[run.start for run in groups]], periods.holds.T
        found: dict[str, Floats] = {}
        for flow in flows:
            total = _by_group(flow.policies[flow.months], flow.amount * sizes[flow.size], groups)
            factors = {flow.name: months.factor(flow)}
            if flow.name not in COUNTS:
                side, discounted = "premiums" if flow.name == "premiums" else "outgo", months.discounted(flow)
                factors |= {f"pv_{side}": discounted, f"timed_{side}": discounted * months.time(flow)}
            for name, factor in factors.items():
                found.setdefault(name, np.zeros((len(groups), *periods.j.shape)))[:, flow.months] += total * factor
        for name, total in found.items():
            self._sums[_KEPT.index(name), rows, :length] += total.swapaxes(1, 2)[:, in_order]

    def _make_room(self, months: int) -> None:
        _, groups, room = self._sums.shape
        if months > room:
            if groups * months > 2 * MAX_SUMMARY_ROWS:
                raise InputError(
                    f"summary_by gives {groups:,} groups, too many for cash flows over {months:,} months. "
                    "Use fewer or coarser columns."
                )
            self._sums = np.pad(self._sums, ((0, 0), (0, 0), (0, months - room)))

    def columns(self) -> tuple[Ints, Ints, dict[str, Floats]]:
        """The group and the month of each row, up to each group's last month with anything in it, and its figures."""
        to_come = np.logical_or.accumulate(np.flip(self._sums.any(axis=0), 1), axis=1)[:, ::-1]
        found = dict(zip(_KEPT, self._sums[:, to_come], strict=True))
        found["expenses"] += found["claim_expenses"]
        group, month = np.nonzero(to_come)
        return group, month, found


def net_columns(sums: Mapping[str, Floats]) -> dict[str, Floats]:
    """Outgo less premiums, as it is paid and discounted."""
    return {
        "net_outgo": sum(sums[name] for name in OUTGO) - sums["premiums"],
        "present_value": sums["pv_outgo"] - sums["pv_premiums"],
    }


def _by_group(policies: Floats, amount: Floats, groups: list[slice]) -> Floats:
    """[group, month, period]."""
    if len(groups) > _FEW_GROUPS:
        return np.add.reduceat(policies * amount, [run.start for run in groups], axis=2).transpose(2, 0, 1)
    return np.array([np.vecdot(policies[:, :, run], amount[:, run]) for run in groups])
