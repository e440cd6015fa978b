"""The cash flows of all policies by month and group."""

from collections.abc import Iterator

import numpy as np

from valuation.core.arrays import Floats, Ints
from valuation.core.errors import InputError
from valuation.core.limits import MAX_SUMMARY_ROWS
from valuation.projection.cohorts import runs
from valuation.projection.months import Flow, Months

COUNTS = ["policies", "deaths", "lapses"]
OUTGO = ["death_benefits", "survival_benefits", "surrenders", "expenses", "commission"]
AMOUNTS = ["premiums", *OUTGO]
_KEPT = [*COUNTS, *AMOUNTS, "claim_expenses", "present_value"]


class CashFlows:
    """`timed` is the sum of present value × time of payment, of the outgo and of the premiums, for the duration."""

    def __init__(self, groups: int) -> None:
        self._sums, self.timed = np.zeros((len(_KEPT), groups, 0)), np.zeros(2)

    def add(self, months: Months, flows: list[Flow], sizes: Floats, group: Ints) -> None:
        """`sizes` is [size, cohort] for the cohorts of `months`, which are sorted by `group`."""
        periods, groups = months.periods, runs(group)
        self._make_room(length := int(periods.j.max()) + 1)
        found = np.zeros((len(_KEPT), len(groups), *periods.j.shape))
        for flow, total in _by_group(flows, sizes, groups):
            found[_KEPT.index(flow.name), :, flow.months] += total * months.factor(flow)
            if flow.name not in COUNTS:
                value, is_income = total * months.discounted(flow), flow.name == "premiums"
                found[-1, :, flow.months] += -value if is_income else value
                self.timed[int(is_income)] += (value * months.time(flow)).sum()
        rows = group[[run.start for run in groups]]
        self._sums[:, rows, :length] += found.swapaxes(2, 3)[:, :, periods.holds.T]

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
        found["net_outgo"] = sum(found[name] for name in OUTGO) - found["premiums"]
        found["present_value"] = found.pop("present_value")
        group, month = np.nonzero(to_come)
        return group, month, found


def _by_group(flows: list[Flow], sizes: Floats, groups: list[slice]) -> Iterator[tuple[Flow, Floats]]:
    """Each flow's total by [group, month, period]. The monthly flows of the same policies take one matrix product."""
    together: dict[object, list[Flow]] = {}
    for flow in flows:
        together.setdefault((id(flow.policies), flow.months.indices(12)), []).append(flow)
    for some in together.values():
        policies = some[0].policies[some[0].months].swapaxes(0, 1)
        amounts = np.empty((len(policies), len(some), sizes.shape[1]))
        for at, flow in enumerate(some):
            np.multiply(flow.amount, sizes[flow.size], out=amounts[:, at])
        totals = np.array([amounts[:, :, run] @ policies[:, :, run].swapaxes(1, 2) for run in groups])
        yield from zip(some, totals.transpose(2, 0, 3, 1), strict=True)
