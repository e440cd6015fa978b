"""`valuation.value` against a pyliferisk loop. `python -m benchmarks.in_memory BOOK` prints policies a second."""

import sys
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyliferisk

import valuation
from benchmarks.books import DATE, INTEREST, TABLES

_LOOPED = 300_000


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main(path: str) -> None:
    book, basis = pd.read_parquet(path), valuation.Basis(TABLES, INTEREST, close_table=True)
    ours = valuation.value(book, basis, DATE)[:_LOOPED]
    tables = {
        sex: pyliferisk.Actuarial(nt=[0, *(1000 * valuation.load_table(spec).qx)], i=INTEREST)
        for sex, spec in TABLES.items()
    }
    assurance, annuity, today = pyliferisk.AExn, pyliferisk.aaxn, pd.Timestamp(DATE)

    def unpack() -> list[tuple[str, int, int, int, float]]:
        """The durations are vectorised, and nothing is checked."""
        policies, issue = book[:_LOOPED], book.issue_date[:_LOOPED].dt
        duration = today.year - issue.year - (100 * issue.month + issue.day > 100 * today.month + today.day)
        columns = policies.sex, policies.issue_age, policies.term, duration, policies.sum_insured
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def loop(rows: list[tuple[str, int, int, int, float]]) -> list[tuple[float, float, float]]:
        results = []
        for sex, x, n, t, size in rows:
            table = tables[sex]
            premium = assurance(table, x, n) / annuity(table, x, n)
            start = assurance(table, x + t, n - t) - premium * annuity(table, x + t, n - t)
            end = assurance(table, x + t + 1, n - t - 1) - premium * annuity(table, x + t + 1, n - t - 1)
            results.append((size * premium, size * start, size * end))
        return results

    def whole() -> pd.DataFrame:
        return pd.DataFrame(loop(unpack()), columns=["premium", "start", "end"])

    theirs, f, rows = whole(), ours.year_fraction, unpack()
    np.testing.assert_allclose((1 - f) * (theirs.start + theirs.premium) + f * theirs.end, ours.reserve, 1e-9)
    rounds = [
        [_seconds(work) for work in (lambda: valuation.value(book, basis, DATE), whole, lambda: loop(rows))]
        for _ in range(9)
    ]
    print(*(np.array([len(book), len(rows), len(rows)]) / np.median(rounds, axis=0)))


if __name__ == "__main__":
    main(sys.argv[1])
