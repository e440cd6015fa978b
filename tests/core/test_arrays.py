import numpy as np
import pytest

from valuation.core.arrays import distinct


@pytest.mark.parametrize("size", [1, 300, 40_000])
@pytest.mark.parametrize("span", [3, 10**4, 10**12])
def test_distinct_rows_are_those_that_numpy_finds(size, span):
    random = np.random.default_rng(size)
    kinds = np.column_stack([random.integers(-span, span, size), *random.integers(0, 2000, (4, size))])
    table = kinds[random.integers(0, size // 2 + 1, size)]
    rows, number = distinct([*table.T[:-1], table[:, -1] / 7], size)
    expected, inverse = np.unique(table, axis=0, return_inverse=True)
    assert (table[rows] == expected).all() and (number == inverse.ravel()).all()
