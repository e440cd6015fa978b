"""What a policy's duration settles: its amounts at issue, and whether a guarantee is still running."""

from dataclasses import replace

import numpy as np

from valuation.core.arrays import any_of, constant, is_given, take
from valuation.intake.findings import Cause, Findings
from valuation.mortality.ratings import FOR_LIFE
from valuation.portfolio.fields import filled
from valuation.portfolio.in_force import EXPIRED, INVALID, InForce
from valuation.products.benefits import growing, shaped
from valuation.products.two_lives import has_ended


def at_issue(now: InForce, findings: Findings) -> InForce:
    """With `sum_insured` and `first_premium` filled in. They then hold at any other date too."""
    r, t = now.policies, now.duration
    if any_of(given := is_given(r.current_sum_insured)):
        k = np.where(r.term == FOR_LIFE, t, np.minimum(t, r.term - 1))
        factor = shaped(k, r.term, r.benefit_shape, filled(r.loan_rate, 0.0)) * growing(
            np.maximum(k, r.deferment), r.benefit_growth, r.deferment
        )
        differ = np.flatnonzero(
            np.abs(r.sum_insured * factor - r.current_sum_insured) > 1 + 1e-4 * r.current_sum_insured
        )
        cause = Cause("current_sum_insured", "{} does not follow from sum_insured, which is used", "Keep one of them.")
        findings.warn(now.rows[differ], cause, r.current_sum_insured[differ])
        original = np.where(given & np.isnan(r.sum_insured), r.current_sum_insured / factor, r.sum_insured)
        r = r.replace(sum_insured=original, current_sum_insured=constant(np.nan, len(r)))
    if any_of(is_given(r.gross_premium)) and not any_of(is_given(r.first_premium)):
        first = r.gross_premium
        if any_of(r.premium_growth):
            first = first / growing(
                np.where(r.premium_term == FOR_LIFE, t, np.minimum(t, r.premium_term - 1)), r.premium_growth
            )
        r = r.replace(first_premium=first)
    now = replace(now, policies=r)
    return _while_guaranteed(now, findings) if any_of(r.alive) else now


def _while_guaranteed(now: InForce, findings: Findings) -> InForce:
    """After the last death an annuity lives on its guarantee, if it had started, and expires with it."""
    r, reached = now.policies, now.duration + now.dated
    only_certain = has_ended(r.lives, r.alive) & (r.guarantee_years > 0)
    early, over = (
        only_certain & (reached <= r.deferment) & (r.deferment > 0),
        only_certain & (reached > r.deferment + r.guarantee_years),
    )
    cause = Cause(
        "alive", "a death in the deferment has ended this annuity, so its guarantee never starts", "Set status to dead."
    )
    findings.error(now.rows[early], cause)
    if not (early | over).any():
        return now
    state, kept = now.state.copy(), np.flatnonzero(~early & ~over)
    state[now.rows[over]], state[now.rows[early]] = EXPIRED, INVALID
    arrays = {name: take(getattr(now, name), kept) for name in ("rows", "duration", "dated", "issue_year", "day")}
    return InForce(
        state=state, policies=r.among(kept), position=now.position.take(kept), calendar=now.calendar, **arrays
    )
