"""The movement's cases. `python -m benchmarks.cases_movement FOLDER SIZE NAME` writes one of their books."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Bench, Row, memory, ratio


def movement(bench: Bench) -> Iterator[Row]:
    moved, run = bench.race(bench.command("movement", "mixed", "later"), bench.command("run", "mixed", report=True))
    yield ratio("`movement` of two mixed books / `run`, both with reports", moved, run, "≤ 3")
    yield memory(moved, "≤ 1.2")


def movement_scale(bench: Bench) -> Iterator[Row]:
    bench.run_file("tenfold_later", maker=__name__)
    cost = bench.command("movement", "tenfold", "tenfold_later")()
    yield f"`movement` of two books of {10 * bench.size:,}, GiB", f"{cost.seconds:.0f} s", cost.gib, "≤ 2"


CASES = [movement, movement_scale]


def _write(folder: Path, size: int, name: str) -> None:
    """The tenfold book a quarter on, its files and rows in another order: 1 % have left and 1 % are new."""
    import numpy as np

    from benchmarks.books import DATE, PLAIN, endowments

    (portfolio := folder / f"{name}.parquet").mkdir(exist_ok=True)
    for part in range(10):
        book = endowments(size, part * size)
        book.loc[np.random.default_rng([part, 1]).random(size) < 0.01, "policy_id"] += "N"
        book.sample(frac=1, random_state=1).to_parquet(portfolio / f"part-{9 - part}.parquet", index=False)
    (folder / f"{name}.toml").write_text(PLAIN.replace("PORTFOLIO", portfolio.name).replace(DATE, "2026-12-31"))


if __name__ == "__main__":
    _write(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
