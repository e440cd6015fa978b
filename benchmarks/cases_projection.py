"""The cases of `project`, on a fifth of the policies, or a fiftieth against lifelib."""

import shutil
from collections.abc import Iterator
from functools import partial

from benchmarks.measure import Bench, Cost, Row, memory, python, ratio

_MAKER = "benchmarks.projection_books"


def projection_rivals(bench: Bench) -> Iterator[Row]:
    for rival, book, case, target in (
        ("lifelib", "project_term_points", f"lifelib's BasicTerm_ME on {bench.size // 50:,} model points", "≥ 25"),
        ("numpy", "project_term", f"a numpy loop over months on {bench.size // 5:,} term policies", "≥ 5"),
    ):
        arguments = rival, bench.run_file(book, _MAKER), min(bench.rounds, 3)
        ours, theirs = map(float, python("-m", "benchmarks.projection_rivals", *arguments).printed.split()[-2:])
        yield f"`project` / {case}, policies a second", f"{ours:.2f} s / {theirs:.2f} s", theirs / ours, target


def projection(bench: Bench) -> Iterator[Row]:
    def project(name: str, *options: str) -> Cost:
        shutil.rmtree(bench.out, ignore_errors=True)
        return python("-m", "valuation", "project", bench.run_file(name, _MAKER), "--out", bench.out, *options)

    for name, label in (
        ("project_demo", f"{bench.size // 5:,} policies of the demo's book"),
        ("project_surrenders", "the same, each with a gross premium and surrender values"),
    ):
        bench.run_file(name, _MAKER)
        reserves, ours, shocked = bench.race(
            bench.command("run", name, report=True),
            partial(project, name),
            partial(project, name, "--shocks", "solvency2"),
        )
        yield ratio(f"`project` / `run` on {label}", ours, reserves, "≤ 10")
        yield memory(ours, "< 1.5")
        yield ratio("… with all shocks / with none", shocked, ours, "≤ 5")


CASES = [projection_rivals, projection]
