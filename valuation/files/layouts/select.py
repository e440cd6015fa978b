"""Series that differ only by a duration, as one select table."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats
from valuation.files.layouts import vocabulary as words
from valuation.files.layouts.found import Found, numbers_of
from valuation.files.layouts.labels import Duration, Rows, duration_of, says, sex_of
from valuation.files.layouts.measures import Measure, meaning_of, measure
from valuation.files.layouts.series import Series
from valuation.files.layouts.vocabulary import plain


class _Column(NamedTuple):
    series: Series
    duration: Duration
    others: tuple[str, ...]


def select_tables(all_series: Sequence[Series]) -> tuple[list[Found], list[Series]]:
    """The select tables, and the series that belong to none."""
    found: list[Found] = []
    runs = [run for run in _runs(all_series) if _is_select(run)]
    used = {column.series for run in runs for column in run}
    rest = [series for series in all_series if series not in used]
    for run in runs:
        found += _tables(run, rest)
    return found, rest


def _runs(all_series: Sequence[Series]) -> Iterator[list[_Column]]:
    """Durations that count up from 0 or 1, along a header or down a key, and the ultimate rates after them."""
    lines: dict[tuple[bool, object], list[_Column]] = {}
    for series in all_series:
        texts = [*series.labels, *series.keys]
        said = [(place, duration) for place, text in enumerate(texts) if (duration := duration_of(text))]
        place, duration = min(said, key=lambda each: bool(each[1].prefix)) if said else (len(texts), Duration(None))
        others = (*texts[:place], *texts[place + 1 :])
        by_key = len(series.labels) <= place < len(texts) and not duration.prefix
        line = (series.block.grid, others, series.sex) if by_key else (series.block, series.keys)
        lines.setdefault((by_key, line), []).append(_Column(series, duration, others))
    for (by_key, _), columns in lines.items():
        if by_key:
            columns.sort(key=lambda column: (column.duration.ultimate, column.duration.number or 0))
        run: list[_Column] = []
        for column in columns:
            duration, last = column.duration, run[-1].duration if run else Duration(None)
            after_brackets = bool(run) and "[" in " ".join(run[-1].series.labels)
            if after_brackets and duration.number is None and says(words.AGE_SYMBOL, column.series.labels):
                duration = Duration(None, True, "attained age")
            follows = last.number is not None and duration.number == last.number + 1
            if run and not last.ultimate and (follows or duration.ultimate):
                run.append(column._replace(duration=duration))
            elif run and last.ultimate and duration == Duration(None, True) and by_key:
                continue
            else:
                yield run
                run = [column] if duration.number in (0, 1) and not duration.ultimate else []
        yield run


def _is_select(run: list[_Column]) -> bool:
    """Bare numbers could as well be classes or scenarios, unless a word says otherwise or the rates rise along them."""
    if len(run) < 2:
        return False
    first = run[0].series
    texts = [*first.labels, *first.header.corner, *first.context]
    if all(column.duration.bare for column in run) and len(run[0].duration.prefix) > 2:
        return False
    if not all(column.duration.bare for column in run) or says(words.DURATION, texts) or says(words.SELECT, texts):
        return True
    if any(not meaning_of(text) and not sex_of([text]) for text in run[0].others if text in first.labels):
        return False
    if len(run) < 3 or any(len(column.series.values) != len(first.values) for column in run):
        return False
    steps = np.diff([column.series.values for column in run], axis=0)
    return bool((steps < 0).sum() <= 0.2 * (steps > 0).sum())


def _tables(run: list[_Column], rest: Sequence[Series]) -> Iterator[Found]:
    series = [column.series for column in run]
    labels = [text for text in run[0].others if not says(words.DURATION, [text]) or meaning_of(text)]
    readings, notes = _rows(run)
    # Selection lowers the first years' rates, so a late duration shows best what the numbers are.
    fullest = max(np.count_nonzero(each.values > 0) for each in series)
    k, late = [(k, each) for k, each in enumerate(series) if 2 * np.count_nonzero(each.values > 0) >= fullest][-1]
    ages, top = late.ages + k * (readings[0] == "issue age"), max(np.nanmax(each.values) for each in series)
    texts = [text for text in [*series[0].labels, *series[0].keys] if text in run[0].others or "[" in text]
    found = measure(ages, late.values, top, texts, series[0].context)
    if not found or found.column == "rate":
        return
    apart = None if run[-1].duration.ultimate else _ultimate_elsewhere(series[0], rest)
    select, last = (series, apart) if apart else (series[:-1], series[-1])
    if not apart and not run[-1].duration.ultimate:
        notes.append(f"no column is called ultimate, so the last duration, {run[-1].duration.number}, is read as such.")
    for rows in readings:
        ages, values = numbers_of(last, found)
        said = ""
        if rows == "issue age" and not apart:
            ages, values, said = _ultimate_by_attained_age(run, found)
        parts = [pd.DataFrame({"age": ages, "value": values})]
        for k, column in enumerate(select):
            ages, values = numbers_of(column, found)
            issue_age = ages - k * (rows == "attained age")
            part = pd.DataFrame({"age": issue_age + k, "value": values, "issue_age": issue_age, "duration": k + 1.0})
            parts.append(part[issue_age >= numbers_of(select[0], found)[0].min(initial=np.inf)])
        cells = pd.concat(parts, ignore_index=True)
        if found.column == "lx":
            cells = _from_survivors(cells)
        cells = cells[cells.age <= cells.age[cells.duration.isna()].max()]
        for unit in found.units:
            columns = {name: cells[name].to_numpy() for name in ("age", "issue_age", "duration")}
            columns["qx"] = cells.value.to_numpy() / unit
            variant = [f"by {rows}"] * (len(readings) > 1)
            yield Found([*select, last], labels, found, unit, columns, f"{rows} and duration", variant, [*notes, said])


def _rows(run: list[_Column]) -> tuple[list[Rows], list[str]]:
    """What the ages of the rows may be, and a warning where only the grid's shape tells."""
    first = run[0].series
    for column in run:
        if column.duration.rows:
            return [column.duration.rows], []
    if _attained_ages_beside(run) is not None:
        return ["issue age"], []
    for texts in (first.header.corner, first.titles[:1]):
        by_issue, attained = says(words.ISSUE_AGE, texts), says(words.ATTAINED_AGE, texts)
        if by_issue != attained and says(words.AGE, texts):
            return ["issue age" if by_issue else "attained age"], []
    spans = [numbers_of(column.series, Measure("qx"))[0] for column in run if not column.duration.ultimate]
    if len(spans) > 1 and all(map(len, spans)):
        starts, ends = np.diff([span[0] for span in spans]), np.diff([span[-1] for span in spans])
        note = "nothing says what the ages are. They are read as {}s, since each duration {}."
        if (starts == 1).all() or (ends == 1).all():
            return ["attained age"], [note.format("attained age", "starts or ends one age later than the one before")]
        if ends[-1] == -1:
            return ["issue age"], [note.format("issue age", "ends one age earlier than the one before")]
    return ["issue age", "attained age"], []


def _attained_ages_beside(run: list[_Column]) -> tuple[Floats, Floats] | None:
    """The last column's numbers, by the ages that stand next to it."""
    last = run[-1].series
    grid, column = last.block.grid, last.columns[0]
    for ages in last.block.beside:
        shift = np.nanmedian(grid.age[last.rows, ages.column] - last.ages) if ages.column == column + 1 else 0
        if shift > 0:
            rows = np.concatenate([b.rows for b in last.block.beside if b.column == ages.column])
            rows = np.union1d(rows, last.rows[~np.isnan(grid.age[last.rows, ages.column])])
            rows = rows[grid.number[rows, column] > 0]
            return grid.age[rows, ages.column], grid.number[rows, column]
    return None


def _ultimate_by_attained_age(run: list[_Column], found: Measure) -> tuple[Floats, Floats, str]:
    """In a row of an issue age, the ultimate rate belongs to the year after the select period, or to that age."""
    if beside := _attained_ages_beside(run):
        return *beside, ""
    period, (ages, values) = len(run) - 1, numbers_of(run[-1].series, found)
    if run[-1].duration.rows == "attained age":
        return ages, values, ""
    if run[-1].duration.number is not None or not run[-1].duration.ultimate:
        return ages + period, values, ""
    before = pd.Series(*numbers_of(run[-2].series, found)[::-1])
    step = (pd.Series(values, ages) / before).median()
    follows = (step <= 1) if found.column == "lx" else (step >= 1)
    whose = f"the issue age plus {period}" if follows else "the age of their row"
    note = f"nothing says which age the ultimate rates belong to. By their size, they are read at {whose}."
    return ages + period * follows, values, note


def _ultimate_elsewhere(select: Series, rest: Sequence[Series]) -> Series | None:
    """The one series that is called ultimate and is otherwise described most like the select rates."""

    def described(series: Series) -> set[str]:
        return set(plain(" ".join([*series.labels, *series.keys, *series.titles[:2], series.block.grid.title])).split())

    likeness = {
        series: len(described(series) & described(select)) - len(described(series) - described(select)) / 100
        for series in rest
        if series.sex == select.sex
        and says(words.ULTIMATE, [*series.labels, *series.keys, *series.titles[:1], series.block.grid.title])
    }
    best = [series for series, score in likeness.items() if score == max(likeness.values())]
    return best[0] if len(best) == 1 else None


def _from_survivors(cells: pd.DataFrame) -> pd.DataFrame:
    """q[x]+k = 1 − l[x]+k+1 / l[x]+k, where the last select year leads into the ultimate survivors."""
    ultimate = cells[cells.duration.isna()].drop_duplicates("age").set_index("age").value
    following = cells.groupby("issue_age").value.shift(-1)
    leaves = cells.duration.isna() | (cells.duration == cells.duration.max())
    following = following.where(~leaves, (cells.age + 1).map(ultimate))
    return cells.assign(value=1 - following / cells.value.where(cells.value > 0)).dropna(subset="value")
