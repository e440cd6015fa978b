"""`valuation.value` against a pyliferisk loop. `python -m benchmarks.in_memory BOOK` prints both rates a second."""

import sys
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyliferisk

import valuation
from benchmarks.books import DATE, INTEREST, TABLES

_LOOPED = 300_000


def _fastest(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def main(path: str) -> None:
    book, basis = pd.read_parquet(path), valuation.Basis(TABLES, INTEREST, close_table=True)
    ours = valuation.value(book, basis, DATE)[:_LOOPED]
    tables = {
        sex: pyliferisk.Actuarial(nt=[0, *(1000 * valuation.load_table(spec).qx)], i=INTEREST)
        for sex, spec in TABLES.items()
    }
    # The loop is handed plain Python values and its durations, so it does no date arithmetic and no checks.
    rows = list(
        book[:_LOOPED]
        .assign(t=ours.duration.astype(int))[["sex", "issue_age", "term", "t", "sum_insured"]]
        .itertuples(False, None)
    )
    assurance, annuity = pyliferisk.AExn, pyliferisk.aaxn

    def loop() -> list[tuple[float, float, float]]:
        results = []
        for sex, x, n, t, size in rows:
            table = tables[sex]
            premium = assurance(table, x, n) / annuity(table, x, n)
            start = assurance(table, x + t, n - t) - premium * annuity(table, x + t, n - t)
            end = assurance(table, x + t + 1, n - t - 1) - premium * annuity(table, x + t + 1, n - t - 1)
            results.append((size * premium, size * start, size * end))
        return results

    premium, start, end = np.array(loop()).T
    np.testing.assert_allclose(
        (1 - ours.year_fraction) * (start + premium) + ours.year_fraction * end, ours.reserve, 1e-9
    )
    print(len(book) / _fastest(lambda: valuation.value(book, basis, DATE)), len(rows) / _fastest(loop))


if __name__ == "__main__":
    main(sys.argv[1])
