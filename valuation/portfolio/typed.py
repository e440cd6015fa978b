"""One chunk's fields as the columns of `Policies`, each read by its rule in `columns`."""

import numpy as np

from valuation.core.arrays import Array, constant, differs, either
from valuation.core.limits import MAX_AMOUNT
from valuation.intake.findings import Cause
from valuation.mortality.bases import Bases
from valuation.portfolio.columns import AMOUNTS, CODES, DATES, RATES, RATING_SHAPES, WHOLE_NUMBERS
from valuation.portfolio.fields import Fields, filled
from valuation.portfolio.policies import NO_DAY
from valuation.portfolio.slots import read_slots


def typed_columns(fields: Fields, bases: Bases) -> dict[str, Array]:
    products = {name: code for code, name in enumerate(bases.products.names)}
    rules = CODES | {"product": ("a product", products, None)}
    columns: dict[str, Array] = {name: fields.code(name, *rule) for name, rule in rules.items()}
    shapes = {name: code for code, name in enumerate(bases.shapes)}
    columns |= {name: fields.code(name, " or ".join(shapes), shapes, 0) for name in RATING_SHAPES}
    columns |= {name: fields.whole(name, *rule) for name, rule in WHOLE_NUMBERS.items()}
    columns |= {name: fields.date(name) for name in DATES}
    for name in AMOUNTS:
        low = -MAX_AMOUNT if name == "booked_reserve" else 0
        columns[name] = fields.number(name, low, MAX_AMOUNT).astype(float, copy=False)
    for name, (low, high, empty, mend, units) in RATES.items():
        columns[name] = filled(fields.number(name, low, high, mend, units), empty).astype(float, copy=False)
    second_life = either([differs(columns["issue_age_2"], -1), differs(columns["birth_date_2"], NO_DAY)], fields.size)
    if "sex_2" in fields.headers:
        lone = np.flatnonzero(fields.filled("sex_2") & ~second_life & ~fields.findings.invalid)
        fields.findings.warn(
            lone, Cause("sex_2", "is filled, but with no second age the row has one life", "Fill in issue_age_2.")
        )
    if "alive" in fields.headers:
        index, words = fields.words("alive")
        mend = 'If it is an empty cell, map None = "" and none = "none" under [codes.alive]. If not, write none.'
        pythons = np.flatnonzero(np.array([word == "None" for word in words], bool).take(index))
        fields.warn("alive", pythons, "{} is taken to say that no one is alive", mend)
    return columns | read_slots(fields, bases, second_life) | {"first_premium": constant(np.nan, fields.size)}
