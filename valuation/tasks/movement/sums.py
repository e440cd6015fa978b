"""One batch's rows of the results, and its share of the totals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from valuation.core.arrays import Floats, Ints, constant, take
from valuation.core.totals import Largest, Totals, largest
from valuation.reserves.batch import Emit, table_of
from valuation.runs.sinks import MemorySink
from valuation.runs.visit import Outcome, add
from valuation.tasks.movement.deaths import death_totals
from valuation.tasks.movement.doubts import Doubts
from valuation.tasks.movement.exits import UNKNOWN, Causes
from valuation.tasks.movement.fates import Fates, Reported
from valuation.tasks.movement.holdings import Holdings
from valuation.tasks.movement.ledger import ITEMS
from valuation.tasks.movement.matching import in_order
from valuation.tasks.movement.period import Period
from valuation.tasks.movement.profit import Experience, of_new_business, of_opening
from valuation.tasks.movement.spill import Rows, Spill
from valuation.tasks.movement.steps import STEPS, steps

LAST_COLUMNS = ["deficiency_change", "interest_reserve_change"]
FIRST_COLUMNS = ["opening", *(name for name in STEPS if name not in LAST_COLUMNS), "closing"]
"""Scripts rely on the places of these in the results, so the others come last."""
_LISTED = 100
_TWO_CAUSES = "The exits and the closing status disagree on the death of {policies}. The cause is that of the exits."
_BY_TARIFF = "There is no gross_premium for {policies}, so the ledger meets tariff premiums of {amount:,.2f}."


@dataclass(frozen=True)
class News:
    """From each range of hashes, the files with a heap for each opening batch."""

    successors: list[Spill]
    exited: list[Spill]
    listed: list[Spill]


@dataclass(frozen=True)
class Movement:
    period: Period
    causes: Causes
    sink: MemorySink
    with_profit: bool
    with_ledger: bool

    def of_opening(self, batch: int, spilled: Spill, news: News) -> Outcome:
        with self.sink.parts(f"0-{batch:06}") as emit:
            return self._of_opening(emit, batch, spilled, news)

    def of_new(self, batch: int, spilled: list[Spill]) -> Outcome:
        with self.sink.parts(f"1-{batch:06}") as emit:
            return self._of_new(emit, self._closing(in_order(spilled, batch)))

    def _of_opening(self, emit: Emit, batch: int, spilled: Spill, news: News) -> Outcome:
        opening, later, doubts = Holdings.of(spilled.read()), in_order(news.successors, batch), Doubts()
        staying, successors = later["row"].astype(np.intp), self._closing(later | {"policy_id": None})
        fates = Fates(self.period, opening, staying, successors, self._reported(opening, batch, news, doubts))
        per_policy, size = steps(fates, doubts), len(opening.ids)
        columns = {name: fates.counted(each) for name, each in per_policy.items()}
        before, after = opening.policies.policy_count, successors.policies.policy_count
        more = np.maximum(after - take(before, staying), 0)
        columns["opening"] = opening.held.reserve * before
        columns["new_business"] = fates.spread(successors.held.reserve * more)[:size]
        columns["closing"] = fates.spread(successors.held.reserve * after)[:size]

        gone = np.flatnonzero(fates.exits)
        cause = np.full(size, -1, np.int16)
        cause[np.append(np.arange(size), fates.split)[gone]] = fates.reported.cause[gone]
        counts = before + fates.spread(more)[:size] if more.any() else before
        outcome = self._outcome(emit, opening, columns, cause, counts)
        left = take(fates.policies.policy_count, gone)
        by_cause = {"cause": (fates.reported.cause[gone], self.causes.names)}
        outcome["exits"] = Totals.of(by_cause, {"exits": per_policy["exits"][gone] * left}, left)
        entries = fates.reported.entry[staying][~fates.bereaved]
        outcome["still_in_force"] = [entries[entries >= 0]]
        if self.with_profit:
            outcome |= self._profit(emit, fates, more, counts, doubts)
        return outcome | {"doubts": doubts}

    def _profit(self, emit: Emit, fates: Fates, more: Floats, counts: Floats, doubts: Doubts) -> Outcome:
        """`more` is the rise in each successor's `policy_count`, which is new business."""
        found = of_opening(fates, self.causes, doubts)
        profit = {name: fates.counted(each) for name, each in found.profit().items()}
        outcome = self._experience(found, fates.start.age_midway(fates.end), fates.opening, doubts)
        if len(grown := np.flatnonzero(more)):
            rows, successors = fates.staying[grown], fates.successors
            policies = successors.policies.take(grown).replace(policy_count=more[grown])
            added = Holdings(
                fates.opening.ids.take(rows), policies, successors.held.take(grown), successors.fixed.take(grown)
            )
            found, age = of_new_business(added, self.period)
            outcome = add(outcome, self._experience(found, age, added, doubts))
            for name, each in found.profit().items():
                profit[name][rows] += each * more[grown]
        ids, product = fates.opening.ids[: fates.rows], fates.policies.product[: fates.rows]
        return outcome | self._profit_rows(emit, ids, product, profit, counts)

    def _of_new(self, emit: Emit, new: Holdings) -> Outcome:
        counts = new.policies.policy_count
        columns = dict.fromkeys(["new_business", "closing"], new.held.reserve * counts)
        outcome = self._outcome(emit, new, columns, np.full(len(new.ids), -1), counts)
        if self.with_profit:
            (found, age), doubts = of_new_business(new, self.period), Doubts()
            profit = {name: each * counts for name, each in found.profit().items()}
            outcome |= self._experience(found, age, new, doubts) | {"doubts": doubts}
            outcome |= self._profit_rows(emit, new.ids, new.policies.product, profit, counts)
        return outcome

    def _closing(self, rows: Rows) -> Holdings:
        closing = Holdings.of(rows)
        return closing._replace(policies=self.period.renumbered(closing.policies))

    def _reported(self, opening: Holdings, batch: int, news: News, doubts: Doubts) -> Reported:
        reported, listed, exited = (
            Reported.nothing(len(opening.ids)),
            *(in_order(each, batch) for each in (news.listed, news.exited)),
        )
        for name, column in reported.columns().items():
            column[listed["row"]] = listed[name]
        rows, by_status = exited["row"], self.causes.of_status(exited["status"])
        by_list = reported.cause[rows]
        disagree = (by_list != UNKNOWN) & (self.causes.mean(by_list, "dead") != self.causes.mean(by_status, "dead"))
        doubts.note(_TWO_CAUSES, opening.ids, opening.policies.policy_count, rows[disagree])
        reported.cause[rows] = np.where(by_list == UNKNOWN, by_status, by_list)
        return reported

    def _products(self, product: Ints) -> pa.Array:
        return pa.array(self.period.product_names).take(np.ascontiguousarray(product))

    def _outcome(
        self, emit: Emit, holdings: Holdings, given: dict[str, Floats], cause: Ints, counts: Floats
    ) -> Outcome:
        """`cause` is −1 where nobody left."""
        policies, size = holdings.policies, len(holdings.ids)
        columns = {
            name: given[name] + 0.0 if name in given and given[name].any() else constant(0.0, size)
            for name in [*FIRST_COLUMNS, *LAST_COLUMNS]
        }
        words = {
            "product": self._products(policies.product),
            "exit_cause": pa.array(self.causes.names).take(pa.array(cause, mask=cause < 0)),
        }
        table = table_of(
            {"policy_id": holdings.ids} | {name: columns[name] for name in FIRST_COLUMNS} | words | columns
        )
        altered, shown = (
            np.flatnonzero(columns["alterations"]),
            ["policy_id", "product", "opening", "alterations", "closing"],
        )
        listed: pd.DataFrame = (
            table.select(shown).take(altered[largest(columns["alterations"][altered], _LISTED)]).to_pandas()
        )
        relative = np.abs(columns["unexplained"]) / np.maximum(policies.sum_insured * counts, 1)
        return {
            "movement": emit("movement", table),
            "summary": Totals.of({"product": (policies.product, self.period.product_names)}, columns, counts),
            "alterations": Largest(listed, "alterations", _LISTED),
            "worst": [relative.max(initial=0)],
        }

    def _experience(self, found: Experience, age: Ints, holdings: Holdings, doubts: Doubts) -> Outcome:
        counts = holdings.policies.policy_count
        if self.with_ledger:
            rows = np.flatnonzero(np.isnan(holdings.policies.first_premium) & (found.premiums > 0))
            doubts.note(_BY_TARIFF, holdings.ids, counts, rows, found.premiums[rows])
        implied = np.array([(getattr(found, item) * counts).sum() for item in ITEMS])
        return {"deaths": death_totals(found, holdings, age), "implied": implied}

    def _profit_rows(
        self, emit: Emit, ids: pa.Array, product: Ints, profit: dict[str, Floats], counts: Floats
    ) -> Outcome:
        profit = {name: each + 0.0 for name, each in profit.items()}
        return {
            "profit": emit("profit", table_of({"policy_id": ids, **profit, "product": self._products(product)})),
            "profit_summary": Totals.of({"product": (product, self.period.product_names)}, profit, counts),
        }
