"""The columns that may stand in for others."""

from valuation.portfolio.columns import AMOUNTS, COLUMNS, DATES, RATES, WHOLE_NUMBERS

ISSUE_PARTS = ["issue_year", "issue_month", "issue_day"]
END_DATES = {"maturity_date": "term", "premium_end_date": "premium_term"}
MULTIPLES = {f"mortality_multiple{life}": f"extra_mortality{life}" for life in ("", "_2")}
MULTIPLES = {name: extra for name, extra in MULTIPLES.items() if extra in COLUMNS}

CONVERTED = [*ISSUE_PARTS, *END_DATES, *MULTIPLES]
"""Stand-ins that are turned into the column they stand for as they are read. `Policies` does not hold them."""

ALL_COLUMNS = [*COLUMNS, *CONVERTED]
NUMBER_COLUMNS = [*AMOUNTS, *WHOLE_NUMBERS, *RATES, *ISSUE_PARTS, *MULTIPLES]
DATE_COLUMNS = [*DATES, *END_DATES]

GIVES_WAY_TO: dict[str, tuple[str, ...]] = {
    **{name: (target,) for name, target in (END_DATES | MULTIPLES).items()},
    **dict.fromkeys(ISSUE_PARTS, ("issue_date", "duration")),
    "duration_months": ("issue_date", "duration", "issue_year"),
    "attained_age": ("issue_age", "birth_date"),
    "current_sum_insured": ("sum_insured",),
}
"""Stand-in → the columns that win where they are filled."""

_ALTERNATIVES = [
    ("issue_date", "duration", "duration_months", "issue_year"),
    ("issue_age", "birth_date", "attained_age"),
    ("issue_age_2", "birth_date_2"),
    ("sum_insured", "current_sum_insured"),
    *(END_DATES | MULTIPLES).items(),
]


def alternatives(name: str) -> list[str]:
    """The other columns that state the same fact."""
    return [other for names in _ALTERNATIVES if name in names for other in names if other != name]


def becomes(name: str) -> str:
    """The column of `Policies` that holds this one once it is read."""
    return "issue_date" if name in ISSUE_PARTS else (END_DATES | MULTIPLES).get(name, name)
