"""Printing. Text from a user's file is never markup and carries no control characters."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    import pandas as pd

    from valuation.runs.result import Result


def say(text: str = "", file: TextIO | None = None) -> None:
    file = file or sys.stdout
    clean = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    encoding = file.encoding or "utf-8"
    print(clean.encode(encoding, "replace").decode(encoding), file=file)


def complain(text: str) -> None:
    say(text, sys.stderr)


def show(frame: "pd.DataFrame", formats: Mapping[str, str] | None = None) -> None:
    """Plain aligned columns, never wrapped or cut, so that every digit survives a narrow window or a pipe."""
    from valuation.report.formats import formatted, is_numeric

    rows = [[str(name) for name in frame], *formatted(frame, formats or {})]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligns = [str.rjust if is_numeric(column) else str.ljust for _, column in frame.items()]
    for row in rows:
        say("  ".join(align(cell, width) for cell, width, align in zip(row, widths, aligns, strict=True)).rstrip())


def exclusions(counts: Mapping[str, int]) -> str:
    """Such as "3 expired, 1 lapsed"."""
    causes = {name: rows for name, rows in counts.items() if rows and name not in ("read", "valued", "excluded")}
    return ", ".join(f"{rows:,} {name.replace('_', ' ')}" for name, rows in causes.items())


def say_rows(result: "Result") -> None:
    rows = result.manifest["rows"]
    for label, counts in {"": rows}.items() if "read" in rows else rows.items():
        line = f"{counts['read']:,} rows read = {counts['valued']:,} valued + {counts['excluded']:,} excluded"
        line += f" ({causes})" if (causes := exclusions(counts)) else ""
        say(f"{label}: {line}" if label and len(rows) > 1 else line)


def conclude(result: "Result") -> None:
    for warning in result.warnings:
        complain(f"Warning: {warning}")
    if result.folder:
        report = any(output["path"] == "report.html" for output in result.manifest["outputs"])
        path = result.folder / "report.html" if report else result.folder
        say(
            f"{'Report' if report else 'Results'}: {os.path.relpath(path) if path.is_relative_to(Path.cwd()) else path}"
        )


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int | None], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TextColumn("{task.completed:,} rows"), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def say_totals(result: "Result") -> None:
    say_rows(result)
    totals = result.manifest["totals"]
    for name in ("sum_insured", "net_reserve", "reserve"):
        say(f"{name:<12}{totals[name]:>24,.2f}")
    conclude(result)


def typed(path: object) -> str:
    """A path as the user would type it. Windows' cmd knows only double quotes."""
    text = str(path)
    if sys.platform != "win32":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:\\/-]+", text) else f'"{text}"'
