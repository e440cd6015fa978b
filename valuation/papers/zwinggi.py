"""Extra premiums on endowments that are refunded at maturity (Zwinggi 1957), per unit of sum insured.

Give either `extra_mortality` or `flat_extra_per_mille`, level over the term; both may be arrays. The basis's
`rating_on` decides whether they act on q or on the force. Each result has `value`, `exact` and `error`.
"""

import pandas as pd
from numpy.typing import ArrayLike

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.files.basis import Basis
from valuation.papers.endowments import RatedEndowments
from valuation.papers.inputs import arguments, beside, contracts_for

__all__ = ["extra_premium", "refund_factor"]


def _scaled(basis: Basis, inputs: pd.DataFrame, reference: float, key: str | None) -> tuple[RatedEndowments, Floats]:
    if ("extra_mortality" in inputs) == ("flat_extra_per_mille" in inputs) or not reference > 0:
        raise InputError("Give either extra_mortality, or flat_extra_per_mille with a positive reference_per_mille.")
    policies = RatedEndowments(*contracts_for(basis, inputs, key))
    return policies, policies.by_scaling() if "extra_mortality" in inputs else policies.by_scaling_flat(reference)


def extra_premium(
    basis: Basis,
    issue_age: ArrayLike,
    term: ArrayLike,
    extra_mortality: ArrayLike | None = None,
    *,
    flat_extra_per_mille: ArrayLike | None = None,
    reference_per_mille: float = 10.0,
    key: str | None = None,
) -> pd.DataFrame:
    """The extra premium scaled from the one for +100 % (eq. 1), or from the one for a reference flat extra (eq. 2)."""
    inputs = arguments(
        issue_age=issue_age, term=term, extra_mortality=extra_mortality, flat_extra_per_mille=flat_extra_per_mille
    )
    policies, scaled = _scaled(basis, inputs, reference_per_mille, key)
    return beside(inputs, scaled, policies.extra_premium)


def refund_factor(
    basis: Basis,
    issue_age: ArrayLike,
    term: ArrayLike,
    extra_mortality: ArrayLike | None = None,
    *,
    flat_extra_per_mille: ArrayLike | None = None,
    reference_per_mille: float = 10.0,
    key: str | None = None,
) -> pd.DataFrame:
    """The factor on an extra premium that is refunded: `exact` by eq. 4, `value` by eq. 5 or 6.

    It is NaN where no premium can fund the refund.
    """
    inputs = arguments(
        issue_age=issue_age, term=term, extra_mortality=extra_mortality, flat_extra_per_mille=flat_extra_per_mille
    )
    policies, scaled = _scaled(basis, inputs, reference_per_mille, key)
    return beside(inputs, policies.refund_factor_from(scaled), policies.refund_factor())
