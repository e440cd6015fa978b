"""A policy's premiums, and each part of its reserve."""

import math
from typing import NamedTuple

from oracle.contract import ALIVE, Contract
from oracle.dates import moment
from oracle.mortality import unrated

PARTS = ["net_reserve", "zillmer_adjustment", "admin_reserve", "deficiency_reserve", "interest_reserve"]


class Premiums(NamedTuple):
    """What was fixed at issue. Premiums and loadings are those of the first year."""

    net: float = 0
    tariff: float = 0
    refunded: float = 0
    """The premium that `premium_refund` is a share of."""
    extra_refund: float = 0
    acquisition: float = 0
    """The Zillmer or preliminary-term loading in each premium."""
    allowance: float = 0
    """What the first premium alone gives up for a preliminary term."""
    admin: float = 0
    excess: float = 0


def _solve(step):
    """The x with step(x) = x, where step is a straight line."""
    at_zero = step(0)
    far = abs(at_zero) or 1
    return at_zero / (1 - (step(far) - at_zero) / far)


def _zillmer_cost(priced, basis, gross):
    zillmer = basis.get("zillmer", {"rate": 0})
    if zillmer.get("base") != "premium_sum":
        return zillmer["rate"] * priced.sum
    return zillmer["rate"] * gross * priced.premium_sum(zillmer.get("max_years", math.inf))


def _allowance(priced, basis, net, renewal_benefits):
    """What a preliminary term, full or by the commissioners' method, takes out of the first year."""
    if priced.premium_term == 1 or not (basis.get("preliminary_term") or basis.get("crvm")):
        return 0
    renewal = renewal_benefits() / priced.premiums(1)
    full = (renewal - net) * priced.premiums(0)
    if not basis.get("crvm"):
        return full
    assurance = priced.deaths(1, lambda k: priced.sum, priced.lifetime + 1, priced.paying)
    whole_life = assurance / priced.due(1, 20, priced.paying)
    first_year = renewal - full
    return max(0, min(renewal, whole_life) - first_year)


def premiums(contract, policy, basis, pricing, t):
    """`contract` makes a Contract at issue from a policy and a basis."""
    if policy.get("status") == "paid_up":
        return Premiums()
    priced = contract(policy, pricing)
    annuity, benefits, refunds = priced.premiums(0), priced.benefits(0), priced.refunds(0)
    admin = pricing.get("admin_cost", 0) * priced.sum * priced.due(0, priced.term) / annuity
    kept = 1 - pricing.get("collection_cost", 0)
    given = policy.get("gross_premium")
    if given is not None:
        given /= priced.premium_scale(min(t, priced.premium_term - 1))

    def loaded(net, gross, zillmered):
        return (net + admin + _zillmer_cost(priced, zillmered, gross) / annuity) / kept

    def balance(standard=None):
        """The net premium, the tariff premium and the premium refunded on death. With `standard`, extras come back."""

        def net(gross):
            plain = (benefits + gross * refunds) / annuity
            if standard is None:
                return plain
            return standard + (plain - standard) * annuity / (annuity - priced.premium_sum() * priced.survival(0))

        refunded = _solve(lambda gross: loaded(net(gross), gross, pricing)) if given is None else given
        return net(refunded), loaded(net(refunded), refunded, pricing), refunded

    (net, tariff, refunded), extra_refund = balance(), 0
    if policy.get("extra_refund") and net > (standard := premiums(contract, unrated(policy), basis, pricing, t).net):
        net, tariff, refunded = balance(standard)
        extra_refund = (net - standard) * priced.premium_sum()
    gross = _solve(lambda gross: loaded(net, gross, basis)) if given is None else given
    allowance = _allowance(
        priced,
        basis,
        net,
        lambda: priced.benefits(1) + refunded * priced.refunds(1) + extra_refund * priced.survival(1),
    )
    acquisition = (_zillmer_cost(priced, basis, gross) + allowance) / annuity
    capped = "net_premium_cap" in basis and given is not None
    excess = max(0, net + acquisition - basis["net_premium_cap"] * given) if capped else 0
    return Premiums(net, tariff, refunded, extra_refund, acquisition, allowance, admin, excess)


def _terminal(life, fixed, k):
    """The values on anniversary k, before what is due then."""
    annuity, benefits = life.premiums(k), life.benefits(k)
    bonus = life.policy["bonus_sum"] * life.bonus(k) if "bonus_sum" in life.policy else 0
    refunds = fixed.refunded * life.refunds(k) + fixed.extra_refund * life.survival(k)
    costs = life.basis.get("admin_cost", 0) * life.sum * life.due(k, life.term)
    return {
        "net_reserve": benefits + bonus + refunds - fixed.net * annuity,
        "zillmer_adjustment": -fixed.acquisition * annuity + fixed.allowance * (k == 0) * life.paying(life.who),
        "admin_reserve": costs - fixed.admin * annuity,
        "deficiency_reserve": fixed.excess * annuity,
        "bonus_reserve": bonus,
        "cover": benefits + costs,
    }


def _interest_reserve(life, fixed, k):
    reference = life.basis.get("reference_interest")
    if not reference:
        return 0
    plain = _terminal(life, fixed, k)
    life.lowered = range(k, k + reference["years"]), reference["rate"]
    lowered = _terminal(life, fixed, k)
    life.lowered = range(0), 0
    return max(0, sum(lowered[part] - plain[part] for part in PARTS if part in plain))


def _annuity_paid(life, now, growth):
    """What the straight line between two terminal reserves holds of instalments that have been paid, for 1 a year."""

    def yearly(year):
        if year < life.deferment:
            return 0
        certain = year < life.deferment + life.guarantee
        return max(life.share(life.who), certain) * growth ** (year - life.deferment)

    in_arrears = (yearly(now.t - 1) - yearly(now.t)) / life.times * life.arrears
    return (1 - now.f) * in_arrears + yearly(now.t) * now.unexpired(life.times)


def _is_single(life):
    """One premium is paid at once, unless the term or the deferment is one year too."""
    return life.policy.get("premium_term", life.premium_term) == 1 and 1 not in (
        life.policy.get("term"),
        life.deferment,
    )


def _reserves(life, fixed, now):
    """Each part at the valuation date, before any floor."""
    t, f, bonus = now.t, now.f, life.policy.get("bonus_sum", 0)
    start = _terminal(life, fixed, t)
    parts = start | {"interest_reserve": _interest_reserve(life, fixed, t)}
    paying = t < life.premium_term and life.paying(life.who) and life.policy.get("status") != "paid_up"
    times = 1 if _is_single(life) else life.policy.get("premium_frequency", 1)
    unexpired = now.unexpired(times) * paying
    unearned = unexpired * life.premium_scale(t)
    if f:
        close = _terminal(life, fixed, t + 1) | {"interest_reserve": _interest_reserve(life, fixed, t + 1)}
        parts = {name: (1 - f) * parts[name] + f * close[name] for name in parts}
        paid, bonus_paid = (1 - f) * life.on_survival(t), 0
        if life.product == "annuity":
            paid, bonus_paid = life.sum * _annuity_paid(life, now, life.growth), bonus * _annuity_paid(life, now, 1)
        spent = (1 - f) * life.basis.get("admin_cost", 0) * life.sum * life.covered(life.who)
        parts["net_reserve"] += fixed.net * unearned - paid - bonus_paid
        parts["zillmer_adjustment"] += fixed.acquisition * unearned - fixed.allowance * (t == 0) * unexpired
        parts["admin_reserve"] += fixed.admin * unearned - spent
        parts["deficiency_reserve"] -= fixed.excess * unearned
        parts["bonus_reserve"] -= bonus_paid
        parts["cover"] -= paid + spent
    if f and life.product == "annuity" and t >= life.deferment:
        end = max(life.term * life.covered(life.who), life.deferment + life.guarantee)
        over = t + 1 == end and not life.arrears and now.after_last_instalment(life.times) and not paying
        parts |= {name: 0 if over else max(0, parts[name]) for name in ("net_reserve", "bonus_reserve")}
    return parts | {
        "terminal_reserve": start["net_reserve"],
        "unearned_premium": fixed.net * unearned,
        "all_paid": not paying or (t + 1 == life.premium_term and now.after_last_instalment(times)),
    }


def _surrender(life, parts, charge, now):
    """The surrender value and the paid-up sum, from the parts on the premium basis."""
    worth = max(0, parts["net_reserve"] + parts["zillmer_adjustment"] + parts["admin_reserve"])
    worth *= 1 if now.t == life.term else 1 - charge
    if parts["all_paid"]:
        return worth, life.sum
    return worth, life.sum * worth / parts["cover"] if parts["cover"] else 0


def value(policy, basis, date=None, pricing=None, products=None):
    """The result columns of one row. `pricing` is the basis that fixed its premium."""
    pricing, now = pricing or basis, moment(policy, date)
    t, deferment = now.t, policy.get("deferment", 0)

    made = {}

    def contract(policy, basis, **state):
        if (key := (str(policy), id(basis), str(state))) not in made:
            made[key] = Contract(policy, basis, now.issue_year, products, **state)
        return made[key]

    if "sum_insured" not in policy:
        shaped = contract(policy, basis)
        policy = policy | {"sum_insured": policy["current_sum_insured"] / shaped.scale(min(t, shaped.term - 1))}

    def held(policy, basis):
        who = None if policy.get("alive", "both") == "both" else ALIVE[policy["alive"]]
        life = contract(policy, basis, who=who, started=t + now.f > deferment or not deferment)
        fixed = premiums(contract, policy, basis, pricing, t)
        return life, fixed, _reserves(life, fixed, now)

    life, fixed, parts = held(policy, basis)
    _, standard, standard_parts = (life, fixed, parts) if unrated(policy) == policy else held(unrated(policy), basis)
    charge, worth, paid_up = basis.get("surrender_charge", pricing.get("surrender_charge")), math.nan, math.nan
    if charge is not None and not (life.product == "annuity" and t >= deferment):
        worth, paid_up = _surrender(life, parts if pricing is basis else held(policy, pricing)[2], charge, now)
    total, growth = sum(parts[name] for name in PARTS), life.premium_scale(min(t, life.premium_term - 1))
    floors = {
        "none": -math.inf,
        "zero": 0,
        "surrender_value": policy.get("surrender_value", 0 if math.isnan(worth) else worth),
    }
    floor = floors[basis.get("floor", "none")] + parts["unearned_premium"] * basis.get("floor_excludes_unearned", 0)
    amounts = {name: parts[name] for name in (*PARTS, "terminal_reserve", "unearned_premium", "bonus_reserve")} | {
        "net_premium": fixed.net * growth,
        "tariff_premium": fixed.tariff * growth,
        "extra_premium": (fixed.net - standard.net) * growth,
        "extra_reserve": parts["net_reserve"] - standard_parts["net_reserve"],
        "tariff_surrender_value": worth,
        "paid_up_sum": paid_up,
        "floor_adjustment": max(floor - total, 0),
        "reserve": max(floor, total),
    }
    count = policy.get("policy_count", 1)
    return {"duration": t, "year_fraction": now.f} | {name: count * amount for name, amount in amounts.items()}
