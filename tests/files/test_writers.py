import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from valuation.files.writers import parquet_bytes


@pytest.mark.parametrize("rows", [0, 1, 1000])
def test_a_table_comes_back_whole(rows):
    table = pa.table({"policy_id": pa.array(map(str, range(rows)), pa.string()), "reserve": np.arange(rows) / 7})
    assert pq.read_table(pa.BufferReader(parquet_bytes(table))).equals(table)


def test_a_table_that_is_larger_in_the_file_than_in_memory():
    """Ids are stored plain, so each row repeats the text that the table holds once."""
    ids = pa.DictionaryArray.from_arrays(np.zeros(30_000, np.int8), [np.random.default_rng(1).bytes(500).hex()])
    data = parquet_bytes(table := pa.table({"policy_id": ids}))
    assert len(data) > table.nbytes + 2**20
    assert pq.read_table(pa.BufferReader(data)).to_pydict() == table.to_pydict()
