"""The one table on which a mean maturity age is exact at every remaining term (Leepin 1949, eqs. 5 to 9).

Here v·p(x) is the discounted chance to survive a year, and a(x, m) the annuity of m years in arrears. On that table,
a(s − m, m) is a straight line in v·p(s − 1) for every m (eq. 4), so one mean age s serves all of them.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from valuation.core.arrays import Floats, Ints
from valuation.core.errors import InputError
from valuation.core.limits import MAX_AGE
from valuation.files.basis import Basis, as_bases
from valuation.papers.inputs import arguments

__all__ = ["annuity", "curvature", "exact_table", "f", "fit_exact_table", "year_before"]


def _checked(beta: float) -> float:
    if not -1 < beta < 100:
        raise InputError("beta must lie between −1 and 100. It is 3 where v·p is 1, and a little more below that.")
    return beta


def _whole(values: ArrayLike, name: str, least: int) -> Ints:
    numbers = np.asarray(values, float)
    if not ((numbers == np.floor(numbers)) & (least <= numbers) & (numbers <= MAX_AGE)).all():
        raise InputError(f"{name} must be a whole number from {least} to {MAX_AGE}.")
    return numbers.astype(int)


def year_before(vp: ArrayLike, beta: float, alpha: float = -1.0) -> Floats:
    """v·p(x − 1) = (α₂ + β₂·v·p(x)) / (1 + v·p(x)), which makes two years exact (eq. 5).

    Three years (eq. 6), and then any number, are exact only with α₂ = −1.
    """
    vp = np.asarray(vp, float)
    return (alpha + _checked(beta) * vp) / (1 + vp)


def f(t: ArrayLike, beta: float) -> Floats:
    """Leepin's f(t) of eq. 7, from t = −4 on: f(t + 1) = f(t)·√(1 + β₂) − f(t − 1), and f(−2) = 0.

    It comes from that recursion, since the terms of his series cancel and leave no digits at large t.
    """
    t, root = _whole(t, "t", -4), np.sqrt(1 + _checked(beta))
    values = [-np.sqrt(root), -1 / np.sqrt(root), 0.0]
    while len(values) <= t.max(initial=0) + 4:
        values.append(values[-1] * root - values[-2])
    return np.array(values)[t + 4]


def _discounted_survival(years_before: ArrayLike, beta: float, vp: float) -> Floats:
    """Eq. 8, with ω − x years before the age ω at which v·p is `vp`."""
    k = np.asarray(years_before)
    return (f(k - 2, beta) - f(k, beta) * vp) / (f(k - 4, beta) - f(k - 2, beta) * vp)


def exact_table(interest: float, beta: float, last_rate: float, ages: tuple[int, int]) -> pd.DataFrame:
    """The table of eq. 8, as `age` and `qx`, from the first of `ages` to the last, where q is `last_rate`.

    It is exact at this interest and at no other.
    """
    first, last = _whole(ages, "Each of ages", 0)
    if not (first <= last and 0 <= last_rate < 1 and -0.25 < interest < 0.5):
        raise InputError("Give ages=(first, last), a last_rate from 0 to below 1, and interest as a fraction.")
    age = np.arange(first, last + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        q = 1 - (1 + interest) * _discounted_survival(last - age, beta, (1 - last_rate) / (1 + interest))
    if (wrong := age[~((q > -1e-12) & (q < 1))]).size:
        raise InputError(f"With this beta, the rate at age {wrong[-1]} is not from 0 to 1. Start at a higher age.")
    return pd.DataFrame({"age": age, "qx": q.clip(0)})


def annuity(term: ArrayLike, vp: ArrayLike, beta: float) -> pd.DataFrame:
    """a(s − m, m) = −f(m − 2)·f(m − 3) + f(m − 1)·f(m − 2)·v·p(s − 1) on that table (eq. 9), for m = `term`.

    `vp` is v·p(s − 1). `alpha` and `beta` in the result are the α_m and β_m of eq. 4.
    """
    inputs = arguments(term=_whole(term, "term", 1), vp=vp)
    later, middle, earlier = (f(inputs.term.to_numpy() - back, beta) for back in (1, 2, 3))
    return inputs.assign(alpha=-middle * earlier, beta=later * middle, value=middle * (later * inputs.vp - earlier))


def _real(basis: Basis, ages: tuple[int, int], key: str | None) -> tuple[Ints, Floats, float]:
    """The ages, v·p at each of them, and the interest."""
    bases, (first, last) = as_bases(basis), _whole(ages, "Each of ages", 0)
    if bases.improves.any() or not bases.is_classic.all():
        raise InputError("Leepin's table needs a basis with one rate of interest and no improvement.")
    table = bases.by_name["default"].one(key, None)
    q = table.by_age(np.zeros_like(table.ages)).set_index("age").qx.reindex(range(first, last + 1))
    if len(q) < 3 or not (q < 1).all():
        raise InputError(f"ages=(first, last) must span three or more ages at which {table.name} has a rate below 1.")
    return q.index.to_numpy(), (1 - q.to_numpy()) / (1 + bases.slots[0].interest), bases.slots[0].interest


def curvature(basis: Basis, ages: tuple[int, int], *, key: str | None = None) -> pd.DataFrame:
    """Why that table cannot fit real mortality: the second differences of v·p(x), from x to x + 2.

    `table` is the basis's own, and negative wherever q grows ever faster. `leepin` is what eq. 5 makes of the same
    v·p(x + 1) and v·p(x + 2): (1 − v·p(x+2))·(v·p(x+1) − v·p(x+2)) / v·p(x+2), positive wherever q grows at all.
    """
    age, vp, _ = _real(basis, ages, key)
    nearer, further = vp[1:-1], vp[2:]
    required = (1 - further) * (nearer - further) / further
    return pd.DataFrame({"age": age[:-2], "table": np.diff(vp, 2), "leepin": required})


def fit_exact_table(basis: Basis, ages: tuple[int, int], *, key: str | None = None) -> pd.DataFrame:
    """The table of eq. 8 that meets the basis's rates at the first and the last of `ages`.

    The columns are `age`, `qx`, the basis's own rate as `exact`, `error`, and the `beta` that was found.
    """
    from scipy.optimize import brentq

    age, vp, interest = _real(basis, ages, key)

    def miss(beta: float) -> float:
        value = vp[-1]
        for _ in age[1:]:
            value = max(float(year_before(value, beta)), 0)
        return value - vp[0]

    beta = brentq(miss, 0, 99, xtol=1e-15)
    table = exact_table(interest, beta, 1 - vp[-1] * (1 + interest), ages)
    exact = 1 - vp * (1 + interest)
    return table.assign(exact=exact, error=table.qx - exact, beta=beta)
