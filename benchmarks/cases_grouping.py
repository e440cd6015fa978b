"""The grouped valuation and `compare`. `python -m benchmarks.cases_grouping SIZE CONTRACTS` prints its errors."""

import sys
import time
from collections.abc import Iterator

from benchmarks.measure import Bench, Row, python, ratio

DATES = {"today": "2026-09-30", "a quarter on": "2026-12-31", "a year on": "2027-09-30"}


def compare(bench: Bench) -> Iterator[Row]:
    for name, label in (("plain", "plain endowments"), ("mixed", "the mixed book")):
        costs = bench.race(bench.command("compare", name), bench.command("run", name, report=True))
        yield ratio(f"`compare` / `run` on {label}, both with reports", costs[0], costs[1], "≤ 3")


def group(bench: Bench) -> Iterator[Row]:
    size = bench.size // 5
    for contracts, label in ((0.2, "the demo book"), (0, "the mixed book")):
        lines = python("-m", "benchmarks.cases_grouping", size, contracts).printed.splitlines()
        for when, line in zip(DATES, lines, strict=True):
            seconds, rows, kept, share, error, absolute = map(float, line.split())
            case = f"`group` on {size:,} policies of {label}, {when}: rows of groups.parquet"
            yield case, f"{seconds:.1f} s, {kept:,.0f} policies kept one by one", rows, "≤ 20000"
            yield "… share of the reserve in groups", "", share, "≥ 0.9"
            yield "… total error", "", error, "≤ 0.0005"
            yield "… absolute group errors", "", absolute, "< 0.0025"


CASES = [compare, group]


def _errors(size: int, contracts: float) -> None:
    """Later reserves come from the first date's totals alone. Only their yardstick opens the policies."""
    import valuation

    book, totals = valuation.synthetic_book(size, contracts=contracts), None
    for date in DATES.values():
        then, start = valuation.Book(book.policies, book.bases, date), time.perf_counter()
        result = valuation.group(then, totals=totals)
        seconds, groups = time.perf_counter() - start, result.groups
        exact = groups.exact if totals is None else valuation.group(then).groups.exact
        totals = result.totals if totals is None else totals
        error, whole = groups.reserve - exact, exact.sum()
        shares = groups.reserve[groups.grouped].sum(), abs(error.sum(skipna=False)), error.abs().sum()
        print(seconds, len(groups), result.manifest["totals"]["rows_kept"], *(each / whole for each in shares))


if __name__ == "__main__":
    _errors(int(sys.argv[1]), float(sys.argv[2]))
