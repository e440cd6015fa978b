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


@pytest.mark.parametrize("size", [4, 256, 257, 1 << 15])
@pytest.mark.parametrize("spare_bits", [-1, 0, 1])
def test_keys_that_fill_all_the_bits_beside_the_row_keep_their_order(size, spare_bits):
    highest = (1 << 64 - (size - 1).bit_length() - spare_bits) - 1
    keys = np.random.default_rng(size).integers(0, highest, size) // 2 * 2
    keys[:3] = highest, 0, highest
    rows, number = distinct([keys], size)
    expected, inverse = np.unique(keys, return_inverse=True)
    assert (keys[rows] == expected).all() and (number == inverse).all()


@pytest.mark.parametrize("kinds", [2, 16, 17])
def test_few_distinct_floats_are_numbered_in_rising_order(kinds):
    places = np.random.default_rng(kinds).permutation(5 * kinds) % kinds
    assert (distinct([(places - 3) / 7], len(places))[1] == places).all()
