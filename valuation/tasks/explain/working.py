"""The steps from one policy's premium to its reserve. A step that does not concern the policy is left out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from valuation.portfolio.in_force import Position
from valuation.products.legs import Trigger
from valuation.reserves.kernel import Kernel
from valuation.reserves.reserves import Valuation
from valuation.tasks.explain.trace import is_in_months

Steps = Iterator[tuple[str, str, float]]


def working_table(valued: Valuation) -> pd.DataFrame:
    working = _Working(valued)
    steps = [*working.premiums(), *working.net_reserve(), *working.other_parts(), *working.reserve()]
    return pd.DataFrame(steps, columns=["step", "how", "value"])


class _Working:
    """Amounts are for one policy, until the last step."""

    def __init__(self, valued: Valuation) -> None:
        self.valued, self.contract, self.kernel = valued, valued.contracts, Kernel(valued.contracts, valued.bases)
        self.settings = valued.bases.slots[self.contract.slot[0]].settings
        self.priced = valued.bases.pricing.slots[self.contract.premium_slot[0]].settings
        self.size, self.position = float(valued.policies.sum_insured[0]), valued.in_force.position
        self.amounts = {name: float(column[0]) for name, column in valued.per_policy.columns().items()}

    def result(self, name: str, how: str) -> tuple[str, str, float]:
        return name, how, self.amounts[name]

    def premiums(self) -> Steps:
        contract, price, size, paths = self.contract, self.kernel.price, self.size, self.kernel.held.paths
        growing, refunded = contract.premium_growth[0] != 0, contract.premium_refund[0] != 0
        yield "issue_age", "by the basis's age rule, before any age rating", contract.age[0]
        if contract.lives[0]:
            yield "issue_age_2", "the second life's, likewise", contract.age_2[0]
        if contract.varies[0]:
            yield "sum_insured", "S, at issue", size
        yield (
            "interest",
            "of the reserve basis" + ", in the first year" * bool(np.ptp(paths.interest)),
            paths.interest_in(0)[0],
        )
        if self.settings.death_timing != "year_end":
            how = f"on a death benefit of the first year, for {self.settings.death_timing}"
            yield "claim_factor", how, paths.values.early[0, paths.path[0]]
        if refunded:
            yield "refunded_premium", "what comes back of the first gross premium", size * price.refunded[0]
            how = "their present value, inside the benefits"
            yield "refunds_at_issue", how, size * price.refunded[0] * price.cover.refund.at(0)[0]
        yield "benefits_at_issue", "present value on the premium basis", size * price.with_refunds(price.cover).at(0)[0]
        yield (
            "premium_annuity_at_issue",
            "1 a year over the premium term" + ", growing" * int(growing),
            price.annuity[0],
        )
        how = "benefits / premium annuity; 0 if paid up"
        if growing:
            yield "first_net_premium", how, size * price.premium[0]
        yield self.result("net_premium", "grown to this year, or to the last premium" if growing else how)
        yield self.result("extra_premium", "rated less standard, inside the net premium")
        if refunded or self.priced.collection_cost is not None:
            yield self.result("tariff_premium", "(net premium + acquisition and admin loadings) / (1 − β)")

    def net_reserve(self) -> Steps:
        policy, position, t = self.valued.per_policy, self.position, self.contract.duration
        line = self.valued.policies.sum_insured * policy.units.line("net")
        if self.contract.has_bonus[0]:
            line += policy.bonus_sum * policy.units.line("bonus")
        paid = self.size * self.kernel.benefits.amount(t, Trigger.SURVIVAL)[0] * self.contract.dated[0]
        ahead = position.prepaid[0] * line.annuity[0] - position.opening[0] * (line.start[0] + paid - line.terminal[0])
        how = "(1 − f)·V(t) + f·V(t+1) + unearned − paid ahead"
        yield "duration", "t, the anniversaries so far", t[0]
        if is_in_months(self.valued):
            yield "duration_months", "12·(t + f), before what falls due then", self.valued.policies.duration_months[0]
        yield "year_fraction", "f, the elapsed share of the policy year", position.closing[0]
        yield self.result("terminal_reserve", "V(t)")
        if paid:
            yield "survival_benefit_paid", "B, at t", paid
            how = how.replace("V(t)", "(V(t) − B)")
        yield "next_terminal_reserve", "V(t+1)", line.end[0]
        yield self.result("unearned_premium", "(P/m)(1 − g)")
        yield "annuity_paid_ahead", "(R/m)(1 − g)", ahead if line.annuity[0] or self.contract.arrears[0] else 0.0
        stop = self.amounts["net_reserve"] - line.value(position)[0]
        if len(policy.annuities_in_payment[0]) and abs(stop) > 1e-9 * self.size:
            yield "annuity_stop", "an annuity's reserve is at least 0, and 0 after its last instalment", stop
            how += " + stop"
        if self.contract.has_bonus[0]:
            yield self.result("bonus_reserve", "the vested bonus's part of the net reserve")
        yield self.result("net_reserve", how)

    def other_parts(self) -> Steps:
        policy, settings = self.valued.per_policy, self.settings
        if settings.crvm or (settings.zillmer and settings.zillmer.max_years):
            how = "the CRVM allowance" if settings.crvm else "on the limited premium sum"
            yield "acquisition_cost", how, policy.acquisition[0]
        yield self.result("zillmer_adjustment", "interpolated in the same way")
        yield self.result("admin_reserve", "interpolated in the same way")
        if cap := settings.net_premium_cap:
            how = f"first net premium and its Zillmer loading, above {cap:g} × gross_premium"
            yield "premium_excess", how, policy.excess(cap)[0]
            yield self.result("deficiency_reserve", "excess × premium annuity, interpolated in the same way")
        if reference := settings.reference_interest:
            how = f"what interest of at most {reference.rate:g} for {reference.years} years adds at"
            yield "terminal_interest_reserve", f"{how} t", self._interest_reserve(0)
            yield "next_interest_reserve", "likewise at t + 1", self._interest_reserve(1)
            yield self.result("interest_reserve", "the straight line between them")
        if not np.isnan(self.amounts["tariff_surrender_value"]):
            yield self.result("tariff_surrender_value", "(1 − c)·max(0, net + Zillmer + admin) on the premium basis")
            yield self.result("paid_up_sum", "what that buys with its admin cost; S once all premiums are paid")

    def _interest_reserve(self, f: float) -> float:
        position = Position(*np.array([[1.0 - f], [f], [0], [0]]))
        policy = replace(self.valued.per_policy, now=replace(self.valued.in_force, position=position))
        return float(policy.before_floor()["interest_reserve"][0])

    def reserve(self) -> Steps:
        settings, count = self.settings, float(self.valued.policies.policy_count[0])
        plain = not (settings.net_premium_cap or settings.reference_interest)
        parts = ["net", "Zillmer", "admin", *["deficiency"] * bool(settings.net_premium_cap)]
        parts += [*["interest"] * bool(settings.reference_interest), "floor"]
        how = "the sum of the last four" if plain and np.isnan(self.amounts["paid_up_sum"]) else " + ".join(parts)
        unearned = ", with the unearned premium on top" * settings.floor_excludes_unearned
        yield self.result("floor_adjustment", f"what lifts the sum to the floor{unearned}")
        if count != 1:
            yield "reserve_per_policy", how, self.amounts["reserve"]
            yield "policy_count", "the policies that the row stands for", count
        yield "reserve", how if count == 1 else "for all of them", count * self.amounts["reserve"]
