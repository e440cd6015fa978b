"""What a published table means: mortality, survivors or an improvement scale, with the collection's known quirks."""

import re

import pandas as pd

from valuation.core.errors import InputError
from valuation.core.words import fold, listing, quoted
from valuation.files.published import Part, Published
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
    **dict.fromkeys(["1577", "1578"], "survivors by year of birth, which no basis can use"),
}


def interpret(published: Published, spec: str, choice: str | None) -> pd.DataFrame:
    """`choice` picks a sub-table by number or by words of its description, or a year of a table by age and year."""
    label = f"{spec} ({published.title})" if published.title else spec
    is_scale = fold(published.content) == "projectionscale"
    parts = [part for part in published.parts if part.cells]
    if published.identity in _REFUSED:
        raise InputError(f"{label} holds {_REFUSED[published.identity]}. Pick another table.")
    if not is_scale and not _MORTALITY.search(published.content):
        raise InputError(
            f"{label} is not mortality: it is of the type {quoted(published.content)}. Pick another table."
        )
    if not parts:
        raise InputError(f"{label} holds no rates. Is it an XTbML table?")
    for part in parts:
        if not part.axes or "age" not in fold(part.axes[0]):
            raise InputError(f"{label} is not by age but by {listing(part.axes) or 'nothing'}. Pick another table.")
        if part.scaling not in ("0", ""):
            raise InputError(f"{label} has a scaling factor of {quoted(part.scaling)}. Store plain rates instead.")
    attrs = {"title": published.title}
    age, printed, meant = _MISPRINTS.get(published.identity, (0, None, 0.0))
    if printed and parts[0].cells.get((age,)) == printed:
        parts[0].cells[age,] = meant
        attrs["note"] = f"{spec}: the file's {printed:g} at age {age} is a misprint, and is read as {meant:g}."
    if choice is None and any(map(_in_steps, parts)):
        raise InputError(f"{label} is in steps of five or ten years, which are not interpolated. Pick another table.")
    if not is_scale and len(parts) == 2 and _is_select(*parts) and choice is None:
        cells = _select_and_ultimate(parts[0], parts[1], published.identity)
    elif is_scale:
        cells = _scale(_pick(parts, choice, label, spec), published.identity)
    elif len(parts) == 1 and not parts[0].flat:
        cells = _one_year(parts[0], choice, label, spec)
    else:
        cells = _by_age(_pick(parts, choice, label, spec), published, label)
    rule = re.search(r"\bA([NL])B\b|[Aa]ge ([Nn]earest|[Ll]ast|[Nn]ext)", f"{published.title} {published.description}")
    if rule:
        attrs["age_rule"] = {"N": "nearest", "L": "last"}.get(rule[1]) or rule[2].lower()
    return checked(cells, spec, attrs)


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


def _one_year(part: Part, choice: str | None, label: str, spec: str) -> pd.DataFrame:
    if "year" not in map(fold, part.axes):
        raise InputError(f"{label} has select rates but no ultimate rates. Pick another table.")
    rates = _frame(part, "age", "year", "qx")
    if not (choice or "").isdecimal() or int(choice or 0) not in set(rates.year):
        first, last = int(rates.year.min()), int(rates.year.max())
        raise InputError(
            f"{label} has a table for each year from {first} to {last}. Pick one: {spec.partition('#')[0]}#{last}."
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
