"""From a valued batch to each policy's best estimate, the cash flows of them all, and the losses under shocks."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from valuation.core.arrays import Bools, Floats, Ints, any_of, as_slice, constant, sums_by
from valuation.projection.assumptions import AssumptionSets
from valuation.projection.cash_flows import AMOUNTS, COUNTS, OUTGO, CashFlows
from valuation.projection.cohorts import BENEFIT, PREMIUM, Block, blocks, cohorts_of, sizes_of
from valuation.projection.faults import faults, note_doubts
from valuation.projection.months import Flow, Months
from valuation.projection.shocks import BASE, MASS_LAPSE, Shock
from valuation.projection.surrender import Surrender
from valuation.projection.years import Years
from valuation.reserves.batch import Batch
from valuation.reserves.faults import Fault, note_fault
from valuation.reserves.kernel import Kernel

_SIZES = 3


@dataclass(frozen=True)
class BestEstimate:
    """The result columns, and each shock's rise in the best estimate, if any, for all that a row counts.

    Both have an entry for each row in force, even for one that the assumptions have made invalid.
    """

    results: dict[str, Floats]
    losses: dict[str, Floats]
    cash_flows: CashFlows


def best_estimate(
    batch: Batch, sets: AssumptionSets, group: Ints, shocks: Mapping[str, Shock], only: Bools | None = None
) -> BestEstimate:
    """`group` numbers each row's group of cash flows, and `only` marks the rows to project, if not all in force."""
    valued, findings = batch.valued, batch.fields.findings
    slots = sets.slots(batch.fields, batch.policies)
    cohorts, assumed, cohort = cohorts_of(valued, slots, sets, group, batch.calendar is not None)
    wanted = ~findings.invalid[valued.rows] & (True if only is None else only)
    sizes = [size * wanted for size in sizes_of(valued)]
    units = _Units(batch, sets, shocks, np.array(sums_by(cohort, len(cohorts), sizes)), int(group.max(initial=0)) + 1)
    chosen = np.flatnonzero(np.bincount(cohort[wanted]))
    for block in blocks(cohorts.take(as_slice(chosen)), assumed.take(as_slice(chosen)), sets):
        units.add(replace(block, numbers=chosen[block.numbers]))
    for fault in units.faults:
        note_fault(fault, valued.rows[wanted], cohort[wanted], findings)

    def scaled(per_unit: Floats) -> Floats:
        parts = (size * each.take(cohort) for size, each in zip(sizes, per_unit, strict=True) if each.any())
        return sum(parts, np.zeros(len(cohort)))

    results = {f"pv_{name}": scaled(each) for name, each in units.values.items()}
    results["best_estimate"] = base = sum(results[f"pv_{name}"] for name in OUTGO) - results["pv_premiums"]
    losses = {name: np.maximum(scaled(each), 0) for name, each in units.rises.items()}
    can_lapse = units.can_lapse.take(cohort)
    if shocks:
        strain = sizes[BENEFIT] * units.surrender_value.take(cohort) - base
        losses["lapse_mass"] = MASS_LAPSE * np.maximum(strain, 0) * can_lapse
    pays = (units.values["premiums"][PREMIUM] > 0).take(cohort)
    note_doubts(valued, pays & wanted, can_lapse & wanted, results["pv_premiums"], findings)
    return BestEstimate(results, losses, units.cash_flows)


class _Units:
    """Present values by [size, cohort], filled in block by block. `sizes` are the cohorts' totals, in that shape."""

    def __init__(
        self, batch: Batch, sets: AssumptionSets, shocks: Mapping[str, Shock], sizes: Floats, groups: int
    ) -> None:
        self._valued, self._sets, self._shocks, self._sizes = batch.valued, sets, shocks, sizes
        self.values = {name: np.zeros(sizes.shape) for name in AMOUNTS}
        self.rises = {name: np.zeros(sizes.shape) for name in shocks}
        self.surrender_value, self.can_lapse = np.zeros(sizes.shape[1]), np.zeros(sizes.shape[1], bool)
        self.cash_flows, self.faults = CashFlows(groups), list[Fault]()

    def add(self, block: Block) -> None:
        assumed, numbers = block.assumed, block.numbers
        rules, surrenders = self._sets.of(assumed.slot[0], assumed.product[0]), block.cohorts.charge[0] >= 0
        needs_tariff = surrenders or any_of(assumed.premium_refund) or any_of(assumed.extra_refund)
        years = Years(block, self._sets.tables, rules, self._tariff(block) if needs_tariff else None)
        for fault in faults(years, bool(self._shocks)):
            if len(wrong := numbers[fault.contracts]):
                self.faults.append(replace(fault, contracts=wrong))
                self._sizes[:, wrong] *= not fault.is_error
        surrender = None
        if years.tariff and surrenders and years.can_lapse.any() and (rules.lapse.any() or self._shocks):
            surrender = Surrender(years, years.tariff)
            self.surrender_value[numbers] = surrender.today()
        self.can_lapse[numbers] = years.can_lapse
        for cohorts in block.by_month():
            self._add_months(Months(years, surrender, cohorts), numbers[cohorts], block.cohorts.group[cohorts])

    def _tariff(self, block: Block) -> Kernel:
        """On the premium basis, at any point in any policy year."""
        contracts = self._valued.contracts.take(block.cohorts.contract).as_priced()
        return Kernel(contracts.replace(dated=constant(True, len(contracts))), self._valued.bases.pricing)

    def _add_months(self, months: Months, numbers: Ints, group: Ints) -> None:
        flows = list(months.flows(BASE, counts=True))
        self.cash_flows.add(months, flows, self._sizes[:, numbers], group)
        values = list(months.present_values([flow for flow in flows if flow.name not in COUNTS]))
        for flow, value in values:
            self.values[flow.name.removeprefix("claim_")][flow.size, numbers] += value
        for name, shock in self._shocks.items():
            if shock.lapse == 1 or months.has_lapses:
                shocked = months.present_values(months.flows(shock))
                self.rises[name][:, numbers] = _net(shocked, len(numbers)) - _net(values, len(numbers))


def _net(values: Iterable[tuple[Flow, Floats]], cohorts: int) -> Floats:
    """Outgo less premiums, by [size, cohort]."""
    net = np.zeros((_SIZES, cohorts))
    for flow, value in values:
        net[flow.size] += -value if flow.name == "premiums" else value
    return net
