"""`valuation explain`."""

from pathlib import Path
from typing import Annotated

import typer

import valuation
from valuation.report.terminal import conclude, say
from valuation.tasks.options import OpenBook, RunFilePath, book_options


@book_options(without="skip_invalid workers scheduler")
def explain(
    open_book: OpenBook,
    run_file: RunFilePath,
    policy_id: Annotated[str, typer.Argument(metavar="POLICY_ID", show_default=False)],
    xlsx: Annotated[Path | None, typer.Option(help="Write a new workbook with live formulas.")] = None,
    projection: Annotated[bool, typer.Option("--projection", help="Add the best estimate, month by month.")] = False,
) -> None:
    """Show one policy's working, year by year."""
    from valuation.tasks.explain.page import show_working

    result = valuation.explain(open_book(run_file), policy_id, xlsx=xlsx, projection=projection)
    show_working(result)
    conclude(result)
    if xlsx:
        say(f"Workbook: {xlsx}")


COMMANDS = [explain]
