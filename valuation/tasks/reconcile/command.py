"""`valuation reconcile`."""

from typing import Annotated

import typer

import valuation
from valuation.report.terminal import conclude, say, say_rows, show
from valuation.tasks.options import OpenBook, Out, RunFilePath, book_options, output_of


@book_options()
def reconcile(
    open_book: OpenBook,
    run_file: RunFilePath,
    out: Out = None,
    absolute: Annotated[float, typer.Option(help="Differences up to this amount pass.")] = 0.01,
    relative: Annotated[float, typer.Option(help="Differences up to this share of the amount pass.")] = 1e-6,
    by: Annotated[
        list[str] | None, typer.Option(help="A column to total by; may be repeated. Default: summary_by.")
    ] = None,
    check: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="booked_reserve, gross_premium or surrender_value; may be repeated. Default: what the bases allow.",
        ),
    ] = None,
) -> None:
    """Check booked reserves, premiums and surrender values against recomputed ones. Exits 1 if any differ."""
    book = open_book(run_file)
    result = valuation.reconcile(
        book,
        absolute=absolute,
        relative=relative,
        by=by or None,
        check=check or None,
        out=output_of(book, out, "reconcile"),
    )
    say_rows(result)
    if result.manifest["options"]["check"] != ["booked_reserve"]:
        show(result.checks)
    say(f"Policies that differ: {result.manifest['totals']['differences']:,}")
    if len(result.causes):
        show(result.causes.head(20))
    conclude(result)
    raise typer.Exit(1 if len(result.causes) else 0)


COMMANDS = [reconcile]
