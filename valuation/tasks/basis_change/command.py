"""`valuation basis-change`."""

from pathlib import Path
from typing import Annotated

import typer

import valuation
from valuation.report.terminal import conclude, say_rows, show
from valuation.tasks.options import OpenBook, Out, book_options, output_of


@book_options(without="portfolio date scheduler")
def basis_change(
    open_book: OpenBook,
    old: Annotated[Path, typer.Argument(metavar="OLD.toml", help="The book and its bases.", show_default=False)],
    new: Annotated[Path, typer.Argument(metavar="NEW.toml", help="Only its bases are used.", show_default=False)],
    out: Out = None,
    premiums: Annotated[str, typer.Option(help='"refixed" on the new bases, or "held".')] = "refixed",
) -> None:
    """Show whose reserve rises and whose falls on other bases."""
    book = open_book(old)
    other = valuation.Book.from_run_file(new, portfolio=book.policies, date=book.date)
    result = valuation.basis_change(book, other, premiums=premiums, out=output_of(book, out, "basis-change"))
    say_rows(result)
    show(result.summary)
    conclude(result)


COMMANDS = [basis_change]
