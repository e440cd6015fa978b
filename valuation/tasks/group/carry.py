"""Carrying totals to a later quarter's end: leavers out, maturities out, new business in."""

import datetime as dt
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Bools
from valuation.core.errors import InputError
from valuation.core.totals import whole_if_near
from valuation.core.words import count
from valuation.intake.text import flags
from valuation.portfolio.control import Control
from valuation.portfolio.dates import calendar
from valuation.runs.book import PathLike, Setup
from valuation.runs.run import Run
from valuation.runs.run_file import BookSettings
from valuation.runs.visit import Outcome, add
from valuation.tasks.group.id_lists import among, besides, joined, refuse
from valuation.tasks.group.kept import moved
from valuation.tasks.group.leavers import without_leavers
from valuation.tasks.group.ledger import Ledger
from valuation.tasks.group.level_legs import Group
from valuation.tasks.group.members import holds_id
from valuation.tasks.group.quarters import quarter_of
from valuation.tasks.group.sums import grouping


def _extract(setup: Setup, policies: pd.DataFrame | PathLike, date: dt.date) -> Setup:
    """A file in the portfolio's layout. The control totals are the portfolio's own."""
    in_memory = isinstance(policies, pd.DataFrame)
    return replace(
        setup,
        policies=policies if in_memory else Path(policies).expanduser().absolute(),
        calendar=calendar(date, setup.settings.day_count),
        settings=setup.settings.model_copy(update={"control": Control()}),
        scheduler=None if in_memory else setup.scheduler,
    )


def carried(
    running: Run,
    setup: Setup,
    ledger: Ledger,
    since: dt.date,
    new: pd.DataFrame | PathLike | None,
    leavers: pd.DataFrame | PathLike | None,
) -> Outcome:
    """What the job `grouping` would give for the whole book at the later date, but for the exact reserves.

    `movement` reconciles the number of policies held.
    """
    date, none = setup.date or since, joined()
    if date < since:
        raise InputError(f"The totals are those of {since}, and cannot go back to {date}. Give a later --date.")
    passing, name, before = none, "", ledger.policies()
    if leavers is not None:
        ledger, passing = without_leavers(running, book := _extract(setup, leavers, since), ledger)
        name = book.name
    kept, running_on = ledger.kept(), ledger.grouped_at(quarter_of(date))
    _note_the_oldest(running, ledger.heads(), quarter_of(date), setup)

    arrivals: Outcome = {}
    staying = with_new = ledger.policies()
    if new is not None:
        job = partial(grouping, named=True, apart=passing)
        arrivals = running.walk(book := _extract(setup, new, date), job, label="new business")
        ids = joined(*arrivals["ids"], arrivals["ledger"].kept()["policy_id"])
        restated = flags(pc.is_in(joined(kept["policy_id"]), ids)) & ~_started(kept, since)
        kept = kept.filter(~restated)
        with_new = (replace(ledger, kept_parts=[kept]) + arrivals["ledger"]).policies()
        altered, exited = (_held(each, ledger, kept) for each in (ids, joined(*arrivals["exited"])))
        refuse(
            book.name,
            (altered, "in the totals already. To alter a policy, remove its old row in the same step."),
            (exited, "in the totals, but with the status of an exit here. Give it among the leavers."),
        )
    why = f"not in the totals or the new business, and not yet in force on {since}."
    refuse(name, (besides(passing, joined(*arrivals.get("apart", []))), why))

    settings = BookSettings.model_validate(setup.settings.model_dump(include={"day_count", "products"}))
    frame = moved(kept, since, date).to_pandas(types_mapper=pd.ArrowDtype)
    own = running.walk(replace(setup, policies=frame, settings=settings, scheduler=None), grouping, label="kept")
    together = {name: own[name] for name in ("ledger", "one_by_one", "waiting")}
    together = add(together, {name: each for name, each in arrivals.items() if name in together})
    together = add(together, {"ledger": running_on})
    after = together["ledger"].policies()
    movement = {"before": before, "removed": before - staying, "added": with_new - staying, "ended": with_new - after}
    return together | {"movement": {name: whole_if_near(round(each, 6)) for name, each in movement.items()}}


def _held(ids: pa.Array, ledger: Ledger, kept: pa.Table) -> pa.Array:
    in_groups = ids.filter(holds_id(ledger.members().fingerprint.to_numpy(), ids))
    return joined(in_groups, among(ids, joined(kept["policy_id"])))


def _started(kept: pa.Table, date: dt.date) -> Bools:
    later = np.zeros(len(kept), bool)
    if "duration_months" in kept.column_names:
        later = flags(pc.less(kept["duration_months"], 0).fill_null(False).combine_chunks())
    if "issue_date" in kept.column_names:
        later = later | flags(pc.greater(kept["issue_date"], date).fill_null(False).combine_chunks())
    return ~later


def _note_the_oldest(running: Run, heads: pd.DataFrame, quarter: int, setup: Setup) -> None:
    group = Group.numbered(heads.group.to_numpy(), setup.bases)
    if policies := heads.policies[(group.for_life == 1) & (group.last <= quarter)].sum():
        running.warnings.append(
            f"{count(policies, 'policy')} for life passed the table's last age, and so left the totals. Add any that "
            'are still in force again, on a basis with past_table = "last_year".'
        )
