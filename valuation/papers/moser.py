"""How a change of mortality moves a reserve, and Moser's sign-change theorem (Moser 1914).

If an endowment's mortality is raised on an inner stretch of its term and the premium is fixed anew, its reserve
rises before that stretch and falls after it.
"""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.files.basis import Basis, as_bases
from valuation.papers.inputs import value_frame
from valuation.reserves.kernel import every_duration
from valuation.reserves.yearly import death_benefit

__all__ = ["SignChange", "continuous_sign_change", "sign_change"]

_NOISE = 1e-13  # of the sum insured


@dataclass(frozen=True)
class SignChange:
    """`table` has the reserves by duration, and `difference`, new less old.

    `interval` holds the durations between which the rates differ, and `crossings` those at which the difference
    changes sign. `unmet` lists the theorem's premises that do not hold. `criterion` is "lower" or "higher" where
    Jecklin's criterion shows the new reserve to lie so throughout, and otherwise None.
    """

    table: pd.DataFrame
    interval: tuple[float, float] | None
    crossings: list[float]
    unmet: list[str]
    criterion: str | None = None

    @property
    def theorem_applies(self) -> bool:
        return not self.unmet


def crossings(difference: Floats, noise: float) -> list[float]:
    """Where a difference by whole years changes sign, interpolated in a straight line."""
    at = np.flatnonzero(np.abs(difference) > noise)
    return [
        float(a + (b - a) * difference[a] / (difference[a] - difference[b]))
        for a, b in pairwise(at)
        if difference[a] * difference[b] < 0
    ]


def sign_change(
    policy: Mapping[str, Any] | pd.Series,
    old: Basis,
    new: Basis,
    *,
    premiums: str = "refixed",
    date: dt.date | str | None = None,
) -> SignChange:
    """One policy's terminal reserves on two bases, with `premiums` "refixed" on the new one or "held".

    `policy` holds policy columns; it is an endowment of 1 unless it says otherwise. `date` is needed with an issue
    date or improvement. The table's `risk` is Δq·(1 − V), on which Jecklin's criterion rests (Jecklin 1958).
    """
    if premiums not in ("refixed", "held"):
        raise InputError('premiums must be "refixed" or "held".')
    before, after = (value_frame(pd.DataFrame([dict(policy)]), as_bases(basis), date) for basis in (old, new))
    if before.contracts.lives[0] or before.contracts.has_bonus[0]:
        raise InputError(
            "Moser's comparison is for one life and no bonus. Use valuation.basis_change for other policies."
        )
    contract, bases = after.contracts, after.bases
    if premiums == "held":
        priced = ["premium_slot", "premium_age", "premium_interest", "premium_slot_2", "premium_age_2"]
        contract = contract.replace(**{name: getattr(before.contracts, name) for name in priced})
        contract, bases = (
            contract.replace(year=np.maximum(contract.year, before.contracts.year)),
            bases.priced_by(before.bases),
        )
    one, other = every_duration(before.contracts, before.bases), every_duration(contract, bases)
    term = min(len(one.t), len(other.t)) - 1
    q_old, q_new = (year.kernel.held.paths.rate(year.t)[:term] for year in (one, other))
    v_old, v_new = (year.net.terminal[: term + 1] for year in (one, other))
    change = np.where(np.isclose(q_new, q_old, rtol=1e-13, atol=0), 0, q_new - q_old)
    risk = change * (death_benefit(one.kernel.benefits, one.t)[:term] - v_old[1:])
    changed, size = np.flatnonzero(change), before.policies.sum_insured[0]
    interval = (int(changed[0]), int(changed[-1]) + 1) if len(changed) else None

    plain = (
        bases.products.named("endowment")[contract.product[0]]
        and contract.is_classic[0]
        and contract.premium_term[0] == term
        and not contract.paid_up[0]
        and not contract.extra_refund[0]
    )
    premises = {
        "the policy is not an endowment with level premiums over its whole term": plain,
        "the interest rates differ": old.interest == new.interest,
        "interest is stepped, or claims are paid early": before.bases.is_classic.all() and bases.is_classic.all(),
        "the premium is held": premiums == "refixed",
        "death is certain before the last year": max(q_old[:-1].max(initial=0), q_new[:-1].max(initial=0)) < 1,
    }
    criterion = _monotone(risk) if all(premises.values()) else None
    unmet = [text for text, holds in premises.items() if not holds] + _unmet(change, interval, term)
    table = pd.DataFrame(
        {
            "duration": np.arange(term + 1),
            "q_old": np.append(q_old, np.nan),
            "q_new": np.append(q_new, np.nan),
            "reserve_old": size * v_old,
            "reserve_new": size * v_new,
            "difference": size * (v_new - v_old),
            "risk": np.append(size * risk, np.nan),
        }
    )
    return SignChange(table, interval, crossings(v_new - v_old, _NOISE), unmet, criterion)


def _monotone(risk: Floats) -> str | None:
    steps = np.diff(risk)
    if not steps.any():
        return None
    return "lower" if (steps <= 0).all() else "higher" if (steps >= 0).all() else None


def _unmet(change: Floats, interval: tuple[float, float] | None, term: float) -> list[str]:
    if interval is None:
        return ["the rates do not differ"]
    premises = {
        "the rates are higher at some ages and lower at others": change.min() >= 0 or change.max() <= 0,
        "the rates differ at the start or the end of the term": interval[0] > 0 and interval[1] < term,
    }
    return [text for text, holds in premises.items() if not holds]


def continuous_sign_change(
    issue_age: float,
    term: float,
    interest: float,
    old: Callable[[float], float],
    new: Callable[[float], float],
    *,
    jumps: Sequence[float] = (),
) -> SignChange:
    """Moser's own form: V(t) = 1 − ā(x+t, n−t)/ā(x, n) for an endowment of 1 (eq. 4), on two forces of mortality.

    `old` and `new` give μ by age. `jumps` lists the ages, other than whole ones, at which either is not smooth.
    The premises are checked 48 times a year and between jumps; the crossing is found by root finding.
    """
    from scipy.optimize import brentq

    if not (0 < term <= 150 and -0.25 < interest < 0.5):
        raise InputError("The term must be from 0 to 150 years, and interest a fraction such as 0.025.")
    knots = np.append(np.arange(np.ceil(issue_age), issue_age + term), jumps) - issue_age
    knots = np.unique([0, term, *knots[(knots > 0) & (knots < term)]])
    one, other = (_continuous_reserve(force, issue_age, knots, np.log1p(interest)) for force in (old, new))
    times = np.unique(np.concatenate([np.linspace(a, b, int(np.ceil((b - a) * 48)) + 1) for a, b in pairwise(knots)]))
    change = np.array([new(issue_age + t) - old(issue_age + t) for t in (times[1:] + times[:-1]) / 2])
    changed = np.flatnonzero(change)
    interval = (float(times[changed[0]]), float(times[changed[-1] + 1])) if len(changed) else None
    table = pd.DataFrame(
        {"duration": times, "reserve_old": list(map(one, times)), "reserve_new": list(map(other, times))}
    )
    table["difference"] = table.reserve_new - table.reserve_old
    clear = table[table.difference.abs() > 1e-10].itertuples()
    roots = [
        brentq(lambda t: other(t) - one(t), a.duration, b.duration, xtol=1e-12)
        for a, b in pairwise(clear)
        if a.difference * b.difference < 0
    ]
    return SignChange(table, interval, roots, _unmet(change, interval, term))


def _continuous_reserve(
    force: Callable[[float], float], age: float, knots: Floats, delta: float
) -> Callable[[float], float]:
    """Solves dā/dt = (δ + μ)·ā − 1 backwards from ā(n) = 0, one smooth piece at a time."""
    from scipy.integrate import solve_ivp

    pieces: list[Any] = []
    annuity = 0.0
    for end, start in pairwise(knots[::-1]):

        def slope(t: float, value: Floats, low: float = start + 1e-11, high: float = end - 1e-11) -> Floats:
            mu = force(age + min(max(t, low), high))
            if not 0 <= mu < 1e3:
                raise InputError(f"The force of mortality is {mu} at age {age + t:g}. It must be from 0 to 1,000.")
            return (delta + mu) * value - 1

        solution = solve_ivp(slope, (end, start), [annuity], "DOP853", dense_output=True, rtol=1e-12, atol=1e-14)
        pieces.insert(0, solution.sol)
        annuity = solution.y[0, -1]
    return lambda t: float(1 - pieces[min(int(knots.searchsorted(t, "right")), len(pieces)) - 1](t)[0] / annuity)
