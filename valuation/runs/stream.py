"""One pass over a book: every batch visited, the totals added, duplicate ids and invalid rows dealt with."""

from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from valuation.core.errors import InputError
from valuation.core.limits import MAX_COLUMNS
from valuation.core.progress import progress
from valuation.core.words import count
from valuation.portfolio.control import Control
from valuation.portfolio.ids import Duplicates
from valuation.portfolio.in_force import STATES
from valuation.portfolio.statuses import EXITS
from valuation.runs.engines import Threads
from valuation.runs.visit import Outcome, Stream, add, repeated_hashes

_HASHES_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Reading:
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

    def refuse_other_totals(self, name: str, control: Control) -> None:
        if faults := control.faults(self.rows["read"], self.totals.get("sums_insured", np.zeros(4))):
            raise InputError(
                f"{name} does not agree with [control]. Nothing was written.\n  "
                + "\n  ".join([*faults, *self.errors])
                + "\nExport the file again if it was cut short, or enter this extract's totals, over all its rows."
            )


def walk(stream: Stream, engine: Threads) -> Reading:
    """Duplicates show only at the end. If there are any, the book is walked again with every copy marked invalid."""
    totals = _totals(stream, engine)
    if duplicates := _duplicates(stream, engine, totals):
        stream.sink.clear()
        totals = _totals(replace(stream, duplicates=duplicates), engine)
    del totals["hashes"]
    states = dict(zip(STATES, map(int, totals["states"]), strict=True))
    states = {name: rows for name, rows in states.items() if rows or name not in EXITS}
    read = sum(states.values())
    notes = [*totals.get("notes", []), *(note for reader in stream.readers for note in reader.all_notes())]
    rows = {"read": read, "valued": states["valued"], "excluded": read - states["valued"]} | states
    warnings = [*list(dict.fromkeys(notes))[:20], *totals["unused"].lines(MAX_COLUMNS), *totals["warnings"].lines()]
    return Reading(totals, rows, totals["errors"].lines(), warnings)


def _totals(stream: Stream, engine: Threads) -> Outcome:
    sizes = [reader.sheet.rows for reader in stream.readers]
    expected = None if None in sizes else sum(size or 0 for size in sizes)
    totals: Outcome = {}
    outcomes: Any = engine.outcomes(stream)
    with closing(outcomes), progress.get()() as show:
        for outcome in outcomes:
            totals = add(totals, outcome)
            if "states" in totals:
                show(int(totals["states"].sum()), expected)
    read = totals["states"].sum() if "states" in totals else 0
    if not read and stream.readers[0].sheet.path:
        raise InputError(f"{stream.readers[0].sheet.name} holds no policies. Check the export.")
    if expected not in (None, read):
        raise InputError(f"The portfolio declares {expected:,} rows, but {read:,} could be read. Export it again.")
    return totals


def _duplicates(stream: Stream, engine: Threads, totals: Outcome) -> Duplicates | None:
    shares = min(int(totals["states"].sum()) // _HASHES_AT_ONCE + 1, 256)
    found = engine.map(repeated_hashes, ((totals["hashes"], share, shares) for share in range(shares)))
    if not len(suspects := np.concatenate(list(found))):
        return None
    return Duplicates.confirm(suspects, (ids for reader in stream.readers for ids in reader.live_ids()))
