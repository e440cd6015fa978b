"""The movement between two books."""

from functools import reduce
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from valuation.core.arrays import slices
from valuation.core.errors import InputError
from valuation.core.totals import column_sums
from valuation.files.sources import open_sheet
from valuation.intake.frames import FrameSheet
from valuation.intake.sheet import InputSettings, Sheet
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.engines import Threads
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.runs.visit import Outcome, add
from valuation.tasks.movement.exits import CAUSES, EXIT_HEADERS, read_exits
from valuation.tasks.movement.holdings import Holdings, collect
from valuation.tasks.movement.page import movement_report
from valuation.tasks.movement.sums import COLUMNS, Movement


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
    books = {"opening": setup_of(opening), "closing": setup_of(closing)}
    first, last = (setup.calendar for setup in books.values())
    if not first or not last or first.date > last.date:
        raise InputError("Both books need a valuation date, and the opening one must not be the later. Swap them.")
    if books["opening"].bases.shapes != books["closing"].bases.shapes:
        raise InputError("Both books must have the same rating_shapes, in the same order.")
    with Run("movement", out, ["movement.parquet", "summary.csv"]) as running:
        old, new = (
            Holdings.of(running.walk(setup, collect, label=label), setup.bases, calendar)
            for (label, setup), calendar in zip(books.items(), (first, last), strict=True)
        )
        successor = new.find(old.ids, old.hashes)
        cause, causes = np.zeros(len(successor), np.int16), CAUSES
        if exits is not None:
            renamed = books["closing"].settings.columns
            if isinstance(exits, pd.DataFrame):
                sheet: Sheet = FrameSheet(exits, "exits")
            else:
                settings = InputSettings(hint="Save the exits alone, as UTF-8 CSV")
                sheet = open_sheet(Path(exits), Path(exits).name, settings, [*EXIT_HEADERS, *renamed.values()])
                running.note_input(Path(exits).absolute())
            cause, causes, notes = read_exits(sheet, renamed, old, successor)
            running.warnings += notes
        is_new = np.ones(len(new.hashes), bool)
        is_new[successor[successor >= 0]] = False
        if len(successor) and is_new.all() and len(is_new):
            running.warnings.append("No policy_id is in both books. Check that both write their ids alike.")
        moving, added = Movement(old, new, successor, cause, causes, running.sink.table), np.flatnonzero(is_new)
        threads, step = Threads(books["closing"].workers), books["closing"].batch_size
        parts = chain(
            threads.map(
                moving.of_old, ((f"0-{n:06}", rows) for n, rows in enumerate(slices(max(len(successor), 1), step)))
            ),
            threads.map(moving.of_new, ((f"1-{n:06}", added[rows]) for n, rows in enumerate(slices(len(added), step)))),
        )
        totals: Outcome = reduce(add, parts, {})
        tables = {
            "movement": running.per_policy("movement", totals["movement"]),
            "summary": totals["summary"].frame(),
            "exits": totals["exits"].frame(),
            "alterations": totals["alterations"].frame,
        }
        control = column_sums(tables["summary"][["policies", *COLUMNS]]) | {"worst_unexplained": max(totals["worst"])}
        return running.finish(tables, control, movement_report)
