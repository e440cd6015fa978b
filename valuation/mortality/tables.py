"""Mortality tables and improvement scales as tidy DataFrames, and the checks that they pass."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, LAST_YEAR, MAX_AGE, MAX_TERM
from valuation.core.words import fold, listing, quoted
from valuation.intake.cells import CellReader
from valuation.intake.frames import FrameSheet
from valuation.intake.headers import match_headers
from valuation.intake.sheet import InputSettings, Sheet
from valuation.intake.text import as_text

_ALIASES = {
    "age": ["age", "x", "alter", "âge", "attained_age"],
    "qx": ["qx", "q", "q(x)", "qy"],
    "qx_per_mille": ["qx_per_mille", "1000qx"],
    "lx": ["lx", "l(x)", "ly"],
    "rate": ["rate", "improvement", "lambda"],
    "issue_age": ["issue_age"],
    "duration": ["duration"],
    "year": ["year"],
    "birth_year": ["birth_year"],
}
TABLE_HEADERS = [alias for aliases in _ALIASES.values() for alias in aliases]
_VALUES = ("qx", "qx_per_mille", "lx", "rate")
_UNITS = {"qx": {"%": -2, "‰": -3}, "rate": {"%": -2, "‰": -3}, "qx_per_mille": {"‰": 0}}
_RANGES = {
    "age": (0, MAX_AGE),
    "issue_age": (0, MAX_AGE),
    "duration": (0, MAX_TERM),
    "year": (FIRST_YEAR, LAST_YEAR),
    "birth_year": (FIRST_YEAR - MAX_AGE, LAST_YEAR),
}


def tidy_table(frame: pd.DataFrame, name: str = "table") -> pd.DataFrame:
    """A user's DataFrame as a checked table or scale."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{quoted(frame)} is not a DataFrame. Load it with valuation.load_table first.")
    if "name" in frame.attrs:  # it was loaded by name, but may have been changed since
        name = frame.attrs["name"].removesuffix(" (DataFrame)") + " (DataFrame)"
    table = read_table(
        FrameSheet(frame, name),
        InputSettings(hint="Convert the column to numbers with a known {setting} mark such as '{value}'"),
    )
    table.attrs = {
        **table.attrs,
        **{key: frame.attrs[key] for key in ("age_rule", "note", "title", "holds_from") if key in frame.attrs},
    }
    return table


def values_named(row: Sequence[object]) -> str | None:
    """The column that gives the rates, if a row of cells has our own names for it and for an age."""
    cells = {fold(cell) for cell in row if isinstance(cell, str) and len(cell) < 30}
    named = {name for name, aliases in _ALIASES.items() if not cells.isdisjoint(map(fold, aliases))}
    return next((name for name in _VALUES if name in named), None) if named & {"age", "issue_age"} else None


def read_table(sheet: Sheet, settings: InputSettings) -> pd.DataFrame:
    """A sheet whose headers are our own names, as a table or scale."""
    headers: dict[str, str] = {}
    found = match_headers(sheet, TABLE_HEADERS, {})
    for name, aliases in _ALIASES.items():
        if present := [found[alias] for alias in aliases if alias in found]:
            if len(present) > 1:
                raise InputError(f"{sheet.name}: {listing(present)} could each be {name}. Keep one of these columns.")
            headers[name] = present[0]
    values = next((name for name in _VALUES if name in headers), None)
    if values is None or not ("age" in headers or {"issue_age", "duration"} <= headers.keys()):
        raise InputError(
            f"{sheet.name}: a mortality table needs the columns age and qx (or lx, or qx_per_mille), and an "
            f"improvement scale age and rate. The columns are: {listing(sheet.headers)}."
        )
    reader, parts = CellReader(sheet, settings), []
    headers = {name: header for name, header in headers.items() if name == values or name in _RANGES}
    for chunk in sheet.scan(list(headers.values())):
        part = {}
        for name, header in headers.items():
            part[name], bad = reader.numbers(chunk, header, name, _UNITS.get(name, {}))
            if len(bad):
                raise InputError(
                    f"{sheet.name}: {name}: {quoted(as_text(chunk.cells[header])[bad[0]])} is not a number "
                    f"({sheet.unit} {chunk.number(bad)[0]:,}). Mend or remove that {sheet.unit}."
                )
        parts.append(pd.DataFrame(part, dtype=float))
    return checked(pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(), sheet.name)


def checked(cells: pd.DataFrame, name: str, attrs: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Numeric columns under our names as a sorted table or scale, or an error."""
    values = next((column for column in _VALUES if column in cells), None)
    cells = cells.dropna(subset=values) if values and cells[values].hasnans else cells
    if cells.empty:
        raise InputError(f"{name}: the table holds no rates.")
    for column in filter(_RANGES.__contains__, cells.columns):
        (low, high), numbers = _RANGES[column], cells[column].to_numpy(float, na_value=np.nan)
        if len(wrong := numbers[(numbers > np.floor(numbers)) | (numbers < low) | (numbers > high)]):
            raise InputError(f"{name}: {column} {wrong[0]:g} is not a whole number from {low} to {high}.")
    table = _scale(cells, name) if values == "rate" else _mortality(cells, name)
    table.attrs = {"name": name, **(attrs or {})}
    return table


def _scale(cells: pd.DataFrame, name: str) -> pd.DataFrame:
    keys = ["age", "year"] if "year" in cells else ["age"]
    if "birth_year" in cells and "year" not in cells and cells.age.duplicated().any():
        raise InputError(f"{name}: the scale is by year of birth. Give it by calendar year.")
    _require_keys(cells, keys, name)
    scale = cells[[*keys, "rate"]].astype(dict.fromkeys(keys, "int64")).sort_values(keys, ignore_index=True)
    for key in keys:
        _require_single_years(scale[key].unique(), key, name)
    if len(scale) != np.prod([scale[key].nunique() for key in keys]):
        raise InputError(f"{name}: the scale lacks some pairs of age and year. Give a rate for each.")
    if (worst := scale.rate.abs().max()) >= 0.5:
        raise InputError(f"{name}: {worst:g} is not a yearly rate of improvement. Write 1.5 % as 0.015.")
    return scale


def _mortality(cells: pd.DataFrame, name: str) -> pd.DataFrame:
    years = [column for column in ("year", "birth_year") if column in cells and cells[column].nunique() > 1]
    # One rate for each age is a plain table, even with each age's year of birth beside it.
    if "year" in years or (years and "duration" not in cells and cells.age.duplicated().any()):
        return _generational(cells, years, name)
    if ("issue_age" in cells) != ("duration" in cells):
        raise InputError(f"{name}: a select table needs both issue_age and duration.")
    select, ultimate = cells[:0], cells
    if "duration" in cells:
        select, ultimate = cells[cells.duration.notna()], cells[cells.duration.isna()]
    if ultimate.empty or "age" not in cells:
        raise InputError(f"{name}: the table has no ultimate rates. Add rows with an age and no duration.")
    _require_keys(ultimate, ["age"], name)
    ultimate = ultimate.sort_values("age")
    _require_single_years(ultimate.age.to_numpy(), "age", name)
    if "lx" in cells:
        if len(select):
            raise InputError(f"{name}: give a select table as qx, not lx.")
        ultimate = _from_survivors(ultimate, name)
    if len(select):
        _require_keys(select, ["issue_age", "duration"], name)
        if select.duration.min() == 0:
            raise InputError(f"{name}: select durations count from 1, the first policy year. Add 1 to duration.")
        attained = select.issue_age + select.duration - 1
        if (select.age.notna() & (select.age != attained)).any():
            raise InputError(f"{name}: in a select row, age must be issue_age + duration - 1, or empty.")
        select = select.assign(age=attained).sort_values(["issue_age", "duration"])
    table = pd.concat([select, ultimate], ignore_index=True) if len(select) else ultimate.reset_index(drop=True)
    table = _as_probabilities(table, name)
    keys = {key: table[key].astype("Int64") for key in ("issue_age", "duration") if len(select)}
    return pd.DataFrame({"age": table.age.to_numpy("int64"), "qx": table.qx.to_numpy(float), **keys})


def _generational(cells: pd.DataFrame, years: list[str], name: str) -> pd.DataFrame:
    """A grid by age and year. It may lack cells: a policy that needs one is invalid."""
    if "age" not in cells or ("duration" in cells and cells.duration.notna().any()):
        raise InputError(f"{name}: the table has select rates for several years. Keep one year.")
    if len(years) == 2 and (cells.year - cells.birth_year != cells.age).any():
        raise InputError(f"{name}: age is not year − birth_year in every row. Keep one of these two columns.")
    keys = ["age", years[0]]
    _require_keys(cells, keys, name)
    _require_single_years(cells.age.unique(), "age", name)
    if "lx" in cells:
        columns = [column.sort_values("age") for _, column in cells.groupby(years[0]) if len(column) > 1]
        for column in columns:
            _require_single_years(column.age.to_numpy(), "age", name)
        cells = pd.concat([_from_survivors(column, name) for column in columns or [cells[:1]]])
    table = _as_probabilities(cells, name)[[*keys, "qx"]]
    return table.astype(dict.fromkeys(keys, "int64")).sort_values(keys, ignore_index=True)


def _as_probabilities(table: pd.DataFrame, name: str) -> pd.DataFrame:
    if "qx_per_mille" in table:
        table = table.assign(qx=table.qx_per_mille / 1000)
    q = table.qx.to_numpy(float)
    if not (is_probability := (q >= 0) & (q <= 1)).all():
        wrong = table[~is_probability]
        hint = " If the table is in per mille, name the column qx_per_mille." if 1 < table.qx.max() <= 1000 else ""
        raise InputError(f"{name}: qx is {wrong.qx.iloc[0]:g} at age {wrong.age.iloc[0]:g}, not from 0 to 1.{hint}")
    return table


def _from_survivors(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """q(x) = 1 − l(x+1)/l(x). The last age has no rate, so the table is closed only if l reaches 0."""
    lives = table.lx.to_numpy()
    if (rises := np.flatnonzero(np.diff(lives) > 0)).size or lives[-1] < 0:
        age = table.age.iloc[rises[0] + 1 if rises.size else -1]
        raise InputError(f"{name}: lx rises or is negative at age {age:g}, so it does not count survivors.")
    alive = np.flatnonzero(lives[:-1] > 0)
    if not len(alive):
        raise InputError(f"{name}: lx needs at least two ages.")
    return table.iloc[alive].assign(qx=1 - lives[alive + 1] / lives[alive])


def _require_keys(cells: pd.DataFrame, keys: list[str], name: str) -> None:
    if any(cells[key].hasnans for key in keys):
        raise InputError(f"{name}: a row has a rate but no {' or '.join(keys)}. Fill it in or remove the row.")
    if (twice := cells.duplicated(keys)).any():
        where = ", ".join(f"{key} {cells[twice][key].iloc[0]:g}" for key in keys)
        raise InputError(f"{name}: {where} stands twice. Keep one table in a file, such as one for each sex.")


def _require_single_years(values: Floats, what: str, name: str) -> None:
    values = np.sort(values)
    if (gaps := np.flatnonzero(np.diff(values) != 1)).size:
        raise InputError(
            f"{name}: {what} goes from {values[gaps[0]]:g} to {values[gaps[0] + 1]:g}. A table needs every single "
            "year; steps of five or ten years are not interpolated."
        )


def year_column(table: pd.DataFrame) -> str | None:
    """`year` or `birth_year`, where a tidy table or scale is a grid by one of them."""
    return next((column for column in ("year", "birth_year") if column in table), None)


def ultimate_rates(table: pd.DataFrame) -> pd.Series:
    """The ultimate rates of a tidy table, by age. Of a grid by year, the latest rate at each age."""
    if "qx" not in table:
        raise InputError(f"{table.attrs['name']} is an improvement scale, not a mortality table.")
    ages, rates = pd.Index(table.age.to_numpy(), name="age"), table.qx.to_numpy()
    if "duration" in table:
        is_ultimate = pd.isna(table.duration.array)
        ages, rates = ages[is_ultimate], rates[is_ultimate]
    is_latest = ~ages.duplicated(keep="last")
    return pd.Series(rates[is_latest], ages[is_latest], name="qx")


def suspect_rates(table: pd.DataFrame) -> list[str]:
    """Warnings on single rates that look like typing errors."""
    ultimate, name = ultimate_rates(table), table.attrs["name"]
    ages, q = ultimate.index.to_numpy(), ultimate.to_numpy()
    before, after = np.r_[np.nan, q[:-1]], np.r_[q[1:], np.nan]
    low, high = np.minimum(before, after), np.maximum(before, after)
    odd = (ages >= 20) & (high < 1) & (high < 2 * low) & ((q > 2.5 * high) | (q < low / 2.5))
    found = [
        f"{name}: the rate at age {ages[k]}, {q[k]:g}, is far from its neighbours, {before[k]:g} and {after[k]:g}."
        for k in np.flatnonzero(odd)[:3]
    ]
    if "note" in table.attrs:
        found.append(table.attrs["note"])
    if len(early := np.flatnonzero(q[:-1] == 1)) and (q[early[0] :] < 1).any():
        found.append(f"{name}: the rate is 1 at age {ages[early[0]]}, but less at a later age.")
    if q[-1] == 0:
        found.append(f"{name}: the rate is 0 at its last age, {ages[-1]}. Remove rows that only pad the table.")
    if len(adult := q[ages <= 80]) >= 10 and np.median(adult) > 0.5:
        found.append(f"{name}: most rates are over 0.5. Are they chances of survival? Give qx.")
    if ages[0] <= 30 and (at_40 := q[ages == 40].max(initial=0)) > 0.1:
        found.append(f"{name}: the rate at age 40 is {at_40:g}. Is the table in per cent or per mille?")
    return found


def table_warnings(table: pd.DataFrame) -> list[str]:
    """Suspect rates, an open end, and what was taken for granted in reading the table, in words."""
    table, name = tidy_table(table), table.attrs.get("name", "table")
    table.attrs["name"] = name
    if "qx" not in table:
        return [table.attrs["note"]] if "note" in table.attrs else []
    rates, found = ultimate_rates(table), suspect_rates(table)
    if rates.iloc[-1] < 1:
        found.append(
            f"{table.attrs['name']}: the table is open: it ends at age {rates.index[-1]} with a rate of "
            f"{rates.iloc[-1]:g}. Policies for life need close_table = true."
        )
    return found
