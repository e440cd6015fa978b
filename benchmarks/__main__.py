"""`python -m benchmarks [CASE ...]` prints a Markdown table of every ratio beside its target."""

import argparse
import importlib
import operator
import os
import platform
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.measure import Bench, Row

_MODULES = sorted(
    (path.stem for path in Path(__file__).parent.glob("cases_*.py")), key=lambda name: (name != "cases_run", name)
)
CASES: dict[str, Callable[[Bench], Iterator[Row]]] = {
    case.__name__: case for name in _MODULES for case in importlib.import_module(f"benchmarks.{name}").CASES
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
