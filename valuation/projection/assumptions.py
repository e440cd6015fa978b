"""The sets of assumptions of one book, with their tables and curves loaded."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from valuation.core.arrays import Floats, Ints, any_of, constant
from valuation.core.errors import InputError
from valuation.core.words import did_you_mean, fold, listing, quoted
from valuation.intake.findings import Cause
from valuation.mortality.bases import Bases
from valuation.mortality.basis import LoadedBasis
from valuation.portfolio.fields import Fields
from valuation.portfolio.policies import NO_DAY, Policies
from valuation.portfolio.slots import basis_columns, slots_on
from valuation.projection.curve import Curve
from valuation.projection.settings import CLAIM_TIMES, DEFAULT, AssumptionSettings, for_product

COLUMN = "assumptions"
_DOUBTFUL = {"lapse": 0.5, "commission": 1.0, "expenses.premium": 0.3, "expenses.inflation": 0.2}
"""A last entry above this may have been meant in per cent."""


@dataclass(frozen=True)
class LoadedAssumptions:
    """`mortality` is a basis whose interest is never used."""

    settings: AssumptionSettings
    mortality: LoadedBasis
    curve: Curve


@dataclass(frozen=True)
class ProductAssumptions:
    """What one set assumes for one product. `lapse` and `commission` are by policy year, and the last entry holds on.

    `lacks` names the keys that have no entry for the product.
    """

    lapse: Floats
    commission: Floats
    acquisition: float
    policy: float
    premium: float
    claim: float
    inflation: float
    claim_time: float
    curve: Curve
    lacks: list[str]


class AssumptionSets:
    """`tables` numbers their mortality tables as a book's bases do, so that the same paths and legs serve both."""

    def __init__(self, sets: Mapping[str, LoadedAssumptions], bases: Bases, named: bool = True) -> None:
        self.by_name, self.named, self.products = dict(sets), named, bases.products
        if not sets or not all(isinstance(name, str) for name in sets) or len(set(map(fold, sets))) < len(sets):
            raise InputError('Give at least one set of assumptions, each with a name of its own: {"best": …}.')
        tables = {name: replace(each.mortality, shapes=_rating_shapes(bases)) for name, each in sets.items()}
        self.tables = Bases(tables, named).selling(bases.products)
        self.set_of_slot = np.array([list(sets).index(slot.basis) for slot in self.tables.slots], np.int16)
        known = [*bases.products.names, DEFAULT]
        for name, each in sets.items():
            for key, given in each.settings.by_product().items():
                for product in given if isinstance(given, dict) else ():
                    if fold(product) not in map(fold, known):
                        raise InputError(
                            f"assumptions {name}: {key}: {quoted(product)} is not a product."
                            f"{did_you_mean(product, known)} The keys are: {listing(known, 30)}."
                        )

    @property
    def columns(self) -> list[str]:
        """The columns of a portfolio that choose a set and its table."""
        return [COLUMN] * self.named + basis_columns(self.tables)

    @property
    def needed_columns(self) -> list[str]:
        return [COLUMN] if len(self.by_name) > 1 else basis_columns(self.tables)[:1]

    def slots(self, fields: Fields, policies: Policies) -> tuple[Ints, Ints]:
        """Each row's table among those of its assumptions, and its second life's."""
        names, chosen = list(self.by_name), constant(0, fields.size, np.int16)
        if self.named:
            known = {name: code for code, name in enumerate(names)}
            chosen = fields.code(COLUMN, f"one of the assumptions, {listing(names)}", known, None if names[1:] else 0)
        first = slots_on(fields, self.tables, chosen, names, noun="assumptions")
        second = constant(0, fields.size, np.int16)
        if any_of(two := policies.has_second_life):
            second = slots_on(fields, self.tables, chosen, names, two, noun="assumptions")
        if (select := np.array([slot.mortality.select for slot in self.tables.slots])).any():
            # An annuity with nothing but an attained age is read as issued today, so it would be newly selected.
            unplaced = (policies.attained_age >= 0) & (policies.duration == 0) & (policies.issue_date == NO_DAY)
            fault = "is not enough for an annuity whose assumptions have a select table"
            cause = Cause("attained_age", fault, "Fill in issue_date or duration.")
            fields.findings.check(unplaced & select.take(first) & ~fields.filled("duration"), cause)
        return first, second

    def of(self, slot: Ints | int, product: Ints | int) -> ProductAssumptions:
        loaded = self.by_name[self.tables.slots[slot].basis]
        found = {
            key: for_product(given, self.products.names[product]) for key, given in loaded.settings.by_product().items()
        }
        lapse, commission, *expenses = (np.atleast_1d(each or 0.0) for each in found.values())
        acquisition, policy, premium, claim, inflation = (float(each[0]) for each in expenses)
        lacks = [key for key, each in found.items() if each is None]
        claim_time = CLAIM_TIMES[loaded.settings.claims_at]
        return ProductAssumptions(
            lapse, commission, acquisition, policy, premium, claim, inflation, claim_time, loaded.curve, lacks
        )

    def warnings(self, date: dt.date | None) -> list[str]:
        found = self.tables.warnings()
        for name, each in self.by_name.items():
            for key, given in each.settings.by_product().items():
                highest = max(np.ravel(one)[-1] for one in (given.values() if isinstance(given, dict) else [given]))
                if highest >= _DOUBTFUL.get(key, np.inf):
                    found.append(f"{name}: {key} stays at {highest:.0%}. It is a fraction: 0.005 is 0.5 %.")
            curve = each.curve.table
            if "date" not in curve.attrs and (highest := curve.spot.abs().max()) > 0.1:
                found.append(f"{name}: the curve reaches {highest:.0%} a year. It is a fraction: 0.0025 is 0.25 %.")
            if date and (published := curve.attrs.get("date")) not in (None, "", date.isoformat()):
                found.append(f"{name}: {each.curve.name} is the curve of {published}, not of the valuation date.")
        return found


def required(sets: AssumptionSets | None) -> AssumptionSets:
    if sets is None:
        raise InputError(
            "A projection needs assumptions. Add [assumptions.NAME] with a table and a curve to the run file, or pass "
            "assumptions=valuation.Assumptions(table, curve) to Book."
        )
    return sets


def _rating_shapes(bases: Bases) -> dict[str, Floats]:
    """The bases' own, in their order. One that two bases define differently is left undefined."""
    shapes: dict[str, Floats] = {}
    for slot in bases.slots:
        for name, weights in slot.shapes.items():
            shapes[name] = np.where(shapes.get(name, weights) == weights, weights, np.nan)
    return shapes
