"""The policy columns and the words they may hold."""

import math
from collections.abc import Iterable

from valuation.core.limits import MAX_AGE, MAX_EXTRA_MORTALITY, MAX_TERM
from valuation.portfolio.statuses import STATUS_WORDS
from valuation.products.benefits import BENEFIT_SHAPES
from valuation.products.catalogue import BUILT_IN
from valuation.products.two_lives import ALIVE, BOTH_ALIVE, LIVES, ONE_LIFE

FREQUENCIES = (1, 2, 4, 12)
NO_MONTHS = -32768

_OFTEN = {
    **{f"{times:{width}}": times for times in FREQUENCIES for width in ("", "02")},
    **{"jährlich": 1, "halbjährlich": 2, "vierteljährlich": 4, "monatlich": 12},
    **{"annuel": 1, "semestriel": 2, "trimestriel": 4, "mensuel": 12},
    **{"annual": 1, "annually": 1, "yearly": 1, "half_yearly": 2, "semi_annual": 2, "quarterly": 4, "monthly": 12},
}
_YES_NO = {
    **dict.fromkeys(["false", "no", "0", "n", "f", "nein", "falsch", "non", "faux"], 0),
    **dict.fromkeys(["true", "yes", "1", "y", "t", "ja", "j", "wahr", "oui", "vrai"], 1),
}


def _numbered(words: Iterable[str]) -> dict[str, int]:
    return {word: code for code, word in enumerate(words) if word}


CODES: dict[str, tuple[str, dict[str, int], int | None]] = {
    "product": ("a product", _numbered(BUILT_IN), None),
    "status": ("a status, such as in_force, paid_up or lapsed", STATUS_WORDS, 0),
    "premium_frequency": ("1, 2, 4 or 12", _OFTEN, 1),
    "annuity_frequency": ("1, 2, 4 or 12", _OFTEN, 1),
    "annuity_timing": ("advance or arrears", {"advance": 0, "arrears": 1}, 0),
    "extra_refund": ("true or false", _YES_NO, 0),
    "lives": ("first_death or last_death", _numbered(LIVES), ONE_LIFE),
    "alive": ("both, first, second or none", _numbered(ALIVE), BOTH_ALIVE),
    "benefit_shape": ("level, linear or loan", _numbered(BENEFIT_SHAPES), 0),
}
"""Column → what it must be, its words, and the code of an empty cell (None: it must be filled)."""
CONTRACT_CODES = ("lives", "alive", "benefit_shape")
"""Names that an extract may well use for something else."""

WHOLE_NUMBERS = {
    "issue_age": (0, MAX_AGE, -1),
    "duration": (0, MAX_TERM, -1),
    "attained_age": (0, MAX_AGE, -1),
    "duration_months": (-12 * MAX_TERM, 12 * MAX_TERM, NO_MONTHS),
    "term": (1, MAX_TERM, -1),
    "premium_term": (1, MAX_TERM, -1),
    "deferment": (0, MAX_TERM, 0),
    "extra_mortality_years": (0, MAX_TERM, -1),
    "flat_extra_years": (0, MAX_TERM, -1),
    "age_rating": (-100, 100, 0),
    "guarantee_years": (0, MAX_TERM, 0),
}
"""Column → lowest, highest, and the value of an empty cell."""

AMOUNTS = ["sum_insured", "gross_premium", "surrender_value", "booked_reserve"]
AMOUNTS += ["current_sum_insured", "maturity_benefit", "bonus_sum"]
DATES = ["birth_date", "issue_date", "birth_date_2"]
_FRACTION, _PER_CENT = "It is a fraction: write {} % as {}.", {"%": -2}
RATES: dict[str, tuple[float, float, float, str, dict[str, int]]] = {
    "policy_count": (0, 1e9, 1, "It counts policies.", {}),
    "extra_mortality": (-1, MAX_EXTRA_MORTALITY, 0, "It is a fraction: write +50 % as 0.5 or 50%.", {"%": -2}),
    "flat_extra_per_mille": (0, 1000, 0, "It is in per mille.", {"‰": 0}),
    "survivor_share": (0, 1, math.nan, _FRACTION.format(60, 0.6), _PER_CENT),
    "premium_refund": (0, 2, 0, _FRACTION.format(100, 1), _PER_CENT),
    "loan_rate": (-0.25, 0.5, math.nan, _FRACTION.format(4, 0.04), _PER_CENT),
    "benefit_growth": (-0.5, 0.5, 0, _FRACTION.format(3, 0.03), _PER_CENT),
    "premium_growth": (-0.5, 0.5, 0, _FRACTION.format(3, 0.03), _PER_CENT),
}
"""Other numbers: column → lowest, highest, the value of an empty cell, a hint, and the power of ten of each unit."""
WHOLE_NUMBERS |= {
    f"{name}_2": WHOLE_NUMBERS[name]
    for name in ("issue_age", "extra_mortality_years", "flat_extra_years", "age_rating")
}
RATES |= {f"{name}_2": RATES[name] for name in ("extra_mortality", "flat_extra_per_mille")}
RATING_SHAPES = ["extra_mortality_shape", "extra_mortality_shape_2"]
COLUMNS = ["policy_id", "basis", "sex", *CODES, *AMOUNTS, *DATES, *WHOLE_NUMBERS, *RATES, *RATING_SHAPES, "sex_2"]
