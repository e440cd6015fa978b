"""What a contract pays, found by following forward every combination of who is alive."""

import math
from collections import defaultdict

from oracle.mortality import path, second_life

PRODUCTS = {
    "endowment": {"death": 1, "survival": {"maturity": 1}},
    "term": {"death": 1},
    "whole_life": {"death": 1},
    "pure_endowment": {"survival": {"maturity": 1}},
    "fixed_term": {},
    "annuity": {},
}
BOTH, FIRST, SECOND, NOBODY = (True, True), (True, False), (False, True), (False, False)
ALIVE = {"both": BOTH, "first": FIRST, "second": SECOND, "none": NOBODY}


def of_year(values, k):
    """A number, or a list by policy year whose last entry holds on."""
    return values[min(k, len(values) - 1)] if isinstance(values, list) else values


class Contract:
    """Present values at t, in money. `who` is alive at t; by default everyone who was at issue.

    `started` says that the annuity's guarantee is already running, at the full amount.
    """

    def __init__(self, policy, basis, issue_year=2000, products=None, who=None, started=False):
        self.policy, self.basis, self.product = policy, basis, policy["product"]
        self.pays = (PRODUCTS | (products or {}))[self.product]
        partner = second_life(policy)
        self.q = path(policy, basis, issue_year)
        self.q_2 = path(partner, basis, issue_year) if partner else []
        self.who, self.started = who or (BOTH if partner else FIRST), started
        self.joint = policy.get("lives") == "first_death"
        left = [len(rates) for rates, lives in zip((self.q, self.q_2), self.who, strict=True) if lives]
        self.lifetime = (min if self.joint else max)(left or [len(self.q)])
        self.term = policy.get("term", self.lifetime)
        self.deferment, self.guarantee = policy.get("deferment", 0), policy.get("guarantee_years", 0)
        usual = max(self.deferment, 1) if self.product == "annuity" else self.term
        self.premium_term = min(policy.get("premium_term", usual), self.term)
        self.times, self.arrears = policy.get("annuity_frequency", 1), policy.get("annuity_timing") == "arrears"
        self.sum, self.growth = policy.get("sum_insured", 1), 1 + policy.get("benefit_growth", 0)
        self.interest = policy.get(basis.get("interest_column"), basis["interest"])
        self.lowered = range(0), 0
        self._futures = {}

    # Who is alive

    def share(self, who):
        """The share of the annuity that is paid while `who` live. The cover lasts as long as it is above 0."""
        if "survivor_share" in self.policy:
            return 1 if who[0] else self.policy["survivor_share"] * who[1]
        return all(who) if self.joint else any(who)

    def covered(self, who):
        return self.share(who) > 0

    def paying(self, who):
        return who[0] if "survivor_share" in self.policy else self.covered(who)

    def a_year_on(self, who, k):
        """Who may be alive at the end of year k, each with its chance. Past its table a life dies within the year."""
        q = [rates[k] if lives and k < len(rates) else 1 for rates, lives in zip((self.q, self.q_2), who, strict=True)]
        chances = (1 - q[0]) * (1 - q[1]), (1 - q[0]) * q[1], q[0] * (1 - q[1]), q[0] * q[1]
        return [(then, chance) for then, chance in zip(ALIVE.values(), chances, strict=True) if chance]

    def future(self, t, k):
        """The chances at anniversary k of each (who is alive, the share that is guaranteed)."""
        years = self._futures.setdefault(t, [])
        while len(years) <= k - t:
            chances, now = defaultdict(float), t + len(years)
            if years:
                for (who, guaranteed), chance in years[-1].items():
                    for then, step in self.a_year_on(who, now - 1):
                        chances[then, guaranteed] += chance * step
            else:
                chances[self.who, int(self.started or t > self.deferment)] = 1
            if now == self.deferment and not self.started:
                chances = {(who, self.share(who)): chance for (who, _), chance in chances.items()}
            years.append(chances)
        return years[k - t]

    def alive(self, t, k, status=None):
        status = status or self.covered
        return sum(chance for (who, _), chance in self.future(t, k).items() if status(who))

    def ends(self, t, k, status):
        """The chance that the death which ends this status falls in year k."""
        living = [(who, chance) for (who, _), chance in self.future(t, k).items() if status(who)]
        return sum(chance * step for who, chance in living for then, step in self.a_year_on(who, k) if not status(then))

    # Interest

    def rate(self, k):
        years, ceiling = self.lowered
        return min(of_year(self.interest, k), ceiling) if k in years else of_year(self.interest, k)

    def years(self, t, end):
        """Each year from t on, with the discount factor from its start."""
        v = 1
        for k in range(t, end):
            yield k, v
            v /= 1 + self.rate(k)

    def discount(self, t, k):
        return dict(self.years(t, k + 1)).get(k, 0)

    def early(self, k):
        """What a claim of 1 in year k has cost by the year's end."""
        i, timing = self.rate(k), self.basis.get("death_timing", "year_end")
        if timing == "immediate":
            return i / math.log1p(i) if i else 1
        return math.sqrt(1 + i) if timing == "mid_year" else 1

    # Amounts

    def scale(self, k):
        """Year k's sum as a share of the sum at issue."""
        if self.product == "annuity":
            return self.growth ** max(k - self.deferment, 0)
        shape = self.policy.get("benefit_shape", "level")
        if shape == "level":
            return self.growth**k
        v = 1 / (1 + self.policy["loan_rate"]) if shape == "loan" else 1
        repayments = [v**j for j in range(self.term)]
        return self.growth**k * sum(repayments[: self.term - k]) / sum(repayments)

    def premium_scale(self, k):
        return (1 + self.policy.get("premium_growth", 0)) ** k

    def premium_sum(self, years=math.inf):
        return sum(self.premium_scale(k) for k in range(min(self.premium_term, years)))

    def on_survival(self, j):
        """What is paid on anniversary j to those who live."""
        survival = self.pays.get("survival", {})
        grown = self.sum * self.growth ** (j - 1)
        maturity = self.policy.get("maturity_benefit", grown * survival.get("maturity", 0))
        return grown * survival.get(j, 0) + maturity * (j == self.term)

    # Present values

    def survival(self, t):
        return self.discount(t, self.term) * self.alive(t, self.term) if t <= self.term else 0

    def due(self, t, end, status=None):
        return sum(v * self.alive(t, k, status) for k, v in self.years(t, end))

    def premiums(self, t):
        """Of a premium of 1 in the first year."""
        return sum(
            v * self.alive(t, k, self.paying) * self.premium_scale(k) for k, v in self.years(t, self.premium_term)
        )

    def deaths(self, t, amount, end, status=None):
        """Nobody outlives a policy for life, so what stands at its end is the last year's claim."""
        status = status or self.covered
        if t == end and "term" not in self.policy and self.product != "annuity":
            return amount(t - 1) * self.early(t - 1)
        claims = (
            v / (1 + self.rate(k)) * self.early(k) * amount(k) * self.ends(t, k, status) for k, v in self.years(t, end)
        )
        return sum(claims)

    def benefits(self, t):
        """Without refunds and bonuses."""
        if self.product == "fixed_term":
            return self.sum * self.growth ** (self.term - 1) * self.discount(t, self.term)
        if self.product == "annuity":
            return self.sum * self.annuity(t, self.growth)
        death = self.pays.get("death", 0)
        on_death = self.deaths(t, lambda k: self.sum * of_year(death, k) * self.scale(k), self.term) if death else 0
        last = self.term if "term" in self.policy else self.term - 1
        due = [(j, v * self.on_survival(j)) for j, v in self.years(t, last + 1)]
        return on_death + sum(amount * self.alive(t, j) for j, amount in due if amount)

    def bonus(self, t):
        """Of a bonus of 1."""
        if self.product == "fixed_term":
            return self.discount(t, self.term)
        if self.product == "annuity":
            return self.annuity(t, 1)
        on_death = self.deaths(t, lambda k: 1, self.term) if self.pays.get("death") else 0
        survival = self.pays.get("survival", {})
        return on_death + (self.survival(t) if survival.get("maturity") or survival.get(self.term) else 0)

    def refunds(self, t):
        """Of the refund on death of a premium of 1 in the first year."""
        share, end = self.policy.get("premium_refund"), self.deferment if self.product == "annuity" else self.term
        return share * self.deaths(t, lambda k: self.premium_sum(k + 1), end, self.paying) if share else 0

    def annuity(self, t, growth):
        """Of 1 a year at first. Within a year, the chance of each combination moves in a straight line."""
        total, end = 0, max(self.term, self.deferment + self.guarantee)
        for year, v in self.years(t, end + 1):
            start, close = self._paid(t, year), self._paid(t, year + 1)
            for part in range(self.times):
                own_year = (year * self.times + part - self.arrears) // self.times
                if self.deferment <= own_year < end:
                    certain, s = own_year < self.deferment + self.guarantee, part / self.times
                    paid = (1 - s) * start[certain] + s * close[certain]
                    total += v / (1 + self.rate(year)) ** s * paid * growth ** (own_year - self.deferment) / self.times
        return total

    def _paid(self, t, k):
        """The expected share that is paid at anniversary k: without the guarantee, and with it."""
        chances = self.future(t, k).items()
        plain = sum(chance * self.share(who) for (who, _), chance in chances)
        return plain, sum(chance * max(self.share(who), guaranteed) for (who, guaranteed), chance in chances)
