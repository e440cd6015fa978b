"""What a published table means: mortality, survivors or an improvement scale, with the collection's known quirks."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from valuation.core.errors import InputError
from valuation.core.words import fold, listing, quoted
from valuation.files.published import Part, Published, age_rule
from valuation.files.soa import is_in_collection
from valuation.mortality.tables import checked

_MORTALITY = re.compile(r"mortality|cso|life table|group life|^$", re.IGNORECASE)

# Facts about single SOA files that the files themselves do not state.
_SELECT_BY_ATTAINED_AGE = {"2360", "2361", "2362", "2363"}
_ULTIMATE_BY_ISSUE_AGE = {"3601", "3602", "3603", "3604"}
_SCALES_AS_CHANGES = {"1440", "1441", "1442", "1443"}
_MISPRINTS = {"2718": (14, 624.0, 634.0)}  # age, the file's value, and the one between its neighbours 640 and 628
_REFUSED = {
    "2829": "survivors from age 1, though it is described as starting at 10, and they rise at one age",
    "950": "remarriage rates, not mortality",
    **dict.fromkeys(["2835", "2855", "3139", "3140"], "adjustment factors, not mortality"),
}
_SURVIVORS_BY_BIRTH = {"1577", "1578"}
_KNOWN = {
    *_SELECT_BY_ATTAINED_AGE,
    *_ULTIMATE_BY_ISSUE_AGE,
    *_SCALES_AS_CHANGES,
    *_MISPRINTS,
    *_REFUSED,
    *_SURVIVORS_BY_BIRTH,
}
_GRIDS = {"by calendar year": "year", "by year of birth": "birth_year"}


def choices(published: Published) -> list[str]:
    """What may follow the #. There are none where the file is one table."""
    parts = [part for part in published.parts if part.cells]
    is_scale = fold(published.content) == "projectionscale"
    if len(parts) > 1:
        is_one = not is_scale and len(parts) == 2 and _is_select(*parts) and not any(map(_in_steps, parts))
        return [] if is_one else [str(number) for number in range(1, len(parts) + 1)]
    if is_scale or not parts or parts[0].flat or _identity(published) in _SURVIVORS_BY_BIRTH:
        return []
    return _grids(published) if "year" in map(fold, parts[0].axes) else []


def _identity(published: Published) -> str:
    """The number under which facts are known about this file, if it is the collection's."""
    is_known = published.identity in _KNOWN and is_in_collection(published.identity, published.provider)
    return published.identity if is_known else ""


def _grids(published: Published) -> list[str]:
    """An axis called Year is the calendar year, unless the file also speaks of generations."""
    text = f"{published.title} {published.description}"
    return list(_GRIDS)[: 2 if re.search(r"generation|cohort|birth(?!day)", text, re.IGNORECASE) else 1]


def interpret(published: Published, spec: str, choice: str | None) -> pd.DataFrame:
    """`choice` picks a sub-table by number or by words of its description, or a year of a table by age and year."""
    label = f"{spec} ({published.title})" if published.title else spec
    is_scale = fold(published.content) == "projectionscale"
    parts = [part for part in published.parts if part.cells]
    identity = _identity(published)
    if identity in _REFUSED:
        raise InputError(f"{label} holds {_REFUSED[identity]}. Pick another table.")
    if not is_scale and not _MORTALITY.search(published.content):
        raise InputError(
            f"{label} is not mortality: it is of the type {quoted(published.content)}. Pick another table."
        )
    if not parts:
        raise InputError(f"{label} holds no rates. Is it an XTbML table?")
    if identity in _SURVIVORS_BY_BIRTH:  # one of them names its axes in the wrong order
        parts = [replace(parts[0], axes=["Age", "Year"])]
    for part in parts:
        if not part.axes or "age" not in fold(part.axes[0]):
            raise InputError(f"{label} is not by age but by {listing(part.axes) or 'nothing'}. Pick another table.")
    attrs = {"title": published.title}
    if scaled := [part.scaling for part in parts if not re.fullmatch(r"0?(\.0*)?", part.scaling)]:
        attrs["note"] = f"{spec}: the scaling factor {scaled[0]} is read as a power of ten, as the rates bear out."
    parts = [_unscaled(part, label, is_scale) for part in parts]
    age, printed, meant = _MISPRINTS.get(identity, (0, None, 0.0))
    if printed and parts[0].cells.get((age,)) == printed:
        parts[0].cells[age,] = meant
        attrs["note"] = f"{spec}: the file's {printed:g} at age {age} is a misprint, and is read as {meant:g}."
    if choice is None and any(map(_in_steps, parts)):
        raise InputError(f"{label} is in steps of five or ten years, which are not interpolated. Pick another table.")
    if not is_scale and len(parts) == 2 and _is_select(*parts) and choice is None:
        cells = _select_and_ultimate(parts[0], parts[1], identity)
    elif is_scale:
        cells = _scale(_pick(parts, choice, label, spec), identity)
    elif identity in _SURVIVORS_BY_BIRTH:
        cells = _generations(parts[0], choice, label)
    elif len(parts) == 1 and not parts[0].flat:
        cells = _by_year(parts[0], choice, _grids(published), label, spec)
    else:
        cells = _by_age(_pick(parts, choice, label, spec), published, label)
    if rule := age_rule([f"{published.title} {published.description}"]):
        attrs["age_rule"] = rule
    if choice and len(parts) > 1:
        attrs["part"] = _pick(parts, choice, label, spec).description
    return checked(cells, spec, attrs)


def _unscaled(part: Part, label: str, is_scale: bool) -> Part:
    """A copy with plain rates. A factor n divides by 10^|n|, but only where no other reading gives human rates."""
    if re.fullmatch(r"0?(\.0*)?", part.scaling):
        return replace(part, cells=dict(part.cells))
    from valuation.files.layouts.measures import UNIT_NAMES, plausible_units  # slow to import, and seldom needed

    power = re.fullmatch(r"[-+]?(\d)(\.0*)?", part.scaling)
    unit = 10 ** int(power[1]) if power else 0
    first = sorted((key[0], value) for key, value in part.cells.items() if key[1:] == min(part.cells)[1:])
    fits = 1 < max(part.cells.values()) <= unit and unit in UNIT_NAMES and not is_scale
    ages, values = np.array(first, float).T
    if not fits or unit not in plausible_units(ages, values, slack=3):
        raise InputError(
            f"{label} has a scaling factor of {quoted(part.scaling)}, and its rates do not show what that means. "
            "Store plain rates instead."
        )
    return replace(part, cells={key: value / unit for key, value in part.cells.items()})


def _generations(part: Part, choice: str | None, label: str) -> pd.DataFrame:
    """Survivors by year of birth. A generation that ends before the last age has died out."""
    lives = _frame(part, "age", "birth_year", "lx")
    ends = lives.groupby("birth_year", as_index=False).age.max()
    lives = pd.concat([lives, ends.assign(age=ends.age + 1, lx=0.0)], ignore_index=True)
    if choice is None:
        return lives
    if not choice.isdecimal() or int(choice) not in set(ends.birth_year):
        raise InputError(f"{label} has no year of birth {quoted(choice)}. Leave out the choice to get them all.")
    return lives[lives.birth_year == int(choice)]


def _is_select(first: Part, second: Part) -> bool:
    """A one-year select table may come as a single column, which only its description reveals."""
    if not first.flat:
        return second.flat and "year" not in map(fold, first.axes)
    return second.flat and (len(first.axes) == 2 or "select" in first.description.lower())


def _pick(parts: list[Part], choice: str | None, label: str, spec: str) -> Part:
    if choice is None:
        found = parts
    elif choice.isdecimal():
        found = parts[int(choice) - 1 : int(choice)]
    else:
        found = [part for part in parts if fold(choice) in fold(part.description)]
    if len(found) != 1:
        base = spec.partition("#")[0]
        options = "".join(f"\n  {base}#{n}  {quoted(part.description, 100)}" for n, part in enumerate(parts, 1))
        raise InputError(f"{label} needs a choice of sub-table, by number or by words after #:{options}")
    return found[0]


def _in_steps(part: Part) -> bool:
    ages = sorted({key[0] for key in part.cells})
    return len(ages) > 1 and len(ages) < (ages[-1] - ages[0]) / 2


def _frame(part: Part, *names: str) -> pd.DataFrame:
    return pd.DataFrame([(*key, value) for key, value in sorted(part.cells.items())], columns=list(names), dtype=float)


def _scale(part: Part, identity: str) -> pd.DataFrame:
    scale = _frame(part, "age", "rate") if part.flat else _frame(part, "age", "year", "rate")
    return scale.assign(rate=0 - scale.rate) if identity in _SCALES_AS_CHANGES else scale


def _by_year(part: Part, choice: str | None, grids: list[str], label: str, spec: str) -> pd.DataFrame:
    if "year" not in map(fold, part.axes):
        raise InputError(f"{label} has select rates but no ultimate rates. Pick another table.")
    rates = _frame(part, "age", "year", "qx")
    if choice in grids:
        return rates.rename(columns={"year": _GRIDS[choice]})
    if not (choice or "").isdecimal() or int(choice or 0) not in set(rates.year):
        first, last = int(rates.year.min()), int(rates.year.max())
        base = spec.partition("#")[0]
        raise InputError(
            f"{label} has a table for each year from {first} to {last}. Pick one, as in {base}#{last}, or all as a "
            f"grid: {' or '.join(f'{base}#{grid}' for grid in grids)}."
        )
    return _without_padding(rates[rates.year == int(choice or 0)].drop(columns="year"))


def _by_age(part: Part, published: Published, label: str) -> pd.DataFrame:
    if not part.flat:
        raise InputError(f"{label}: this sub-table holds select rates alone. Leave out the choice to get both parts.")
    rates = _frame(part, "age", "qx")
    if fold(published.content) == "lifetable" and rates.qx.iloc[0] > 1:
        return rates.rename(columns={"qx": "lx"})
    return _without_padding(rates)


def _without_padding(rates: pd.DataFrame) -> pd.DataFrame:
    """Zeros at the end are not rates, and neither are lower rates after the first 1."""
    q = rates.qx.to_numpy()
    end = len(q) - (q[::-1] != 0).argmax()
    if (q == 1).any() and (q[(q == 1).argmax() : end] < 1).any():
        end = (q == 1).argmax() + 1
    return rates.iloc[:end]


def _select_and_ultimate(first: Part, second: Part, identity: str) -> pd.DataFrame:
    ultimate = _without_padding(_frame(second, "age", "qx"))
    select = (
        _frame(first, "issue_age", "qx").assign(duration=1.0)
        if first.flat
        else _frame(first, "issue_age", "duration", "qx")
    )
    if select.duration.min() == 0:
        select["duration"] += 1
    if identity in _SELECT_BY_ATTAINED_AGE:
        youngest = select.issue_age.min()
        select["issue_age"] -= select.duration - 1
        select = select[select.issue_age >= youngest]
    if identity in _ULTIMATE_BY_ISSUE_AGE:
        ultimate = ultimate.assign(age=ultimate.age + select.duration.max())
    select = select.sort_values(["issue_age", "duration"]).assign(age=select.issue_age + select.duration - 1)
    is_padding = select.qx[::-1].groupby(select.issue_age).cummax()[::-1] == 0
    return pd.concat([select[~is_padding & (select.age <= ultimate.age.max())], ultimate], ignore_index=True)
