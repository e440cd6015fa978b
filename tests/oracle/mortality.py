"""A life's rates of mortality, one policy year at a time."""

import math
from decimal import ROUND_HALF_UP, Decimal

from oracle.dates import issue_age

_GRIDS = {}


def _own(part, policy, key="sex"):
    return part[policy[key]] if isinstance(part, dict) else part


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
    table = _own(basis["table"], policy, basis.get("table_key", "sex"))
    grid, last = _grid(table, "age", "duration"), int(table.age.max())
    first, rates = issue_age(policy, basis.get("age_rule", "nearest")) + policy.get("age_rating", 0), []
    is_rated = policy != unrated(policy)
    for k, age in enumerate(range(first, last + 1)):
        select = basis.get("select", True) and (age, k + 1) in grid
        q = 1 if age == last and basis.get("close_table") else grid[age, k + 1 if select else -1]
        if q < 1:
            if "improvement" in basis:
                q = min(1, _improved(q, age, issue_year + k, basis["improvement"], policy))
            q = min(1, q * basis.get("mortality_factor", 1))
        if q < 1 and is_rated:
            q = _rated(q, k, policy, basis)
        rates.append(q)
    return rates


def second_life(policy):
    """The columns that end in _2, as a policy of their own. Empty if there is one life."""
    life = {name.removesuffix("_2"): value for name, value in policy.items() if name.endswith("_2")}
    return life | {"issue_date": policy.get("issue_date")} if life else {}


def unrated(policy):
    return {name: value for name, value in policy.items() if not name.startswith(("extra_", "flat_", "age_rating"))}
