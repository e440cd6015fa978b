"""The job of a projection: each policy's best estimate, and the totals that add up over batches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from valuation.core.arrays import as_slice, distinct
from valuation.core.totals import Totals
from valuation.projection.assumptions import AssumptionSets
from valuation.projection.best_estimate import best_estimate
from valuation.projection.shocks import Shock
from valuation.reserves.batch import Batch, table_of


@dataclass(frozen=True)
class Projection:
    assumptions: AssumptionSets
    shocks: Mapping[str, Shock]
    summary_by: Sequence[str]

    def __call__(self, batch: Batch) -> dict[str, Any]:
        valued, by = batch.valued, {name: batch.labels(name) for name in self.summary_by}
        examples, group = distinct([codes for codes, _ in by.values()], len(valued.rows))
        found = best_estimate(batch, self.assumptions, group, self.shocks)
        kept = as_slice(np.flatnonzero(~batch.fields.findings.invalid[valued.rows]))
        results = {name: each[kept] for name, each in found.results.items()}
        amounts = {"reserve": valued.amounts["reserve"][kept], **results}
        count = valued.policies.policy_count[kept]

        of_group, month, sums = found.cash_flows.columns()
        flows_by = {name: (codes[examples[of_group]], labels) for name, (codes, labels) in by.items()}
        in_force = sums.pop("policies")
        return {
            "best_estimate": batch.emit(
                "best_estimate", table_of({"policy_id": batch.ids_of(valued.rows[kept]), **results})
            ),
            "summary": Totals.of({name: (codes[kept], labels) for name, (codes, labels) in by.items()}, amounts, count),
            "by_product": Totals.of({"product": (valued.products[0][kept], valued.products[1])}, amounts, count),
            "cash_flows": Totals.of({**flows_by, "month": (month, None)}, sums, in_force),
            "timed": found.cash_flows.timed,
            **{f"loss {name}": each[kept].sum() for name, each in found.losses.items()},
        }
