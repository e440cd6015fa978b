"""Timing whole processes. This one imports nothing heavy, because a child's peak memory starts at its parent's."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    gib: float
    printed: str


def python(*arguments: object, cwd: Path | None = None) -> Cost:
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, cwd=cwd
    )
    printed = child.stdout.read() if child.stdout else ""
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed:\n{printed}")
    return Cost(time.perf_counter() - start, usage.ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20), printed)


class Bench:
    """Books are written to `folder` when first needed, and kept there."""

    def __init__(self, folder: Path, size: int, rounds: int) -> None:
        self.folder, self.size, self.rounds = folder.resolve() / str(size), size, rounds
        self.out, self.copy = self.folder / "out", self.folder / "copy.parquet"
        self.folder.mkdir(parents=True, exist_ok=True)
        python("-m", "compileall", "-q", Path(__file__).parents[1] / "valuation")  # as pip has done for the rivals

    def run_file(self, name: str, maker: str = "benchmarks.books") -> Path:
        if not (path := self.folder / f"{name}.toml").exists():
            python("-m", maker, self.folder, self.size, name)
        return path

    def command(
        self, command: str, *books: str, report: bool = False, rerun: bool = False, tree: Path | None = None
    ) -> Callable[[], Cost]:
        """`tree` is a folder with another version of the package."""
        arguments = [*map(self.run_file, books), *["--no-report"] * (command == "run" and not report)]

        def measure() -> Cost:
            if not rerun:
                shutil.rmtree(self.out, ignore_errors=True)
            return python("-m", "valuation", command, *arguments, "--out", self.out, cwd=tree)

        return measure

    def race(self, *runners: Callable[[], Cost]) -> list[Cost]:
        """The runners take turns. Each gets its median time and its highest peak of memory."""
        rounds = []
        for _ in range(self.rounds):
            self.copy.unlink(missing_ok=True)
            rounds.append([runner() for runner in runners])
        return [
            Cost(statistics.median(cost.seconds for cost in costs), max(cost.gib for cost in costs), "")
            for costs in zip(*rounds, strict=True)
        ]


Row = tuple[str, str, float, str]
"""The case, what was measured, the figure, and its target."""


def ratio(case: str, ours: Cost, other: Cost, target: str) -> Row:
    return case, f"{ours.seconds:.2f} s / {other.seconds:.2f} s", ours.seconds / other.seconds, target


def memory(cost: Cost, target: str) -> Row:
    return "… its peak memory, GiB", "", cost.gib, target
