"""The grouped reserves against seriatim: today, over m₀ and t₀, and as the book runs off."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from valuation.core.arrays import Bools, Floats
from valuation.core.totals import Totals, counted
from valuation.tasks.compare.curves import Curves
from valuation.tasks.compare.methods import METHODS, WEIGHTS, estimate, reserve
from valuation.tasks.compare.strata import GroupedBook, Strata
from valuation.tasks.compare.totals import KEYS, VALUES, valued_groups

FAMILIES = {"z": "Z", "t": "t"}
_SWEPT = range(2, 41)
_ERRORS = ["exact", "error", "absolute_error"]


def accuracy(book: GroupedBook) -> pd.DataFrame:
    """A row for each method and group."""
    frames = []
    for name, number, parameter, totals in book.totals():
        values: dict[str, Any] = totals | estimate(METHODS[name], parameter, book.curves[number], totals)
        slot = book.bases.slots[number]
        values |= {"method": name, "parameter": parameter, "basis": slot.basis, "table_key": slot.key}
        frames.append(pd.DataFrame({column: values[column] for column in [*KEYS, *VALUES, "exact"]}))
    groups = valued_groups(frames, ["exact"])
    groups["error"] = groups.estimate - groups.exact
    first = ["method", "basis", "table_key", "group", "policies", "mean_age", "exact", "estimate", "error"]
    return groups[first + [name for name in groups if name not in first]]


def with_shares(errors: pd.DataFrame) -> pd.DataFrame:
    """Adds both errors as shares of the exact reserve."""
    size = errors.exact.abs().where(errors.exact != 0)
    return errors.assign(relative_error=errors.error / size, relative_absolute_error=errors.absolute_error / size)


def summed_errors(groups: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = groups.assign(absolute_error=groups.error.abs())
    sums = groups.groupby(by, as_index=False, sort=False)[["policies", *_ERRORS, "flagged"]].sum()
    return with_shares(counted(sums, "policies"))


def coverage(book: GroupedBook) -> pd.DataFrame:
    """For each family, the policies that it groups, and those valued seriatim by reason."""
    frames = []
    for family, label in FAMILIES.items():
        frame = Totals.of(
            {"treatment": book.reasons[family]}, {"net_reserve": book.exact}, book.weights.policies
        ).frame()
        frame = frame.iloc[np.lexsort([-frame.policies, frame.treatment != "grouped"])]
        frames.append(frame.assign(family=label, share=frame.policies / frame.policies.sum()))
    return pd.concat(frames, ignore_index=True)[["family", "treatment", "policies", "share", "net_reserve"]]


def _errors(strata: Strata, curves: Curves, cases: list[tuple[str, float]]) -> Iterator[list[float]]:
    totals, index = strata.groups()
    for name, parameter in cases:
        numbers = strata.auxiliary_totals(METHODS[name], parameter, curves, index)
        error: Floats = estimate(METHODS[name], parameter, curves, totals | numbers)["estimate"] - totals["exact"]
        yield [totals["exact"].sum(), error.sum(), np.abs(error).sum()]


def errors_on(book: GroupedBook, chosen: Bools) -> pd.DataFrame:
    """By method, if the book held only the chosen contracts. The parameters stay those of the whole book."""
    rows: list[list[object]] = []
    for family in FAMILIES:
        for slot, strata in book.by_table(family, chosen):
            cases = [(name, book.parameter(name, slot)) for name, method in METHODS.items() if method.family == family]
            errors = _errors(strata.by_age(), book.curves[slot], cases)
            rows += [[name, *error] for (name, _), error in zip(cases, errors, strict=True)]
    return pd.DataFrame(rows, columns=["method", *_ERRORS]).groupby("method").sum().astype(float)


def _frame(rows: list[list[object]], key: str) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=["method", key, *_ERRORS]).astype(dict.fromkeys(_ERRORS, float))
    return with_shares(frame.groupby(["method", key], as_index=False).sum())


def sweep(book: GroupedBook) -> pd.DataFrame:
    """Today's error against m₀ or t₀. The recommended one has the least sum of absolute group errors."""
    rows: list[list[object]] = []
    for family in FAMILIES:
        names = [
            name for name, method in METHODS.items() if method.family == family and method.parameter in ("m0", "t0")
        ]
        cases: list[tuple[str, float]] = [(name, years) for name in names for years in _SWEPT]
        for slot, strata in book.by_table(family):
            errors = _errors(strata.by_age(), book.curves[slot], cases)
            rows += [[*case, *error] for case, error in zip(cases, errors, strict=True)]
    frame = _frame(rows, "parameter")
    return frame.assign(recommended=frame.index.isin(frame.groupby("method").absolute_error.idxmin()))


def run_off(book: GroupedBook) -> pd.DataFrame:
    """The error on each later anniversary of the valuation date, with expected deaths and no new business."""
    rows: list[list[object]] = []
    for family in FAMILIES:
        for slot, strata in book.by_table(family):
            cases = [(name, book.parameter(name, slot)) for name, method in METHODS.items() if method.family == family]
            for ahead in range(max(int(strata.left.max()), 1)):
                then = _later(strata, family, book.curves[slot], ahead) if ahead else strata
                errors = _errors(then.by_age(), book.curves[slot], cases) if len(then) else iter(())
                rows += [[name, ahead, *error] for (name, _), error in zip(cases, errors, strict=False)]
    return _frame(rows, "year")


def _later(strata: Strata, family: str, curves: Curves, ahead: int) -> Strata:
    """At a single age the grouped formula is exact, so it also gives each stratum's exact reserve."""
    entry, elapsed = (strata.age - strata.group, 0 * strata.group) if family == "z" else (strata.age, strata.group)
    alive = curves.survival(entry, elapsed, ahead)
    rows = np.flatnonzero((strata.left > ahead) & (alive > 0))
    strata = strata.take(rows)
    totals = {name: getattr(strata, name) * alive[rows] for name in WEIGHTS}
    group = strata.group + (-ahead if family == "z" else ahead)
    return strata.replace(
        **totals, group=group, exact=reserve(family, curves, group, [strata.age.astype(float)], totals)
    )
