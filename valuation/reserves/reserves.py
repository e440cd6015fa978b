"""From policies to their reserves."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from valuation.core.arrays import Floats, Ints, any_of, differs, is_constant
from valuation.core.once import once
from valuation.core.totals import Labels, Totals
from valuation.intake.findings import Findings
from valuation.mortality.bases import Bases
from valuation.portfolio.dates import Calendar
from valuation.portfolio.in_force import InForce, in_force
from valuation.portfolio.policies import Policies
from valuation.reserves.amounts import Amounts
from valuation.reserves.at_issue import at_issue
from valuation.reserves.contracts import Contracts, merged_contracts
from valuation.reserves.doubts import note_doubts
from valuation.reserves.faults import Fault, note_fault
from valuation.reserves.unit_values import UnitValues


@dataclass(frozen=True)
class Valuation:
    """The policies in force among some rows. `contract` numbers each one's entry in `contracts`.

    `per_policy` works out the amounts of one policy a row. `amounts` are the result columns, for all that a row counts.
    """

    in_force: InForce
    bases: Bases
    contracts: Contracts
    contract: Ints
    per_policy: Amounts

    @once
    def amounts(self) -> dict[str, Floats]:
        return {name: self.counted(each) for name, each in self.per_policy.columns().items()}

    @property
    def rows(self) -> Ints:
        return self.in_force.rows

    @property
    def policies(self) -> Policies:
        return self.in_force.policies

    @property
    def products(self) -> Labels:
        return self.policies.product, self.bases.products.names

    def each_contract(self, rows: Ints | slice = slice(None)) -> Contracts:
        """A contract for each of some rows in force."""
        return self.contracts.take(self.contract[rows])

    def counted(self, amount: Floats) -> Floats:
        """An amount per policy, for all the policies that each row stands for."""
        count = self.policies.policy_count
        return (
            amount * count
            if any_of(differs(count, 1)) and not (is_constant(amount) and (amount[0] == 0 or np.isnan(amount[0])))
            else amount
        )

    @once
    def sum_insured(self) -> Floats:
        return self.counted(self.policies.sum_insured)

    def totals(self, by: Mapping[str, Labels], columns: Mapping[str, Floats]) -> Totals:
        return Totals.of(by, columns, self.policies.policy_count)

    def on(self, bases: Bases) -> "Valuation":
        """The same policies on a variant of the same tables, such as a stress."""
        return replace(
            self,
            bases=bases,
            per_policy=replace(self.per_policy, bases=bases, units=self.per_policy.units.on(bases)),
        )

    def spread(self, values: Floats, empty: float = np.nan) -> Floats:
        """Values of the policies in force, in the places of all the rows."""
        full = np.full(len(self.in_force.state), empty, float)
        full[self.rows] = values
        return full


def value_policies(
    policies: Policies, bases: Bases, calendar: Calendar | None, findings: Findings | None = None, light: bool = False
) -> Valuation:
    """A policy's way to its reserve. Rows that the tables cannot value are noted in `findings` and left out.

    For a `light` job, which wants only values, policies with and without a bonus share their contract.
    """
    heeded, findings = findings is not None, findings or Findings.unheeded(len(policies))
    noted = findings
    while True:
        now = at_issue(in_force(policies, calendar, noted), noted)
        contracts, contract = merged_contracts(now, bases, calendar is not None, light)
        units = UnitValues.of(contracts, bases)
        valued = Valuation(now, bases, contracts, contract, Amounts(now, bases, contracts, contract, units))
        if not any(fault.is_error for fault in units.faults):
            break
        _note([fault for fault in units.faults if fault.is_error], valued, findings)
        noted = findings.quiet()
    if heeded:
        _note(units.faults, valued, findings)
        note_doubts(valued.per_policy, findings)
    return valued


def _note(faults: Iterable[Fault], valued: Valuation, findings: Findings) -> None:
    for fault in faults:
        note_fault(fault, valued.rows, valued.contract, findings)
