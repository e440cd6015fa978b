import numpy as np
import pytest

from valuation.portfolio.ids import by_first_byte, repeated


@pytest.mark.parametrize("shares", [1, 3, 20, 256])
def test_every_repeated_hash_is_found_in_one_share(shares):
    hashes = np.random.default_rng(1).integers(0, 2**64, 5000, np.uint64)
    twice = np.append(hashes[:50], np.array([0, 2**56 - 1, 2**56, 2**64 - 1], np.uint64))
    same_low_half = hashes[50:100] ^ np.uint64(2**40)
    parts = [by_first_byte(each) for each in (hashes, twice[50:], np.append(twice, same_low_half), hashes[:0])]
    found = np.concatenate([repeated(parts, share, shares) for share in range(shares)])
    assert found.tolist() == sorted(twice.tolist())
