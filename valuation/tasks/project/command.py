"""`valuation project`."""

from typing import Annotated

import typer

import valuation
from valuation.report.terminal import conclude, say, say_rows, show
from valuation.tasks.options import OpenBook, Out, RunFilePath, book_options, output_of


@book_options()
def project(
    open_book: OpenBook,
    run_file: RunFilePath,
    out: Out = None,
    shocks: Annotated[str | None, typer.Option(metavar="solvency2", help="Add the life shocks' capital.")] = None,
) -> None:
    """Project monthly cash flows, and write each policy's best estimate."""
    book = open_book(run_file)
    result = valuation.project(book, shocks=shocks, out=output_of(book, out, "project"))
    say_rows(result)
    show(result.by_product[["product", "policies", "reserve", "best_estimate"]])
    say(f"best_estimate {result.manifest['totals']['best_estimate']:,.2f}")
    if shocks:
        show(result.capital)
    conclude(result)


COMMANDS = [project]
