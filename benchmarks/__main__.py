"""`python -m benchmarks [CASE ...]` prints a Markdown table of every ratio beside its target."""

import argparse
import operator
import os
import platform
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import Bench, Cost, python

Row = tuple[str, str, float, str]
"""The case, what was measured, the figure, and its target."""


def _ratio(case: str, ours: Cost, other: Cost, target: str) -> Row:
    return case, f"{ours.seconds:.2f} s / {other.seconds:.2f} s", ours.seconds / other.seconds, target


def _memory(cost: Cost, target: str) -> Row:
    return "… its peak memory, GiB", "", cost.gib, target


def copy(bench: Bench) -> Iterator[Row]:
    def bare(name: str) -> Cost:
        cost = python(
            "-m", "benchmarks.bare_copy", bench.folder / f"{name}.parquet", bench.out / "reserves.parquet", bench.copy
        )
        return cost._replace(seconds=cost.seconds - float(cost.printed))

    for name, label in (("plain", "plain endowments"), ("mixed", "the mixed book")):
        ours, theirs = bench.race(bench.command("run", name), partial(bare, name))
        yield _ratio(f"`run` on {label} / pandas read and write", ours, theirs, "≤ 1.25")
        yield _memory(ours, "< 1.5")


def pyliferisk(bench: Bench) -> Iterator[Row]:
    printed = python("-m", "benchmarks.in_memory", bench.run_file("plain").with_suffix(".parquet")).printed
    ours, whole, bare = map(float, printed.split())
    for case, theirs, target in (
        ("`value` / a pyliferisk loop over the same DataFrame, policies a second", whole, "≥ 15"),
        ("… / that loop alone, handed Python tuples with their durations", bare, ""),
    ):
        yield case, f"{ours / 1e6:.1f} m / {theirs / 1e6:.2f} m", ours / theirs, target


def rivals(bench: Bench) -> Iterator[Row]:
    book, rival = bench.run_file("plain").with_suffix(".parquet"), partial(python, "-m", "benchmarks.rivals")
    rival("columns", book)
    for tool, target in (("pandas", "< 1"), ("DuckDB", "< 1"), ("Polars", "")):
        ours, theirs = bench.race(bench.command("run", "plain"), partial(rival, tool, book, bench.copy))
        rival("check", bench.out / "reserves.parquet", bench.copy)
        yield _ratio(f"`run` / the same reserves by hand in {tool}", ours, theirs, target)


def scale(bench: Bench) -> Iterator[Row]:
    large, small, large_report, small_report = bench.race(
        *(bench.command("run", name, report=report) for report in (False, True) for name in ("tenfold", "plain"))
    )
    yield _ratio(f"`run` on {10 * bench.size:,} / on {bench.size:,}", large, small, "≤ 11")
    yield _memory(large, "≤ 2")
    for case, full, bare in (("", small_report, small), (f" on {10 * bench.size:,}", large_report, large)):
        yield (
            f"The report{case}, seconds",
            f"{full.seconds:.2f} s − {bare.seconds:.2f} s",
            full.seconds - bare.seconds,
            "< 3",
        )


def imports(_: Bench) -> Iterator[Row]:
    cost = python("-X", "importtime", "-m", "valuation", "--help")
    loaded = {line.rpartition("|")[2].strip() for line in cost.printed.splitlines()} & {"pandas", "matplotlib"}
    yield "Of pandas and matplotlib, imported by `--help`", f"{cost.seconds:.2f} s", len(loaded), "≤ 0"


def compare(bench: Bench) -> Iterator[Row]:
    for name, label in (("plain", "plain endowments"), ("mixed", "the mixed book")):
        costs = bench.race(bench.command("compare", name), bench.command("run", name, report=True))
        yield _ratio(f"`compare` / `run` on {label}, both with reports", costs[0], costs[1], "≤ 3")


def compress(bench: Bench) -> Iterator[Row]:
    seconds, today, unseen = map(float, python("-m", "benchmarks.model_points", bench.size // 5).printed.split())
    yield f"300 model points for {bench.size // 5:,} mixed policies, error", f"{seconds:.0f} s", today, "≤ 1e-8"
    yield "… under unseen stresses", "", unseen, "≤ 1e-4"


def ratings(bench: Bench) -> Iterator[Row]:
    for prefix, label in (("mixed_", "The mixed book"), ("", "Plain endowments")):
        rated, unrated = bench.race(bench.command("run", f"{prefix}rated"), bench.command("run", f"{prefix}unrated"))
        yield _ratio(f"{label}, 10 % rated / none", rated, unrated, "≤ 1.3")
    (own,) = bench.race(bench.command("run", "own"))
    yield f"{bench.size // 5:,} policies, each with its own rating, GiB", f"{own.seconds:.2f} s", own.gib, "< 1.5"


def improvement(bench: Bench) -> Iterator[Row]:
    improved, static = bench.race(bench.command("run", "improved"), bench.command("run", "static"))
    yield _ratio("Annuities on MP-2020 / on a static table", improved, static, "≤ 1.5")


def movement(bench: Bench) -> Iterator[Row]:
    moved, run = bench.race(bench.command("movement", "mixed", "later"), bench.command("run", "mixed", report=True))
    yield _ratio("`movement` of two mixed books / `run`, both with reports", moved, run, "≤ 6")
    yield _memory(moved, "< 4")


def csv(bench: Bench) -> Iterator[Row]:
    german, parquet = bench.race(bench.command("run", "german"), bench.command("run", "plain"))
    yield _ratio("German CSV / Parquet", german, parquet, "≤ 4")
    yield _memory(german, "< 1.5")


CASES: dict[str, Callable[[Bench], Iterator[Row]]] = {
    case.__name__: case
    for case in (copy, pyliferisk, rivals, scale, imports, compare, compress, ratings, improvement, movement, csv)
}
_MEETS = {"≤": operator.le, "<": operator.lt, "≥": operator.ge}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--policies", type=int, default=5_000_000)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--folder", type=Path, default=Path(__file__).parent / "work")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    bench = Bench(options.folder, options.policies, options.rounds)
    print(f"{bench.size:,} synthetic policies, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Case | Measured | Figure | Target | |\n|---|--:|--:|--:|---|")
    for name in options.cases or CASES:
        for case, measured, figure, target in CASES[name](bench):
            verdict = target and ("met" if _MEETS[target[0]](figure, float(target[1:])) else "**missed**")
            print(f"| {case} | {measured} | {figure:.3g} | {target} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
