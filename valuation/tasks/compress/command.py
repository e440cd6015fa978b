"""`valuation compress`."""

from typing import Annotated

import typer

import valuation
from valuation.report.terminal import conclude, say, say_rows, show
from valuation.tasks.options import OpenBook, Out, RunFilePath, book_options, output_of


@book_options(without="scheduler")
def compress(
    open_book: OpenBook,
    run_file: RunFilePath,
    points: Annotated[int, typer.Option(min=1, help="The most model points to use.")] = 300,
    out: Out = None,
) -> None:
    """Choose a few weighted policies that behave like the whole book."""
    from valuation.tasks.compress.page import summary

    book = open_book(run_file)
    result = valuation.compress(book, points, out=output_of(book, out, "compress"))
    say_rows(result)
    say(f"{len(result.model_points):,} model points")
    show(result.totals, {"relative_error": ".1e"})
    say("The effect on the reserve of stresses that the fit did not see")
    show(result.unseen, {"relative_error": ".2%"})
    say(summary(result))
    conclude(result)


COMMANDS = [compress]
