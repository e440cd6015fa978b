"""`valuation run`."""

from pathlib import Path
from typing import Annotated

import typer

from valuation.report.terminal import say_totals
from valuation.tasks.options import OpenBook, RunFilePath, book_options


@book_options()
def run(
    open_book: OpenBook,
    run_file: RunFilePath,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="In place of the run file's output folder.")] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Leave out report.html.")] = False,
) -> None:
    """Value every policy, and write reserves, totals and a report."""
    from valuation.tasks.run.function import run_book

    say_totals(run_book(open_book(run_file), out, report=not no_report, breakdowns=not no_report))


COMMANDS = [run]
