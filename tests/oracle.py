"""The conventions by slow direct summation, a policy and a payment at a time. It shares no code with the product.

A policy is a dict of portfolio columns. A basis is a dict of basis keys whose tables are DataFrames.
"""

import calendar
import datetime as dt
import math
from decimal import ROUND_HALF_UP, Decimal

import pandas as pd

_GRIDS = {}


def months_later(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return dt.date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def periods(issue, date, months):
    """How many periods of so many months are complete, and the elapsed share of the next."""
    done = 0
    while months_later(issue, (done + 1) * months) <= date:
        done += 1
    start, end = months_later(issue, done * months), months_later(issue, (done + 1) * months)
    return done, ((date - start).days + 1) / (end - start).days


def issue_age(policy, rule):
    if "issue_age" in policy:
        return policy["issue_age"]
    birth, issue = policy["birth_date"], policy["issue_date"]
    last = periods(birth, issue, 12)[0]
    nearest = last + (months_later(birth, 12 * last + 6) <= issue)
    return {"last": last, "next": last + 1, "nearest": nearest, "calendar": issue.year - birth.year}[rule]


def _own(part, policy):
    return part[policy["sex"]] if isinstance(part, dict) else part


def _grid(table, *keys):
    if (id(table), keys) not in _GRIDS:
        rows = table.reindex(columns=[*keys, "qx" if "qx" in table else "rate"]).astype(float).fillna(-1)
        _GRIDS[id(table), keys] = table, {tuple(row[:-1]): row[-1] for row in rows.to_numpy().tolist()}
    return _GRIDS[id(table), keys][1]


def _improved(q, age, year, model, policy):
    if model["model"] == "logistic":
        alpha, beta = _own(model["alpha"], policy), _own(model["beta"], policy)
        return q * (1 + math.exp((beta - (year - model["origin"])) / alpha))
    scale = _grid(_own(model["table"], policy), "age", "year")
    last_age, last_year = next(reversed(scale))
    age = min(age, last_age)
    if model["model"] == "trend":
        return q * math.exp(-scale[age, -1] * (year - model["base_year"]))
    for z in range(model["base_year"] + 1, year + 1):
        q *= 1 - scale[age, min(z, last_year)]
    if "round_to" in model:
        return float(Decimal(f"{q:.14g}").quantize(Decimal(10) ** -model["round_to"], ROUND_HALF_UP))
    return q


def _rated(q, k, policy, basis):
    years, shape = policy.get("extra_mortality_years", math.inf), policy.get("extra_mortality_shape", "level")
    shapes = {"level": lambda k: 1, "linear": lambda k: (years - k) / years, **basis.get("rating_shapes", {})}
    multiple = 1 + policy.get("extra_mortality", 0) * (shapes[shape](k) if k < years else 0)
    flat = policy.get("flat_extra_per_mille", 0) / 1000 * (k < policy.get("flat_extra_years", math.inf))
    if basis.get("rating_on") == "force":
        return 1 - (1 - q) ** multiple * math.exp(-flat)
    return min(1, q * multiple + flat)


def path(policy, basis, issue_year):
    """q for each policy year, through the table's last age."""
    table = _own(basis["table"], policy)
    grid, last = _grid(table, "age", "duration"), int(table.age.max())
    first, rates = issue_age(policy, basis.get("age_rule", "nearest")) + policy.get("age_rating", 0), []
    for k, age in enumerate(range(first, last + 1)):
        select = basis.get("select", True) and (age, k + 1) in grid
        q = 1 if age == last and basis.get("close_table") else grid[age, k + 1 if select else -1]
        if q < 1:
            if "improvement" in basis:
                q = min(1, _improved(q, age, issue_year + k, basis["improvement"], policy))
            q = _rated(min(1, q * basis.get("mortality_factor", 1)), k, policy, basis)
        rates.append(q)
    return rates


class Contract:
    """Present values per unit, for a life that is alive at t."""

    def __init__(self, policy, basis, issue_year=2000):
        self.policy, self.product = policy, policy["product"]
        self.q, self.v = path(policy, basis, issue_year), 1 / (1 + basis["interest"])
        self.term = policy.get("term", len(self.q))
        self.deferment = policy.get("deferment", 0)
        usual = max(self.deferment, 1) if self.product == "annuity" else self.term
        self.premium_term = min(policy.get("premium_term", usual), self.term)
        self.times, self.arrears = policy.get("annuity_frequency", 1), policy.get("annuity_timing") == "arrears"

    def alive(self, t, k):
        return math.prod(1 - q for q in self.q[t:k])

    def survival(self, t):
        return self.v ** (self.term - t) * self.alive(t, self.term)

    def due(self, t, end):
        return sum(self.v ** (k - t) * self.alive(t, k) for k in range(t, end))

    def benefits(self, t):
        if self.product == "fixed_term":
            return self.v ** (self.term - t)
        if self.product == "annuity":
            return self._annuity(t)
        deaths = sum(self.v ** (k + 1 - t) * self.alive(t, k) * self.q[k] for k in range(t, self.term))
        on_survival = self.product in ("endowment", "pure_endowment")
        return deaths * (self.product != "pure_endowment") + self.survival(t) * on_survival

    def _annuity(self, t):
        total = 0
        for number in range(self.deferment * self.times + self.arrears, self.term * self.times + self.arrears):
            year, part = divmod(number, self.times)
            if year >= t:
                alive = self.alive(t, year) * (1 - part / self.times * self.q[year] if part else 1)
                total += alive * self.v ** (number / self.times - t) / self.times
        return total


def _unrated(policy):
    return {name: value for name, value in policy.items() if not name.startswith(("extra_", "flat_", "age_rating"))}


def _premium(policy, basis, year):
    """The net premium and the refund at maturity, per unit."""
    if policy.get("status") == "paid_up":
        return 0, 0
    life = Contract(policy, basis, year)
    annuity, years = life.due(0, life.premium_term), life.premium_term
    if not policy.get("extra_refund"):
        return life.benefits(0) / annuity, 0
    standard = _premium(_unrated(policy), basis, year)[0]
    extra = (life.benefits(0) - standard * annuity) / (annuity - years * life.survival(0))
    return (standard + extra, years * extra) if extra > 0 else (life.benefits(0) / annuity, 0)


def _acquisition(policy, basis, priced, premium, refund, admin_premium):
    years, zillmer = priced.premium_term, basis.get("zillmer", {"rate": 0})
    annuity, rate = priced.due(0, years), zillmer["rate"]
    if basis.get("preliminary_term") and years > 1:
        renewal = (priced.benefits(1) + refund * priced.survival(1)) / priced.due(1, years)
        return (renewal - premium) * annuity
    if zillmer.get("base") != "premium_sum":
        return rate
    if "gross_premium" in policy:
        return rate * years * policy["gross_premium"] / policy["sum_insured"]
    return rate * years * (premium + admin_premium) * annuity / (annuity - rate * years)


def value(policy, basis, date=None, pricing=None):
    """The result columns of one policy. `pricing` is the basis that fixed its premium."""
    pricing, dated = pricing or basis, "issue_date" in policy
    t, f = periods(policy["issue_date"], date, 12) if dated else (policy["duration"], 0)
    year = policy["issue_date"].year if dated else (date.year if date else 2000) - t
    life, priced = Contract(policy, basis, year), Contract(policy, pricing, year)
    paying = policy.get("status") != "paid_up"
    premium, refund = _premium(policy, pricing, year)
    annuity, cost = priced.due(0, priced.premium_term), basis.get("admin_cost", 0)
    admin_premium = paying * pricing.get("admin_cost", 0) * priced.due(0, priced.term) / annuity
    acquisition = paying * _acquisition(policy, basis, priced, premium, refund, admin_premium)
    preliminary = acquisition * basis.get("preliminary_term", False)

    def unexpired(times):
        return (1 - periods(policy["issue_date"], date, 12 // times)[1]) / times if dated else 0

    def net(k):
        return life.benefits(k) + refund * life.survival(k) - premium * life.due(k, life.premium_term)

    def zillmer(k):
        return -acquisition / annuity * life.due(k, life.premium_term) + preliminary * (k == 0)

    def admin(k):
        return cost * life.due(k, life.term) - admin_premium * life.due(k, life.premium_term)

    single = policy.get("premium_term", life.premium_term) == 1 and 1 not in (policy.get("term"), life.deferment)
    unearned = unexpired(1 if single else policy.get("premium_frequency", 1)) * (t < life.premium_term)

    def between(terminal, yearly):
        return (1 - f) * terminal(t) + (f * terminal(t + 1) if dated else 0) + yearly * unearned

    reserve = between(net, premium)
    if life.product == "whole_life" and t + 1 == life.term:
        reserve += f
    if life.product == "annuity" and dated and t >= life.deferment:
        reserve -= unexpired(life.times) - (1 - f) / life.times * (life.arrears and t == life.deferment)
    units = {
        "net_premium": premium,
        "terminal_reserve": net(t),
        "unearned_premium": premium * unearned,
        "net_reserve": reserve,
        "zillmer_adjustment": between(zillmer, acquisition / annuity - preliminary * (t == 0)),
        "admin_reserve": between(admin, admin_premium) - dated * (1 - f) * cost,
    }
    result = {name: unit * policy["sum_insured"] for name, unit in units.items()}
    standard = result if _unrated(policy) == policy else value(_unrated(policy), basis, date, pricing)
    total = result["net_reserve"] + result["zillmer_adjustment"] + result["admin_reserve"]
    floor = {"none": -math.inf, "zero": 0, "surrender_value": policy.get("surrender_value")}[basis.get("floor", "none")]
    return result | {
        "duration": t,
        "year_fraction": f,
        "extra_premium": result["net_premium"] - standard["net_premium"],
        "extra_reserve": result["net_reserve"] - standard["net_reserve"],
        "floor_adjustment": max(floor - total, 0),
        "reserve": max(floor, total),
    }


def assert_agrees(result, policies, basis, date=None, pricing=None):
    """Every column of every policy, to 1e-10 of its sum insured."""
    expected = pd.DataFrame([value(policy, basis, date, pricing) for policy in policies])
    for row, policy in enumerate(policies):
        gaps = (result.iloc[row][expected.columns].astype(float) - expected.iloc[row]).abs()
        limits = pd.Series(1e-10 * policy["sum_insured"], gaps.index).mask(gaps.index.isin(_EXACT), 1e-15)
        assert (gaps <= limits).all(), (
            f"{policy}\n{pd.DataFrame({'found': result.iloc[row], 'due': expected.iloc[row]})}"
        )


_EXACT = ["duration", "year_fraction"]
