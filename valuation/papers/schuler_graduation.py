"""The graduation of a limit table by King's method and Gram's polynomials (Schuler 1944, § 7 b)."""

import numpy as np
import pandas as pd

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.papers.schuler_fitting import rates_of

_FEWEST_AGES = 30  # six groups give four pivotal values, which one stretch of King's curve needs
_YOUNGEST = 12  # the first pivotal value is at the 8th age, and the curve starts at the second


def graduate(table: pd.DataFrame, *, ages: tuple[int, int] | None = None, degree: int = 3) -> pd.DataFrame:
    """The rates at `ages`, graduated: `qx`, beside the `ungraduated` rate and the `method` that gave it.

    King's method reaches neither the youngest 12 ages nor the oldest 12 to 16. Each of these ends is fitted by Gram's
    polynomials up to `degree`. A closing rate of 1 stays 1.
    """
    given = rates_of(table, "table").loc[slice(*ages) if ages else slice(None)]
    closed = len(given) > 0 and given.iloc[-1] == 1
    q = given.to_numpy()[: len(given) - closed]
    if len(q) < _FEWEST_AGES or (np.diff(given.index) != 1).any():
        raise InputError(f"King's method needs a rate below 1 at each of {_FEWEST_AGES} or more consecutive ages.")
    if degree not in range(_YOUNGEST):
        raise InputError(f"degree must be a whole number from 0 to {_YOUNGEST - 1}.")
    middle = _king(q)
    young, old = (_gram(end, int(degree)) for end in (q[:_YOUNGEST], q[_YOUNGEST + len(middle) :]))
    parts = [young, middle, old, np.ones(int(closed))]
    graduated = pd.DataFrame(
        {
            "age": given.index,
            "qx": np.concatenate(parts),
            "ungraduated": given.to_numpy(),
            "method": np.repeat(["Gram", "King", "Gram", "kept"], [len(part) for part in parts]),
        }
    )
    if len(wrong := graduated.age[~graduated.qx.between(0, 1)]):
        raise InputError(
            f"The graduated rate at age {wrong.iloc[0]} is not from 0 to 1. Leave out the ages at which the rates "
            "jump, as with ages=(25, 95), or try another degree."
        )
    return graduated


def _king(q: Floats) -> Floats:
    """Pivotal values u = 0.2·w − 0.008·δ²w from the sums w of five ages, and King's osculatory curve through them.

    Between two pivotal values that is the cubic which has, at each, the slope of the chord through its neighbours.
    """
    from scipy.interpolate import CubicHermiteSpline

    w = q[: len(q) // 5 * 5].reshape(-1, 5).sum(axis=1)
    u = 0.2 * w[1:-1] - 0.008 * np.diff(w, 2)
    at = 5 * np.arange(len(u) - 2)
    return CubicHermiteSpline(at, u[1:-1], (u[2:] - u[:-2]) / 10)(np.arange(at[-1] + 1))


def _gram(q: Floats, degree: int) -> Floats:
    """Σ ⟨q, φ⟩·φ over the polynomials φ that are orthonormal on these ages, which is the fit by least squares."""
    polynomials = np.linalg.qr(np.vander(np.linspace(-1, 1, len(q)), degree + 1, increasing=True)).Q
    return polynomials @ (q @ polynomials)
