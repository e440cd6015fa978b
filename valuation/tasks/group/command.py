"""`valuation group`."""

from pathlib import Path
from typing import Annotated

import typer

import valuation
from valuation.report.terminal import conclude, say, say_rows
from valuation.tasks.options import OpenBook, Out, RunFilePath, book_options, output_of


@book_options()
def group(
    open_book: OpenBook,
    context: typer.Context,
    run_file: RunFilePath,
    out: Out = None,
    totals: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An earlier totals.parquet, in place of the portfolio.")
    ] = None,
    add: Annotated[Path | None, typer.Option(metavar="NEW", help="New business, as at the valuation date.")] = None,
    remove: Annotated[
        Path | None, typer.Option(metavar="LEAVERS", help="Leavers, as they stood at the date of the totals.")
    ] = None,
) -> None:
    """Value a book from totals by group, and carry them from quarter to quarter."""
    from valuation.report.formats import number
    from valuation.tasks.group import page

    if totals and context.params["portfolio"]:
        raise valuation.InputError("--totals takes the place of the portfolio. Give new business with --add.")
    book = open_book(run_file)
    result = valuation.group(book, totals=totals, add=add, remove=remove, out=output_of(book, out, "group"))
    if totals:
        say(page.movement(result))
    if not totals or add or remove:
        say_rows(result)
    figures, share = result.manifest["totals"], page.shares(result.groups)
    say(f"reserve {figures['reserve']:,.2f} at {book.date}")
    say(
        f"{number(share['grouped'], '.1%') or 'None'} of it in {figures['groups']:,} groups; "
        f"{figures['rows_kept']:,} rows are kept one by one"
    )
    if error := number(share["error"], "+.4%"):
        say(f"against seriatim {error}; absolute group errors {number(share['absolute_error'], '.4%')}")
    conclude(result)


COMMANDS = [group]
