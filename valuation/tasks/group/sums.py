"""The job of a grouped valuation: a batch's policies go into their groups' totals, or are kept one by one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Bools, Floats, Ints, distinct, sums_by
from valuation.intake.text import flags
from valuation.portfolio.in_force import EXPIRED, INVALID, NOT_STARTED
from valuation.portfolio.statuses import PAID_UP
from valuation.reserves.amounts import RESERVE_PARTS
from valuation.reserves.batch import Batch
from valuation.reserves.kernel import Kernel, kernels
from valuation.reserves.payments import Payments
from valuation.reserves.reserves import Valuation
from valuation.tasks.group.kept import clean_rows
from valuation.tasks.group.ledger import Ledger
from valuation.tasks.group.level_legs import Group, Sizes, leg_totals, summed
from valuation.tasks.group.members import fingerprints
from valuation.tasks.group.quarters import Standing, quarter_of
from valuation.tasks.group.reasons import excess_premium, not_additive, unsettled

AMOUNTS = [*RESERVE_PARTS, "reserve"]


def grouping(batch: Batch, named: bool = False, apart: pa.Array | None = None) -> dict[str, Any]:
    """`named` also returns the ids of the grouped, paid-up, expired and exited policies. It leaves out `apart`."""
    valued, rows = batch.valued, batch.valued.rows
    wanted = np.ones(batch.chunk.size, bool) if apart is None else ~flags(pc.is_in(batch.ids.cast(pa.string()), apart))
    standing = Standing.of(valued.in_force, quarter := quarter_of(valued.in_force.calendar.date))
    group, reason, reasons, legs = _sorted(valued, standing, quarter, wanted.take(rows))

    grouped, kept = (np.flatnonzero(wanted.take(rows) & each) for each in (reason == 0, reason != 0))
    figures = {"rows": np.ones(len(rows)), "policies": valued.policies.policy_count, "sum_insured": valued.sum_insured}
    heads = summed({"group": group[grouped]}, {name: each[grouped] for name, each in figures.items()})
    members = pd.DataFrame({"group": group, "fingerprint": fingerprints(batch, standing.first)}).iloc[grouped]
    one_by_one = pd.DataFrame(
        {"slot": valued.policies.slot[kept], "product": valued.policies.product[kept]}
        | {"treatment": np.array(reasons, object)[reason[kept]]}
        | {name: each[kept] for name, each in (figures | {n: valued.amounts[n] for n in AMOUNTS}).items()}
    )
    state = valued.in_force.state
    waiting = np.flatnonzero(wanted & (state == NOT_STARTED) & ~batch.fields.findings.invalid)
    return {
        "ledger": Ledger([heads], legs, [members], [clean_rows(batch, np.union1d(rows[kept], waiting))]),
        "one_by_one": [one_by_one.groupby(["slot", "product", "treatment"], as_index=False).sum()],
        "exact": [summed({"group": group[grouped]}, {"reserve": valued.amounts["reserve"][grouped]})],
        "ids": [batch.ids_of(rows[grouped])] if named else [],
        "paid_up": [batch.ids_of(rows[valued.policies.status == PAID_UP])] if named else [],
        "expired": [batch.ids_of(np.flatnonzero(wanted & (state == EXPIRED)))] if named else [],
        "exited": [batch.ids_of(np.flatnonzero(wanted & (state > INVALID)))] if named else [],
        "waiting": [batch.ids_of(waiting)],
        "apart": [batch.ids_of(np.flatnonzero(~wanted))],
    }


def _sorted(
    valued: Valuation, standing: Standing, quarter: int, wanted: Bools
) -> tuple[Ints, Ints, list[str], list[pd.DataFrame]]:
    """Each policy's group and its first reason to be kept, which is 0 for none; those reasons; and the legs' totals."""
    bases, size = valued.bases, len(valued.rows)
    some, contract = distinct([valued.contract, standing.first], size)
    first, t = standing.first[some], (quarter - standing.first[some]) // 4
    contracts = valued.each_contract(some).replace(duration=np.maximum(t, 0), dated=np.ones(len(some), bool))
    by_policy = not_additive(valued, standing, quarter)

    group, reason, names, legs = np.zeros(size, np.intp), np.zeros(size, np.intp), ["grouped"], list[pd.DataFrame]()
    for block, kernel in kernels(contracts, bases):
        rows = np.flatnonzero((contract >= block.start) & (contract < block.stop))
        mine = contract[rows] - block.start
        found = {name: holds.take(mine) for name, holds in unsettled(kernel, t[block])}
        found["in its preliminary term"] = (kernel.preliminary & (t[block] == 0)).take(mine)
        found |= {name: holds.take(rows) for name, holds in by_policy.items()}
        names, reason[rows] = ["grouped", *found], np.select(list(found.values()), range(1, len(found) + 1))
        group[rows] = Group.of(kernel, first[block]).number(bases).take(mine)
        grouped = wanted[rows] & (reason[rows] == 0)
        parts = list(_parts(kernel, valued, standing, rows[grouped], mine[grouped]))
        legs += leg_totals(kernel, first[block], quarter, parts)
    return group, reason, names, legs


def _parts(
    kernel: Kernel, valued: Valuation, standing: Standing, rows: Ints, contract: Ints
) -> Iterator[tuple[str, Payments, Sizes]]:
    """Each part of the reserve of some rows is legs of their contract in the kernel, times an amount of the row."""
    amounts, weights = valued.per_policy, np.array([each[:, rows] for each in standing[1:]])

    def sizes(per_policy: Floats) -> Sizes:
        amount = valued.counted(per_policy)[rows]
        columns = [amount != 0, amount, *(amount * weights).reshape(12, len(rows))]
        count, total, *weighted = sums_by(contract, len(kernel.contracts), columns)
        return Sizes(count, total, *np.reshape(weighted, (3, 4, len(count))))

    sums, uses, premiums = sizes(valued.policies.sum_insured), amounts.units.uses, kernel.held.premiums
    yield "net_reserve", kernel.net, sums
    if uses.bonus:
        yield "net_reserve", kernel.held.bonus, sizes(amounts.bonus_sum)
    if uses.acquisition:
        yield "zillmer_adjustment", premiums.times(-1 / kernel.price.annuity), sizes(amounts.acquisition)
    if uses.admin:
        yield "admin_reserve", kernel.admin, sums
    if uses.cap:
        yield "deficiency_reserve", premiums, sizes(excess_premium(amounts))
