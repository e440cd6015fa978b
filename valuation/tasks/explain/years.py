"""One policy year by year: its rates, its reserves and its legs. Amounts are for one policy."""

import numpy as np
import pandas as pd

from valuation.core.arrays import Array
from valuation.products.legs import FIRST, JOINT, NOBODY, SECOND, Trigger
from valuation.reserves.kernel import Year
from valuation.reserves.paths import Paths
from valuation.reserves.reserves import Valuation

_LIVES = {FIRST: "first", SECOND: "second", JOINT: "both", NOBODY: "none"}
PAID = {
    Trigger.DEATH: "on death",
    Trigger.SURVIVAL: "on survival",
    Trigger.ANNUITY: "through the year",
    Trigger.PREMIUM: "in advance",
    Trigger.COST: "in advance",
}


def years_table(valued: Valuation, year: Year) -> pd.DataFrame:
    """`year` holds the policy once for each of its durations. A column that would say nothing new is left out."""
    kernel, t, policy = year.kernel, year.t, valued.per_policy
    size, settings = valued.policies.sum_insured[0], valued.bases.slots[valued.contracts.slot[0]].settings
    paths, running = kernel.held.paths, np.where(t < kernel.term, 1, np.nan)
    standard, bonus = Paths(kernel.contracts.unrated(), kernel.bases), policy.bonus_sum[0] * year.bonus.terminal
    columns: dict[str, Array] = {"duration": t}
    for life, lives in enumerate(paths.lives):
        suffix = "_2" * (life == SECOND)
        columns[f"age{suffix}"] = lives.age + t
        columns[f"standard_q{suffix}"] = standard.rate(np.minimum(t, standard.term), life) * running
        columns[f"q{suffix}"] = paths.rate(t, life) * running
    if np.ptp(interest := paths.interest_in(t)):
        columns["interest"] = interest * running
    columns |= {
        "benefits": size * kernel.benefits.at(t) + bonus,
        "premium_annuity": year.premiums.terminal * kernel.price.paying,
        "premium_due": size * year.net.premium,
        "terminal_reserve": size * year.net.terminal + bonus,
        "zillmer_adjustment": policy.acquisition[0] * year.zillmer.terminal + 0.0,
        "admin_reserve": size * year.admin.terminal,
    }
    if valued.contracts.has_bonus[0]:
        columns["bonus_reserve"] = bonus
    if settings.net_premium_cap:
        columns["deficiency_reserve"] = policy.excess(settings.net_premium_cap)[0] * year.premiums.terminal
    return pd.DataFrame(columns)


def legs_table(valued: Valuation, year: Year) -> pd.DataFrame:
    """A row for each leg, life and duration. The present values of a `part` add up to that column of the years."""
    kernel, t, size = year.kernel, year.t, valued.policies.sum_insured[0]
    parts = [
        ("terminal_reserve", kernel.held.bonus, valued.per_policy.bonus_sum[0]),
        ("terminal_reserve", kernel.net, size),
        ("admin_reserve", kernel.admin, size),
    ]
    legs = [
        pd.DataFrame(
            {
                "part": part,
                "leg": "admin loading" if part == "admin_reserve" and leg.trigger is Trigger.PREMIUM else leg.name,
                "life": _LIVES[leg.life],
                "paid": PAID[leg.trigger]
                + (f", certain from {leg.certain_from[0]}" if leg.certain_from is not None else ""),
                "duration": t,
                "amount": units * each.amount(t) + 0.0,
                "present_value": units * each.at(t) + 0.0,
            }
        )
        for part, payments, units in parts
        for each in payments.legs
        for leg in [each.leg]
        if each.amount(t).any() or payments is kernel.net
    ]
    return pd.concat([each for each in legs if each.amount.any()] or [legs[0][:0]], ignore_index=True)
