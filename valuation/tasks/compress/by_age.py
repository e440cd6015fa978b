"""How today's net reserve responds to the mortality at each single age, to the first order.

Raising q by the share s in policy year k adds s·q·v·(death benefit − next reserve) to the value at the year's start.
With premiums held, the reserve gains this for the years ahead. With premiums fixed anew it also loses the rise of the
premiums to come, which pay for it in all the years since issue. This guides the fit, and is never reported.
"""

import numpy as np

from valuation.core.arrays import Floats, Ints
from valuation.products.legs import FIRST, JOINT, SECOND, Trigger
from valuation.reserves.kernel import Kernel, kernels
from valuation.reserves.leg_values import LegValues
from valuation.reserves.reserves import Valuation

AGES = 100
"""Higher ages count as the last."""


def effects_by_age(valued: Valuation, key_of_slot: Ints) -> Floats:
    """[premiums held or fixed anew, table key, age, row read], for one policy and s = 1."""
    effects = np.zeros((2, key_of_slot.max() + 1, AGES, len(valued.in_force.state)))
    amounts, order = valued.per_policy, np.argsort(valued.contract)
    position = valued.in_force.position
    premiums_to_come = amounts.units.line("premiums").value(position, valued.contract) / amounts.unit(
        "annuity_at_issue"
    )
    for block, kernel in kernels(valued.each_contract(order), valued.bases):
        for payments, size in ((kernel.net, valued.policies.sum_insured), (kernel.held.bonus, amounts.bonus_sum)):
            for each, life in ((each, life) for each in payments.legs for life in (FIRST, SECOND)):
                if each.leg.life not in (life, JOINT):
                    continue
                rows, lives = order[block][each.leg.rows], kernel.held.paths.lives[life]
                t, key = kernel.contracts.duration[each.rows], key_of_slot.take(lives.slot[each.rows])
                age = (lives.age + lives.age_rating)[each.rows].astype(np.intp)
                zero = np.zeros(len(rows), np.intp)
                to_today, repaid = each.carry(zero, zero + t), premiums_to_come[rows] * (payments is kernel.net)
                per_unit = np.divide(size[rows], to_today, out=np.zeros(len(rows)), where=to_today > 0)
                for k in range(min(int(each.leg.end.max(initial=0)), int(kernel.term[each.rows].max(initial=0)))):
                    cost = _cost_at_issue(kernel, each, life, zero + k)
                    held = cost * per_unit * np.clip(k + 1 - t - position.closing[rows], 0, 1)
                    at = key, np.minimum(age + k, AGES - 1), valued.rows[rows]
                    effects[0][at] += held
                    effects[1][at] += held - cost * size[rows] * repaid
    return effects


def _cost_at_issue(kernel: Kernel, each: LegValues, life: int, k: Ints) -> Floats:
    """q·v·(death benefit − next reserve) of one leg in year k, as valued at issue. A death halves an annuity."""
    leg, paths, term = each.leg, kernel.held.paths, kernel.term[each.rows]
    q = each.values.rate(paths.of[life][each.rows], k)
    q = q * ((q < 1) & (k < term) & (each.rate(k) > 0))
    paid = {Trigger.DEATH: 1, Trigger.ANNUITY: -0.5}.get(leg.trigger, 0) * each.amount(k)
    return q * (paid - each.at(np.minimum(k + 1, term))) * each.carry(0 * k, k) / (1 + paths.interest_in(0)[each.rows])
