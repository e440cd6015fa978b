"""A table whose cells and columns the user states: `#sheet=S&range=A5:C105&columns=age,-,qx&unit=1000`."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from valuation.core.errors import InputError
from valuation.core.words import listing, quoted
from valuation.files.layouts.grid import Grid
from valuation.files.layouts.labels import year_of
from valuation.files.layouts.measures import UNIT_NAMES
from valuation.mortality.tables import checked

SETTINGS = ("range", "columns", "across", "unit")
_KEYS, _VALUES = ("age", "issue_age", "duration", "year", "birth_year"), ("qx", "lx", "rate")
_EXAMPLE = "range=A5:C105&columns=age,-,qx"


def read_range(grid: Grid, name: str, settings: Mapping[str, str]) -> pd.DataFrame:
    """With `across`, the range's first row holds that key, and the last of `columns` stands for all the rest."""
    if "range" not in settings or "columns" not in settings:
        raise InputError(f"{name}: give both the cells and what their columns are, as in #{_EXAMPLE}.")
    rows, columns = _area(grid, name, settings["range"])
    meanings = [meaning.strip().lower() for meaning in settings["columns"].split(",")]
    across, unit = settings.get("across"), _unit(settings.get("unit", "1"), name)
    used = [meaning for meaning in [*meanings, across] if meaning not in ("-", "", None)]
    values = [meaning for meaning in meanings if meaning in _VALUES]
    if len(values) != 1 or len(set(used)) < len(used) or not set(used) - set(values) <= set(_KEYS):
        raise InputError(
            f"{name}: columns takes one of {listing(_VALUES)}, any of {listing(_KEYS)} once each, and - for a column "
            "to pass over. across takes one of the latter."
        )
    if "age" not in used or (across and meanings[-1] not in values):
        raise InputError(f"{name}: the table needs an age, and with across its values must be the last of columns.")
    if len(meanings) > len(columns) or (not across and len(meanings) < len(columns)):
        raise InputError(f"{name}: the range has {len(columns)} columns, but columns names {len(meanings)}.")
    body = rows[1:] if across else rows
    keys = {m: _read(grid, name, body, c, m) for m, c in zip(meanings, columns, strict=False) if m in _KEYS}
    parts, attrs = [], {}
    for column in columns[len(meanings) - 1 :] if across else [columns[meanings.index(values[0])]]:
        part = pd.DataFrame(keys | {values[0]: _read(grid, name, body, column, values[0]) / unit}, range(len(body)))
        if across:
            part[across] = _read(grid, name, rows[:1], column, across)[0]
            if (year := year_of(grid.text(rows[0], column))) and year.holds_on:
                attrs["holds_from"] = year.year
        parts.append(part)
    place = f"sheet {grid.title}, " * bool(grid.title) + f"cells {settings['range'].upper()}"
    reading = f"{place}: {', '.join(used)} as the spec states" + f", as {UNIT_NAMES[unit]}" * (values != ["lx"])
    return checked(pd.concat(parts, ignore_index=True), name, attrs | {"reading": reading})


def _area(grid: Grid, name: str, text: str) -> tuple[range, range]:
    found = re.fullmatch(r"([A-Z]{1,3})([1-9]\d{0,6}):([A-Z]{1,3})([1-9]\d{0,6})", text.upper().replace("$", ""))
    if not found:
        raise InputError(f"{name}: {quoted(text)} is not a range of cells. Write it as in #{_EXAMPLE}.")
    left, right = (sum((ord(c) - 64) * 26**n for n, c in enumerate(found[i][::-1])) for i in (1, 3))
    height, width = grid.number.shape
    rows, columns = range(int(found[2]) - 1, min(int(found[4]), height)), range(left - 1, right)
    if not rows or not columns or right > width:
        raise InputError(f"{name}: {text} is not within the cells, which end at {grid.address(height - 1, width - 1)}.")
    return rows, columns


def _unit(text: str, name: str) -> int:
    if not text.isdecimal() or int(text) not in UNIT_NAMES:
        raise InputError(f"{name}: unit is what a rate of 1 is printed as, one of {listing(UNIT_NAMES)}.")
    return int(text)


def _read(grid: Grid, name: str, rows: range, column: int, meaning: str) -> np.ndarray:
    numbers = grid.number[rows, column]
    for place in np.flatnonzero(grid.is_word[rows, column]):
        text = grid.text(rows[place], column)
        if "year" in meaning and (year := year_of(text)):
            numbers[place] = year.year
        elif meaning in _KEYS:
            numbers[place] = grid.age[rows[place], column]
        if np.isnan(numbers[place]):
            raise InputError(
                f"{name}: {quoted(text)} in cell {grid.address(rows[place], column)} is no {meaning}. Leave headers "
                "and notes out of the range."
            )
    return numbers
