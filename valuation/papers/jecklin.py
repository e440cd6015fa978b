"""Declining extra mortality on endowments (Jecklin 1958), per unit of sum insured.

Ages, terms, ratings and durations may be numbers or arrays. Each result has a row a case, with the approximation's
`value`, the `exact` value and the `error`. The extra mortality is α·f(k) for `years` years: `shape` is "linear",
"level", or any function f(k). `key` picks the sex where the basis has a table for each.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.files.basis import Basis, loaded
from valuation.mortality.ratings import decline
from valuation.papers.endowments import RatedEndowments
from valuation.papers.inputs import Shape, arguments, beside, contracts_for, valued_for

__all__ = [
    "annuity_difference",
    "auxiliary_tables",
    "equivalent_rating",
    "extra_premium",
    "level_extra_premium",
    "paid_up_sum",
    "recursive_reserve",
    "reserve_difference",
    "surrender_value",
]

_FORMULAS = {
    "III": RatedEndowments.by_sum_at_risk,
    "IV": RatedEndowments.by_opening_reserve,
    "V": RatedEndowments.by_sum_at_risk,
    "VI": RatedEndowments.by_scaling,
    "X": RatedEndowments.by_annuities,
}


def _policies(basis: Basis, inputs: pd.DataFrame, years: int | None, shape: Shape, key: str | None) -> RatedEndowments:
    return RatedEndowments(*contracts_for(basis, inputs.assign(extra_mortality_years=years), key, shape))


def _premium_by(formula: str, policies: RatedEndowments) -> Floats:
    if formula not in _FORMULAS:
        raise InputError(f"formula must be one of {', '.join(_FORMULAS)}. Eq. XI is level_extra_premium.")
    return _FORMULAS[formula](policies)


def extra_premium(
    basis: Basis,
    issue_age: ArrayLike,
    term: ArrayLike,
    extra_mortality: ArrayLike,
    *,
    formula: str = "V",
    years: int | None = 10,
    shape: Shape = "linear",
    key: str | None = None,
) -> pd.DataFrame:
    """The extra premium by eq. III, IV or V (which agree), X, or VI (α times the exact extra premium at α = 1).

    `standard_premium` is P, and `remainder` the R of eq. II, which eqs. III to V leave out.
    """
    inputs = arguments(issue_age=issue_age, term=term, extra_mortality=extra_mortality)
    policies = _policies(basis, inputs, years, shape, key)
    value = _premium_by(formula, policies)
    return beside(
        inputs, value, policies.extra_premium, standard_premium=policies.premium, remainder=policies.remainder()
    )


def level_extra_premium(
    basis: Basis, issue_age: ArrayLike, term: ArrayLike, extra_mortality: ArrayLike, *, key: str | None = None
) -> pd.DataFrame:
    """The extra premium for extra mortality that stays level over the whole term, by eq. XI."""
    inputs = arguments(issue_age=issue_age, term=term, extra_mortality=extra_mortality)
    policies = _policies(basis, inputs, None, "level", key)
    return beside(inputs, policies.by_annuity_certain(), policies.extra_premium)


def annuity_difference(
    basis: Basis,
    issue_age: ArrayLike,
    term: ArrayLike,
    extra_mortality: ArrayLike,
    duration: ArrayLike = 0,
    *,
    years: int | None = 10,
    shape: Shape = "linear",
    key: str | None = None,
) -> pd.DataFrame:
    """The standard annuity-due less the rated one, by eq. IX. `standard_annuity` and `rated_annuity` are exact.

    `remainder` is the R of eq. VII, which eqs. VIII and IX leave out.
    """
    inputs = arguments(issue_age=issue_age, term=term, extra_mortality=extra_mortality, duration=duration)
    policies = _policies(basis, inputs, years, shape, key)
    t = policies.contracts.duration
    standard, rated = policies.annuity(t), policies.annuity(t, rated=True)
    more = {"standard_annuity": standard, "rated_annuity": rated, "remainder": policies.annuity_remainder(t)}
    return beside(inputs, policies.annuity_difference(t), standard - rated, **more)


def equivalent_rating(
    basis: Basis,
    issue_age: ArrayLike,
    term: ArrayLike,
    extra_mortality: ArrayLike = 1.0,
    *,
    years: int | None = 10,
    shape: Shape = "linear",
    key: str | None = None,
) -> pd.DataFrame:
    """The initial α* of a declining rating that costs as much as the level `extra_mortality`, by eq. XII.

    `exact` equates the two exact premiums by root finding. It is NaN where no α* does.
    """
    inputs = arguments(issue_age=issue_age, term=term, extra_mortality=extra_mortality)
    level = _policies(basis, inputs, None, "level", key)
    unit = _policies(basis, inputs.assign(extra_mortality=1.0), years, shape, key)

    cost = unit.by_sum_at_risk()
    value = level.by_annuity_certain() / np.where(cost > 0, cost, np.nan)
    return beside(inputs, value, np.where(cost > 0, unit.rating_that_costs(level.extra_premium), np.nan))


def recursive_reserve(
    basis: Basis,
    issue_age: ArrayLike,
    term: ArrayLike,
    extra_mortality: ArrayLike,
    duration: ArrayLike,
    *,
    formula: str | None = None,
    years: int | None = 10,
    shape: Shape = "linear",
    key: str | None = None,
) -> pd.DataFrame:
    """The rated reserve by the recursion XIII, with the exact extra premium or the one of `formula`."""
    inputs = arguments(issue_age=issue_age, term=term, extra_mortality=extra_mortality, duration=duration)
    policies = _policies(basis, inputs, years, shape, key)
    t, extra = policies.contracts.duration, _premium_by(formula, policies) if formula else policies.extra_premium
    return beside(inputs, policies.by_recursion(t, extra), policies.reserve(t, rated=True))


def reserve_difference(
    basis: Basis,
    issue_age: ArrayLike,
    term: ArrayLike,
    extra_mortality: ArrayLike,
    duration: ArrayLike,
    *,
    years: int | None = 10,
    shape: Shape = "linear",
    key: str | None = None,
) -> pd.DataFrame:
    """The standard reserve less the rated one, by eq. XIV with eqs. IX and X."""
    inputs = arguments(issue_age=issue_age, term=term, extra_mortality=extra_mortality, duration=duration)
    policies = _policies(basis, inputs, years, shape, key)
    t = policies.contracts.duration
    return beside(inputs, policies.reserve_difference(t), policies.reserve(t) - policies.reserve(t, rated=True))


def _as_if_level(
    result: str, basis: Basis, inputs: pd.DataFrame, years: int | None, shape: Shape, key: str | None
) -> pd.DataFrame:
    """One result column on the declining rating, on the level one with the same premium, and with no rating."""
    if loaded(basis).settings.surrender_charge is None:
        basis = basis.replace(surrender_charge=0)
    declining = _policies(basis, inputs, years, shape, key)
    level = _policies(basis, inputs, None, "level", key).rating_that_costs(declining.extra_premium)
    level = np.where((declining.term > 1) & (declining.contracts.extra != 0), level, declining.contracts.extra)

    def on(shape: Shape = "level", **rating: ArrayLike | None) -> Floats:
        return valued_for(basis, inputs.assign(**rating), key, shape).amounts[result]

    exact, standard = on(shape, extra_mortality_years=years), on(extra_mortality=0.0)
    return beside(inputs, on(extra_mortality=level), exact, level_extra_mortality=level, standard=standard)


def surrender_value(
    basis: Basis,
    issue_age: ArrayLike,
    term: ArrayLike,
    extra_mortality: ArrayLike,
    duration: ArrayLike,
    *,
    years: int | None = 10,
    shape: Shape = "linear",
    key: str | None = None,
) -> pd.DataFrame:
    """The surrender value if a declining rating is treated as level, beside the one on the declining rating.

    `level_extra_mortality` is the level α with the same net premium, and `standard` the value with no rating. All are
    `tariff_surrender_value`, with the basis's Zillmer rate, admin cost and surrender charge, if it has them.
    """
    inputs = arguments(issue_age=issue_age, term=term, extra_mortality=extra_mortality, duration=duration)
    return _as_if_level("tariff_surrender_value", basis, inputs, years, shape, key)


def paid_up_sum(
    basis: Basis,
    issue_age: ArrayLike,
    term: ArrayLike,
    extra_mortality: ArrayLike,
    duration: ArrayLike,
    *,
    years: int | None = 10,
    shape: Shape = "linear",
    key: str | None = None,
) -> pd.DataFrame:
    """As `surrender_value`, for the paid-up sum that each value buys on its own mortality."""
    inputs = arguments(issue_age=issue_age, term=term, extra_mortality=extra_mortality, duration=duration)
    return _as_if_level("paid_up_sum", basis, inputs, years, shape, key)


def auxiliary_tables(
    basis: Basis, issue_age: ArrayLike, *, years: int = 10, shape: Shape = "linear", key: str | None = None
) -> pd.DataFrame:
    """Z = Σ f(k)·q/p and Y = Σ f(k)·(q/p)·N(x+k+1) over k ≥ duration, on the ultimate rates.

    With `Basis.commutation`, eq. IX is α·(Y − Z·N(x+n))/D(x+t) for any term beyond `years`.
    """
    inputs = arguments(issue_age=issue_age, term=years + 1, extra_mortality=1.0, extra_mortality_years=years)
    contracts, bases = contracts_for(basis.replace(select=False), inputs, key, shape)
    columns = basis.commutation(key).set_index("age")
    ages = contracts.age + np.arange(years)[:, None]
    if ages.max() >= (last := columns.qx.last_valid_index()):
        raise InputError(f"The rating must end before the table's last age, {last}.")
    q, later = (
        columns[name].reindex(at.ravel()).to_numpy().reshape(ages.shape)
        for name, at in (("qx", ages), ("Nx", ages + 1))
    )
    terms = decline(contracts, bases.shape_weights(0), years) * q / (1 - q)
    z, y = (np.cumsum(each[::-1], axis=0)[::-1].T for each in (terms, terms * later))
    return arguments(issue_age=contracts.age[:, None].astype(int), duration=np.arange(years), Z=z, Y=y)
