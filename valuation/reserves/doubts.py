"""Figures that follow the conventions, but may not be what the user means. Each gets a warning."""

import numpy as np

from valuation.core.arrays import Bools, Floats, any_of, is_given
from valuation.intake.findings import Cause, Findings
from valuation.products.two_lives import SECOND_ALIVE
from valuation.reserves.amounts import Amounts, surrender_charge

_CENT = 0.01


def note_doubts(amounts: Amounts, findings: Findings) -> None:
    now, bases, contracts = amounts.now, amounts.bases, amounts.contracts
    r, figures = now.policies, amounts.units.figures

    def warn(doubtful: Bools, cause: Cause, stake: Floats | None = None) -> None:
        rows = np.flatnonzero(doubtful & (r.policy_count > 0))
        findings.warn(now.rows[rows], cause, amounts=None if stake is None else (stake * r.policy_count)[rows])

    if (
        unpaid := (contracts.duration == 0)
        & ~contracts.dated
        & (contracts.premium_term == 1)
        & (figures["premium"] > 0)
    ).any():
        fault = "is 0, so the reserve stands before the single premium and leaves out premiums of {amount}"
        cause = Cause("duration", fault, "If they have been paid, give an issue_date.")
        warn(unpaid.take(amounts.contract), cause, r.sum_insured * amounts.unit("premium"))

    if (floored := bases.setting("floor") == "surrender_value").any():
        empty = (
            floored.take(r.slot)
            & np.isnan(r.surrender_value)
            & np.isnan(surrender_charge(bases, r.slot, r.premium_slot))
        )
        warn(empty, Cause("surrender_value", "is empty, so the floor is zero", "Enter 0 where there is none."))

    capped, given = ~np.isnan(bases.number("net_premium_cap")), is_given(r.first_premium)
    if capped.any():
        payable = ((figures["premium"] > 0) & (amounts.units.line("premiums").terminal > 0)).take(amounts.contract)
        cause = Cause(
            "gross_premium", "is 0, so all the premiums to come are a deficiency", "Fill it in, or set status."
        )
        warn(capped.take(r.slot) & (r.first_premium == 0) & payable, cause)
        cause = Cause("gross_premium", "is empty, so net_premium_cap gives no deficiency reserve", "Fill it in.")
        warn(capped.take(r.slot) & ~given & payable, cause)
    if (
        not capped.all()
        and any_of(given)
        and (short := ~capped.take(r.slot) & ((excess := amounts.excess(1.0)) > _CENT)).any()
    ):
        stake = amounts.deficiency(excess)
        fault = "is below the net premium, so the reserve takes credit for {amount} that will never be paid"
        warn(
            short & (stake > _CENT),
            Cause("gross_premium", fault, "Check that it is a year's, or set net_premium_cap = 1 in the basis."),
            stake,
        )

    if any_of(r.alive):
        widowed = r.satisfy(lambda r: (r.alive == SECOND_ALIVE) & (r.survivor_share < 1) & (r.deferment > 0))
        guaranteed = (now.duration + now.dated > r.deferment) & (now.duration < r.deferment + r.guarantee_years)
        fault = "is second, and the guarantee is valued in full, as if the first life had survived the deferment"
        warn(
            widowed & guaranteed,
            Cause("alive", fault, "If not, enter the second life's annuity as a policy of its own."),
        )
