"""Series that differ only by a year, as one grid by calendar year or by year of birth."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from valuation.files.layouts import vocabulary as words
from valuation.files.layouts.found import Found, measure_of, numbers_of, plain_tables
from valuation.files.layouts.labels import Year, says, year_of
from valuation.files.layouts.series import Series

_KINDS = {"year": "calendar year", "birth_year": "year of birth"}
_MOST_EDITIONS = 4  # so few years side by side are more often editions than a grid

_MOST_LISTED_YEARS = 100  # of rates stacked by year and by another key, which are listed singly as well


class _Dated(NamedTuple):
    series: Series
    year: Year
    others: tuple[str, ...]
    axis: str
    stacked: bool


def year_grids(all_series: Sequence[Series]) -> tuple[list[Found], list[Series]]:
    """The grids with their single years, and the series that belong to none."""
    found: list[Found] = []
    used: set[Series] = set()
    for choice in range(2):  # a series may bear two years, such as its edition's and its own
        groups: dict[tuple[object, ...], list[dict[int, _Dated]]] = {}
        for series in all_series:
            for dated in [] if series in used else list(_years(series))[choice : choice + 1]:
                same = groups.setdefault((series.block.grid, series.sex, dated.others), [])
                if not (free := [group for group in same if dated.year.year not in group]):
                    same.append({})
                (free or same[-1:])[0][dated.year.year] = dated
        for group in (group for same in groups.values() for group in same):
            if len(group) > 1 and (np.diff(sorted(group)) == 1).mean() >= 0.7:
                found += _tables([group[year] for year in sorted(group)])
                used |= {dated.series for dated in group.values()}
    return found, [series for series in all_series if series not in used]


def _years(series: Series) -> Iterator[_Dated]:
    texts = [*series.labels, *series.keys]
    for place, text in enumerate(texts):
        if year := year_of(text):
            key = place - len(series.labels)
            others = (*texts[:place], *[year.rest] * (len(year.rest) > 1), *texts[place + 1 :])
            yield _Dated(series, year, others, series.key_headers[key] if key >= 0 else "", key >= 0)


def _tables(group: list[_Dated]) -> Iterator[Found]:
    first, series = group[0], [dated.series for dated in group]
    labels = [text for text in first.others if not _names_years(text)]
    if not (found := measure_of(series, labels)):
        return
    parts = [numbers_of(each, found, in_grid=True) for each in series]
    years = np.repeat([float(dated.year.year) for dated in group], [len(ages) for ages, _ in parts])
    ages, values = (np.concatenate(part) for part in zip(*parts, strict=True))
    kinds, note = (["year"], "") if found.column == "rate" else _kinds(first, ages, years)
    holds_from = group[-1].year.year if group[-1].year.holds_on else None
    is_named = holds_from or any(map(_names_years, [*first.others, *first.series.header.corner]))
    are_editions = found.column != "rate" and len(group) <= _MOST_EDITIONS and not is_named
    are_life_tables = first.stacked and len(first.series.block.values) > len(first.series.keys) + 1
    are_life_tables |= first.stacked and len(first.series.keys) > 1 and len(group) <= _MOST_LISTED_YEARS
    are_life_tables &= found.column != "rate"
    for kind in kinds:
        for unit in found.units:
            cells = {"age": ages, kind: years, found.column: values / unit}
            variant = [f"by {_KINDS[kind]}"] * (len(kinds) > 1 or are_editions or are_life_tables)
            listed = first.stacked or not are_editions or len(group) > 2
            yield Found(
                series, labels, found, unit, cells, f"age and {_KINDS[kind]}", variant, [note], holds_from, listed
            )
    for each in series:
        for table in plain_tables(each, found):
            table.listed = are_editions or are_life_tables
            yield table


def _names_years(text: str) -> bool:
    patterns = words.YEAR, words.CALENDAR_YEAR, words.BIRTH_YEAR, words.COHORT
    return len(text.split()) <= 4 and any(says(pattern, [text]) for pattern in patterns)


def _kinds(first: _Dated, ages: np.ndarray, years: np.ndarray) -> tuple[list[str], str]:
    """The kinds of year that the grid may run by, and a warning where only its shape tells."""
    series = first.series
    corner = [text for text in series.header.corner if "\\" in text or "/" in text or not says(words.AGE, [text])]
    axis = [first.axis] if first.axis else [*filter(_names_years, first.others), *corner]
    for texts, birth in ((axis, (words.BIRTH_YEAR, words.COHORT)), (series.context, (words.BIRTH_YEAR,))):
        by_birth, by_calendar = any(says(word, texts) for word in birth), says(words.CALENDAR_YEAR, texts)
        if by_birth != by_calendar and (by_birth or texts is axis or not says(words.COHORT, texts)):
            return ["birth_year" if by_birth else "year"], ""
    of_cohorts = says(words.COHORT, [*series.labels, *series.context])
    if says(words.YEAR, axis + [text for text in series.titles[:1] if _names_years(text)]):
        if not of_cohorts:
            return ["year"], ""
        if first.stacked and len(series.block.values) > len(series.keys) + 1:
            return ["birth_year"], ""
    for end in (np.minimum, np.maximum):
        edge = np.full(int(years.max() - years.min()) + 1, ages.max() if end is np.minimum else 0)
        end.at(edge, (years - years.min()).astype(int), ages)
        if (np.diff(edge) == -1).sum() >= max(4, len(edge) / 3):
            return ["birth_year"], (
                "nothing says what the years are. They are read as years of birth, since the ages of successive "
                "years start or end in one calendar year."
            )
    return ["year", "birth_year"], ""
