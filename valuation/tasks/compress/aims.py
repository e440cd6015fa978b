"""What the points should hold: a row for each figure, with every candidate's part in it and the error allowed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from valuation.core.arrays import Bools, Floats, Ints
from valuation.core.limits import PATH_YEARS
from valuation.mortality.bases import Bases
from valuation.portfolio.dates import Calendar
from valuation.portfolio.policies import Policies
from valuation.reserves.merged import Weights
from valuation.reserves.reserves import Valuation, value_policies
from valuation.reserves.run_off import outlooks
from valuation.runs.book import Setup
from valuation.tasks.compress.by_age import AGES, effects_by_age
from valuation.tasks.compress.dates import cannot_age, later_reserves, other_month_ends, quarter_ends
from valuation.tasks.compress.figures import HELD, Figures, held_amounts
from valuation.tasks.compress.stresses import BANDS, LEVEL, MEASURED, Stress, table_keys

# The errors that count alike. Those of effects are shares of the effect; the others are shares of the reserve.
_TODAY, _TOTAL, _TABLE, _PRODUCT, _LEVEL, _RUN_OFF, _COUNT = 1e-5, 1e-3, 2.5e-3, 1e-2, 5e-5, 5e-4, 1e-2
_BAND_EFFECT, _AGE_EFFECT, _TABLE_EFFECT = 3e-3, 5e-3, 2e-2
_MOST_KEYS, _ADULT = 4, 20


class Aim(NamedTuple):
    """`parts` is [figure, candidate]."""

    parts: sparse.csr_array
    book: Floats
    allowed: Floats


def _split(values: Floats, group: Ints, groups: int) -> sparse.csr_array:
    """From [figure, candidate] to [figure × group, candidate]."""
    figure, candidate = np.nonzero(values)
    rows = figure * groups + group[candidate]
    return sparse.csr_array((values[figure, candidate], (rows, candidate)), (len(values) * groups, len(group)))


def _size(figures: Floats) -> Floats:
    """By [date, group]. A reserve that is near nothing, beside its own peak or the book's, is not held closely."""
    size = np.abs(figures)
    return np.maximum(size, np.maximum(0.02 * size.max(axis=0), 0.001 * size.sum(axis=1).max()))


def aims(policies: Policies, weight: Floats, book: Figures, setup: Setup) -> list[Aim]:
    """The first is today's HELD. Each candidate is one policy, and with its `weight` they are a sample of the book."""
    bases, today, date = setup.bases, setup.calendar, setup.date
    valued = value_policies(policies, bases, today)
    held = np.array([valued.spread(each, 0) for each in held_amounts(valued)])
    reserve, tables = held[HELD.index("reserve")], len(bases.slots)
    quarters, months = quarter_ends(date), other_month_ends(None if cannot_age(policies, bases).any() else date)
    by_date, by_month = np.split(
        np.array([reserve, *later_reserves(policies, valued, quarters + months)]), [1 + len(quarters)]
    )
    by_table, by_product = book.by_table[: len(by_date)], book.by_product[: len(by_date)]
    scale = np.abs(by_table[0]).sum() or np.abs(by_table).max() or book.totals[HELD.index("sum_insured")]

    def effect(stress: Stress) -> Floats:
        return np.array([valued.spread(each, 0) for each in stress.reserves(valued)]) - held[[0, 3]]

    level = np.array([effect(stress) for stress in (*MEASURED, *LEVEL)])
    effects, book_effects = _split(level[: len(MEASURED), 1], policies.slot, tables), book.measured - by_table[0]
    total = by_table.sum(axis=1, keepdims=True)
    known = [sparse.csr_array(np.vstack([held, by_date])), _split(by_date[:1], policies.slot, tables), effects]
    weight = _calibrated(
        weight, sparse.vstack(known), np.concatenate([book.totals, total.ravel(), by_table[0], book_effects.ravel()])
    )

    def estimated(parts: Floats | sparse.csr_array, allowed: Floats | float) -> Aim:
        return Aim(parts := sparse.csr_array(parts), parts @ weight, allowed * np.ones(parts.shape[0]))

    sizes = np.where([name.endswith("reserve") for name in HELD], scale, np.abs(book.totals[:-1]))
    run_off = _run_off(valued)
    found = [
        Aim(sparse.csr_array(held[:-1]), book.totals[:-1], _TODAY * sizes),
        Aim(sparse.csr_array(held[-1:]), book.totals[-1:], _COUNT * book.totals[-1:]),
        Aim(sparse.csr_array(by_date), total.ravel(), _TOTAL * _size(total).ravel()),
        Aim(_split(by_date, policies.slot, tables), by_table.ravel(), _TABLE * _size(by_table).ravel()),
        Aim(
            _split(by_date, policies.product, by_product.shape[1]),
            by_product.ravel(),
            _PRODUCT * (_size(by_product) * np.where(np.arange(len(by_date)), 1, 0.2)[:, None]).ravel(),
        ),
        Aim(effects, book_effects.ravel(), _TABLE_EFFECT * _effect_size(effects, weight, len(MEASURED))),
        estimated(level.reshape(-1, len(policies)), _LEVEL * scale),
        estimated(by_month, _TOTAL * _size((by_month @ weight)[:, None]).ravel() if months else 1),
        estimated(run_off, _RUN_OFF * np.abs(run_off @ weight).max()),
    ]
    keys, key_of_slot = _keys(bases)
    for number, key in enumerate(keys):
        for bands in np.split(_band_effects(policies, key_of_slot == number, key, bases, today), 2):
            found.append(estimated(bands, _BAND_EFFECT * _effect_size(bands, weight, 1)))
    for by_age in effects_by_age(valued, key_of_slot).reshape(2 * len(keys), AGES, len(policies)):
        # Sums from every fifth age on are held, so that a band may end at any age.
        decades = np.abs(by_age @ weight).reshape(-1, 10).sum(axis=1)
        size = np.maximum(decades, decades[_ADULT // 10 :].mean() / 2).repeat(10)
        sums = by_age.reshape(-1, 5, len(policies)).cumsum(axis=1).reshape(by_age.shape)
        found.append(estimated(sums[_ADULT:], _AGE_EFFECT * size[_ADULT:]))
    return found


def _keys(bases: Bases) -> tuple[list[str | None], Ints]:
    """The table keys, and each slot's number among them. Many keys are stressed all at once."""
    keys, number = np.unique(table_keys(bases), return_inverse=True)
    return (keys.tolist(), number) if len(keys) <= _MOST_KEYS else ([None], 0 * number)


def _effect_size(effects: Floats | sparse.csr_array, weight: Floats, stresses: int) -> Floats:
    """Gains and losses may cancel, so an effect counts as at least a share of their sum, and of its neighbours."""
    size = np.maximum(np.abs(effects @ weight), 0.1 * (abs(effects) @ weight)).reshape(stresses, -1)
    return np.maximum(size, 0.25 * size.mean(axis=1, keepdims=True)).ravel()


def _calibrated(weight: Floats, known: sparse.csr_array, book: Floats) -> Floats:
    """The nearest weights that give the figures known of the book (Deville and Särndal 1992)."""
    parts = (known * weight).toarray()
    size = np.linalg.norm(parts, axis=1) + 1e-300
    parts /= size[:, None]
    shortfall = book / size - parts.sum(axis=1)
    return weight * (1 + np.linalg.solve(parts @ parts.T + 1e-6 * np.eye(len(parts)), shortfall) @ parts)


def _band_effects(policies: Policies, slots: Bools, key: str | None, bases: Bases, today: Calendar | None) -> Floats:
    """[BANDS, candidate], on the tables of one key, which are those `slots`."""
    rows = np.flatnonzero(slots[policies.slot] | (policies.has_second_life & slots[policies.slot_2]))
    effects = np.zeros((len(BANDS), len(policies)))
    if len(rows):
        valued = value_policies(policies.take(rows), bases, today)
        for effect, band in zip(effects, BANDS, strict=True):
            effect[rows[valued.rows]] = replace(band, key=key).reserves(valued)[1] - valued.amounts["reserve"]
    return effects


def _run_off(valued: Valuation) -> Floats:
    """Expected net reserves, [year ahead, candidate]."""
    reserves = np.zeros((PATH_YEARS, len(valued.in_force.state)))
    for numbers, outlook in outlooks(
        valued.each_contract(), valued.bases, np.arange(len(valued.rows)), Weights.of(valued)
    ):
        for reserve, year in zip(reserves, outlook.years(), strict=False):
            reserve[valued.rows[numbers]] = outlook.net_reserve(year)
    return reserves
