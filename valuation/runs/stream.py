"""One pass over a book: every batch visited, the totals added, duplicate ids and invalid rows dealt with."""

from collections.abc import Callable
from contextlib import closing
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from valuation.core.errors import InputError
from valuation.core.words import count
from valuation.intake.text import as_text
from valuation.portfolio.cells import STATES
from valuation.portfolio.ids import Duplicates
from valuation.runs.engines import Threads
from valuation.runs.visit import Outcome, Visitor, add, repeated_hashes

progress: ContextVar[Callable[[int, int | None], None] | None] = ContextVar("progress", default=None)
"""Called with the rows done so far, and the rows in all where that is known."""

_HASHES_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Pass:
    totals: Outcome
    rows: dict[str, int]
    errors: list[str]
    warnings: list[str]

    def refuse_invalid(self, name: str, remedy: str) -> None:
        if invalid := self.rows["invalid"]:
            raise InputError(
                f"{name}: {invalid:,} of {count(self.rows['read'], 'row')} {'is' if invalid == 1 else 'are'} invalid. "
                + "Nothing was written.\n  "
                + "\n  ".join(self.errors)
                + f"\n{remedy}"
            )


def walk(visitor: Visitor, engine: Threads) -> Pass:
    """Duplicates show only at the end. If there are any, the book is walked again with every copy marked invalid."""
    totals = _totals(visitor, engine)
    if duplicates := _duplicates(visitor, engine, totals):
        visitor.sink.clear()
        totals = _totals(replace(visitor, duplicates=duplicates), engine)
    del totals["hashes"]
    states = dict(zip(STATES, map(int, totals["states"]), strict=True))
    read = sum(states.values())
    notes = [*totals.get("notes", []), *(note for reader in visitor.readers for note in reader.all_notes())]
    rows = {"read": read, "valued": states["valued"], "excluded": read - states["valued"]} | states
    return Pass(totals, rows, totals["errors"].lines(), [*list(dict.fromkeys(notes))[:20], *totals["warnings"].lines()])


def _totals(visitor: Visitor, engine: Threads) -> Outcome:
    sizes = [reader.sheet.rows for reader in visitor.readers]
    expected = None if None in sizes else sum(size or 0 for size in sizes)
    totals: Outcome = {}
    outcomes: Any = engine.outcomes(visitor)
    with closing(outcomes):
        for outcome in outcomes:
            totals = add(totals, outcome)
            if (show := progress.get()) and "states" in totals:
                show(int(totals["states"].sum()), expected)
    read = totals["states"].sum() if "states" in totals else 0
    if not read and visitor.readers[0].sheet.path:
        raise InputError(f"{visitor.readers[0].sheet.name} holds no policies. Check the export.")
    if expected not in (None, read):
        raise InputError(f"The portfolio declares {expected:,} rows, but {read:,} could be read. Export it again.")
    return totals


def _duplicates(visitor: Visitor, engine: Threads, totals: Outcome) -> Duplicates | None:
    shares = min(int(totals["states"].sum()) // _HASHES_AT_ONCE + 1, 256)
    found = engine.map(repeated_hashes, ((totals["hashes"], share, shares) for share in range(shares)))
    if not len(suspects := np.concatenate(list(found))):
        return None
    ids = (
        as_text(chunk.cells[reader.headers["policy_id"]])
        for reader in visitor.readers
        for chunk in reader.sheet.scan([reader.headers["policy_id"]])
    )
    return Duplicates.confirm(suspects, ids)
