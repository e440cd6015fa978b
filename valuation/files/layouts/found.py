"""A table that was found in a file, and the plainest kind: one rate for each age."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.files.layouts import vocabulary as words
from valuation.files.layouts.measures import UNIT_NAMES, Measure, meaning_of, measure
from valuation.files.layouts.series import Series
from valuation.files.published import age_rule
from valuation.mortality.tables import checked

_MEASURES = {"qx": "q", "lx": "survivors l(x)", "rate": "improvement"}
_DIED_OUT = 1e-4  # of the first survivors


@dataclass(eq=False)
class Found:
    """`labels` tell it from the file's other tables, and `variant` from other readings of the same cells."""

    series: Sequence[Series]
    labels: Sequence[str]
    measure: Measure
    unit: int
    cells: dict[str, Floats]
    layout: str = ""
    variant: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    holds_from: int | None = None
    listed: bool = True
    name: str = ""

    def __post_init__(self) -> None:
        self.variant = self.variant + [UNIT_NAMES[self.unit]] * (len(self.measure.units) > 1)
        self.notes = [note for note in [self.measure.note, self.series[0].note, *self.notes] if note]

    @property
    def sheet(self) -> str:
        return self.series[0].block.grid.title

    @property
    def title(self) -> str:
        first = self.series[0]
        titles = [*first.header.background[-1:], *first.titles[-1:], *first.titles[:1]]
        labels = [label for label in self.labels[::-1] if len(label) < 40 or not meaning_of(label)]
        return "; ".join(dict.fromkeys(" ".join(text.split())[:200] for text in [*titles, *labels]))

    @property
    def reading(self) -> str:
        """Where the numbers stand, and what they were taken for."""
        places = []
        for grid in dict.fromkeys(each.block.grid for each in self.series):
            mine = [each for each in self.series if each.block.grid is grid]
            rows, columns = (np.concatenate([getattr(each, part) for each in mine]) for part in ("rows", "columns"))
            cells = f"cells {grid.address(rows.min(), columns.min())}:{grid.address(rows.max(), columns.max())}"
            places.append(f"sheet {grid.title}, {cells}" if grid.title else cells)
        keys = [key for key in self.series[0].keys if all(key in each.keys for each in self.series)]
        unit = "" if self.measure.column == "lx" else f" as {UNIT_NAMES[self.unit]}"
        what = "p" if self.series[0].survives else _MEASURES[self.measure.column]
        what += f"{unit}, by {self.layout or 'age'}"
        return " and ".join(places) + (f", rows of {', '.join(keys)}" if keys else "") + f": {what}"

    def table(self, name: str) -> pd.DataFrame:
        for series in self.series:
            if fault := series.unreadable():
                raise InputError(f"{name}: {fault}")
        attrs: dict[str, object] = {"title": self.title, "reading": self.reading}
        if notes := [*self.notes, *filter(None, [self.series[0].passed_over()])]:
            attrs["note"] = " ".join(f"{name}: {note}" for note in notes)
        if self.holds_from:
            attrs["holds_from"] = self.holds_from
        first = self.series[0]
        if rule := age_rule([*first.labels, *first.header.corner, *first.context]):
            attrs["age_rule"] = rule
        return checked(pd.DataFrame(self.cells), name, attrs)


def measure_of(group: Sequence[Series], labels: Sequence[str]) -> Measure | None:
    """Series that form one table measure one thing, which the longest shows best."""
    longest = max(group, key=lambda series: np.count_nonzero(series.values > 0))
    top = max(np.nanmax(series.values) for series in group)
    return measure(longest.ages, longest.values, top, labels, longest.context)


def plain_tables(series: Series, known: Measure | None = None) -> Iterator[Found]:
    labels = [*series.labels, *series.keys]
    found = known or measure_of([series], labels)
    # Level numbers beside unnamed counts from 1 are more often rates of interest than of improvement.
    if found and (found.sure or found.column != "rate" or series.block.named):
        ages, values = numbers_of(series, found)
        notes = []
        for unit in found.units:
            if len(ages) > 1 and found.column == "qx" and values[-1] == unit and values[-2] < 0.3 * unit:
                is_open = words.AND_OVER.search(series.age_label(int(np.searchsorted(series.ages, ages[-1]))))
                notes = [
                    f"its last row stands for all ages from {ages[-1]:g}, so its rate of 1 ends every life at that "
                    "age. Policies that run past it need a longer table."
                ] * bool(is_open)
            yield Found([series], labels, found, unit, {"age": ages, found.column: values / unit}, notes=notes)


def numbers_of(series: Series, found: Measure, in_grid: bool = False) -> tuple[Floats, Floats]:
    """The ages and their numbers, without the zeros that pad a table at either end."""
    values = series.values
    filled = np.flatnonzero(~np.isnan(values))
    if found.column == "rate":
        ages, values = series.ages[filled], values[filled]
        if filled[0] == 0 and series.age_label(0).startswith(("≤", "<=")):
            return np.r_[np.arange(ages[0]), ages], np.r_[np.full(int(ages[0]), values[0]), values]
        return ages, values
    if not len(real := filled[values[filled] != 0]):
        return series.ages[real], values[real]
    first, last = real[0], real[-1]
    if found.column == "lx" and last + 1 < len(values):
        after = series.block.grid.printed(series.rows[last + 1], series.columns[last + 1])
        is_nil = after in ("-", "–", "—") and series.ages[last] >= 100
        if values[last + 1] == 0 or is_nil or (in_grid and values[last] <= _DIED_OUT * values[first]):
            values, last = np.r_[values[: last + 1], 0], last + 1
            filled = np.union1d(filled, [last])
    kept = filled[(filled >= first) & (filled <= last)]
    return series.ages[kept], values[kept]
