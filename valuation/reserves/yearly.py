"""A whole policy year of some payments, for lives who survive it. Each amount has its own formula.

With W a leg's value after any instalment in arrears, L what it pays at the year's start, R its annuity and D its death
benefit, which has grown by the factor c at the year's end:

    interest       i·(W(t) − L) − R·(a·(1 + i) − 1) − q·D·(c − 1)
    cost of risk   q·(D − W(t+1) − R·b)

where a and b are the annuity's instalment factors. Then W(t+1) = W(t) − L − R + interest − cost of risk.
"""

from dataclasses import dataclass, fields

import numpy as np

from valuation.core.arrays import Columns, Floats, Ints
from valuation.products.legs import Trigger
from valuation.reserves.leg_values import LegValues, instalment_factors
from valuation.reserves.payments import Payments
from valuation.reserves.present_values import pick


@dataclass(frozen=True)
class Yearly(Columns):
    """By contract. `survival` is paid at t, before the term. `closing` is W(t+1), or at the term the maturity benefit.

    `claim` is the death benefit of a policy for life, which falls due at the end of its table at the latest.
    """

    premium: Floats
    expense: Floats
    survival: Floats
    annuity: Floats
    arrears_due: Floats
    interest: Floats
    risk: Floats
    closing: Floats
    claim: Floats


def yearly(payments: Payments, t: Ints) -> Yearly:
    year = Yearly(*np.zeros((len(fields(Yearly)), len(t))))
    for each in payments.legs:
        rows, trigger = each.rows, each.leg.trigger
        now, running = t[rows], t[rows] < payments.term[rows]
        last_of_life = payments.lifelong[rows] & (now + 1 == payments.term[rows])
        amount, due, q = each.amount(now) * running, each.arrears_due(now), each.rate(now) * running
        lump, annuity, death = (amount * (trigger in kinds) for kinds in (_LUMPS, [Trigger.ANNUITY], [Trigger.DEATH]))
        i, early = each.paths.interest_in(t)[rows], pick(each.values.early, now, each.path)
        a, b = instalment_factors(i, each.leg.times, each.leg.arrears) if trigger is Trigger.ANNUITY else (0.0, 0.0)
        closing = each.at_year_end(now, now + running, last_of_life) - each.arrears_due(now + running)
        year.premium[rows] -= lump * (trigger is Trigger.PREMIUM)
        year.expense[rows] += lump * (trigger is Trigger.COST)
        year.survival[rows] += lump * (trigger is Trigger.SURVIVAL)
        year.annuity[rows] += annuity
        year.arrears_due[rows] += due
        year.interest[rows] += (
            running * i * (each.at(now) - due - lump) - annuity * (a * (1 + i) - 1) - q * death * (early - 1)
        )
        year.risk[rows] += q * (death - closing - annuity * b)
        year.closing[rows] += closing
        year.claim[rows] += last_of_life * death * early
    return year


_LUMPS = [Trigger.PREMIUM, Trigger.COST, Trigger.SURVIVAL]


def death_benefit(payments: Payments, t: Ints) -> Floats:
    """The worth at t + 1 of what a death in policy year t leaves to pay: a benefit, and what has become certain."""

    def left(each: LegValues, now: Ints, later: Ints) -> Floats:
        if each.leg.certain_from is not None:
            return (now >= each.leg.certain_from) * each.at(later)
        return each.amount(now) * (each.leg.trigger is Trigger.DEATH)

    return payments.total(left, t, np.minimum(t + 1, payments.term))
