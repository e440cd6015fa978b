"""Closing a quarter and auditing it."""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import chain, product
from pathlib import Path

import numpy as np
import pandas as pd

from valuation.approximations.moser import crossings
from valuation.audit import holdings, sample, trace
from valuation.audit import reconcile as reconciling
from valuation.audit import sensitivity as stressing
from valuation.audit.basis_change import RUN_OFF, BasisChange
from valuation.audit.exits import CAUSES, EXIT_HEADERS, read_exits
from valuation.audit.movement import COLUMNS, Movement
from valuation.core.arrays import slices
from valuation.core.errors import InputError
from valuation.core.words import listing, quoted
from valuation.files.sources import open_sheet
from valuation.files.writers import write_new
from valuation.intake.frames import FrameSheet
from valuation.intake.sheet import InputSettings, Sheet
from valuation.report import audit as reports
from valuation.report.workbook import workbook
from valuation.runs.book import Book, PathLike, as_book
from valuation.runs.engines import Threads
from valuation.runs.result import Result
from valuation.runs.visit import Outcome, add
from valuation.runs.work import Work

_COUNTS = ["rising", "falling", "differences"]


def _counted(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype({name: "int64" for name in _COUNTS if name in frame})


def _sums(frame: pd.DataFrame) -> dict[str, float]:
    return {name: column.sum().item() for name, column in frame.select_dtypes("number").items()}


def movement(
    opening: Book | PathLike,
    closing: Book | PathLike,
    *,
    exits: pd.DataFrame | PathLike | None = None,
    out: PathLike | None = None,
) -> Result:
    """How the reserve moved between two books, matched by `policy_id`.

    `exits` lists `policy_id` and `cause`. Tables: `movement` (a row a policy), `summary`, `exits`, `alterations`.
    """
    books = {"opening": as_book(opening), "closing": as_book(closing)}
    first, last = (book._calendar for book in books.values())
    if not first or not last or first.date > last.date:
        raise InputError("Both books need a valuation date, and the opening one must not be the later. Swap them.")
    if books["opening"]._bases.shapes != books["closing"]._bases.shapes:
        raise InputError("Both books must have the same rating_shapes, in the same order.")
    with Work("movement", out, ["movement.parquet", "summary.csv"]) as work:
        old, new = (
            holdings.Holdings.of(work.walk(book, holdings.collect, label=label), book._bases, calendar)
            for (label, book), calendar in zip(books.items(), (first, last), strict=True)
        )
        successor = new.find(old.ids, old.hashes)
        cause, causes = np.zeros(len(successor), np.int16), CAUSES
        if exits is not None:
            renamed = books["closing"]._settings.columns
            if isinstance(exits, pd.DataFrame):
                sheet: Sheet = FrameSheet(exits, "exits")
            else:
                settings = InputSettings(hint="Save the exits alone, as UTF-8 CSV")
                sheet = open_sheet(Path(exits), Path(exits).name, settings, [*EXIT_HEADERS, *renamed.values()])
                work.note_input(Path(exits).absolute())
            cause, causes, notes = read_exits(sheet, renamed, old, successor)
            work.warnings += notes
        is_new = np.ones(len(new.hashes), bool)
        is_new[successor[successor >= 0]] = False
        if len(successor) and is_new.all() and len(is_new):
            work.warnings.append("No policy_id is in both books. Check that both write their ids alike.")
        moving, added = Movement(old, new, successor, cause, causes, work.sink.table), np.flatnonzero(is_new)
        threads, step = Threads(books["closing"]._workers), books["closing"]._batch_size
        parts = chain(
            threads.map(
                moving.of_old, ((f"0-{n:06}", rows) for n, rows in enumerate(slices(max(len(successor), 1), step)))
            ),
            threads.map(moving.of_new, ((f"1-{n:06}", added[rows]) for n, rows in enumerate(slices(len(added), step)))),
        )
        totals: Outcome = reduce(add, parts, {})
        tables = {
            "movement": work.per_policy("movement", totals["movement"]),
            "summary": totals["summary"].frame(),
            "exits": totals["exits"].frame(),
            "alterations": totals["alterations"].frame,
        }
        control = _sums(tables["summary"][["policies", *COLUMNS]]) | {"worst_unexplained": max(totals["worst"])}
        return work.finish(tables, control, reports.movement_report)


def reconcile(
    book: Book | PathLike,
    *,
    absolute: float = 0.01,
    relative: float = 1e-6,
    by: Sequence[str] | None = None,
    out: PathLike | None = None,
) -> Result:
    """The recomputed `reserve` against `booked_reserve`. A policy differs if the gap exceeds both tolerances.

    `by` defaults to the book's `summary_by`. Tables: `reconciliation` (a row a policy), `summary`, `causes`, and
    `largest` (up to 1,000 differences, the largest first).
    """
    if not (absolute >= 0 and 0 <= relative < 1):
        raise InputError("The tolerances must not be negative, and the relative one is a fraction such as 0.0001.")
    book = as_book(book)
    by = list(dict.fromkeys(book._settings.summary_by if by is None else [by] if isinstance(by, str) else by))
    with Work("reconcile", out, ["reconciliation.parquet", "summary.csv"]) as work:
        job = partial(reconciling.reconcile, tolerance=reconciling.Tolerance(absolute, relative), by=by)
        totals = work.walk(book, job, ["booked_reserve", *by])
        summary, causes = (
            _counted(totals[name].frame()).sort_values(
                "absolute_difference", ascending=False, kind="stable", ignore_index=True
            )
            for name in ("summary", "causes")
        )
        per_policy = work.per_policy("reconciliation", totals["reconciliation"])
        tables = {
            "reconciliation": per_policy,
            "summary": summary,
            "causes": causes,
            "largest": totals["largest"].frame,
        }
        return work.finish(
            tables, _sums(summary), reports.reconcile_report, {"absolute": absolute, "relative": relative, "by": by}
        )


def sensitivity(
    book: Book | PathLike,
    *,
    mortality: Sequence[float] = (-0.2, -0.1, 0.1, 0.2),
    interest: Sequence[float] = (-0.01, -0.005, 0.005, 0.01),
    out: PathLike | None = None,
) -> Result:
    """The reserve for each pair of stresses, premiums held: 0.1 is mortality +10 %, 0.01 interest +1 point.

    No stress is always part of the grid. Tables: `sensitivity` (by product) and `summary`.
    """
    book = as_book(book)
    axes = {
        "mortality": sorted({0.0, *map(float, np.ravel(mortality))}),
        "interest": sorted({0.0, *map(float, np.ravel(interest))}),
    }
    grid = list(product(axes["mortality"], axes["interest"]))
    for point in grid:
        book._bases.stressed(*point)
    with Work("sensitivity", out, ["sensitivity.parquet"]) as work:
        tables = stressing.tabulate(work.walk(book, partial(stressing.stress, grid=grid)), grid)
        base = tables["summary"].query("mortality == 0 and interest == 0")
        return work.finish(
            tables, _sums(base[["policies", "net_reserve", "reserve"]]), reports.sensitivity_report, axes
        )


def basis_change(
    old: Book | PathLike, new: Book | PathLike, *, premiums: str = "refixed", out: PathLike | None = None
) -> Result:
    """The policies of `old`, at its date, on its own bases and on those of `new`, which must have the same names.

    `premiums` are "refixed" on the new bases (Moser's case) or "held". Tables: `basis_change` (a row a policy),
    `summary`, `by_duration`, `run_off`, `example` (one policy's difference by duration) and `crossings`.
    """
    old, new = as_book(old), as_book(new)
    if premiums not in ("refixed", "held"):
        raise InputError('premiums must be "refixed" or "held".')
    if missing := [name for name in old.bases if name not in new.bases and new._bases.named]:
        raise InputError(
            f"The new bases lack {listing(missing)}. Give each basis the name that it has in the old ones."
        )
    if old._bases.shapes != new._bases.shapes:
        raise InputError("The old and the new bases must have the same rating_shapes, in the same order.")
    with Work("basis-change", out, ["basis_change.parquet", "summary.csv"]) as work:
        changed = old._on_bases_of(new)
        readers = {reader.sheet.name: reader for reader in changed._readers([])}
        wanted = list(set.intersection(*(set(reader.headers) for reader in readers.values())))
        bases = new._bases.priced_by(old._bases) if premiums == "held" else new._bases
        work.note_book(old, "old")
        work.note_book(changed, "new")
        totals = work.walk(old, BasisChange(readers, bases, premiums == "held"), wanted, label="old")
        by_duration = _counted(totals["by_duration"].frame())
        summary = by_duration.drop(columns="duration").groupby("product", as_index=False).sum()
        years = pd.DataFrame(totals["run_off"], columns=RUN_OFF)
        years = (
            years.loc[: years.index[years.any(axis=1)].max() if years.any(axis=None) else 0]
            .rename_axis("year")
            .reset_index()
        )
        years.insert(3, "difference", years.new - years.old)
        policy, _, curve = next(totals["example"].frame.itertuples(index=False), ("", 0, np.zeros(0)))
        curves = {"run_off": years.difference.to_numpy(), "example": curve}
        found = [
            (name, at)
            for name, each in curves.items()
            for at in crossings(each, 1e-4 * np.abs(each).max(initial=0) + 1e-9)
        ]
        tables = {
            "basis_change": work.per_policy("basis_change", totals["basis_change"]),
            "summary": summary,
            "by_duration": by_duration,
            "run_off": years,
            "example": pd.DataFrame({"duration": np.arange(len(curve)), "difference": curve}),
            "crossings": pd.DataFrame(found, columns=["curve", "at"]),
        }
        return work.finish(
            tables, _sums(summary) | {"example": policy}, reports.basis_change_report, {"premiums": premiums}
        )


def explain(book: Book | PathLike, policy_id: str, *, xlsx: PathLike | None = None) -> Result:
    """One policy's working. Tables: `inputs`, `years` and `working`.

    `xlsx` names a new workbook whose live formulas rebuild the reserve from the q column.
    """
    book, policy_id = as_book(book), str(policy_id).strip()
    with Work("explain") as work:
        found = work.walk(book, partial(trace.find, policy_id=policy_id), refuse=False).get("traces", [])
        result = work.finish(found[0].tables() if found else {}, found[0].amounts if found else {}, None)
    if not found:
        reasons = result.excluded.reason[result.excluded.policy_id == policy_id]
        why = (
            f"is not valued: {reasons.iloc[0]}"
            if len(reasons)
            else f'is not in {book._name}. Ids are text: "007" is not "7"'
        )
        raise InputError(f"Policy {quoted(policy_id)} {why}.")
    if xlsx is not None:
        write_new(Path(xlsx), workbook(found[0]))
    return result


def audit_sample(reserves: pd.DataFrame, *, largest: int = 10, size: int = 25, seed: int = 0) -> pd.DataFrame:
    """Rows of a table of reserves: the `largest`, and a monetary-unit sample of `size` units from the rest.

    `selection` says which. A policy above the sampling `interval` may take several `hits`.
    """
    if not isinstance(reserves, pd.DataFrame) or "reserve" not in reserves or min(largest, size, seed) < 0:
        raise InputError(
            "Give a DataFrame with a reserve column, such as run(...).reserves, and counts and a seed from 0."
        )
    return sample.draw(reserves, largest, size, seed)
