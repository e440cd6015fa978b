"""Columns that only restate another: l(x) or central rates beside their q, deaths or person-years beside l(x)."""

import numpy as np

from valuation.core.arrays import Floats
from valuation.core.limits import MAX_AGE
from valuation.files.layouts.found import Found
from valuation.files.layouts.measures import is_radix, meaning_of
from valuation.files.layouts.series import Series

_BESIDE, _ELSEWHERE = 0.01, 0.002
"""How far rates may differ and be the same: in one block, and where another edition could be that close."""


def without_copies(found: list[Found]) -> list[Found]:
    rates = {each: _by_age(each) / t.unit for t in found if t.measure.column == "qx" for each in t.series}
    lives = {each: _by_age(each) for table in found if table.measure.column == "lx" for each in table.series}
    neighbours: dict[object, list[Series]] = {}
    for series in [*rates, *lives]:
        neighbours.setdefault(_place(series), []).append(series)
    all_rates = np.array(list(rates.values())).reshape(-1, MAX_AGE + 2)
    copies: dict[Series, bool] = {}
    for table in found:
        series = max(table.series, key=lambda each: np.count_nonzero(each.values > 0))
        near = [other for other in neighbours.get(_place(series), []) if other not in table.series]
        near_rates = [other for other in near if other in rates]
        if series in copies:
            is_copy = copies[series]
        elif series in lives:
            is_copy = _restates_rates(table, lives[series], {other: rates[other] for other in near_rates}, all_rates)
            is_copy |= not table.measure.sure and any(_lived(lives[series], lives[o]) for o in near if o in lives)
        else:
            is_unsure = series in rates and not table.measure.sure
            is_copy = is_unsure and any(_central(rates[series], rates[o]) for o in near_rates if o.sex == series.sex)
            is_copy |= is_unsure and table.unit > 1 and any(_deaths(series, lives[o]) for o in near if o in lives)
        copies |= dict.fromkeys(table.series, is_copy)
    return [table for table in found if not copies[table.series[0]]]


def _place(series: Series) -> tuple[object, ...]:
    return series.block, tuple(key for key in series.keys if not meaning_of(key))


def _by_age(series: Series) -> Floats:
    values = np.full(MAX_AGE + 2, np.nan)
    values[series.ages.astype(int)] = np.where(series.values > 0, series.values, np.nan)
    return values


def _restates_rates(table: Found, lives: Floats, beside: dict[Series, Floats], all_rates: Floats) -> bool:
    q = 1 - np.append(lives[1:], np.nan) / lives
    # The ages with the most deaths suffer least from rounding.
    deaths = np.nan_to_num(q * lives)
    ages = np.argsort(-deaths)[: max(min(int((deaths > 0).sum()), 15), 1)]
    if not (deaths[ages] > 0).all():
        return False
    errors = np.abs(all_rates[:, ages] / q[ages] - 1)
    if (np.median(errors, axis=1) < _ELSEWHERE).any():
        return True
    if any(np.median(np.abs(rates[ages] / q[ages] - 1)) < _BESIDE for rates in beside.values()):
        return True
    series = table.series[0]
    if not is_radix(np.nanmax(lives)) and any(other.sex == series.sex or not table.measure.sure for other in beside):
        return True
    only_named_so = all(meaning_of(label) and not any(map(str.isdigit, label)) for label in series.labels[:1])
    return only_named_so and any(other.sex == series.sex and other.labels[1:] == series.labels[1:] for other in beside)


def _lived(years: Floats, lives: Floats) -> bool:
    """L(x) ≈ (l(x) + l(x+1))/2."""
    error, apart = np.abs(years[:-1] - (lives[:-1] + lives[1:]) / 2), np.abs(years - lives)[:-1]
    return bool((error < apart / 5).sum() > 0.6 * (apart > 0).sum() > 0)


def _deaths(series: Series, lives: Floats) -> bool:
    """d(x) = l(x) − l(x+1)."""
    old = (np.diff(lives) < 0) & (lives[:-1] < 0.8 * np.nanmax(lives))
    ratio = _by_age(series)[:-1][old] / -np.diff(lives)[old]
    return bool((np.abs(ratio - 1) < 0.05).sum() > len(ratio) / 2)


def _central(m: Floats, q: Floats) -> bool:
    """q ≈ m/(1 + m/2), at the ages where the two differ."""
    old = (q > 0.02) & (q < 0.3) & (m > 0)
    return bool(old.sum() >= 8 and (np.abs(m / (1 + m / 2) - q) < (m - q) / 6)[old].mean() > 0.8)
