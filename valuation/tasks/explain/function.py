"""Explaining one policy."""

from functools import partial
from pathlib import Path

from valuation.core.errors import InputError
from valuation.core.words import quoted
from valuation.files.writers import write_new
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.tasks.explain.trace import find
from valuation.tasks.explain.workbook import workbook


def explain(book: Book | PathLike, policy_id: str, *, xlsx: PathLike | None = None) -> Result:
    """One policy's working. Tables: `inputs`, `years` and `working`.

    `xlsx` names a new workbook whose live formulas rebuild the reserve from the q column.
    """
    setup, policy_id = setup_of(book), str(policy_id).strip()
    with Run("explain") as running:
        found = running.walk(setup, partial(find, policy_id=policy_id), refuse=False).get("traces", [])
        result = running.finish(found[0].tables() if found else {}, found[0].amounts if found else {}, None)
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
