"""Model points: a few real policies whose weighted sum meets the aims."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse
from threadpoolctl import threadpool_limits

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.portfolio.columns import AMOUNTS
from valuation.portfolio.policies import Policies
from valuation.runs.book import Setup
from valuation.tasks.compress.aims import aims
from valuation.tasks.compress.candidates import Candidates, sample_of
from valuation.tasks.compress.figures import Figures
from valuation.tasks.compress.selection import sparse_nnls


@dataclass(frozen=True)
class Points:
    """`weight` is the number of policies that each stands for."""

    chosen: Candidates
    weight: Floats

    @property
    def policies(self) -> Policies:
        return self.chosen.policies.replace(policy_count=self.weight)

    def portfolio(self) -> pa.Table:
        """The weight is in the amounts, so each point is one policy."""
        table = self.chosen.table
        table = table.drop_columns([name for name in ("booked_reserve", "weight") if name in table.column_names])
        for at, name in enumerate(table.column_names):
            if name in AMOUNTS:
                amounts = pa.array(table[name].to_numpy() * self.weight, from_pandas=True)
                if name == "current_sum_insured":  # beside sum_insured it is only a check, and holds for today alone
                    amounts = pc.if_else(np.isnan(self.chosen.policies.sum_insured), amounts, None)
                table = table.set_column(at, name, amounts)
            elif name == "policy_count":
                table = table.set_column(at, name, pa.array(np.ones(len(table))))
            elif name == "duration" and "issue_date" in table.column_names:  # likewise
                table = table.set_column(at, name, pc.if_else(table["issue_date"].is_null(), table[name], None))
        return table.append_column("weight", pa.array(self.weight)).sort_by("policy_id")


def fit(candidates: Candidates, book: Figures, setup: Setup, budget: int) -> Points:
    if len(candidates) <= budget and np.array_equal(candidates.weight.round(9), candidates.policies.policy_count):
        return Points(candidates, np.array(candidates.policies.policy_count, float))
    sample = sample_of(candidates)
    # The matrices are small: more threads only wait for each other, and change the last digits.
    with threadpool_limits(1, "blas"):
        found = aims(sample.policies.replace(policy_count=np.ones(len(sample))), sample.weight, book, setup)
        parts = sparse.vstack([aim.parts for aim in found], "csr")
        target, allowed = np.concatenate([aim.book for aim in found]), np.concatenate([aim.allowed for aim in found])
        used = np.flatnonzero((np.diff(parts.indptr) > 0) & (allowed > 0) & np.isfinite(target * allowed))
        system = sparse.diags_array(1 / allowed[used]) @ parts[used]
        rows, weight = sparse_nnls(system, target[used] / allowed[used], budget, (used < len(found[0].book)).sum())
    if not len(rows):
        raise InputError(f"{budget} model points cannot represent this book. Allow more.")
    return Points(sample.take(rows), weight)
