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
        arguments = rival, bench.run_file(book, _MAKER), bench.rounds
        ours, theirs = map(float, python("-m", "benchmarks.projection_rivals", *arguments).printed.split()[-2:])
        yield f"`project` / {case}, policies a second", f"{ours:.2f} s / {theirs:.2f} s", theirs / ours, target


def projection(bench: Bench) -> Iterator[Row]:
    run_file = bench.run_file("project_demo", _MAKER)

    def project(*options: str) -> Cost:
        shutil.rmtree(bench.out, ignore_errors=True)
        return python("-m", "valuation", "project", run_file, "--out", bench.out, *options)

    run = bench.command("run", "project_demo", report=True)
    reserves, ours, shocked = bench.race(run, project, partial(project, "--shocks", "solvency2"))
    yield ratio(f"`project` / `run` on {bench.size // 5:,} policies of the demo's book", ours, reserves, "≤ 10")
    yield memory(ours, "< 1.5")
    yield ratio("… with all shocks / with none", shocked, ours, "≤ 5")


CASES = [projection_rivals, projection]
