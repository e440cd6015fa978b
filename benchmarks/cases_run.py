"""The cases of `run` and `value`."""

import io
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import Bench, Cost, Row, memory, python, ratio

_FIRST_RELEASE = "94baba0"


def copy(bench: Bench) -> Iterator[Row]:
    def bare(name: str) -> Cost:
        cost = python(
            "-m", "benchmarks.bare_copy", bench.folder / f"{name}.parquet", bench.out / "reserves.parquet", bench.copy
        )
        return cost._replace(seconds=cost.seconds - float(cost.printed))

    for name, label, target in (("plain", "plain endowments", "≤ 1.25"), ("mixed", "the mixed book", "≤ 0.8")):
        ours, theirs = bench.race(bench.command("run", name), partial(bare, name))
        yield ratio(f"`run` on {label} / pandas read and write", ours, theirs, target)
        yield memory(ours, "< 1.5")


def release(bench: Bench) -> Iterator[Row]:
    """Against the first release, from this repository's history."""
    archive = subprocess.run(
        ["git", "archive", "--format=zip", _FIRST_RELEASE, "valuation"],
        cwd=Path(__file__).parents[1],
        capture_output=True,
    )
    if archive.returncode:
        print(f"The case release is left out: git has no commit {_FIRST_RELEASE} here.", file=sys.stderr)
        return
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(tree := bench.folder / _FIRST_RELEASE)
    python("-m", "compileall", "-q", tree)
    for name, label in (("plain", "plain endowments"), ("mixed", "the mixed book")):
        ours, theirs = bench.race(bench.command("run", name), bench.command("run", name, tree=tree))
        yield ratio(f"`run` on {label} / version 0.1.0", ours, theirs, "≤ 1.05")


def pyliferisk(bench: Bench) -> Iterator[Row]:
    printed = python("-m", "benchmarks.in_memory", bench.run_file("plain").with_suffix(".parquet")).printed
    ours, whole, bare = map(float, printed.split())
    for case, theirs, target in (
        ("`value` / a pyliferisk loop over the same DataFrame, policies a second", whole, "≥ 25"),
        ("… / that loop alone, handed Python tuples with their durations", bare, ""),
    ):
        yield case, f"{ours / 1e6:.1f} m / {theirs / 1e6:.2f} m", ours / theirs, target


def rivals(bench: Bench) -> Iterator[Row]:
    book, rival = bench.run_file("plain").with_suffix(".parquet"), partial(python, "-m", "benchmarks.rivals")
    rival("columns", book)
    for tool, target in (("pandas", "< 1"), ("DuckDB", "≤ 0.9"), ("Polars", "≤ 0.9")):
        ours, theirs = bench.race(bench.command("run", "plain"), partial(rival, tool, book, bench.copy))
        rival("check", bench.out / "reserves.parquet", bench.copy)
        yield ratio(f"`run` / the same reserves by hand in {tool}", ours, theirs, target)


def scale(bench: Bench) -> Iterator[Row]:
    large, small, large_report, small_report = bench.race(
        *(bench.command("run", name, report=report) for report in (False, True) for name in ("tenfold", "plain"))
    )
    yield ratio(f"`run` on {10 * bench.size:,} / on {bench.size:,}", large, small, "≤ 11")
    yield memory(large, "≤ 2")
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


def ratings(bench: Bench) -> Iterator[Row]:
    for prefix, label, target in (("mixed_", "The mixed book", "≤ 1.3"), ("", "Plain endowments", "≤ 1.25")):
        rated, unrated = bench.race(bench.command("run", f"{prefix}rated"), bench.command("run", f"{prefix}unrated"))
        yield ratio(f"{label}, 10 % rated / none", rated, unrated, target)
    (own,) = bench.race(bench.command("run", "own"))
    yield f"{bench.size // 5:,} policies, each with its own rating, GiB", f"{own.seconds:.2f} s", own.gib, "< 1.5"


def improvement(bench: Bench) -> Iterator[Row]:
    improved, static = bench.race(bench.command("run", "improved"), bench.command("run", "static"))
    yield ratio("Annuities on MP-2020 / on a static table", improved, static, "≤ 1.5")


def csv(bench: Bench) -> Iterator[Row]:
    german, parquet = bench.race(bench.command("run", "german"), bench.command("run", "plain"))
    yield ratio("German CSV / Parquet", german, parquet, "≤ 2.2")
    yield memory(german, "< 1.5")


def contracts(bench: Bench) -> Iterator[Row]:
    varied, statutory, mixed = bench.race(*(bench.command("run", name) for name in ("contracts", "statutory", "mixed")))
    yield ratio("30 % with two lives, varying benefits and the like / the mixed book", varied, mixed, "≤ 1.5")
    yield memory(varied, "< 1.5")
    yield ratio("The mixed book with every statutory key / without", statutory, mixed, "≤ 1.4")
    for name, label in (("couples", "couples of random ages"), ("loans", "loans, each at its own rate")):
        cost = bench.command("run", name)()
        yield f"{bench.size // 5:,} {label}, GiB", f"{cost.seconds:.2f} s", cost.gib, "< 1.5"


def rerun(bench: Bench) -> Iterator[Row]:
    def unflushed() -> Cost:
        shutil.rmtree(bench.out)
        return python("-m", "benchmarks.unflushed", "run", bench.run_file("plain"), "--no-report", "--out", bench.out)

    first, again, bare = bench.race(bench.command("run", "plain"), bench.command("run", "plain", rerun=True), unflushed)
    yield ratio("A rerun into the same folder / a first run", again, first, "≤ 1.1")
    yield ratio("`run` / the same without flushing its results to the disk", first, bare, "")


CASES = [copy, release, pyliferisk, rivals, scale, imports, ratings, improvement, csv, contracts, rerun]
