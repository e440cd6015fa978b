"""`valuation compare`."""

from typing import Annotated

import typer

import valuation
from valuation.report.terminal import conclude, say, say_rows, show
from valuation.tasks.options import OpenBook, Out, RunFilePath, book_options, output_of


@book_options()
def compare(
    open_book: OpenBook,
    run_file: RunFilePath,
    out: Out = None,
    m0: Annotated[int, typer.Option(help="The remaining term at which leepin_z is exact.")] = 15,
    t0: Annotated[int, typer.Option(help="The duration at which leepin_t and ruch_t are exact.")] = 15,
    c: Annotated[float | None, typer.Option("--c", help="Makeham's c for lidstone_z. Default: fitted.")] = None,
    materiality: Annotated[float, typer.Option(help="The tolerable error, as a share of the net reserve.")] = 0.001,
) -> None:
    """Compare the grouped methods with the exact reserve."""
    book = open_book(run_file)
    result = valuation.compare(book, m0=m0, t0=t0, c=c, materiality=materiality, out=output_of(book, out, "compare"))
    say_rows(result)
    shares = {"relative_error": "+.4%", "relative_absolute_error": ".4%"}
    shares |= {"share_covered": ".1%", "book_relative_error": "+.4%"}
    say("Ranked on the policies that all methods take; the last three columns are for the whole book.")
    show(result.ranking[["method", *shares, "within_materiality"]], shares)
    conclude(result)


COMMANDS = [compare]
