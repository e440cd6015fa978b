"""Explaining one policy."""

from functools import partial
from pathlib import Path

import pandas as pd

from valuation.core.errors import InputError
from valuation.core.words import quoted
from valuation.files.writers import write_new
from valuation.projection.assumptions import required
from valuation.reserves.kernel import every_duration
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.tasks.explain.trace import Trace, find
from valuation.tasks.explain.workbook import workbook
from valuation.tasks.explain.working import working_table
from valuation.tasks.explain.years import legs_table, years_table


def explain(book: Book | PathLike, policy_id: str, *, xlsx: PathLike | None = None, projection: bool = False) -> Result:
    """One policy's working. Tables: `inputs`, `years`, `working`, `legs` and `conversions`.

    `xlsx` names a new workbook whose live formulas rebuild the reserve from the q columns. `projection` adds a table of
    that name: the best estimate month by month, on the book's assumptions.
    """
    setup, policy_id = setup_of(book), str(policy_id).strip()
    sets = required(setup.assumptions) if projection else None
    with Run("explain") as running:
        job = partial(find, policy_id=policy_id, assumptions=sets)
        found = running.walk(setup, job, sets.needed_columns if sets else (), refuse=False).get("traces", [])
        running.warnings += sets.warnings(setup.date) if sets else []
        result = running.finish(_tables(found[0]) if found else {}, found[0].amounts if found else {}, None)
    if not found:
        reasons = result.excluded.reason[result.excluded.policy_id == policy_id]
        why = (
            f"is not valued: {reasons.iloc[0]}"
            if len(reasons)
            else f'is not in {setup.name}. Ids are text: "007" is not "7"'
        )
        raise InputError(f"Policy {quoted(policy_id)} {why}.")
    if xlsx is not None:
        write_new(Path(xlsx), workbook(found[0]))
    return result


def _tables(trace: Trace) -> dict[str, pd.DataFrame]:
    given = [(name, str(value)) for name, value in trace.inputs.items() if value not in (None, "")]
    year = every_duration(trace.valued.contracts, trace.valued.bases)
    return {
        "inputs": pd.DataFrame(given, columns=["column", "value"]),
        "years": years_table(trace.valued, year),
        "working": working_table(trace.valued),
        "legs": legs_table(trace.valued, year),
        "conversions": trace.conversions,
        **({} if trace.projection is None else {"projection": trace.projection}),
    }
