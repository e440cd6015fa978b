"""One policy month by month."""

import numpy as np
import pandas as pd

from valuation.core.errors import InputError
from valuation.projection.assumptions import AssumptionSets, required
from valuation.projection.best_estimate import best_estimate
from valuation.projection.cash_flows import AMOUNTS, COUNTS
from valuation.projection.cohorts import months_since_issue
from valuation.reserves.batch import Batch


def monthly_trace(batch: Batch, row: int, sets: AssumptionSets | None) -> pd.DataFrame:
    """For all that the row counts. `row` is its place among the rows in force. `present_value` adds up to its value."""
    sets, valued, findings = required(sets), batch.valued, batch.fields.findings
    only = np.arange(len(valued.rows)) == row
    found = best_estimate(batch, sets, np.zeros(len(only), np.intp), {}, only)
    if findings.invalid[place := valued.rows[row]]:
        raise InputError(f"The policy cannot be projected: {findings.reasons()[int(findings.invalid[:place].sum())]}.")
    _, month, sums = found.cash_flows.columns()
    rules = sets.of(sets.slots(batch.fields, batch.policies)[0][place], valued.policies.product[row])
    return pd.DataFrame(
        {
            "month": month,
            "policy_year": (int(months_since_issue(valued.in_force)[row]) + month) // 12,
            **{name: sums[name] for name in [*COUNTS, *AMOUNTS, "claim_expenses", "net_outgo"]},
            "discount": rules.curve.discount(month / 12),
            "claim_discount": rules.curve.discount((month + rules.claim_time) / 12),
            "present_value": sums["present_value"],
        }
    )
