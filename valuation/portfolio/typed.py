"""One chunk's fields as the columns of `Policies`, each read by its rule in `columns`."""

from valuation.core.arrays import Array
from valuation.core.limits import MAX_AMOUNT
from valuation.mortality.bases import Bases
from valuation.portfolio.columns import AMOUNTS, CODES, DATES, RATES, WHOLE_NUMBERS
from valuation.portfolio.fields import Fields, filled
from valuation.portfolio.slots import read_slots


def typed_columns(fields: Fields, bases: Bases) -> dict[str, Array]:
    columns: dict[str, Array] = {name: fields.code(name, *rule) for name, rule in CODES.items()}
    shapes = {name: code for code, name in enumerate(bases.shapes)}
    columns["extra_mortality_shape"] = fields.code("extra_mortality_shape", " or ".join(shapes), shapes, 0)
    columns |= {name: fields.whole(name, *rule) for name, rule in WHOLE_NUMBERS.items()}
    columns |= {name: fields.date(name) for name in DATES}
    for name in AMOUNTS:
        low = -MAX_AMOUNT if name == "booked_reserve" else 0
        columns[name] = fields.number(name, low, MAX_AMOUNT).astype(float, copy=False)
    for name, (low, high, empty, mend, units) in RATES.items():
        columns[name] = filled(fields.number(name, low, high, mend, units), empty).astype(float, copy=False)
    columns["slot"], columns["premium_slot"] = read_slots(fields, bases)
    return columns
