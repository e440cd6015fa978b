"""Non-negative least squares with a limit on the number of positive weights."""

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular
from scipy.linalg.blas import dger
from scipy.optimize import nnls

from valuation.core.arrays import Floats, Ints

_NEGLIGIBLE, _EXACT = 1e-6, 1e4
_ROUNDS, _EXCHANGES = 2, (0.1, 0.05, 0.02)


class _Fit:
    """Least squares on some columns, kept up to date as one comes or goes.

    With A those columns, `_dual` is A(AᵀA)⁻¹, so that the weights are its products with the target. `_outside` is the
    squared length of what each column has outside their span, and `_slope` its product with the residual.
    """

    def __init__(self, columns: sparse.csr_array, target: Floats, chosen: Ints, budget: int) -> None:
        self._columns, self._target, self.chosen = columns, target, list(chosen)
        self._a, self._dual = (np.zeros((len(target), budget), order="F") for _ in range(2))
        self._length = columns.power(2).sum(axis=1)
        self._a[:, : len(chosen)] = columns[chosen].toarray().T
        q, r = np.linalg.qr(self._a[:, : len(chosen)])
        self._dual[:, : len(chosen)] = solve_triangular(r, q.T).T if len(chosen) else 0
        self._outside = self._length - np.square(columns @ q).sum(axis=1)
        self._slope = columns @ (target - q @ (q.T @ target))

    @property
    def weights(self) -> Floats:
        return self._target @ self._dual[:, : len(self.chosen)]

    @property
    def residual(self) -> Floats:
        return self._target - self._a[:, : len(self.chosen)] @ self.weights

    def _turn(self, direction: Floats, sign: int) -> None:
        """The span gains, or with −1 loses, a direction of length 1."""
        along = self._columns @ direction
        self._outside -= sign * along**2
        self._slope -= sign * (direction @ self._target) * along

    def add(self) -> bool:
        """Take the column that cuts the residual most, if any does, and drop those that then weigh less than 0."""
        gain = self._slope / np.sqrt(np.maximum(self._outside, 1e-11 * self._length) + 1e-300)
        gain[self.chosen] = 0
        best, count = int(gain.argmax()), len(self.chosen)
        a, dual, column = self._a[:, :count], self._dual[:, :count], self._columns[[best]].toarray()[0]
        inside = column @ dual
        new = column - a @ inside
        new -= a @ (new @ dual)  # once more, against rounding errors
        if gain[best] < _NEGLIGIBLE or new @ new < 1e-13 * self._length[best]:
            return False
        if count:
            dger(-1 / (new @ new), new, inside, a=dual, overwrite_a=True)
        self._a[:, count], self._dual[:, count] = column, new / (new @ new)
        self.chosen.append(best)
        self._turn(new / np.linalg.norm(new), 1)
        self.keep_positive()
        return True

    def keep_positive(self) -> None:
        while self.chosen and self.weights.min() <= 0:
            self.drop()

    def drop(self) -> None:
        """The column that is missed least, where a negative weight counts as less than nothing."""
        dual = self._dual[:, : len(self.chosen)]
        lengths = np.sqrt(np.einsum("ij,ij->j", dual, dual))
        least = int((self.weights / lengths).argmin())
        direction = dual[:, least] / lengths[least]
        dger(-1.0, direction, direction @ dual, a=dual, overwrite_a=True)
        self._turn(direction, -1)
        last = len(self.chosen) - 1
        self._a[:, least], dual[:, least], self.chosen[least] = self._a[:, last], dual[:, last], self.chosen[last]
        self.chosen.pop()

    def fill(self, count: int) -> None:
        for _ in range(4 * (count - len(self.chosen)) + 4):
            if len(self.chosen) >= count or not self.add():
                return


def sparse_nnls(matrix: sparse.csr_array, target: Floats, budget: int, exact: int) -> tuple[Ints, Floats]:
    """At most `budget` columns and their positive weights. The rows are scaled so that an error of 1 counts alike.

    Columns are added one at a time, each the one that cuts the residual most. Then some more are added, and as many
    dropped, again and again. After each round the rows with the largest errors count for more (Lawson 1961). At the
    end the first `exact` rows are met in full, if they can be.
    """
    budget, stress, chosen = min(budget, *matrix.shape), np.ones(len(target)), np.empty(0, np.intp)
    for _ in range(_ROUNDS):
        fit = _Fit(sparse.csr_array(matrix.T * stress), target * stress, chosen, 2 * budget + 2)
        fit.keep_positive()
        fit.fill(budget)
        for share in _EXCHANGES:
            fit.fill(budget + 1 + int(share * budget))
            while len(fit.chosen) > budget:
                fit.drop()
                fit.keep_positive()
        fit.fill(budget)
        chosen, errors = np.array(fit.chosen, np.intp), np.abs(fit.residual / stress)
        if errors.max() < 100 * _NEGLIGIBLE:
            break
        stress *= np.sqrt(np.clip(errors / (2 * np.sqrt(np.mean(errors**2))), 1, 4))
    if not len(chosen):
        return chosen, np.empty(0)
    stress[:exact] *= _EXACT
    system = matrix[:, chosen].toarray() * stress[:, None]
    sizes = np.linalg.norm(system, axis=0)
    weights = nnls(system / sizes, target * stress, maxiter=100 * len(chosen))[0] / sizes
    return chosen[weights > 0], weights[weights > 0]
