"""The best estimate by a plain loop over months and over who is alive. It shares no code with the product."""

import math
from collections import Counter, defaultdict
from functools import cache

import oracle
from oracle.contract import ALIVE, BOTH, FIRST, NOBODY, SECOND, Contract, of_year
from oracle.dates import Moment
from oracle.reserves import _reserves, premiums

FLOWS = ["premiums", "death_benefits", "survival_benefits", "surrenders", "expenses", "commission"]
SHOCKS = {
    "mortality": {"q": lambda q, j: q * 1.15},
    "longevity": {"q": lambda q, j: q * 0.8},
    "catastrophe": {"q": lambda q, j: q + 0.0015 * (j < 12)},
    "lapse_up": {"lapse": lambda w: min(1, 1.5 * w)},
    "lapse_down": {"lapse": lambda w: w - min(w / 2, 0.2)},
    "expense": {"costs": 1.1, "inflation": 0.01},
}


def discount(curve, time):
    """`curve` is a rate, or a dict of rates by term."""
    points = [(0, 0), *((t, t * math.log1p(i)) for t, i in (curve if isinstance(curve, dict) else {1: curve}).items())]
    at = next((n for n, (t, _) in enumerate(points) if n and t >= time), len(points) - 1)
    (t0, y0), (t1, y1) = points[at - 1 : at + 1]
    return math.exp(-y0 - (y1 - y0) * (time - t0) / (t1 - t0))


class Projection:
    """One policy. `assumed` holds the keys of its assumptions, and `pricing` those of its premium basis."""

    def __init__(self, policy, basis, assumed, date, pricing=None, products=None):
        now = oracle.moment(policy, date)
        self.pricing = dict(pricing or basis)
        self.pricing.pop("reference_interest", None)
        self.assumed, self.charge = assumed, basis.get("surrender_charge", self.pricing.get("surrender_charge"))
        self.contract = lambda policy, basis, **state: Contract(policy, basis, now.issue_year, products, **state)
        if "sum_insured" not in policy:
            shaped = self.contract(policy, basis)
            policy = policy | {"sum_insured": policy["current_sum_insured"] / shaped.scale(min(now.t, shaped.term - 1))}
        self.policy = policy
        self.fixed = premiums(self.contract, policy, self.pricing, self.pricing, now.t)
        who = None if policy.get("alive", "both") == "both" else ALIVE[policy["alive"]]
        self.life = life = self.contract(policy, assumed | {"interest": 0}, who=who)
        self.gross = self.fixed.tariff
        if "gross_premium" in policy:
            last = self.contract(policy, basis).premium_term - 1
            self.gross = policy["gross_premium"] / life.premium_scale(min(now.t, last))
        if "issue_date" in policy:
            self.d = oracle.periods(policy["issue_date"], date, 1)[0] + 1
        else:
            self.d = policy.get("duration_months", 12 * now.t)
        self.end = life.term if "term" in policy else max(life.term, self.d // 12 + 1)
        self.lapses_until = life.deferment if life.product == "annuity" else self.end
        single = policy.get("premium_term", life.premium_term) == 1 and 1 not in (policy.get("term"), life.deferment)
        self.times = 1 if single else policy.get("premium_frequency", 1)
        self.tariff, self.surrender_value = cache(self._tariff), cache(self._surrender_value)

    def given(self, keys, name):
        value = keys.get(name, 0)
        return value.get(self.life.product, value.get("default")) if isinstance(value, dict) else value

    def _tariff(self, who):
        life = self.contract(self.policy, self.pricing, who=who)
        for name in ("premiums", "benefits", "bonus", "refunds", "survival", "due"):
            setattr(life, name, cache(getattr(life, name)))
        return life

    def _surrender_value(self, who, k, months):
        """So many months, from 0 to 12, into policy year k."""
        if self.charge is None:
            return 0
        life = self.tariff(who)
        due = {m: ((months - 1) * m // 12, ((months - 1) % (12 // m) + 1) * m / 12) for m in (1, 2, 4, 12)}
        parts = _reserves(life, self.fixed, Moment(min(k, life.term - 1), months / 12, 0, due))
        return (1 - self.charge) * max(0, parts["net_reserve"] + parts["zillmer_adjustment"] + parts["admin_reserve"])

    def on_survival(self, who, guaranteed, k, month):
        """At the start of that month of policy year k."""
        life, bonus = self.life, self.policy.get("bonus_sum", 0)
        if life.product == "annuity":
            year = (12 * k + month - life.arrears) // 12
            if month % (12 // life.times) or year < life.deferment:
                return 0
            share = max(life.share(who) * (year < self.end), guaranteed * (year < life.deferment + life.guarantee))
            return share * (life.sum * life.scale(year) + bonus) / life.times
        extras = self.fixed.extra_refund * (k == self.end) * life.paying(who)
        if life.product == "fixed_term":
            return (life.sum * life.growth ** (k - 1) + bonus + extras) * (k == self.end and not month)
        if month or not life.covered(who) or k > self.end - ("term" not in self.policy):
            return 0
        survival = life.pays.get("survival", {})
        matures = k == self.end and bool(survival.get("maturity") or survival.get(k))
        return life.on_survival(k) + bonus * matures + extras

    def on_death(self, who, then, k):
        life, paid = self.life, 0
        if life.covered(who) and not life.covered(then) and (shares := life.pays.get("death")):
            paid = life.sum * of_year(shares, k) * life.scale(k) + self.policy.get("bonus_sum", 0)
        if life.paying(who) and not life.paying(then) and k < self.lapses_until:
            paid += self.policy.get("premium_refund", 0) * self.fixed.refunded * life.premium_sum(k + 1)
        return paid

    def present_values(self, q=lambda q, j: q, lapse=lambda w: w, costs=1, inflation=0):
        life, assumed, pv = self.life, self.assumed, Counter(dict.fromkeys(FLOWS, 0))
        cost = {name: self.given(assumed.get("expenses", {}), name) for name in _EXPENSES}
        delay = {"month_start": 0, "mid_month": 0.5, "month_end": 1}[assumed.get("claims_at", "mid_month")]
        certain_until = self.end if life.product == "fixed_term" else life.deferment + life.guarantee
        new = self.d == 0 and self.policy.get("status") != "paid_up"
        states = {(life.who, int(self.d > 12 * life.deferment or not life.deferment)): 1}
        for j in range(12 * max(self.end, certain_until) + 1 - self.d):
            k, month = divmod(self.d + j, 12)
            v, v_claim = (discount(assumed["curve"], (j + late) / 12) for late in (0, delay))
            prices = costs * (1 + cost["inflation"] + inflation) ** (j / 12)
            if life.deferment and self.d + j == 12 * life.deferment:
                states = {(who, life.share(who)): number for (who, _), number in states.items()}
            yearly = [rates[k] if k < len(rates) else 1 for rates in (life.q, life.q_2)]
            p = [(1 - (1 if rate == 1 else min(1, q(rate, j)))) ** (1 / 12) for rate in yearly]
            w = 1 - (1 - lapse(of_year(self.given(assumed, "lapse"), k))) ** (1 / 12) if k < self.lapses_until else 0
            following = defaultdict(float)
            for (who, guaranteed), number in states.items():
                pv["survival_benefits"] += v * number * self.on_survival(who, guaranteed, k, month)
                covered = life.covered(who) and k < self.end
                if covered or (guaranteed and k < certain_until):
                    pv["expenses"] += v * number * (prices * cost["policy"] / 12)
                    pv["expenses"] += number * costs * cost["acquisition"] * (new and j == 0)
                paying = k < self.policy.get("premium_term", life.premium_term if life.product == "annuity" else 999)
                if covered and paying and life.paying(who) and not month % (12 // self.times):
                    premium = v * number * self.gross * life.premium_scale(k) / self.times
                    pv["premiums"] += premium
                    pv["expenses"] += costs * cost["premium"] * premium
                    pv["commission"] += costs * of_year(self.given(assumed, "commission"), k) * premium
                x, y = p[0] * who[0], p[1] * who[1]
                for then, chance in {
                    BOTH: x * y,
                    FIRST: x - x * y,
                    SECOND: y - x * y,
                    NOBODY: (1 - x) * (1 - y),
                }.items():
                    if not (moving := number * chance):
                        continue
                    if covered:
                        pv["death_benefits"] += v_claim * moving * self.on_death(who, then, k)
                        pv["expenses"] += v_claim * moving * prices * cost["claim"] * self._deaths(who, then)
                    if w and life.covered(then):
                        pv["surrenders"] += v_claim * moving * w * self.surrender_value(then, k, month + 1)
                        moving *= 1 - w
                    following[then, guaranteed] += moving
            states = following
        pv["best_estimate"] = sum(pv.values()) - 2 * pv["premiums"]
        return {name: amount * self.policy.get("policy_count", 1) for name, amount in pv.items()}

    def _deaths(self, who, then):
        """Of lives that the cover depends on. A first death ends the policy, so it is one claim."""
        died = [before and not after for before, after in zip(who, then, strict=True)]
        return any(died) if self.life.joint else died[0] + died[1] * (self.policy.get("survivor_share") != 0)

    def losses(self):
        base, who = self.present_values()["best_estimate"], self.life.who
        found = {name: max(0, self.present_values(**shock)["best_estimate"] - base) for name, shock in SHOCKS.items()}
        can_lapse = self.d < 12 * self.lapses_until and self.life.covered(who)
        value = can_lapse and self.surrender_value(who, *divmod(self.d, 12)) * self.policy.get("policy_count", 1)
        return found | {"lapse_mass": 0.4 * max(0, value - base) * can_lapse}


_EXPENSES = ["acquisition", "policy", "premium", "claim", "inflation"]
