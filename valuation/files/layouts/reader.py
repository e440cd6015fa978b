"""From a file's sheets to its tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from valuation.files.layouts import vocabulary as words
from valuation.files.layouts.copies import without_copies
from valuation.files.layouts.folded import unfolded
from valuation.files.layouts.found import Found, plain_tables
from valuation.files.layouts.grid import Grid
from valuation.files.layouts.labels import says
from valuation.files.layouts.measures import meaning_of, plausible_units
from valuation.files.layouts.select import select_tables
from valuation.files.layouts.series import Series, find_series
from valuation.files.layouts.years import year_grids


def find_tables(grids: Sequence[Grid], name: str) -> list[Found]:
    """In reading order. Ages run down a sheet or, if that gives no table, across it."""
    series: list[Series] = []
    for grid in grids:
        down = unfolded(find_series(grid, name))
        is_upright = any(each.block.named for each in down) and any(_has_table(each) for each in down)
        across = [] if is_upright else unfolded(find_series(grid.transposed(), name))
        series += max(down, across, key=lambda found: (any(map(_has_table, found)), any(s.block.named for s in found)))
    found = _tables(series)
    if all(table.measure.column == "rate" for table in found) and any(map(_is_yearly_survival, series)):
        found = _tables([_as_deaths(each) if _is_yearly_survival(each) else each for each in series])
    if not found:  # for want of anything better, whatever could be probabilities by age
        found = _tables([replace(each, labels=(*each.labels, "qx")) for each in series if _could_be_rates(each)])
        for table in found:
            table.notes.append(
                "nothing says what the numbers are, and they are unlike human rates. They are read as q."
            )
    return found


def _is_yearly_survival(series: Series) -> bool:
    """p(x), but not the chance of surviving from birth, which leaves far fewer alive in middle age."""
    texts = [*series.labels, *series.keys, *series.titles[:1]]
    if not says(words.YEARLY_SURVIVAL, texts) or not np.nanmin(series.values) >= 0 or np.nanmax(series.values) > 1:
        return False
    early = series.ages <= max(70, series.ages[0] + 10)
    return 1 in plausible_units(series.ages[early], 1 - series.values[early])


def _as_deaths(series: Series) -> Series:
    def renamed(texts: Sequence[str]) -> tuple[str, ...]:
        return tuple(words.YEARLY_SURVIVAL.sub(lambda p: f"q{p[1] or 'x'}", words.plain(text)) for text in texts)

    return replace(series, labels=renamed(series.labels), keys=renamed(series.keys), survives=True)


def _could_be_rates(series: Series) -> bool:
    values = series.values[~np.isnan(series.values)]
    is_other = any(meaning_of(text) == "other" for text in series.context)
    is_called = bool(series.sex) or any(meaning_of(text) in ("q", "mortality") for text in series.context)
    return bool(series.block.named and is_called and not is_other and 0 <= values.min() < np.median(values) < 0.5)


def _tables(series: Sequence[Series]) -> list[Found]:
    select, rest = select_tables(series)
    by_year, rest = year_grids(rest)
    found = without_copies([*select, *by_year, *(table for each in rest for table in plain_tables(each))])
    place = {each: number for number, each in enumerate(series)}
    return sorted(found, key=lambda table: place[table.series[0]])


def _has_table(series: Series) -> bool:
    return any(plain_tables(series))
