"""Sums by labelled groups that add up over batches."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from valuation.core.arrays import Array, Floats, Ints, any_of, differs, distinct, sums_by
from valuation.core.errors import InputError
from valuation.core.limits import MAX_SUMMARY_ROWS

Labels = tuple[Ints, Sequence[Any] | Array | None]
"""Each row's code, and the label of each code; None where the code is its own label."""


class Totals:
    """`policies` is the sum of the `counts`, or counts the rows; the other columns are sums."""

    def __init__(self, keys: list[str], parts: list[dict[str, Array]]) -> None:
        self._keys, self._parts = keys, parts

    @classmethod
    def of(cls, by: Mapping[str, Labels], columns: Mapping[str, Floats], counts: Floats | None = None) -> "Totals":
        size = len(next(iter(columns.values())))
        rows, group = distinct([codes for codes, _ in by.values()], size)
        frame = {
            name: codes[rows] if labels is None else np.asarray(labels, object)[codes[rows]]
            for name, (codes, labels) in by.items()
        }
        if clash := frame.keys() & {"policies", *columns}:
            raise InputError(f"{clash.pop()} is one of the totals, so the totals cannot be split by it.")
        if counts is None or not any_of(differs(counts, 1)):
            frame["policies"] = np.array([size] if len(rows) == 1 else np.bincount(group, None, len(rows)), np.int64)
        else:
            frame["policies"] = sums_by(group, len(rows), [counts])[0]
        frame |= dict(zip(columns, sums_by(group, len(rows), columns.values()), strict=True))
        return cls(list(by), [frame])

    def __add__(self, other: "Totals") -> "Totals":
        both = Totals(self._keys, self._parts + other._parts)
        if len(both._parts) > 32 or sum(len(part["policies"]) for part in both._parts) > 2 * MAX_SUMMARY_ROWS:
            both._parts = [{name: column.to_numpy() for name, column in both.frame().items()}]
        return both

    def frame(self) -> pd.DataFrame:
        parts = pd.DataFrame({name: np.concatenate([part[name] for part in self._parts]) for name in self._parts[0]})
        if not self._keys:
            return counted(pd.DataFrame({name: [column.sum()] for name, column in parts.items()}), "policies")
        frame = parts.groupby(self._keys, as_index=False, dropna=False).sum()
        if len(frame) > MAX_SUMMARY_ROWS:
            raise InputError(
                f"Totals by {', '.join(self._keys)} have over {MAX_SUMMARY_ROWS:,} rows. Use fewer or coarser columns."
            )
        return counted(frame, "policies").sort_values(self._keys, key=_natural, ignore_index=True)


class Largest:
    """The rows with the largest absolute values in one column. These too add up over batches."""

    def __init__(self, frame: pd.DataFrame, column: str, most: int) -> None:
        self._column, self._most = column, most
        self.frame = frame.iloc[largest(frame[column].to_numpy(), most)].reset_index(drop=True)

    def __add__(self, other: "Largest") -> "Largest":
        return Largest(pd.concat([self.frame, other.frame]), self._column, self._most)


def largest(values: Floats, most: int) -> Ints:
    """The places of the largest absolute values, largest first, and the earliest first among equals."""
    size = np.abs(values)
    rows = np.flatnonzero(size >= np.partition(size, -most)[-most]) if 0 < most < len(size) else np.arange(len(size))
    return rows[np.argsort(-size[rows], kind="stable")[:most]]


def _natural(labels: pd.Series) -> pd.Series:
    """Labels that are all numbers sort as numbers."""
    numbers = pd.to_numeric(labels, errors="coerce")
    return numbers if (numbers.notna() | (labels == "")).all() else labels


def column_sums(frame: pd.DataFrame) -> dict[str, float]:
    return {name: column.sum().item() for name, column in frame.select_dtypes("number").items()}


def counted(frame: pd.DataFrame, *names: str) -> pd.DataFrame:
    """Counts of policies as whole numbers, unless a `policy_count` has made fractions of them."""
    counts = {name: frame[name].to_numpy(float) for name in names}
    whole = {name: np.rint(each).astype(np.int64) for name, each in counts.items()}
    return frame.assign(**{name: each for name, each in whole.items() if np.allclose(counts[name], each, 1e-13, 0)})


def whole_if_near(count: float) -> float:
    return counted(pd.DataFrame({"count": [count]}), "count")["count"].item()
