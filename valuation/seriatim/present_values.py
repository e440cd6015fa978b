"""Present-value columns for a matrix of mortality paths."""

from typing import NamedTuple

import numpy as np

from valuation.core.arrays import Floats, Ints

_LOG_ZERO = -800.0  # exp(−800) is exactly 0, yet differences of later logarithms stay finite


class Span(NamedTuple):
    """Values at the start of some policy years, for a life who is alive then."""

    endowment: Floats
    """1 on survival to the end."""
    annuity: Floats
    """1 at the start of each year."""
    assurance: Floats
    """1 at the end of the year of death."""


class PresentValues:
    """Built from q[policy year, path] and each path's discount factor.

    The columns come from the backward recursions ä(k) = 1 + vp·ä(k+1) and A(k) = vq + vp·A(k+1). Unlike ratios of
    commutation columns, they stay finite after a year in which q is 1.
    """

    def __init__(self, q: Floats, v: Floats | float) -> None:
        years, self.paths = q.shape
        self.q = q
        vp = v * (1 - q)
        columns = np.empty((2, years + 1, self.paths))
        columns[0], columns[1, :-1], columns[:, -1] = 1, v * q, 0
        step = np.empty((2, self.paths))
        for k in range(years - 1, -1, -1):
            columns[:, k] += np.multiply(columns[:, k + 1], vp[k], out=step)
        self._annuity, self._assurance = columns
        self._log_discount = np.zeros((years + 1, self.paths))
        with np.errstate(divide="ignore"):
            np.cumsum(np.maximum(np.log(vp), _LOG_ZERO), axis=0, out=self._log_discount[1:])

    def span(self, path: Ints, start: Ints | int, end: Ints | int) -> Span:
        """The years from `start` up to `end`, which must not be less. The arguments broadcast."""
        first, last = self._at(path, start), self._at(path, end)
        endowment = np.exp(self._log_discount.take(last) - self._log_discount.take(first))
        return Span(
            endowment,
            self._annuity.take(first) - endowment * self._annuity.take(last),
            self._assurance.take(first) - endowment * self._assurance.take(last),
        )

    def rate(self, path: Ints, year: Ints) -> Floats:
        return self.q.take(self._at(path, year))

    def _at(self, path: Ints, year: Ints | int) -> Ints:
        return year * np.intp(self.paths) + path
