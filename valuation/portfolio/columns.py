"""The policy columns and the words they may hold."""

from valuation.core.limits import MAX_AGE, MAX_EXTRA_MORTALITY, MAX_TERM
from valuation.portfolio.statuses import STATUS_WORDS

PRODUCTS = ["endowment", "term", "pure_endowment", "whole_life", "fixed_term", "annuity"]
ENDOWMENT, TERM, PURE_ENDOWMENT, WHOLE_LIFE, FIXED_TERM, ANNUITY = range(6)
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

CODES: dict[str, tuple[str, dict[str, int], int | None]] = {
    "product": ("a product", {name: code for code, name in enumerate(PRODUCTS)}, None),
    "status": ("a status, such as in_force, paid_up or lapsed", STATUS_WORDS, 0),
    "premium_frequency": ("1, 2, 4 or 12", _OFTEN, 1),
    "annuity_frequency": ("1, 2, 4 or 12", _OFTEN, 1),
    "annuity_timing": ("advance or arrears", {"advance": 0, "arrears": 1}, 0),
    "extra_refund": ("true or false", _YES_NO, 0),
}
"""Column → what it must be, its words, and the code of an empty cell (None: it must be filled)."""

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
}
"""Column → lowest, highest, and the value of an empty cell."""

AMOUNTS = ["sum_insured", "gross_premium", "surrender_value", "booked_reserve"]
DATES = ["birth_date", "issue_date"]
RATES: dict[str, tuple[float, float, float, str, dict[str, int]]] = {
    "policy_count": (0, 1e9, 1, "It counts policies.", {}),
    "extra_mortality": (-1, MAX_EXTRA_MORTALITY, 0, "It is a fraction: write +50 % as 0.5 or 50%.", {"%": -2}),
    "flat_extra_per_mille": (0, 1000, 0, "It is in per mille.", {"‰": 0}),
}
"""Other numbers: column → lowest, highest, the value of an empty cell, a hint, and the power of ten of each unit."""
COLUMNS = ["policy_id", "basis", "sex", *CODES, *AMOUNTS, *DATES, *WHOLE_NUMBERS, *RATES, "extra_mortality_shape"]
