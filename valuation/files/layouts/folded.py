"""One table folded into rows of five or ten ages: the age is the sum of a row's label and a column's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from valuation.core.limits import MAX_AGE
from valuation.files.layouts import vocabulary as words
from valuation.files.layouts.labels import says
from valuation.files.layouts.series import Series

_NOTE = "each age is read as the sum of the labels of its row and its column."


def unfolded(all_series: Sequence[Series]) -> list[Series]:
    groups: dict[tuple[object, ...], list[Series]] = {}
    for series in all_series:
        if series.labels and series.labels[0].isdecimal() and int(series.labels[0]) <= MAX_AGE:
            groups.setdefault((series.block, series.keys, series.labels[1:]), []).append(series)
    instead: dict[Series, list[Series]] = {}
    for group in groups.values():
        if whole := _as_one(group):
            instead |= {series: [] for series in group} | {group[0]: [whole]}
    return [each for series in all_series for each in instead.get(series, [series])]


def _as_one(group: list[Series]) -> Series | None:
    first, offsets = group[0], np.array([float(series.labels[0]) for series in group])
    if len(group) < 2 or not (_fills(offsets, first.ages) or _fills(first.ages, offsets)):
        return None
    if any(says(word, [*first.labels, *first.header.corner]) for word in (words.DURATION, words.ISSUE_AGE)):
        return None
    ages = np.concatenate([series.ages + offset for series, offset in zip(group, offsets, strict=True)])
    order = np.argsort(ages)[: np.count_nonzero(ages <= MAX_AGE)]
    rows, columns, age_columns = (
        np.concatenate([getattr(series, part) for series in group])[order]
        for part in ("rows", "columns", "age_columns")
    )
    whole = replace(
        first, labels=first.labels[1:], ages=ages[order], rows=rows, columns=columns, age_columns=age_columns
    )
    # Select rates for every fifth issue age look alike, but fall back where a row begins.
    steps = np.sign(np.nan_to_num(np.diff(whole.values)))
    at_fold = (whole.ages[1:] - whole.ages[0]) % (offsets[-1] + 1 if offsets[1] == 1 else first.ages[-1] + 1) == 0
    return replace(whole, note=_NOTE) if steps[at_fold].sum() * steps[~at_fold].sum() >= 0 else None


def _fills(units: np.ndarray, starts: np.ndarray) -> bool:
    """Whether 0 to 4, or 0 to 9, are just the ages between the starts."""
    counts_up = len(units) in (5, 10) and (units == np.arange(len(units))).all()
    return bool(counts_up and len(starts) > 1 and (np.diff(starts) == len(units)).all())
