"""One column of the administration system against the recomputed one, for every row of a batch."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Bools, Floats, Ints, is_given, take
from valuation.core.totals import Labels
from valuation.core.words import fold
from valuation.intake.text import BLANKS
from valuation.portfolio.columns import CODES
from valuation.portfolio.fields import filled
from valuation.portfolio.in_force import VALUED
from valuation.portfolio.statuses import PAID_UP
from valuation.reserves.batch import Batch
from valuation.tasks.reconcile.checks import PREMIUM, RESERVE, Check, Tolerance

_PLAIN_CAUSES = ["unreadable", "invalid row", "not in force", "not booked", "paid up"]


@dataclass(frozen=True)
class Comparison:
    """Amounts are per policy. `cause` is empty where a row agrees, or needs the trials."""

    recomputed: Floats
    given: Floats
    compared: Bools
    differs: Bools
    cause: pa.Array
    to_try: Bools


def comparison(
    batch: Batch, check: Check, amounts: Mapping[str, Floats], tolerance: Tolerance, on_request: bool
) -> Comparison:
    """Every booked reserve is compared, in force or not, so that the total ties to the file.

    A premium or surrender value is compared where it is filled, and its policy has not left. In a row that could not
    be valued, any amount is a difference.
    """
    valued, policies = batch.valued, batch.policies
    in_force, invalid = valued.in_force.state == VALUED, batch.fields.findings.invalid
    recomputed, given = valued.spread(filled(amounts[check.recomputed], 0), 0), getattr(policies, check.given)
    empty = ~is_given(given)
    unreadable = empty & ~in_force
    if unreadable.any():
        unreadable &= batch.fields.filled(check.given)
    stands = unreadable | (~empty & (given != 0))
    if check == RESERVE:
        compared = in_force | stands
    else:
        wanted = (on_request and check == PREMIUM) | check.has_key(policies, valued.bases)
        compared = (in_force & wanted & ~empty) | (invalid & stands)
    if check == PREMIUM:
        recomputed[valued.rows[_all_paid(batch) & (given[valued.rows] == 0)]] = 0
    differs = compared & (invalid | ~tolerance.holds(recomputed, given)) & (policies.policy_count > 0)
    plain = [unreadable, invalid, ~in_force, empty, (policies.status == PAID_UP) & (check == PREMIUM)]
    number = np.select(plain, range(1, len(plain) + 1)) * differs
    cause = pa.array(["", *_PLAIN_CAUSES]).take(number)
    return Comparison(recomputed, given, compared, differs, cause, differs & (number == 0))


def _all_paid(batch: Batch) -> Bools:
    """Once the last premium has been paid, one system keeps it and another writes 0."""
    valued, now = batch.valued, batch.valued.in_force
    times, annuity = now.policies.premium_frequency, valued.per_policy.units.line("premiums")
    return np.where(
        now.instalments_due(times) == times, *(each[valued.contract] == 0 for each in (annuity.end, annuity.terminal))
    )


def labels_of(batch: Batch, name: str, rows: Ints) -> Labels:
    """A column for totals. A row that is not valued may hold an unknown word, and is then totalled under that."""
    codes, labels = batch.reader.labels(name, batch.fields, batch.policies)
    codes, left_out = take(codes, rows), batch.valued.in_force.state[rows] != VALUED
    if labels is None or not left_out.any() or not (name in CODES or (name == "basis" and batch.valued.bases.named)):
        return codes, labels
    known = {fold(word): code for code, word in enumerate(labels)}
    if name == "basis":
        blank = 0 if len(labels) == 1 else None
    else:
        known, blank = known | {fold(word): code for word, code in CODES[name][1].items()}, CODES[name][2]
    index, words = batch.fields.words(name)
    found = [known.get(fold(word), blank if word.lower() in BLANKS else None) for word in words]
    as_written = np.array([len(labels) + at if code is None else code for at, code in enumerate(found)])
    return np.where(left_out, as_written.take(index[rows]), codes), [*labels, *words]
