"""The movement's way through the data: value both books, match them, and work through each batch."""

from dataclasses import replace
from functools import partial, reduce
from itertools import chain

import pandas as pd

from valuation.reserves.amounts import RESERVE_PARTS
from valuation.runs.book import Setup
from valuation.runs.run import Run
from valuation.runs.visit import Outcome, add
from valuation.tasks.movement.exits import Exits
from valuation.tasks.movement.holdings import set_aside_closing, set_aside_opening
from valuation.tasks.movement.matching import Matching
from valuation.tasks.movement.sums import Movement, News


def totals_of(running: Run, old: Setup, new: Setup, listed: Exits, work: Movement) -> Outcome:
    """What the batches add up to, with the `parts` of the reserve and the exits that are `strangers`."""
    with running.engine(old if old.scheduler and not new.scheduler else new) as engine:
        folder, for_profit = running.scratch, work.with_profit
        before, after = (
            running.walk(
                book, partial(job, folder=folder, for_profit=for_profit), _wanted(book, for_profit), label, light=True
            )
            for label, book, job in (("opening", old, set_aside_opening), ("closing", new, set_aside_closing))
        )

        matching = Matching(before["ids"], after["holdings"], after["exited"], listed.spill(folder), folder)
        shared = engine.shared(matching)
        matched = engine.map(Matching.match, ((shared, *each) for each in matching.ranges()))
        successors, exited, entries, added, strangers = map(list, zip(*matched, strict=True))
        for spill in (*matching.opening, *matching.closing):
            spill.path.unlink()
        if any(map(len, matching.opening)) and any(map(len, added)) and not any(map(len, successors)):
            running.warnings.append("No policy_id is in both books. Check that both write their ids alike.")

        shared, news = engine.shared(replace(work, sink=running.sink)), engine.shared(News(successors, exited, entries))
        with_new = [n for n in range(len(matching.closing)) if any(each.size(n, n + 1) for each in added)]
        outcomes = chain(
            engine.map(Movement.of_opening, ((shared, n, each, news) for n, each in enumerate(before["holdings"]))),
            engine.map(Movement.of_new, ((shared, n, added) for n in with_new)),
        )
        totals: Outcome = reduce(add, outcomes, {})
    parts = pd.DataFrame({"part": RESERVE_PARTS, "opening": before["parts"], "closing": after["parts"]})
    return totals | {"strangers": strangers, "parts": parts.assign(change=parts.closing - parts.opening)}


def _wanted(book: Setup, for_profit: bool) -> list[str]:
    """Deaths are shown by sex also where the tables are not, if the book has the column."""
    return ["sex"] if for_profit and all(reader.translation.has("sex") for reader in book.readers([])) else []
