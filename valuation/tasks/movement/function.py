"""The movement between two books."""

from collections.abc import Callable
from functools import partial, reduce
from itertools import chain

import numpy as np
import pandas as pd

from valuation.core.arrays import Ints
from valuation.core.errors import InputError
from valuation.core.totals import column_sums
from valuation.core.words import count, listing, quoted
from valuation.reserves.amounts import RESERVE_PARTS
from valuation.runs.book import Book, PathLike, Setup, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.runs.visit import Outcome, add
from valuation.tasks.movement.deaths import actual_to_expected
from valuation.tasks.movement.exits import EXIT_HEADERS, Exits, exit_headers, no_exits, read_exits
from valuation.tasks.movement.holdings import set_aside_closing, set_aside_opening
from valuation.tasks.movement.ledger import ITEMS, LEDGER_HEADERS, read_ledger, tied
from valuation.tasks.movement.lists import open_list
from valuation.tasks.movement.matching import Matching
from valuation.tasks.movement.page import movement_report
from valuation.tasks.movement.period import Period
from valuation.tasks.movement.profit import PROFIT
from valuation.tasks.movement.sums import COLUMNS, Movement, News

_PROFIT_FILES = ["profit.parquet", "profit_summary.csv", "deaths.csv", "unmatched_exits.csv"]


def movement(
    opening: Book | PathLike,
    closing: Book | PathLike,
    *,
    exits: pd.DataFrame | PathLike | None = None,
    out: PathLike | None = None,
    ledger: pd.DataFrame | PathLike | None = None,
    tolerance: float = 0.001,
) -> Result:
    """How the reserve moved between two books, matched by `policy_id`.

    `exits` lists `policy_id` and `cause`, and perhaps `date` and `amount`. `ledger` lists `item` and `amount`, and an
    item differs if it is off by more than the share `tolerance`. Tables: `movement` (a row a policy), `summary`,
    `parts`, `exits`, `alterations`, `unmatched_exits`; with dates, amounts or a ledger also `profit` (a row a
    policy), `profit_summary` and `deaths`; and `ledger`.
    """
    if not 0 <= tolerance < 1:
        raise InputError("The tolerance is a share of each item, such as 0.001 for 0.1 %.")
    old, new = setup_of(opening), setup_of(closing)
    period, with_ledger = Period.of(old, new), ledger is not None
    exit_sheet = None if exits is None else open_list(exits, "exits", [*EXIT_HEADERS, *new.settings.columns.values()])
    ledger_sheet = None if ledger is None else open_list(ledger, "ledger", LEDGER_HEADERS)
    with_profit = with_ledger or bool(exit_sheet and exit_headers(exit_sheet, new).keys() & {"date", "amount"})
    files = ["movement.parquet", "summary.csv", *_PROFIT_FILES * with_profit, *["ledger.csv"] * with_ledger]
    with Run("movement", out, files) as running:
        for sheet in filter(None, (exit_sheet, ledger_sheet)):
            running.note_input(sheet.path)
        listed = read_exits(exit_sheet, new) if exit_sheet else no_exits()
        booked, notes = read_ledger(ledger_sheet, new) if ledger_sheet else ({}, [])
        moving = partial(Movement, period, listed.causes, with_profit=with_profit, with_ledger=with_ledger)
        totals = _totals(running, old, new, listed, moving, with_profit)
        running.warnings += [*listed.notes, *notes, *totals["doubts"].lines()]
        summary = totals["summary"].frame()
        control = column_sums(summary[["policies", *COLUMNS]])
        control = (
            {name: control[name] for name in list(control)[:-2]} | {"worst_unexplained": max(totals["worst"])} | control
        )
        tables = {
            "movement": running.per_policy("movement", totals["movement"]),
            "summary": summary,
            "exits": totals["exits"].frame(),
            "alterations": totals["alterations"].frame,
            "parts": totals["parts"],
            "unmatched_exits": _unmatched(listed, totals["strangers"], totals["still_in_force"], running.warnings),
        }
        if with_profit:
            tables["profit"] = running.per_policy("profit", totals["profit"])
            tables["profit_summary"] = by_product = totals["profit_summary"].frame()
            tables["deaths"] = actual_to_expected(totals["deaths"].frame())
            control |= column_sums(by_product[PROFIT])
        if ledger_sheet:
            tables["ledger"] = table = tied(booked, dict(zip(ITEMS, totals["implied"], strict=True)), tolerance)
            control["ledger_differences"] = int(table.differs.sum())
            if lacking := table.item[table.ledger.isna() & (table.implied != 0)].tolist():
                running.warnings.append(f"{ledger_sheet.name} lacks {listing(lacking)}, which the policies imply.")
        return running.finish(tables, control, movement_report, {"tolerance": tolerance} if with_ledger else None)


def _totals(
    running: Run, old: Setup, new: Setup, listed: Exits, moving: Callable[..., Movement], with_profit: bool
) -> Outcome:
    """Value both books and set them aside, match them, and then work through each batch with its successors."""
    with running.engine(new if new.scheduler or not old.scheduler else old) as engine:
        folder = running.scratch
        before, after = (
            running.walk(
                book, partial(job, folder=folder, for_profit=with_profit), _sex(book) if with_profit else (), label
            )
            for label, book, job in (("opening", old, set_aside_opening), ("closing", new, set_aside_closing))
        )
        matching = Matching(before["ids"], after["holdings"], after["exited"], listed.spill(folder), folder)
        successors, exited, entries, added, strangers = map(
            list, zip(*engine.map(matching.match, matching.ranges()), strict=True)
        )
        for spill in (*before["ids"], *after["holdings"]):
            spill.path.unlink()
        if sum(map(len, before["ids"])) and sum(map(len, added)) and not sum(map(len, successors)):
            running.warnings.append("No policy_id is in both books. Check that both write their ids alike.")
        work, news = moving(running.sink), News(successors, exited, entries)
        with_new = [n for n in range(len(after["holdings"])) if any(each.size(n, n + 1) for each in added)]
        outcomes = chain(
            engine.map(work.of_opening, ((n, each, news) for n, each in enumerate(before["holdings"]))),
            engine.map(work.of_new, ((n, added) for n in with_new)),
        )
        parts = pd.DataFrame({"part": RESERVE_PARTS, "opening": before["parts"], "closing": after["parts"]})
        return reduce(
            add, outcomes, {"strangers": strangers, "parts": parts.assign(change=parts.closing - parts.opening)}
        )


def _sex(book: Setup) -> list[str]:
    """The deaths are shown by sex also where the tables are not, if the book has the column."""
    return ["sex"] if all(reader.translation.has("sex") for reader in book.readers([])) else []


def _unmatched(listed: Exits, strangers: list[Ints], staying: list[Ints], warnings: list[str]) -> pd.DataFrame:
    reasons = {"not in force in the opening book": strangers, "still in force in the closing book": staying}
    frames = [
        listed.frame(np.sort(np.concatenate(entries))).assign(reason=reason) for reason, entries in reasons.items()
    ]
    warnings += [
        f"{listed.name}: {count(len(frame), 'listed policy')} {frame.reason[0]}, such as {quoted(frame.policy_id[0])}."
        for frame in frames
        if len(frame)
    ]
    return pd.concat(frames, ignore_index=True)
