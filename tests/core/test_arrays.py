import pickle
from dataclasses import dataclass

import numpy as np
import pytest

from valuation.core.arrays import Columns, constant, distinct, is_constant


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


@dataclass(frozen=True)
class Pair(Columns):
    number: np.ndarray
    same: np.ndarray


@pytest.mark.parametrize("outer", [slice(2, 7), np.array([8, 1, 4, 4, 6])], ids=["slice", "rows"])
@pytest.mark.parametrize("inner", [slice(1, None), np.array([3, 0]), np.empty(0, int)], ids=["slice", "rows", "none"])
def test_columns_that_are_taken_late_are_those_of_the_rows(outer, inner):
    numbers = 10 * np.arange(9)
    some, expected = Pair(numbers, constant(0.5, 9)).among(outer).among(inner), numbers[outer][inner]
    assert some.satisfy(lambda pair: pair.number > 35).tolist() == (expected > 35).tolist()
    assert "number" not in vars(some)
    for each in (pickle.loads(pickle.dumps(some)), some.take(slice(None)), some):
        assert each.number.tolist() == expected.tolist() and each.same.tolist() == [0.5] * len(expected)
    assert is_constant(some.same) or not len(expected)
    assert some.replace(number=-expected - 1).satisfy(lambda pair: pair.number < 0).all()
    with pytest.raises(AttributeError, match="Pair has no other"):
        _ = some.other
