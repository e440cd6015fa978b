"""From a valued batch to each policy's best estimate, the cash flows of them all, and the losses under shocks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from valuation.core.arrays import Floats, Ints, any_of, constant, is_given, sums_by
from valuation.intake.findings import Cause, Findings
from valuation.projection.assumptions import AssumptionSets
from valuation.projection.cash_flows import AMOUNTS, COUNTS, OUTGO, CashFlows
from valuation.projection.cohorts import BENEFIT, Block, blocks, cohorts_of, sizes_of
from valuation.projection.faults import faults
from valuation.projection.months import Months
from valuation.projection.shocks import BASE, MASS_LAPSE, Shock
from valuation.projection.surrender import Surrender
from valuation.projection.years import Years
from valuation.reserves.batch import Batch
from valuation.reserves.faults import Fault
from valuation.reserves.kernel import Kernel

RESULTS = [*(f"pv_{name}" for name in AMOUNTS), "best_estimate"]
_SIZES = 3


@dataclass(frozen=True)
class BestEstimate:
    """`results` are the RESULTS and `losses` each shock's rise in the best estimate, if any, for all that a row counts.

    Both have an entry for each row in force. Those that the assumptions have made invalid hold 0.
    """

    results: dict[str, Floats]
    losses: dict[str, Floats]
    cash_flows: CashFlows


def best_estimate(
    batch: Batch, sets: AssumptionSets, group: Ints, shocks: Mapping[str, Shock], counted: Floats | None = None
) -> BestEstimate:
    """`group` numbers each row's group of cash flows. `counted` is 0 for the rows in force that are not wanted."""
    valued, findings = batch.valued, batch.fields.findings
    on_tables = sets.assign(batch.fields, batch.policies).take(valued.rows)
    policies = valued.policies.replace(**{name: getattr(on_tables, name) for name in _TABLE_COLUMNS})
    cohorts, assumed, cohort = cohorts_of(valued, policies, sets, group, batch.calendar is not None)
    wanted = ~findings.invalid[valued.rows] * (1.0 if counted is None else counted)
    sizes = [size * wanted for size in sizes_of(valued)]
    units = _Units(batch, sets, shocks, np.array(sums_by(cohort, len(cohorts), sizes)), int(group.max(initial=0)) + 1)
    chosen = np.arange(len(cohorts)) if counted is None else np.unique(cohort[counted > 0])
    for block in blocks(cohorts.take(chosen), assumed.take(chosen), sets):
        units.add(replace(block, numbers=chosen[block.numbers]))
    for fault in units.faults:
        entry = np.full(len(cohorts), -1)
        entry[fault.contracts] = np.arange(len(fault.contracts))
        hit = np.flatnonzero((entry[cohort] >= 0) & (wanted > 0) & ~findings.invalid[valued.rows])
        shown = None if fault.shown is None else fault.shown[entry[cohort[hit]]]
        (findings.error if fault.is_error else findings.warn)(valued.rows[hit], fault.cause, shown)

    def scaled(per_unit: Floats) -> Floats:
        parts = (size * each.take(cohort) for size, each in zip(sizes, per_unit, strict=True) if each.any())
        return sum(parts, constant(0.0, len(cohort))) + 0.0

    results = {f"pv_{name}": scaled(each) for name, each in units.values.items()}
    results["best_estimate"] = base = sum(results[f"pv_{name}"] for name in OUTGO) - results["pv_premiums"]
    losses = {name: np.maximum(scaled(each - units.net), 0) for name, each in units.shocked.items()}
    if shocks:
        strain = sizes[BENEFIT] * units.surrender_value.take(cohort) - base
        losses["lapse_mass"] = MASS_LAPSE * np.maximum(strain, 0) * units.can_lapse.take(cohort)
    _note_tariff_premiums(batch, results["pv_premiums"], findings)
    return BestEstimate(results, losses, units.cash_flows)


_TABLE_COLUMNS = ["slot", "slot_2", "premium_slot", "premium_slot_2", "own_interest", "premium_interest"]


def _note_tariff_premiums(batch: Batch, premiums: Floats, findings: Findings) -> None:
    rows = np.flatnonzero(~is_given(batch.valued.policies.first_premium) & (premiums > 0))
    fault = "is empty, so the projection takes tariff_premium, worth {amount}"
    cause = Cause("gross_premium", fault, "Fill in the premium of a year.")
    findings.warn(batch.valued.rows[rows], cause, amounts=premiums[rows])


class _Units:
    """Present values by [size, cohort], filled in block by block. `sizes` are the cohorts' totals, in that shape."""

    def __init__(
        self, batch: Batch, sets: AssumptionSets, shocks: Mapping[str, Shock], sizes: Floats, groups: int
    ) -> None:
        self._valued, self._sets, self._shocks, self._sizes = batch.valued, sets, shocks, sizes
        self.values = {name: np.zeros(sizes.shape) for name in AMOUNTS}
        self.net, self.shocked = np.zeros(sizes.shape), {name: np.zeros(sizes.shape) for name in shocks}
        self.surrender_value, self.can_lapse = np.zeros(sizes.shape[1]), np.zeros(sizes.shape[1], bool)
        self.cash_flows, self.faults = CashFlows(groups), list[Fault]()

    def add(self, block: Block) -> None:
        assumed, numbers = block.assumed, block.numbers
        rules, surrenders = self._sets.of(assumed.slot[0], assumed.product[0]), block.cohorts.charge[0] >= 0
        needs_tariff = surrenders or any_of(assumed.premium_refund) or any_of(assumed.extra_refund)
        years = Years(block, self._sets.tables, rules, self._tariff(block) if needs_tariff else None)
        for fault in faults(years, bool(self._shocks)):
            self.faults.append(replace(fault, contracts=numbers[fault.contracts]))
            self._sizes[:, numbers[fault.contracts]] *= not fault.is_error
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
        base = np.zeros((_SIZES, len(numbers)))
        for flow, value in months.present_values([flow for flow in flows if flow.name not in COUNTS]):
            self.values[flow.name.removeprefix("claim_")][flow.size, numbers] += value
            base[flow.size] += -value if flow.name == "premiums" else value
        self.net[:, numbers] = base
        for name, shock in self._shocks.items():
            net = base
            if shock.lapse == 1 or months.has_lapses:
                net = np.zeros(base.shape)
                for flow, value in months.present_values(months.flows(shock)):
                    net[flow.size] += -value if flow.name == "premiums" else value
            self.shocked[name][:, numbers] = net
