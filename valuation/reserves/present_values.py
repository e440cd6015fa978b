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
        columns = np.empty((years + 1, 3, self.paths))
        vp = np.subtract(1, q, out=columns[1:, 2])
        vp *= v
        sums, step = columns[:, :2], np.empty((2, self.paths))
        sums[:, 0], sums[-1] = 1, 0
        np.multiply(q, v, out=sums[:-1, 1])
        for k in range(years - 1, -1, -1):
            sums[k] += np.multiply(sums[k + 1], vp[k], out=step)
        with np.errstate(divide="ignore"):
            logs = np.maximum(np.log(vp, out=vp), _LOG_ZERO, out=vp)
        columns[0, 2] = 0
        for k in range(1, years):  # several times quicker than cumsum down the columns
            logs[k] += logs[k - 1]
        flat = columns.ravel()
        self._annuity, self._assurance, self._log_discount = (flat[at * self.paths :] for at in range(3))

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
        return self.q.take(year * np.intp(self.paths) + path)

    def _at(self, path: Ints, year: Ints | int) -> Ints:
        return year * np.intp(3 * self.paths) + path
