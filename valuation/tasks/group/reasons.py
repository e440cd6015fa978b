"""Which policies must be kept one by one. Totals cannot hand a policy back, so each reason looks to its term's end."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from valuation.core.arrays import Bools, Floats, Ints, any_of, constant, distinct, is_given
from valuation.core.limits import MAX_TERM
from valuation.mortality.ratings import BASIS_RATE, FOR_LIFE, LEVEL
from valuation.portfolio.dates import WHOLE_MONTHS
from valuation.portfolio.in_force import Position
from valuation.reserves.amounts import Amounts
from valuation.reserves.kernel import Kernel
from valuation.reserves.reserves import Valuation
from valuation.reserves.unit_values import UnitValues
from valuation.tasks.group.quarters import Standing

GIVEN_FLOOR = "floored at its given surrender value"
_ROUNDING = 1e-9
_YEARS_AT_ONCE = 1 << 18


def unsettled(kernel: Kernel, t: Ints) -> Iterator[tuple[str, Bools]]:
    """By contract in its policy year t: what makes its values depend on the years since issue, and not on age alone."""
    contracts, bases = kernel.contracts, kernel.bases
    tables = [slot.mortality for slot in bases.slots]
    select = np.array([int(each.table.duration.max()) if each.select else 0 for each in tables])
    lives = [(contracts, np.True_), (contracts.second_life, contracts.lives != 0)][: 1 + any_of(contracts.lives)]
    selected, rated = np.zeros((2, len(t)), bool)
    for life, exists in lives:
        selected |= exists & (t < select.take(life.slot))
        period = np.where((life.extra_years == FOR_LIFE) & (life.shape != LEVEL), MAX_TERM, life.extra_years)
        rated |= exists & (((life.extra != 0) & (t < period)) | ((life.flat != 0) & (t < life.flat_years)))
    steps = np.array([np.flatnonzero(slot.rates != slot.rates[-1]).max(initial=-1) + 1 for slot in bases.slots])
    yield "on its day of issue", t < 0
    yield "in its select period", selected
    yield "a rating that ends or declines", rated
    yield "interest still to step", (contracts.own_interest == BASIS_RATE) & (t < steps.take(contracts.slot))
    yield "a guarantee still to start", (contracts.guarantee_years > 0) & (t < contracts.deferment)
    yield "past its table's end", kernel.held.lifelong & (t >= kernel.held.paths.years_of_life(contracts.alive))


def not_additive(valued: Valuation, standing: Standing, quarter: int) -> dict[str, Bools]:
    """By policy: whether a part of its reserve is the greater of two amounts, at this quarter's end or a later one."""
    bases, r, figures = valued.bases, valued.policies, valued.per_policy
    t, phase = np.divmod(np.maximum(quarter - standing.first, 0), 4)
    floor = bases.setting("floor")
    surrenders, has_floor = (floor == "surrender_value").take(r.slot), (floor != "none").take(r.slot)
    given = surrenders & is_given(r.surrender_value)
    # Once all premiums are paid no part of the reserve is negative. Only another basis can then give a higher floor.
    to_term = (surrenders & (r.slot != r.premium_slot)) | is_given(bases.number("reference_interest.rate")).take(r.slot)
    years = np.where(to_term, figures.unit("term"), figures.unit("premium_term") * has_floor) - t
    binds, stops = np.zeros((2, len(t)), bool)
    for rows, ahead in _policy_years(years.clip(0) * ~given, valued.contract):
        later, size = _in_year(valued, rows, t[rows] + ahead), r.sum_insured[rows]
        for date in range(4) if has_floor[rows].any() else ():
            closing, unearned, prepaid = (each[date].take(rows) for each in standing[1:])
            then = replace(later.now, position=Position(1 - closing, closing, unearned, prepaid))
            lifted = replace(later, now=then).columns()["floor_adjustment"] > _ROUNDING * size
            binds[rows[lifted & ((ahead > 0) | (date >= phase[rows]))]] = True
        if later.units.uses.reference:
            stops[rows[(_rise(later) < -_ROUNDING * size).any(axis=0)]] = True
    return {GIVEN_FLOOR: given, "the floor binds, or will": binds, "the interest reserve stops at 0, or will": stops}


def _policy_years(years: Ints, contract: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Each policy's row once for each of its years, with their numbers from 0. Like contracts come together."""
    order = np.flatnonzero(years)
    order = order[contract[order].argsort(kind="stable")]
    total = np.cumsum(years[order])
    cuts = total.searchsorted(np.arange(_YEARS_AT_ONCE, total.max(initial=0), _YEARS_AT_ONCE)).tolist()
    for start, end in pairwise([0, *cuts, len(order)]) if len(order) else ():
        count = years[order[start:end]]
        yield order[start:end].repeat(count), np.arange(count.sum()) - (np.cumsum(count) - count).repeat(count)


def _in_year(valued: Valuation, rows: Ints, t: Ints) -> Amounts:
    """Some policies in their policy year t. Their position in it is still to be set."""
    some, contract = distinct([valued.contract[rows], t], len(rows))
    contracts = valued.each_contract(rows[some]).replace(duration=t[some], dated=constant(True, len(some)))
    uses = replace(valued.per_policy.units.uses, ratings=False)
    now = replace(
        valued.in_force, policies=valued.policies.take(rows), duration=t, day=constant(WHOLE_MONTHS, len(rows))
    )
    return Amounts(now, valued.bases, contracts, contract, UnitValues.of(contracts, valued.bases, uses))


def excess_premium(amounts: Amounts) -> Floats:
    """What `deficiency_reserve` is the value of."""
    return amounts.excess(amounts.bases.number("net_premium_cap").take(amounts.now.policies.slot))


def _rise(amounts: Amounts) -> Floats:
    """What the reference interest adds on the year's two anniversaries, before that is held at 0 or more."""
    loading = excess_premium(amounts) - amounts.zillmer_loading
    rise = amounts.now.policies.sum_insured * amounts.unit("rise_of_sum") + loading * amounts.unit("rise_of_premiums")
    return rise + amounts.bonus_sum * amounts.unit("rise_of_bonus") if amounts.units.uses.bonus else rise
