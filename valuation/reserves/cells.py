"""Placing policies at the valuation date, and merging those whose values per unit of sum insured are equal."""

from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Bools, Ints, any_of, constant, distinct, take
from valuation.core.errors import InputError
from valuation.intake.findings import Findings
from valuation.mortality.bases import Bases
from valuation.mortality.ratings import Lives, no_rating
from valuation.portfolio.dates import AGE_RULES, Calendar, ages
from valuation.portfolio.in_force import Position, in_force
from valuation.portfolio.policies import Policies

_RATING = list(no_rating(0))


@dataclass(frozen=True)
class Cells(Lives):
    """A life, a cash-flow shape and a duration. `dated` cells stand between two anniversaries."""

    premium_slot: Ints
    premium_age: Ints
    product: Ints
    term: Ints
    premium_term: Ints
    deferment: Ints
    annuity_frequency: Ints
    arrears: Ints
    paid_up: Ints
    refund: Ints
    dated: Bools
    duration: Ints

    def as_priced(self) -> "Cells":
        return self.replace(slot=self.premium_slot, age=self.premium_age)

    def unrated(self) -> "Cells":
        return self.replace(**no_rating(len(self)), refund=constant(0, len(self), np.int16))

    def merged(self) -> tuple["Cells", Ints]:
        """The distinct cells, those of one path side by side, and each row's number among them."""
        columns = self.columns()
        rating = constant(0, len(self), np.intp)
        if any_of(rated := self.rated):
            rows = np.flatnonzero(rated)
            rating = np.zeros(len(self), np.int32)
            rating[rows] = 1 + distinct([take(columns[name], rows) for name in [*_RATING, "refund"]], len(rows))[1]
        shape = {id(column): column for name, column in columns.items() if name not in (*_RATING, "refund")}
        rows, index = distinct([rating, *shape.values()], len(self))
        return self.take(rows), index


@dataclass(frozen=True)
class Placed:
    """`state` has an entry for every record; the rest is for `rows`, the ones in force."""

    state: Ints
    rows: Ints
    policies: Policies
    cells: Cells
    position: Position
    issue_year: Ints


def place(policies: Policies, bases: Bases, calendar: Calendar | None, findings: Findings) -> Placed:
    now = in_force(policies, calendar, findings)
    cells = _cells(now.policies, bases, now.dated, now.duration, now.issue_year, calendar)
    return Placed(now.state, now.rows, now.policies, cells, now.position, now.issue_year)


def _age(policies: Policies, slot: Ints, bases: Bases) -> Ints:
    given = policies.issue_age >= 0
    if given.all():
        return policies.issue_age
    rule = np.array([AGE_RULES.index(name) for name in bases.setting("age_rule")]).take(slot)
    if not given.any():
        return ages(policies.birth_date, policies.issue_date, rule)
    age, rows = policies.issue_age.copy(), np.flatnonzero(~given)
    age[rows] = ages(policies.birth_date[rows], policies.issue_date[rows], rule[rows])
    return age


def _cells(r: Policies, bases: Bases, dated: Bools, duration: Ints, year: Ints, calendar: Calendar | None) -> Cells:
    path_year = constant(0, len(r), np.int16)
    if bases.improves.any() or bases.pricing.improves.any():
        improves = bases.improves.take(r.slot) | bases.pricing.improves.take(r.premium_slot)
        if calendar is None and improves.any():
            raise InputError('A basis with improvement needs a valuation date, such as date="2026-09-30".')
        path_year = year * improves
    age = _age(r, r.slot, bases)
    same_rules = len({*bases.setting("age_rule"), *bases.pricing.setting("age_rule")}) == 1
    same_slots = bases.pricing is bases and (r.slot is r.premium_slot or np.array_equal(r.slot, r.premium_slot))
    return Cells(
        slot=r.slot,
        year=path_year,
        age=age,
        age_rating=r.age_rating,
        extra=r.extra_mortality,
        extra_years=r.extra_mortality_years,
        shape=r.extra_mortality_shape,
        flat=r.flat_extra_per_mille,
        flat_years=r.flat_extra_years,
        premium_slot=r.slot if same_slots else r.premium_slot,
        premium_age=age if same_rules or same_slots else _age(r, r.premium_slot, bases.pricing),
        product=r.product,
        term=r.term,
        premium_term=r.premium_term,
        deferment=r.deferment,
        annuity_frequency=r.annuity_frequency,
        arrears=r.annuity_timing,
        paid_up=r.status,
        refund=r.extra_refund,
        dated=constant(True, len(r)) if dated.all() else dated,
        duration=duration,
    )
