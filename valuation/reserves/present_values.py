"""Present-value columns for a matrix of paths."""

from typing import NamedTuple

import numpy as np

from valuation.core.arrays import Floats, Ints, is_constant

_LOG_ZERO = -800.0  # exp(−800) is exactly 0, yet differences of later logarithms stay finite


class Span(NamedTuple):
    """Values at the start of some policy years, for a life who is alive then."""

    endowment: Floats
    """1 on survival to the end."""
    annuity: Floats
    """1 at the start of each year."""
    assurance: Floats
    """1 on death."""


def backwards(worth: Floats, vp: Floats) -> Floats:
    """V(k) = worth(k) + v·p(k)·V(k+1), in place. `worth` has one more year than `vp`, which holds zeros.

    Unlike ratios of commutation columns, this stays finite after a year in which q is 1.
    """
    step = np.empty(worth.shape[1:])
    for k in range(len(vp) - 1, -1, -1):
        worth[k] += np.multiply(worth[k + 1], vp[k], out=step)
    return worth


def pick(matrix: Floats, year: Ints | int, at: Ints) -> Floats:
    """matrix[year, at]. A matrix of one row is the same in every year."""
    if len(matrix) == 1:
        return matrix[0].take(at)
    if isinstance(year, np.ndarray) and year.shape == at.shape and is_constant(year):
        return matrix[year[0]].take(at)
    return matrix.take(year * np.intp(matrix.shape[1]) + at)


class PresentValues:
    """From matrices by [policy year, path]: q, v, and the factor on a claim that is paid before the year's end."""

    def __init__(self, q: Floats, v: Floats | float, early: Floats | float = 1.0) -> None:
        years, paths = q.shape
        self.q, self.v, self.early = (
            q,
            *(np.broadcast_to(each, (len(np.atleast_2d(each)), paths)) for each in (v, early)),
        )
        self.annuity, self.assurance = columns = np.empty((2, years + 1, paths))
        self._log_discount = np.empty((years + 1, paths))  # apart, since smaller blocks fit better into freed memory
        vp = np.subtract(1, q, out=self._log_discount[1:])
        vp *= self.v
        self.annuity[:-1], columns[:, -1] = 1, 0
        np.multiply(q, self.v * self.early, out=self.assurance[:-1])
        backwards(columns.swapaxes(0, 1), vp)
        survives = vp != 0
        logs = np.log(vp, out=vp, where=survives)
        np.copyto(logs, _LOG_ZERO, where=~survives)
        self._log_discount[0] = 0
        for k in range(1, years):  # several times quicker than cumsum down the columns
            logs[k] += logs[k - 1]

    def log_discount(self, path: Ints, year: Ints | int) -> Floats:
        """The logarithm of the pure endowment from issue to that anniversary."""
        return pick(self._log_discount, year, path)

    def endowment(self, path: Ints, start: Ints | int, end: Ints | int) -> Floats:
        """1 at `end` if alive, valued at `start`, which must not be later. The arguments broadcast."""
        return np.exp(self.log_discount(path, end) - self.log_discount(path, start))

    def span(self, path: Ints, start: Ints | int, end: Ints | int) -> Span:
        endowment = self.endowment(path, start, end)
        return Span(
            endowment,
            *(pick(each, start, path) - endowment * pick(each, end, path) for each in (self.annuity, self.assurance)),
        )

    def rate(self, path: Ints, year: Ints | int) -> Floats:
        return pick(self.q, year, path)
