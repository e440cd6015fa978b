"""Grouped reserves and model points."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valuation.api.reserves import merged_cells, warn
from valuation.approximations.in_book import improvement_errors, rated_errors
from valuation.core.errors import InputError
from valuation.core.words import count
from valuation.files.parquet import OUR_WORDS
from valuation.grouping import accuracy, candidates, model_points, totals
from valuation.grouping.methods import AUXILIARY, METHODS, auxiliary
from valuation.grouping.strata import GroupedBook, Parameters
from valuation.mortality.bases import Bases
from valuation.mortality.basis import Basis
from valuation.portfolio.cells import Cells
from valuation.report.grouping import compare_report, compress_report
from valuation.runs.book import Book, PathLike, as_book
from valuation.runs.result import Result
from valuation.runs.work import Work
from valuation.seriatim.batch import Batch
from valuation.seriatim.cell_book import Weights


def _grouped(work: Work, book: Book, parameters: Parameters) -> GroupedBook:
    cells, weights = work.walk(book, merged_cells)["cells"].merged()
    return GroupedBook(cells, weights, book._bases, parameters)


def compare(
    book: Book | PathLike,
    *,
    m0: int = 15,
    t0: int = 15,
    c: float | None = None,
    materiality: float = 0.001,
    out: PathLike | None = None,
) -> Result:
    """The seven grouped methods against the seriatim net reserve.

    `c` is Makeham's constant for Lidstone's Z, fitted to each table if it is not given. `materiality` is a share of
    the book's net reserve. Tables: `accuracy`, `methods`, `by_group`, `coverage`, `sweep`, `run_off`, `rated`,
    `improvement`.
    """
    if not 0 <= materiality < 1:
        raise InputError("materiality is a share of the net reserve: write 0.1 % as 0.001.")
    book, parameters = as_book(book), Parameters(m0, t0, c)
    with Work("compare", out, ["accuracy.parquet", "methods.csv"]) as work:
        grouped = _grouped(work, book, parameters)
        groups = accuracy.accuracy(grouped)
        tables = {
            "accuracy": groups,
            "methods": accuracy.ranking(groups, grouped, materiality),
            "by_group": accuracy.summed_errors(groups, ["method", "group"]),
            "coverage": accuracy.coverage(grouped),
            "sweep": accuracy.sweep(grouped),
            "run_off": accuracy.run_off(grouped),
            "rated": rated_errors(grouped.cells, grouped.weights, book._bases),
            "improvement": improvement_errors(grouped.cells, grouped.weights, book._bases),
        }
        control = {"policies": int(grouped.weights.policies.sum()), "net_reserve": grouped.exact.sum()}
        return work.finish(tables, control, compare_report, {"m0": m0, "t0": t0, "c": c, "materiality": materiality})


def group_totals(book: Book | PathLike, *, m0: int = 15, t0: int = 15, c: float | None = None) -> pd.DataFrame:
    """The additive totals of every method's groups, for `value_groups`.

    Combine them with `a.add(b, fill_value=0)` and `a.sub(b, fill_value=0)`. Both must be for one valuation date and
    the same m0, t0 and c; a c that is fitted depends on the book's ages, so give it.
    """
    with Work("group-totals") as work:
        grouped = _grouped(work, as_book(book), Parameters(m0, t0, c))
    warn(work)
    return totals.group_totals(grouped).drop(columns="exact")


def value_groups(
    group_totals: pd.DataFrame, basis: Basis | Mapping[str, Basis], *, years_later: int = 0
) -> pd.DataFrame:
    """Each group's `mean_age` and `estimate` from its totals alone, on the bases that they were built with.

    `years_later` moves the valuation date by whole years. Z groups that mature drop out; every other exit, and any
    policy of a t group whose premiums end, must have been subtracted.
    """
    if years_later not in range(101):
        raise InputError("years_later must be a whole number from 0 to 100.")
    return totals.value_totals(group_totals, Bases(basis), years_later)


def _policies(batch: Batch) -> dict[str, Any]:
    placed = batch.valued.placed
    weights = Weights.of(placed.position, placed.records.sum_insured)
    return {"ids": [batch.ids_of(placed.rows)], "cells": [placed.cells], "weights": [weights]}


def auxiliary_numbers(book: Book | PathLike, *, m0: int = 15, t0: int = 15, c: float | None = None) -> pd.DataFrame:
    """Each policy's fixed auxiliary number, a column a method, empty where the method cannot take it."""
    book, parameters = as_book(book), Parameters(m0, t0, c)
    with Work("auxiliary-numbers") as work:
        parts = work.walk(book, _policies)
    warn(work)
    grouped = GroupedBook(Cells.join(parts["cells"]), Weights.join(parts["weights"]), book._bases, parameters)
    frame = pd.DataFrame({"policy_id": pa.chunked_array(parts["ids"]).to_pandas()})
    for name, method in METHODS.items():
        rows, numbers = grouped.rows(method.family), np.full((len(AUXILIARY), len(frame)), np.nan)
        for slot, _ in grouped.by_table(method.family):
            mine = np.flatnonzero(grouped.takes(method.family) & (rows.slot == slot))
            for at, equation in enumerate(method.equations(grouped.curves[slot], grouped.parameter(name, slot))):
                numbers[at, mine] = auxiliary(equation, rows.age[mine], rows.premium[mine], rows.sum_insured[mine])
        frame[name] = numbers[0]
    return frame.assign(ruch_t_claims=numbers[1])


def compress(book: Book | PathLike, points: int = 300, *, out: PathLike | None = None) -> Result:
    """At most `points` real policies, scaled so that together they behave like the book.

    Tables: `model_points` (a portfolio, with each point's `weight`), `totals`, `stresses`, `refixed`, `run_off`.
    """
    if not isinstance(points, Integral) or points < 1:
        raise InputError("points must be a whole number, at least 1.")
    book = as_book(book)
    with Work("compress", out, ["model_points.parquet"]) as work:
        parts = work.walk(book, candidates.collect, book._settings.summary_by)
        cells, weights = parts["cells"].merged()
        chosen, tables = model_points.fit(parts, book._bases, points)
        worst = tables["totals"].relative_error.abs()[: len(candidates.HELD)].max()
        if worst > 1e-8:
            work.warnings.append(
                f"With {count(len(chosen), 'point')}, the totals are out by up to {worst:.1e}. Allow more points."
            )
        control = {
            "policies": int(weights.policies.sum()),
            "cells": len(cells),
            "points": len(chosen),
            "worst_total_error": worst,
        }
        stored = {"model_points": chosen.replace_schema_metadata(OUR_WORDS)}
        return work.finish(
            {"model_points": chosen.to_pandas(), **tables}, control, compress_report, {"points": points}, stored
        )
