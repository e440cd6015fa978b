"""One policy's whole working, from its inputs to its reserve."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from valuation.intake.text import flags
from valuation.portfolio.dates import Calendar
from valuation.reserves.batch import Batch
from valuation.reserves.kernel import Kernel, Year, every_duration
from valuation.reserves.paths import Paths
from valuation.reserves.reserves import Valuation, value_policies


@dataclass(frozen=True)
class Trace:
    """`year` holds the policy once for each of its durations."""

    inputs: dict[str, Any]
    valued: Valuation
    year: Year
    calendar: Calendar | None

    @property
    def kernel(self) -> Kernel:
        return self.year.kernel

    @property
    def amounts(self) -> dict[str, float]:
        return {name: float(column[0]) for name, column in self.valued.amounts.items() if not np.isnan(column[0])}

    def tables(self) -> dict[str, pd.DataFrame]:
        given = [(name, str(value)) for name, value in self.inputs.items() if value not in (None, "")]
        return {
            "inputs": pd.DataFrame(given, columns=["column", "value"]),
            "years": self._years(),
            "working": self._working(),
        }

    def _years(self) -> pd.DataFrame:
        kernel, size = self.kernel, self.valued.policies.sum_insured[0]
        t, year = self.year.t, self.year
        net, running = year.net, np.where(t < kernel.term, 1, np.nan)
        standard = Paths(kernel.contracts.unrated(), kernel.bases)
        return pd.DataFrame(
            {
                "duration": t,
                "age": kernel.contracts.age + t,
                "standard_q": standard.rate(np.minimum(t, standard.term)) * running,
                "q": kernel.held.paths.rate(t) * running,
                "benefits": size * kernel.benefits.at(t),
                "premium_annuity": year.premiums.terminal * kernel.price.paying,
                "premium_due": size * net.premium,
                "terminal_reserve": size * net.terminal,
                "zillmer_adjustment": self.valued.per_policy.acquisition[0] * year.zillmer.terminal + 0.0,
                "admin_reserve": size * year.admin.terminal,
            }
        )

    def _working(self) -> pd.DataFrame:
        valued, kernel, amounts = self.valued, self.kernel, self.amounts
        size, net, position = (
            valued.policies.sum_insured[0],
            valued.per_policy.units.line("net"),
            valued.in_force.position,
        )
        benefits = size * kernel.price.with_refunds(kernel.price.cover).at(0)[0]
        steps = [
            ("issue_age", "by the basis's age rule, before any age rating", valued.contracts.age[0]),
            ("interest", "of the reserve basis", kernel.held.paths.interest_in(0)[0]),
            ("benefits_at_issue", "present value on the premium basis", benefits),
            ("premium_annuity_at_issue", "1 a year over the premium term", kernel.price.annuity[0]),
            ("net_premium", "benefits / premium annuity; 0 if paid up", amounts["net_premium"]),
            ("extra_premium", "rated less standard, inside the net premium", amounts["extra_premium"]),
            ("duration", "t, the anniversaries so far", valued.contracts.duration[0]),
            ("year_fraction", "f, the elapsed share of the policy year", position.closing[0]),
            ("terminal_reserve", "V(t)", amounts["terminal_reserve"]),
            ("next_terminal_reserve", "V(t+1)", size * net.end[0]),
            ("unearned_premium", "(P/m)(1 − g)", amounts["unearned_premium"]),
            (
                "annuity_paid_ahead",
                "(R/m)(1 − g)",
                size * (position.prepaid[0] * net.annuity[0] - position.opening[0] * (net.start[0] - net.terminal[0])),
            ),
            ("net_reserve", "(1 − f)·V(t) + f·V(t+1) + unearned − paid ahead", amounts["net_reserve"]),
            ("zillmer_adjustment", "interpolated in the same way", amounts["zillmer_adjustment"]),
            ("admin_reserve", "interpolated in the same way", amounts["admin_reserve"]),
            ("floor_adjustment", "what lifts the sum to the floor", amounts["floor_adjustment"]),
            ("reserve", "the sum of the last four", amounts["reserve"]),
        ]
        return pd.DataFrame(steps, columns=["step", "how", "value"])


def find(batch: Batch, policy_id: str) -> dict[str, Any]:
    valued = batch.valued
    rows = valued.rows[flags(pc.equal(batch.ids, policy_id))[valued.rows]]
    if not len(rows):
        return {}
    one = value_policies(batch.policies.take(rows[:1]), valued.bases, batch.calendar)
    inputs = batch.reader.table(batch.fields, batch.policies, rows[:1]).to_pylist()[0]
    return {"traces": [Trace(inputs, one, every_duration(one.contracts, valued.bases), batch.calendar)]}
