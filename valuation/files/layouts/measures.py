"""What a column of numbers measures: by its words where it has any, and by its course over the ages."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from valuation.core.arrays import Floats
from valuation.files.layouts import vocabulary as words
from valuation.files.layouts.labels import says, unit_of
from valuation.files.layouts.vocabulary import plain

Meaning: TypeAlias = Literal["q", "mortality", "survivors", "lived", "other", ""]
Column: TypeAlias = Literal["qx", "lx", "rate"]

_SYMBOLS: dict[str, Meaning] = {"q": "q", "Q": "q", "l": "survivors", "L": "lived", "S": "lived"}
_FEWEST_AGES = 5
_LARGEST_IMPROVEMENT = 0.2
UNIT_NAMES = {1: "fractions", 100: "per cent", 1000: "per mille"} | {10**n: f"per {10**n}" for n in (4, 5, 6)}


class Measure(NamedTuple):
    """`units` has several entries where neither words nor rates settle it. `sure` is whether a word names it."""

    column: Column
    units: tuple[int, ...] = (1,)
    sure: bool = True
    note: str = ""


@lru_cache(maxsize=16384)
def meaning_of(label: str) -> Meaning:
    """`mortality` may be q or a central rate. `lived` is a count of lives or years that may yet be survivors."""
    text = plain(label)
    if words.NEVER_A_RATE.search(text):
        return "other"
    if symbol := words.SYMBOL.search(words.apart(label)):
        return _SYMBOLS.get(symbol[1] or symbol[3], "other") if label != "m" else ""
    if words.PROBABILITY.search(text):
        if words.DEATH.search(text):
            return "q"
        if words.SURVIVAL.search(text):
            return "other"
    if words.CENTRAL_RATE.search(text) and (words.DEATH.search(text) or words.CENTRAL_RATE.fullmatch(text)):
        return "other"
    if words.MORTALITY.search(text) or (words.DEATH.search(text) and unit_of([label])):
        return "mortality"
    if words.OTHER_COUNT.search(text):
        return "other"
    if words.SURVIVAL.search(text):
        return "lived" if words.YEARS_LIVED.search(text) or "lives" in text else "survivors"
    return "lived" if words.YEARS_LIVED.search(text) else ""


def measure(ages: Floats, values: Floats, top: float, labels: Sequence[str], context: Sequence[str]) -> Measure | None:
    """None for a column that is no table. `top` is the table's largest value. Texts run from the nearest."""
    said = [meaning for label in labels if (meaning := meaning_of(label))]
    meaning = "q" if said[:1] == ["mortality"] and "q" in said else said[0] if said else _from_context(context)
    ages, values = ages[~np.isnan(values)], values[~np.isnan(values)]
    if not len(values):
        return None
    stated, rises = unit_of([*labels, *context]), _rises_like_mortality(ages, values)
    is_scale = says(words.IMPROVEMENT, labels) or ((meaning != "q" or not said) and says(words.IMPROVEMENT, context))
    is_scale &= meaning != "other" or says(words.IMPROVEMENT, labels) or not said
    if is_scale and not rises and (scale := _scale(values, stated)):
        return scale
    if len(values) >= _FEWEST_AGES and not np.ptp(values) and not (meaning == "q" and 0 < top < 1):
        return None
    if not said and len(values) > 2 and (np.abs(np.diff(np.sort(values))) == 1).all():
        return None  # it numbers the rows
    if meaning != "q" or not said:
        if meaning == "survivors" and said and top > 0 and (_falls(values) or (top > 1 and is_radix(values[0]))):
            return Measure("lx")
        if (meaning != "other" or is_radix(top)) and _falls_like_survivors(ages, values, meaning == "survivors"):
            return Measure("lx", sure=False)
    if meaning == "other" or (meaning == "survivors" and said and not rises):
        return None
    named = bool(said) and meaning == "q"
    if named or rises or (rises is None and _fits(ages, values, top, stated, meaning)):
        found = _mortality(ages, values, top, stated, named)
        if found and meaning != "q" and says(words.DEATH_RATE, [*labels, *context]):
            note = "its death rates are read as q. Check that they are not central rates m(x)."
            return found._replace(note=f"{found.note} Also, {note}" if found.note else note)
        return found
    if meaning in ("", "mortality") and _level_like_improvement(ages, values):
        note = "nothing says what the numbers are. They do not rise with age, so they are read as yearly improvement."
        return Measure("rate", sure=False, note=note)
    return None


def _from_context(context: Sequence[str]) -> Meaning:
    """A title often names several things, so it rules a column out only where none speaks of rates or survivors."""
    said = [meaning for text in context if (meaning := meaning_of(text))]
    symbols = [meaning_of(text) for text in context if words.SYMBOL.search(text)]
    for meaning in symbols[:1] or [m for m in said if m in ("q", "survivors", "mortality")] or said:
        return meaning
    return ""


def _typical(ages: Floats) -> Floats:
    """A human table of the middle of the last century. Others are judged against it, within wide bounds."""
    return np.minimum(-np.expm1(-0.0004 - 0.000025 * 1.1**ages), 0.5)


def _rises_like_mortality(ages: Floats, values: Floats) -> bool | None:
    """Whether adult rates rise at a human pace and stay up. None where the ages are too few or close to tell."""
    if np.median(values) <= 0 and not (values[-len(values) // 4 :] > 0).all():
        return False
    adult = (ages >= 30) & (values > 0)
    ages, logs = ages[adult], np.log(values[adult])
    third = len(ages) // 3
    if len(ages) < _FEWEST_AGES:
        return None
    expected = np.log(np.median(_typical(ages[-third:])) / np.median(_typical(ages[:third])))
    if expected < 0.5:
        return None
    pace = (np.median(logs[-third:]) - np.median(logs[:third])) / expected
    return bool(
        0.45 < pace < 2.5 and np.median(logs[-5:]) > np.quantile(logs, 0.9) - 0.7 and (values >= 0).mean() > 0.9
    )


def plausible_units(ages: Floats, values: Floats, slack: float = 1) -> list[int]:
    """Those in which the oldest ages' rates are human. Tables differ less, the older the age."""
    ages, values = ages[values > 0][-11:], values[values > 0][-11:]
    if not len(ages):
        return []
    level, age = np.median(values / _typical(ages)), np.median(ages)
    low, high = (1 / 3, 3) if age >= 85 else (1 / 6, 5) if age >= 60 else (1 / 10, 15)
    return [unit for unit in UNIT_NAMES if low / slack <= level / unit <= high * slack]


def _fits(ages: Floats, values: Floats, top: float, stated: int | None, meaning: Meaning) -> bool:
    unit = stated if stated and top <= stated else 1
    fits = top <= unit and values.min() >= 0 and np.ptp(values) > 0
    return bool(fits and (meaning in ("q", "mortality") or unit in plausible_units(ages, values)))


def _mortality(ages: Floats, values: Floats, top: float, stated: int | None, named: bool) -> Measure | None:
    enough = len(values) >= _FEWEST_AGES
    near = plausible_units(ages, values, slack=4)
    if stated and top <= stated and (not enough or min(near, default=stated) >= stated or stated in near):
        return Measure("qx", (stated,), named)
    units = [1] if top <= 1 else [unit for unit in plausible_units(ages, values) if top <= unit and enough]
    units = [unit for unit in units if unit == top] or [u for u in units if u not in (10**4, 10**6)] or units
    if not units or (top <= 1 and not named and 1 not in near):
        return Measure("qx", sure=named) if named or 1 in near else None
    if units == [1] and not stated:
        return Measure("qx", sure=named)
    silent = f"the file says {UNIT_NAMES[stated]}" if stated else "the file states no unit"
    if len(units) > 1:
        return Measure("qx", tuple(units), named, f"{silent}, and the rates do not settle it. Check the choice.")
    note = f"{silent}, but the rates are human only as {UNIT_NAMES[units[0]]}, and are read so."
    return Measure("qx", tuple(units), named, note)


def is_radix(value: float) -> bool:
    return value in (1, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)


def _falls(values: Floats) -> bool:
    alive = values[values > 0]
    return len(alive) > 1 and bool((np.diff(alive) <= 0).mean() >= 0.95 and alive[0] > alive[-1])


def _falls_like_survivors(ages: Floats, values: Floats, expected: bool) -> bool:
    """Years still to live and discounted survivors fall too, but by 1 % or more a year even in youth."""
    ages, lives = ages[values > 0], values[values > 0]
    if not _falls(lives) or not (expected or is_radix(lives[0]) or lives[0] > 500):
        return False
    ages, q = ages[:-1], 1 - lives[1:] / lives[:-1]
    young = q[(ages >= 10) & (ages <= 35)]
    if expected or (is_radix(lives[0]) and _rises_like_mortality(ages, q) is None):
        return True
    sizeable = lives[:-1] > lives[0] * 1e-4
    is_human = bool(_rises_like_mortality(ages[sizeable], q[sizeable])) and 1 in plausible_units(ages, q, slack=2)
    return is_human and bool(not len(young) or np.median(young) < 0.012)


def _scale(values: Floats, stated: int | None) -> Measure | None:
    size = np.abs(values)
    if size.max() < _LARGEST_IMPROVEMENT:
        unit, note = 1, ""
    elif size.max() < 100 * _LARGEST_IMPROVEMENT and not (size.min() > 0.5 and size.max() <= 1 and np.ptp(size)):
        unit = stated if stated in (100, 1000) else 100
        note = (
            "" if stated == unit else "the file states no unit, but yearly improvement is this large only in per cent."
        )
    else:
        return None
    if (values < 0).mean() > 0.7:
        note += " Most rates are negative, which is read as mortality that rises. If it falls, turn their sign."
    return Measure("rate", (unit,), note=note.strip())


def _level_like_improvement(ages: Floats, values: Floats) -> bool:
    size = np.abs(values)
    younger = size[ages <= max(55, ages[0] + 10)]
    spans_life = len(ages) >= 20 and ages[-1] >= 80
    ends_low = np.median(size[-len(size) // 5 :]) <= 1.2 * np.median(size)
    return bool(spans_life and ends_low and np.ptp(values) and size.max() < 0.08 and np.median(younger) >= 0.003)
