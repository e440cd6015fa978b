"""Non-negative least squares with a limit on the number of positive weights."""

import numpy as np

from valuation.core.arrays import Floats, Ints

_SHORTLIST = 200
_TRIES_A_COLUMN = 6


def sparse_nnls(matrix: Floats, target: Floats, budget: int, sizes: Floats, enough: float) -> tuple[Ints, Floats]:
    """At most `budget` columns and their positive weights, as Lawson and Hanson's method has them at that count.

    Each step shortlists columns by their gradient over their `sizes`, adds the one that would cut the residual
    most, and drops those whose weight falls to zero. It stops early once the residual is below `enough`.
    """
    from scipy.optimize import nnls

    chosen, weights, basis = np.empty(0, np.intp), np.empty(0), np.empty((len(target), 0))
    for _ in range(_TRIES_A_COLUMN * min(budget, len(target))):
        residual = target - matrix[:, chosen] @ weights
        residual -= basis @ (basis.T @ residual)  # rounding errors of the heavy rows would drown the light ones
        gradient = residual @ matrix / sizes
        gradient[chosen] = 0
        shortlist = np.argsort(-gradient)[: min(_SHORTLIST, (gradient > 0).sum())]
        if len(chosen) >= min(budget, len(target)) or not len(shortlist) or np.linalg.norm(residual) < enough:
            break
        new = matrix[:, shortlist] - basis @ (basis.T @ matrix[:, shortlist])
        gains = residual @ new / np.maximum(np.linalg.norm(new, axis=0), 1e-300)
        chosen = np.append(chosen, shortlist[gains.argmax()])
        basis, triangle = np.linalg.qr(matrix[:, chosen])
        weights = nnls(triangle, basis.T @ target, maxiter=100 * len(chosen))[0]
        if not weights.all():
            chosen, weights = chosen[weights > 0], weights[weights > 0]
            basis = np.linalg.qr(matrix[:, chosen])[0]
    return chosen, weights
