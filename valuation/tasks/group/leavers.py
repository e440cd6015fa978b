"""Taking leavers out of the totals. Each must be found there, on the terms that its row gives."""

from dataclasses import replace
from functools import partial

import pyarrow as pa

from valuation.core.errors import InputError
from valuation.core.words import count, fold
from valuation.portfolio.stand_ins import ALL_COLUMNS
from valuation.portfolio.statuses import PAID_UP, status_of
from valuation.runs.book import Setup
from valuation.runs.run import Run
from valuation.runs.visit import Outcome
from valuation.tasks.group.id_lists import among, besides, joined, refuse
from valuation.tasks.group.ledger import Ledger
from valuation.tasks.group.members import holds, holds_id
from valuation.tasks.group.sums import grouping


def without_leavers(running: Run, book: Setup, ledger: Ledger) -> tuple[Ledger, pa.Array]:
    """Also the ids of the leavers that had not started, and that the totals do not hold.

    The status of an exit hides whether the policy was in force or paid up. Its fingerprint tells which, but for
    one in 65,536, whose two fingerprints are the same.
    """
    kept, members = joined(ledger.kept()["policy_id"]), ledger.members().fingerprint.to_numpy()

    def read(extract: Setup, apart: pa.Array, strict: bool = True) -> Outcome:
        return running.walk(extract, partial(grouping, named=True, apart=apart), label="leavers", refuse=strict)

    def held(found: Outcome) -> pa.Array:
        return joined(*found["ids"]).filter(holds(members, found["ledger"].members().fingerprint.to_numpy()))

    paid_up = joined()
    if restated := _before_exit(book):
        book, as_paid_up = restated
        warnings = list(running.warnings)
        paying, stopped = (read(each, kept, strict=False) for each in restated)
        paid_up = besides(among(held(stopped), joined(*stopped["paid_up"])), joined(*paying["paid_up"]))
        why = f"the totals cannot tell if it was in_force or paid_up on {book.date}. Give that as its status."
        refuse(book.name, (among(paid_up, held(paying)), why))
        if len(paid_up):
            others = besides(joined(*stopped["ids"]), paid_up)
            ledger = ledger.without(read(as_paid_up, joined(kept, others), strict=False)["ledger"], joined())
        running.warnings[:] = warnings
    found = read(book, joined(kept, paid_up))
    if exited := len(joined(*found["exited"])):
        raise InputError(
            f"{book.name}: {count(exited, 'leaver')} with the status of an exit that is a default, or in a file that "
            f"this package wrote. Nothing was written. Give each its status on {book.date}: in_force or paid_up."
        )
    waiting, expired = joined(*found["waiting"]), joined(*found["expired"])
    wrong = besides(joined(*found["ids"], found["ledger"].kept()["policy_id"]), joined(held(found), waiting))
    altered, idle = holds_id(members, wrong), joined(waiting, expired)
    refuse(
        book.name,
        (wrong.filter(~altered), "not in the totals. It has been removed already, or was never added."),
        (
            joined(wrong.filter(altered), idle.filter(holds_id(members, idle))),
            f"in the totals on other terms. Give the whole row as it stood on {book.date}, and add what remains of it.",
        ),
    )
    return ledger.without(found["ledger"], joined(*found["apart"])), waiting


def _before_exit(book: Setup) -> tuple[Setup, Setup] | None:
    """The book with in_force in place of each exit, and with paid_up. None if no row's status is an exit."""
    meanings, headers = dict[str, str](), set[str]()
    for reader in book.readers(()):
        if header := reader.translation.found.get("status"):
            headers.add(fold(header))
            for chunk in reader.sheet.scan([header]):
                written, coded = reader.translation.as_written, reader.translation.coded
                meanings |= zip(written("status", chunk)[1], coded("status", chunk)[1], strict=True)
    if not (exits := [word for word, meaning in meanings.items() if (status_of(meaning) or 0) > PAID_UP]):
        return None
    codes = {
        name: each for name, each in book.settings.codes.items() if name in ALL_COLUMNS or fold(name) not in headers
    }

    def with_status(status: str) -> Setup:
        restated = codes | {"status": meanings | dict.fromkeys(exits, status)}
        return replace(book, settings=book.settings.model_copy(update={"codes": restated}))

    return with_status("in_force"), with_status("paid_up")
