"""Seeded synthetic contracts of every kind, and bases with every statutory key. All of them are valid.

keys = random_bases(1)
policies = random_contracts(1, 200, bases=keys)
result = valuation.value(pd.DataFrame(policies), as_bases(keys), DATE, products=OWN_PRODUCTS)
due = [summed(policy, keys) for policy in policies]
"""

import datetime as dt
import random

import oracle
from books import DATE, PRODUCTS, random_issue_date, swiss, table
from oracle import months_later

from valuation import Basis

OWN_PRODUCTS = {
    "money_back": {"death": 1, "survival": {5: 0.2, 10: 0.2, "maturity": 0.6}},
    "graded": {"death": [0.25, 0.5, 1]},
    "school_fees": {"survival": {1: 0.1, 2: 0.1, 6: 0.3, "maturity": 0.5}},
    "double_cover": {"death": [2, 2, 1.5, 1], "survival": {3: 0.1, 12: 0.25}},
}
ALL_PRODUCTS = [*PRODUCTS, "annuity", "annuity", *OWN_PRODUCTS]
INTEREST = [0.025, 0.0, -0.0075, [0.04, 0.04, 0.025, 0.0, -0.005, 0.02, 0.02, 0.02, 0.01]]
"""Positive, zero, negative and stepped. Growth and loan rates are drawn to equal each flat one at times."""
LAST_AGE = 100
"""No table of `random_bases` ends before this age."""

_GROWTH = [0.025, 0.025, -0.0075, 0.04, -0.03]
_WITH_DEATH_BENEFIT = {"endowment", "term", "whole_life", "money_back", "graded", "double_cover"}
_FOR_LIFE = {"whole_life": 1, "annuity": 0.6, "graded": 0.3, "double_cover": 0.3}


def random_bases(seed, size=4, interest=INTEREST):
    """Keys by name: `size` bases that take the rates of `interest` in turn, and the premium bases that some name."""
    draw, bases = random.Random(f"bases {seed}"), {}
    for number in range(size):
        mortality = _mortality(draw)
        keys = mortality | {"interest": interest[number % len(interest)]} | _costs(draw) | _statutory(draw)
        if draw.random() < 0.4:
            keys["premium_basis"] = name = f"tariff_{number}"
            bases[name] = mortality | {"interest": draw.choice(INTEREST), "mortality_factor": 1.1} | _costs(draw)
        bases[f"basis_{number}"] = keys
    return bases


def as_bases(keys):
    return {name: Basis(**basis) for name, basis in keys.items()}


def summed(policy, keys, date=DATE):
    """The result columns by direct summation, on the basis that the policy names."""
    basis = keys[policy["basis"]]
    return oracle.value(policy, basis, date, keys.get(basis.get("premium_basis")), OWN_PRODUCTS)


def random_contracts(seed, size, date=DATE, dated=0.8, products=ALL_PRODUCTS, bases=None, rated=0.3, months=0.0):
    """Policies in force on `date`. With `bases`, each names one of them.

    `dated` and `rated` are shares of the rows, and `months` is the share of undated rows with `duration_months`.
    """
    draw, policies = random.Random(f"contracts {seed}"), []
    names = [name for name in bases or () if not name.startswith("tariff_")]
    for number in range(size):
        policy = {"policy_id": f"{seed}-{number:04}", "product": draw.choice(products)}
        policy |= {"basis": draw.choice(names)} if names else {}
        policy |= _lives(draw, policy["product"], rated)
        for part in (_terms, _benefits, _premiums):
            policy |= part(draw, policy)
        policy |= _place(draw, policy, date, dated, months)
        policy |= _deaths(draw, policy, date)
        policies.append(_as_written(draw, policy, date))
    return policies


def _some(draw, chance, **choices):
    """Each column or key with this chance, and then one of its values."""
    return {name: draw.choice(values) for name, values in choices.items() if draw.random() < chance}


def _mortality(draw):
    def by_sex(male, female):
        return {"M": table(f"soa:{male}"), "F": table(f"soa:{female}")}

    scale = {"model": "scale", "table": by_sex(2583, 2584), "base_year": 2012}
    logistic = {"model": "logistic", "alpha": {"M": 20, "F": 30}, "beta": -5, "origin": 1960}
    kinds = [{}, {}, {"table": by_sex(3287, 3288)}, {"table": by_sex(2585, 2586), "improvement": scale}]
    keys = swiss(**draw.choice([*kinds, {"improvement": logistic}]))
    return keys | _some(draw, 0.3, rating_on=["force"], age_rule=["last", "next", "calendar"])


def _costs(draw):
    zillmer = [
        {"rate": 0.035, "base": "sum_insured"},
        {"rate": 0.025, "base": "premium_sum"},
        {"rate": 0.04, "base": "premium_sum", "max_years": 12},
    ]
    keys = draw.choice([{}, {"preliminary_term": True}, {"crvm": True}, *({"zillmer": z} for z in zillmer)])
    keys |= _some(draw, 0.6, admin_cost=[0.001, 0.003], collection_cost=[0.03, 0.06], surrender_charge=[0.0, 0.05])
    return keys | _some(draw, 0.5, death_timing=["mid_year", "immediate"])


def _statutory(draw):
    references = [{"rate": 0.0157, "years": 15}, {"rate": -0.01, "years": 3}]
    keys = _some(draw, 0.5, reference_interest=references, net_premium_cap=[1, 0.9], floor=["zero", "surrender_value"])
    return keys | (_some(draw, 0.5, floor_excludes_unearned=[True]) if "floor" in keys else {})


def _life(draw, rated):
    life = {"sex": draw.choice("MF"), "issue_age": draw.randint(22, 62)}
    if draw.random() < rated:
        life |= _some(draw, 0.7, extra_mortality=[0.25, 1, 3, -0.3])
        if "extra_mortality" in life and draw.random() < 0.6:
            life |= _some(draw, 1, extra_mortality_years=range(1, 16), extra_mortality_shape=["level", "linear"])
        life |= _some(draw, 0.3, flat_extra_per_mille=[2.5, 10], age_rating=[-2, 3, 5])
        life |= _some(draw, 0.5, flat_extra_years=range(1, 11)) if "flat_extra_per_mille" in life else {}
    return life


def _lives(draw, product, rated):
    lives = _life(draw, rated)
    if draw.random() < 0.4:
        lives |= {f"{name}_2": value for name, value in _life(draw, rated).items()}
        if product == "annuity" and draw.random() < 0.6:
            return lives | {"survivor_share": draw.choice([0.6, 0.6, 0.5, 1.0, 0.0])}
        lives["lives"] = draw.choice(["first_death", "last_death"])
    return lives


def _oldest(policy):
    """The highest age at which a life may enter its table. An age rule can add a year."""
    return 1 + max(policy.get(f"issue_age{n}", 0) + max(policy.get(f"age_rating{n}", 0), 0) for n in ("", "_2"))


def _terms(draw, policy):
    term = draw.choice([draw.randint(1, 4), draw.randint(2, 30), draw.randint(2, 30), draw.randint(10, 30)])
    terms = {} if draw.random() < _FOR_LIFE.get(policy["product"], 0) else {"term": term}
    if policy["product"] != "annuity":
        return terms | _some(draw, 0.4, premium_term=[1, draw.randint(1, term), draw.randint(1, term)])
    deferment = draw.choice([0, draw.randrange(term), draw.randrange(term)])
    terms |= _some(
        draw, 1, deferment=[deferment], annuity_frequency=[1, 2, 4, 12], annuity_timing=["advance", "arrears"]
    )
    longest = term - deferment if "term" in terms else draw.choice([10, 20, 45])
    terms |= _some(draw, 0.5, guarantee_years=[longest, draw.randint(1, longest)])
    return terms | _some(draw, 0.4, premium_term=[1, draw.randint(1, max(deferment, 1))])


def _benefits(draw, policy):
    amount = draw.randint(1000, 500_000) + 0.25
    benefits = {"sum_insured": amount} | _some(draw, 0.3, benefit_growth=_GROWTH, bonus_sum=[round(0.15 * amount)])
    if policy["product"] in _WITH_DEATH_BENEFIT and "term" in policy:
        benefits |= _some(draw, 0.4, benefit_shape=["level", "linear", "loan", "loan"])
    if benefits.get("benefit_shape") == "loan":
        benefits["loan_rate"] = draw.choice([0.0, 0.025, -0.0075, 0.12, round(draw.uniform(0, 0.1), 4)])
    if policy["product"] in ("endowment", "money_back"):
        benefits |= _some(draw, 0.3, maturity_benefit=[round(0.3 * amount), round(2 * amount)])
    return benefits | _some(draw, 0.3, surrender_value=[round(0.2 * amount)])


def _premiums(draw, policy):
    if draw.random() < 0.08:
        return {"status": "paid_up"}
    annuity = policy["product"] == "annuity"
    end = policy["deferment"] if annuity else policy.get("term")
    years = policy.get("premium_term", max(end, 1) if annuity else end)
    gross = round(policy["sum_insured"] * draw.choice([0.05, 0.6, 1.1]) * (12 if annuity else 1) / (years or 40), 2)
    premiums = {"premium_frequency": draw.choice([1, 2, 4, 12])} | _some(draw, 0.4, gross_premium=[gross])
    if years and years > 1:
        premiums |= _some(draw, 0.3, premium_growth=_GROWTH)
    if end and draw.random() < 0.3:
        premiums["premium_refund"] = draw.choice([1.0, 0.5])
        if _oldest(policy) + end > 70 or oracle.unrated(policy) != policy:  # no tariff premium might fund it
            premiums["gross_premium"] = gross
    return premiums


def _place(draw, policy, date, dated, months):
    """Many rows stand in a year where something changes: the first, the last, or an end of premiums or guarantee."""
    end, deferment = policy.get("term", LAST_AGE + 1 - _oldest(policy)), policy.get("deferment", 0)
    guaranteed = deferment + policy.get("guarantee_years", 0)
    edges = [0, 1, end, deferment, guaranteed, policy.get("premium_term", end), 5, 10]
    t = draw.choice([draw.randint(0, min(end, 40)), draw.choice(edges) - draw.randint(0, 1)])
    if draw.random() < dated:
        anniversary = months_later(date, -12 * max(0, min(t, end - 1)))
        issue = random_issue_date(draw, anniversary, 1)
        return {"issue_date": issue if date < months_later(issue, 12 * end) else anniversary}
    t = max(0, min(t, policy.get("term", end - 1)))
    if draw.random() < months:
        return {"duration_months": 12 * t + (draw.randrange(12) if t < end else 0)}
    return {"duration": t}


def _deaths(draw, policy, date):
    """Who may have died by now, with something still to be paid."""
    now, deferment = oracle.moment(policy, date), policy.get("deferment", 0)
    if draw.random() < 0.6 or not now.t + now.f:
        return {}
    states = ["first", "second"] if policy.get("lives") == "last_death" or policy.get("survivor_share") else []
    if policy["product"] == "fixed_term" or deferment < now.t + now.f < deferment + policy.get("guarantee_years", 0):
        states = ["none", "first", "second"] if "sex_2" in policy else ["none"]
    return {"alive": draw.choice(states)} if states else {}


def _as_written(draw, policy, date):
    """Some rows give birth dates, and some the sum of the year in progress."""
    for n in ("", "_2"):
        if "issue_date" in policy and f"issue_age{n}" in policy and draw.random() < 0.4:
            months = 12 * policy.pop(f"issue_age{n}") + draw.choice([1, 6, draw.randint(1, 10)])
            policy[f"birth_date{n}"] = months_later(policy["issue_date"], -months) + dt.timedelta(draw.randint(-2, 2))
    if policy["product"] in PRODUCTS and draw.random() < 0.1:
        policy["current_sum_insured"] = policy.pop("sum_insured")
    return policy
