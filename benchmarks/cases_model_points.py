"""The cases of `compress`."""

from collections.abc import Iterator

from benchmarks.measure import Bench, Row, python


def compress(bench: Bench) -> Iterator[Row]:
    size = bench.size // 5
    for contracts, label in ((0, "mixed policies"), (0.2, "policies, a fifth with options")):
        printed = python("-m", "benchmarks.model_points", size, contracts).printed
        seconds, processors, today, quarters, tables, _, unseen = map(float, printed.split())
        yield f"300 model points for {size:,} {label}, seconds", f"{processors:.0f} s of CPU", seconds, "≤ 15"
        yield "… error of today's totals", "", today, "≤ 1e-8"
        yield "… at any quarter's end of five years", "", quarters, "≤ 0.002"
        yield "… for any basis and sex then", "", tables, "≤ 0.005"
        yield "… in the effect of an unseen stress", "", unseen, "≤ 0.03"


CASES = [compress]
