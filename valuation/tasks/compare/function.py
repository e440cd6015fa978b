"""Grouped reserves by the seven named methods."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valuation.core.errors import InputError
from valuation.core.totals import whole_if_near
from valuation.files.basis import Basis, as_bases
from valuation.papers.in_book import improvement_errors, rated_errors
from valuation.portfolio.dates import as_date
from valuation.reserves.batch import Batch
from valuation.reserves.contracts import Contracts
from valuation.reserves.merged import Weights, merged_book
from valuation.runs.book import Book, PathLike, Setup, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.tasks.compare import accuracy, totals
from valuation.tasks.compare.all_products import AllProducts
from valuation.tasks.compare.methods import AUXILIARY, METHODS, auxiliary
from valuation.tasks.compare.page import compare_report
from valuation.tasks.compare.ranking import rankings
from valuation.tasks.compare.strata import GroupedBook, Parameters
from valuation.tasks.group.quarters import quarter_of

_ANY_DATE = dt.date(2000, 12, 31)  # a book without a date has no generations


def _grouped(running: Run, setup: Setup, parameters: Parameters, generalised: AllProducts | None = None) -> GroupedBook:
    contracts, weights = running.walk(setup, merged_book)["merged"].merged()
    return GroupedBook(contracts, weights, setup.bases, parameters, generalised)


def compare(
    book: Book | PathLike,
    *,
    m0: int = 15,
    t0: int = 15,
    c: float | None = None,
    materiality: float = 0.001,
    out: PathLike | None = None,
) -> Result:
    """The seven named methods, and that of `group`, against the seriatim net reserve.

    `c` is Makeham's constant for Lidstone's Z, fitted to each table if it is not given. `materiality` is a share of
    the book's net reserve. Tables: `ranking`, and for the seven `accuracy`, `methods`, `by_group`, `coverage`, `sweep`
    and `run_off`; `rated`, `improvement`.
    """
    if not 0 <= materiality < 1:
        raise InputError("materiality is a share of the net reserve: write 0.1 % as 0.001.")
    setup, parameters = setup_of(book), Parameters(m0, t0, c)
    with Run("compare", out, ["accuracy.parquet", "methods.csv", "ranking.csv"]) as running:
        quarter = quarter_of(setup.date or _ANY_DATE)
        grouped = _grouped(running, setup, parameters, generalised := AllProducts(setup.bases, quarter))
        groups = accuracy.accuracy(grouped)
        tables = {
            "accuracy": groups,
            **rankings(groups, grouped, generalised, quarter, materiality),
            "by_group": accuracy.summed_errors(groups, ["method", "group"]),
            "coverage": accuracy.coverage(grouped),
            "sweep": accuracy.sweep(grouped),
            "run_off": accuracy.run_off(grouped),
            "rated": rated_errors(grouped.contracts, grouped.weights, setup.bases),
            "improvement": improvement_errors(grouped.contracts, grouped.weights, setup.bases),
        }
        control = {"policies": whole_if_near(grouped.weights.policies.sum()), "net_reserve": grouped.exact.sum()}
        return running.finish(tables, control, compare_report, {"m0": m0, "t0": t0, "c": c, "materiality": materiality})


def group_totals(book: Book | PathLike, *, m0: int = 15, t0: int = 15, c: float | None = None) -> pd.DataFrame:
    """The additive totals of every method's groups, for `value_groups`.

    Combine them with `a.add(b, fill_value=0)` and `a.sub(b, fill_value=0)`. Both must be for one valuation date and
    the same m0, t0 and c; a c that is fitted depends on the book's ages, so give it.
    """
    with Run("group-totals") as running:
        grouped = _grouped(running, setup := setup_of(book), Parameters(m0, t0, c))
    running.warn()
    return totals.group_totals(grouped, setup.date)


def value_groups(
    group_totals: pd.DataFrame,
    basis: Basis | Mapping[str, Basis],
    *,
    years_later: int = 0,
    date: dt.date | str | None = None,
) -> pd.DataFrame:
    """Each group's `mean_age` and `estimate` from its totals alone, on the bases that they were built with.

    `years_later` moves the valuation date by whole years. Z groups that mature drop out; every other exit, and any
    policy of a t group whose premiums end, must have been subtracted. With `date`, totals that do not give the
    reserve of that day are refused.
    """
    if years_later not in range(101):
        raise InputError("years_later must be a whole number from 0 to 100.")
    totals.check_date(group_totals, None if date is None else as_date(date), int(years_later))
    return totals.value_totals(group_totals, as_bases(basis), years_later)


def _policies(batch: Batch) -> dict[str, Any]:
    valued = batch.valued
    return {"ids": [batch.ids_of(valued.rows)], "contracts": [valued.each_contract()], "weights": [Weights.of(valued)]}


def auxiliary_numbers(book: Book | PathLike, *, m0: int = 15, t0: int = 15, c: float | None = None) -> pd.DataFrame:
    """Each policy's fixed auxiliary number, a column a method, empty where the method cannot take it."""
    setup, parameters = setup_of(book), Parameters(m0, t0, c)
    with Run("auxiliary-numbers") as running:
        parts = running.walk(setup, _policies)
    running.warn()
    grouped = GroupedBook(Contracts.join(parts["contracts"]), Weights.join(parts["weights"]), setup.bases, parameters)
    frame = pd.DataFrame({"policy_id": pa.chunked_array(parts["ids"]).to_pandas()})
    for name, method in METHODS.items():
        rows, numbers = grouped.rows(method.family), np.full((len(AUXILIARY), len(frame)), np.nan)
        for slot, _ in grouped.by_table(method.family):
            mine = np.flatnonzero(grouped.takes(method.family) & (rows.slot == slot))
            for at, equation in enumerate(method.equations(grouped.curves[slot], grouped.parameter(name, slot))):
                numbers[at, mine] = auxiliary(equation, rows.age[mine], rows.premium[mine], rows.sum_insured[mine])
        frame[name] = numbers[0]
    return frame.assign(ruch_t_claims=numbers[1])
