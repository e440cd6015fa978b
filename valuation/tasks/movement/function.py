"""The movement between two books."""

import numpy as np
import pandas as pd

from valuation.core.arrays import Ints
from valuation.core.errors import InputError
from valuation.core.totals import column_sums
from valuation.core.words import count, listing, quoted
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.tasks.movement.deaths import actual_to_expected
from valuation.tasks.movement.exits import EXIT_HEADERS, Exits, exit_headers, no_exits, read_exits
from valuation.tasks.movement.ledger import ITEMS, LEDGER_HEADERS, read_ledger, tied
from valuation.tasks.movement.lists import open_list
from valuation.tasks.movement.page import movement_report
from valuation.tasks.movement.passes import totals_of
from valuation.tasks.movement.period import Period
from valuation.tasks.movement.profit import PROFIT
from valuation.tasks.movement.sums import FIRST_COLUMNS, LAST_COLUMNS, Movement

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
        work = Movement(period, listed.causes, running.sink, with_profit, with_ledger)
        totals = totals_of(running, old, new, listed, work)
        running.warnings += [*listed.notes, *notes, *totals["doubts"].lines()]
        summary = totals["summary"].frame()
        control = column_sums(summary[["policies", *FIRST_COLUMNS]]) | {"worst_unexplained": max(totals["worst"])}
        control |= column_sums(summary[LAST_COLUMNS])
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
