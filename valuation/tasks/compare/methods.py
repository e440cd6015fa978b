"""The seven methods (Leepin 1949), on one mechanism.

A policy's auxiliary number is premium × F(age) + sum insured × G(age). A group's mean age is the one at which its
total premium and sum give its total auxiliary number. The methods differ only in F and G.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from valuation.core.arrays import Array, Bools, Floats, Ints
from valuation.tasks.compare.curves import AGES, Curves

Pair = tuple[Floats, Floats]
"""What one unit of premium and one unit of sum insured contribute, by age."""

WEIGHTS = ["sum_insured", "premium", "opening_sum", "opening_premium", "closing_sum", "closing_premium", "unearned"]
"""A group's additive totals. Opening is weighted by 1 − f and closing by f."""
AUXILIARY = ["auxiliary", "auxiliary_claims"]
_NONE = np.zeros(len(AGES))
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Method:
    """`family` is "z" (maturity ages, by remaining term) or "t" (entry ages, by elapsed duration)."""

    family: str
    parameter: str | None
    equations: Callable[[Curves, float], list[Pair]]


def _weighted_z(curves: Curves, function: Floats) -> list[Pair]:
    """The weight P + d·S."""
    return [(function, curves.d * function)]


METHODS = {
    "lidstone_z": Method("z", "c", lambda _, c: [(_NONE, float(c) ** AGES)]),  # eq. 19
    "weighted_z": Method("z", None, lambda u, _: _weighted_z(u, u.rate_before_maturity())),  # eq. 17
    "leepin_z": Method("z", "m0", lambda u, m0: _weighted_z(u, u.fixed_annuity(int(m0)))),  # eq. 21
    "t_method": Method("t", None, lambda u, _: [(_NONE, u.q[0])]),  # eq. 20
    "weighted_t": Method("t", None, lambda u, _: [(-u.growth / (1 - u.q[0]), 1 / (1 - u.q[0]))]),  # eq. 18
    "leepin_t": Method("t", "t0", lambda u, t0: [(u.premiums[int(t0)], -u.claims[int(t0)])]),  # eq. 22
    "ruch_t": Method("t", "t0", lambda u, t0: [(u.premiums[int(t0)], _NONE), (_NONE, u.claims[int(t0)])]),
}


def auxiliary(equation: Pair, age: Ints, premium: Floats, sum_insured: Floats) -> Floats:
    return premium * equation[0].take(age) + sum_insured * equation[1].take(age)


def mean_age(equation: Pair, target: Floats, totals: Mapping[str, Array]) -> tuple[Floats, Bools]:
    """Each group's mean age, on the straight lines between whole ages, and whether it is flagged.

    Of several roots, it takes the one within the group's ages that is nearest their mean by sum insured. A group
    with none there is flagged, and gets the nearest root outside, or else the age that comes closest.
    """
    youngest, oldest = totals["youngest"][:, None], totals["oldest"][:, None]
    size = totals["sum_insured"]
    centre = np.divide(totals["age_sum"], size, out=totals["youngest"].astype(float), where=size > 0)[:, None]
    parts = totals["premium"][:, None] * equation[0], size[:, None] * equation[1]
    gap = parts[0] + parts[1] - target[:, None]
    gap[np.abs(gap) <= _ROUNDING * (np.abs(parts[0]) + np.abs(parts[1]))] = 0
    left, right, ages = gap[:, :-1], gap[:, 1:], AGES[:-1]
    crosses = np.sign(left) * np.sign(right) <= 0
    roots = ages + np.divide(left, left - right, out=(centre - ages).clip(0, 1), where=crosses & (left != right))
    outside = (roots < youngest) | (roots > oldest)
    best = np.where(crosses, np.abs(roots - centre) + 1000 * outside, np.inf).argmin(axis=1)
    rows = np.arange(len(best))
    closest = np.where((youngest <= AGES) & (oldest >= AGES) & ~np.isnan(gap), np.abs(gap), np.inf).argmin(axis=1)
    found, one_age = crosses[rows, best], totals["youngest"] == totals["oldest"]
    age = np.where(one_age, totals["youngest"], np.where(found, roots[rows, best], closest))
    return age, ~one_age & (~found | outside[rows, best])


def _between(matrix: Floats, years: Ints, age: Floats) -> Floats:
    whole = age.astype(np.intp)
    share, low = age - whole, matrix[years, whole]
    return np.where(share > 0, low + share * (matrix[years, np.minimum(whole + 1, AGES[-1])] - low), low)


def reserve(family: str, curves: Curves, group: Ints, ages: list[Floats], totals: Mapping[str, Array]) -> Floats:
    """The net reserve at the mean age: S − (P + d·S)·ä, or premiums less claims accumulated (eq. 11).

    Both neighbouring terminal reserves are taken at that age. Ruch's second age is for the claims.
    """
    value = totals["unearned"]
    for side, step in (("opening", 0), ("closing", 1)):
        size, premium = totals[f"{side}_sum"], totals[f"{side}_premium"]
        if family == "z":
            annuity = _between(curves.annuity, np.maximum(group - step, 0), ages[0])
            value = value + size - (premium + curves.d * size) * annuity
        else:
            paid, claimed = (
                _between(curves.premiums, group + step, ages[0]),
                _between(curves.claims, group + step, ages[-1]),
            )
            value = value + premium * paid - size * claimed
    return value


def estimate(method: Method, parameter: float, curves: Curves, totals: Mapping[str, Array]) -> dict[str, Array]:
    """Each group's mean age and reserve, from its totals alone."""
    equations = method.equations(curves, parameter)
    ages, flags = zip(
        *(mean_age(each, totals[name], totals) for each, name in zip(equations, AUXILIARY, strict=False)), strict=True
    )
    return {
        "mean_age": ages[0],
        "estimate": reserve(method.family, curves, totals["group"], list(ages), totals),
        "mean_age_claims": ages[1] if len(ages) > 1 else np.full(len(ages[0]), np.nan),
        "flagged": np.logical_or.reduce(flags),
    }
