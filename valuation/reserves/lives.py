"""A life of each policy as the columns of a contract: its tables, its ages on them and its rating."""

import numpy as np

from valuation.core.arrays import Array, Ints, any_of, differs
from valuation.mortality.bases import Bases
from valuation.portfolio.dates import AGE_RULES, ages
from valuation.portfolio.policies import NO_DAY, Policies


def life_columns(r: Policies, bases: Bases, suffix: str) -> dict[str, Array]:
    """The columns of the first life, or with the suffix "_2" of the second."""
    ours = ["age_rating", "extra", "extra_years", "shape", "flat", "flat_years", "slot", "premium_slot"]
    theirs = ["age_rating", "extra_mortality", "extra_mortality_years", "extra_mortality_shape"]
    theirs += ["flat_extra_per_mille", "flat_extra_years", "slot", "premium_slot"]
    life = {name: getattr(r, other + suffix) for name, other in zip(ours, theirs, strict=True)}
    given, born = getattr(r, "issue_age" + suffix), getattr(r, "birth_date" + suffix)
    life["age"] = life["premium_age"] = _age(given, born, r.issue_date, life["slot"], bases)
    if bases.pricing is bases and (
        life["slot"] is life["premium_slot"] or np.array_equal(life["slot"], life["premium_slot"])
    ):
        life["premium_slot"] = life["slot"]
    elif len({*bases.setting("age_rule"), *bases.pricing.setting("age_rule")}) > 1:
        life["premium_age"] = _age(given, born, r.issue_date, life["premium_slot"], bases.pricing)
    return {name + suffix: each for name, each in life.items()}


def _age(given: Ints, born: Ints, issued: Ints, slot: Ints, bases: Bases) -> Ints:
    if not any_of(has_birth := differs(born, NO_DAY)) or not (wanted := has_birth & (given < 0)).any():
        return given
    rule = np.array([AGE_RULES.index(name) for name in bases.setting("age_rule")]).take(slot)
    if wanted.all():
        return ages(born, issued, rule)
    age, rows = given.copy(), np.flatnonzero(wanted)
    age[rows] = ages(born[rows], issued[rows], rule[rows])
    return age
