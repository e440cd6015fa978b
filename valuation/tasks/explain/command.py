"""`valuation explain`."""

from pathlib import Path
from typing import Annotated

import typer

import valuation
from valuation.report.terminal import conclude, say, show
from valuation.tasks.options import OpenBook, RunFilePath, book_options


@book_options(without="skip_invalid workers scheduler")
def explain(
    open_book: OpenBook,
    run_file: RunFilePath,
    policy_id: Annotated[str, typer.Argument(metavar="POLICY_ID", show_default=False)],
    xlsx: Annotated[Path | None, typer.Option(help="Write a new workbook with live formulas.")] = None,
) -> None:
    """Show one policy's working, year by year."""
    result = valuation.explain(open_book(run_file), policy_id, xlsx=xlsx)
    show(result.inputs)
    say()
    years = result.years.loc[:, result.years.any()]
    show(
        years.drop(columns="standard_q") if result.years.q.equals(result.years.standard_q) else years,
        {"standard_q": ".6f", "q": ".6f", "premium_annuity": ".6f"},
    )
    say()
    show(result.working, {"value": ",.6f"})
    conclude(result)
    if xlsx:
        say(f"Workbook: {xlsx}")


COMMANDS = [explain]
