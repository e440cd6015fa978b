"""Random tables in each layout, with random titles, offsets, header words and formats, are read back exactly."""

import pytest
from pytest import approx
from table_layouts import LAYOUTS, cells_of, publish

from valuation import InputError, list_tables, load_table


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_list_is_the_tables_that_were_written(tmp_path, layout):
    for seed in range(10):
        path, written = publish(layout, seed, tmp_path)
        read = [cells_of(load_table(spec)) for spec in list_tables(path).spec]
        assert len(read) == len(written), seed
        for table in written:
            assert any(each == approx(table, abs=1e-12) for each in read), seed
        if len(written) > 1:
            with pytest.raises(InputError, match="Pick one"):
                load_table(path)
