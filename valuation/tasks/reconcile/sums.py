"""A batch's rows of the reconciliation, and what it adds to the totals."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Floats, constant, is_given, take
from valuation.core.totals import Largest, Totals, largest
from valuation.intake.text import as_codes
from valuation.reserves.batch import Batch, table_of
from valuation.tasks.reconcile.checks import CHECKS, RESERVE, Check, Tolerance
from valuation.tasks.reconcile.rows import Comparison, comparison, labels_of
from valuation.tasks.reconcile.trials import likely_causes

LISTED = 1000
SIZE = "size of the largest difference"


def differences(
    batch: Batch, checks: Sequence[Check], on_request: bool, tolerance: Tolerance, by: Sequence[str]
) -> dict[str, Any]:
    """Covers the policies in force, and the other rows in which something is compared."""
    amounts = batch.valued.per_policy.columns()
    found = {check: comparison(batch, check, amounts, tolerance, on_request) for check in checks}
    found = _with_likely_causes(batch, found, amounts, tolerance)
    listed = np.any([each.compared for each in found.values()], axis=0)
    listed[batch.valued.rows] = True
    rows = np.flatnonzero(listed)
    count = take(batch.policies.policy_count, rows)

    columns: dict[str, Floats] = {}
    sums: dict[str, Floats] = {}
    size, causes, checked = np.zeros(len(rows)), [], []
    for check, each in found.items():
        compared, differs = each.compared[rows], each.differs[rows]
        recomputed, given = count * each.recomputed[rows], count * each.given[rows]
        mine = {check.recomputed: recomputed * compared, check.given: np.nan_to_num(given) * compared}
        mine[check.difference] = difference = mine[check.recomputed] - mine[check.given]
        sums |= mine
        columns |= {check.recomputed: recomputed, check.given: given}
        columns[check.difference] = np.where(compared, difference, np.nan)
        size, wrong = np.maximum(size, np.abs(difference) * differs), np.flatnonzero(differs)
        index, names = as_codes(each.cause.take(rows[wrong]))
        gaps = {"difference": difference[wrong], "absolute_difference": np.abs(difference[wrong])}
        causes.append(Totals.of({"likely_cause": (index, names.to_pylist())}, gaps, count[wrong]))
        figures = dict(zip(["recomputed", "given", "difference"], mine.values(), strict=True))
        figures["differences"] = count * differs
        checked.append(Totals.of({"column": (constant(0, len(rows)), [check.given])}, figures, count * compared))

    differs = np.any([each.differs[rows] for each in found.values()], axis=0)
    sums["differences"], wrong = count * differs, np.flatnonzero(differs)
    if RESERVE in found:
        sums["absolute_difference"] = np.abs(sums["difference"]) * found[RESERVE].differs[rows]
    labels = {name: labels_of(batch, name, rows) for name in by}
    shown = {
        name: pa.array(words, pa.string()).take(np.ascontiguousarray(codes)) for name, (codes, words) in labels.items()
    }
    cause = reduce(_joined, (each.cause.take(rows) for each in found.values()))
    table = table_of({"policy_id": batch.ids_of(rows), **shown, **columns, "differs": differs, "likely_cause": cause})
    top = wrong[largest(size[wrong], LISTED)]
    return {
        "reconciliation": batch.emit("reconciliation", table),
        "summary": Totals.of(labels, sums, count),
        "causes": reduce(add, causes),
        "checks": reduce(add, checked),
        "largest": Largest(
            table.take(top).drop_columns("differs").to_pandas().assign(**{SIZE: size[top]}), SIZE, LISTED
        ),
        "unchecked": np.array([_unchecked(batch, check, found.get(check)) for check in CHECKS.values()]),
    }


def _with_likely_causes(
    batch: Batch, found: dict[Check, Comparison], amounts: Mapping[str, Floats], tolerance: Tolerance
) -> dict[Check, Comparison]:
    wanted = np.any([each.to_try for each in found.values()], axis=0)
    rows = np.flatnonzero(wanted[batch.valued.rows])
    tried = likely_causes(batch, rows, amounts, list(found), tolerance) if len(rows) else {}
    named = {}
    for check, each in found.items():
        cause = each.cause
        if each.to_try.any():
            cause = pc.replace_with_mask(cause, pa.array(each.to_try), tried[check].filter(each.to_try[wanted]))
        if check.prefix:
            cause = pc.if_else(each.differs, pc.binary_join_element_wise(check.prefix, cause, ""), cause)
        named[check] = replace(each, cause=cause)
    return named


def _joined(first: pa.Array, second: pa.Array) -> pa.Array:
    between = pc.if_else(pc.or_(pc.equal(first, ""), pc.equal(second, "")), "", "; ")
    return pc.binary_join_element_wise(first, second, between)


def _unchecked(batch: Batch, check: Check, found: Comparison | None) -> int:
    """The rows in force whose cell is filled, but is not compared."""
    filled = is_given(getattr(batch.valued.policies, check.given))
    return int(np.count_nonzero(filled & ~found.compared[batch.valued.rows] if found else filled))
