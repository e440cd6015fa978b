"""From one reserve to the next, policy by policy. docs/closing.md defines each column."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from valuation.core.arrays import Bools, Floats, Ints, constant, is_constant, take
from valuation.core.totals import Largest, Totals, largest
from valuation.portfolio.dates import calendar
from valuation.portfolio.policies import NO_DAY, Policies
from valuation.reserves.batch import table_of
from valuation.reserves.reserves import value_policies
from valuation.tasks.movement.holdings import Holdings, not_rolled
from valuation.tasks.movement.roll import FLOWS, Moment, roll

STEPS = ["new_business", *FLOWS, "maturities", "exits", "alterations", "basis_change", "floor_change", "unexplained"]
COLUMNS = ["opening", *STEPS, "closing"]
_LISTED = 100
_IRRELEVANT = ("slot", "premium_slot", "surrender_value", "booked_reserve")


@dataclass(frozen=True)
class Movement:
    """`successor` is each opening policy's row in the closing book, or −1. `cause` numbers its entry in `causes`."""

    opening: Holdings
    closing: Holdings
    successor: Ints
    cause: Ints
    causes: list[str]
    emit: Callable[[str, str, pa.Table], list[Any]]

    def of_old(self, key: str, rows: slice) -> dict[str, Any]:
        """Roll the opening record forward on the opening basis; then change the record; then the basis."""
        old, new = self.opening, self.closing
        policies, successor = old.policies.take(rows), self.successor[rows]
        before = value_policies(policies, old.bases, old.calendar)
        later = calendar(new.calendar.date, old.calendar.day_count)
        contracts, stays = before.each_contract(), successor >= 0
        start = Moment.of(policies, contracts.dated, contracts.duration, old.calendar)
        end = Moment.of(policies, contracts.dated, self._later_duration(policies, successor, self.cause[rows]), later)

        term = before.per_policy.unit("term")
        over = np.where(contracts.dated | ~stays, end.t >= term, end.t > term)
        left_early = self.cause[rows] > self.causes.index("maturity")
        exits = ~stays & (~over | (policies.term < 0) | left_early)
        matures = over & ~exits
        flows = {name: flow * ~exits for name, flow in roll(before, start, end, matures).items()}

        # A policy that is still in force has not matured, whatever its opening record said.
        expected, flows["maturities"] = -flows["maturities"] * stays, flows["maturities"] * ~stays

        rolled = policies if contracts.dated.all() else policies.replace(duration=np.where(contracts.dated, -1, end.t))
        running = np.flatnonzero(stays & ~over)
        floor = old.floor[rows]
        explained = old.reserve[rows] - floor + sum(flows.values())
        lag = later.date.year - old.calendar.date.year - (end.t - start.t)
        revalued = self._revalued(rolled.take(running), lag[running])
        # An insured who has outlived the opening table has no reserve on it to check the flows against.
        expected[running] = np.where(np.isnan(revalued), explained[running], revalued)
        closing, closing_floor = (_of_successor(each, successor) for each in (new.reserve, new.floor))
        altered = self._altered(rolled, successor, expected, closing - closing_floor, lag)
        columns = flows | {
            "opening": old.reserve[rows],
            "exits": -old.reserve[rows] * exits,
            "alterations": altered - expected,
            "basis_change": closing - closing_floor - altered,
            "floor_change": (closing_floor - floor) * ~exits,
            "closing": closing,
        }
        columns["unexplained"] = (expected - explained) * ~exits
        return self._outcome(key, old.ids[rows], policies, columns, exits, self.cause[rows])

    def _revalued(self, policies: Policies, lag: Ints) -> Floats:
        """The reserve before the floor, on the opening bases at the closing date; NaN where there is none.

        A row with a duration takes its issue year from the valuation year. Where the calendar year has moved by
        `lag` more than the duration, it keeps the opening issue year here, and the shift is a change of basis.
        """
        old, date, values = self.opening, self.closing.calendar.date, np.empty(len(policies))
        lag = lag * (policies.issue_date == NO_DAY)
        for years in np.unique(lag).tolist():
            mine, day = lag == years, dt.date(date.year - years, 12, 31) if years else date
            some = policies if mine.all() else policies.take(np.flatnonzero(mine))
            valued = value_policies(some, old.bases, calendar(day, old.calendar.day_count))
            values[mine] = valued.spread(valued.amounts["reserve"] - not_rolled(valued))
        return values

    def _later_duration(self, policies: Policies, successor: Ints, cause: Ints) -> Ints:
        """For rows with no issue date: the closing book's duration, or a declared maturity, if the time allows it."""
        if is_constant(policies.duration):
            return policies.duration
        one, other = self.opening.calendar.date, self.closing.calendar.date
        whole = other.year - one.year - ((other.month, other.day) < (one.month, one.day))
        further = (other.month, other.day) != (one.month, one.day)
        theirs = _of_successor(self.closing.policies.duration, successor)
        theirs = np.where((successor < 0) & (cause == self.causes.index("maturity")), policies.term, theirs)
        return policies.duration + whole + (further & (theirs == policies.duration + whole + 1))

    def _altered(self, rolled: Policies, successor: Ints, expected: Floats, closing: Floats, lag: Ints) -> Floats:
        """The closing record on the opening basis. Where that cannot be valued, all the change is an alteration."""
        old, new, rows = self.opening, self.closing, np.flatnonzero(successor >= 0)
        was, now = rolled.take(rows), new.policies.take(successor[rows])
        slots = {}
        for name in ("slot", "premium_slot"):
            # The opening basis, for the sex that the closing record has.
            found = np.array([[old.bases.find(a.basis, b) for b in new.bases.slots] for a in old.bases.slots], np.int16)
            slot = found[getattr(was, name), getattr(now, name)]
            slots[name] = np.where(slot < 0, getattr(was, name), slot)
        differs = (slots["slot"] != was.slot) | (slots["premium_slot"] != was.premium_slot)
        for name, mine in was.columns().items():
            if name not in _IRRELEVANT:
                theirs = getattr(now, name)
                differs |= (mine != theirs) & ((mine == mine) | (theirs == theirs))
        changed = np.flatnonzero(differs)
        values = self._revalued(now.replace(**slots).take(changed), lag[rows[changed]])
        altered = expected.copy()
        altered[rows[changed]] = np.where(np.isnan(values), closing[rows[changed]], values)
        return altered

    def of_new(self, key: str, rows: Ints) -> dict[str, Any]:
        new, none = self.closing, np.zeros(len(rows), np.int16)
        reserve = take(new.reserve, rows)
        columns = {"new_business": reserve, "closing": reserve}
        return self._outcome(key, new.ids.take(rows), new.policies.take(rows), columns, none != 0, none)

    def _outcome(
        self, key: str, ids: pa.Array, policies: Policies, given: dict[str, Floats], exits: Bools, cause: Ints
    ) -> dict[str, Any]:
        columns = {name: given[name] + 0.0 if name in given else constant(0.0, len(ids)) for name in COLUMNS}
        words = {
            "product": pa.array(self.closing.bases.products.names).take(np.ascontiguousarray(policies.product)),
            "exit_cause": pa.array(self.causes).take(pa.array(cause, mask=~exits)),
        }
        table = table_of({"policy_id": ids.cast(pa.string()), **columns, **words})
        altered, gone = np.flatnonzero(columns["alterations"]), np.flatnonzero(exits)
        listed: pd.DataFrame = table.take(altered[largest(columns["alterations"][altered], _LISTED)]).to_pandas()
        relative = np.abs(columns["unexplained"]) / np.maximum(policies.sum_insured, 1)
        return {
            "movement": self.emit(key, "movement", table),
            "summary": Totals.of(
                {"product": (policies.product, self.closing.bases.products.names)}, columns, policies.policy_count
            ),
            "exits": Totals.of(
                {"cause": (cause[gone], self.causes)},
                {"exits": columns["exits"][gone]},
                take(policies.policy_count, gone),
            ),
            "alterations": Largest(
                listed[["policy_id", "product", "opening", "alterations", "closing"]], "alterations", _LISTED
            ),
            "worst": [relative.max(initial=0)],
        }


def _of_successor(column: Floats, successor: Ints) -> Floats:
    return column[successor] * (successor >= 0) if len(column) else np.zeros(len(successor), column.dtype)
