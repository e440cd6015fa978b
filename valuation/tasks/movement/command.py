"""`valuation movement`."""

from pathlib import Path
from typing import Annotated

import typer

import valuation
from valuation.report.terminal import conclude, say_rows, show
from valuation.tasks.options import OpenBook, Out, book_options, output_of


@book_options(without="portfolio date scheduler")
def movement(
    open_book: OpenBook,
    opening: Annotated[Path, typer.Argument(metavar="OPENING.toml", show_default=False)],
    closing: Annotated[Path, typer.Argument(metavar="CLOSING.toml", show_default=False)],
    out: Out = None,
    exits: Annotated[Path | None, typer.Option(help="A file of policy_id and cause.")] = None,
) -> None:
    """Explain the change in the reserve between two runs."""
    old, new = (open_book(path) for path in (opening, closing))
    result = valuation.movement(old, new, exits=exits, out=output_of(new, out, "movement"))
    say_rows(result)
    show(result.summary.iloc[:, 2:].sum().rename_axis("step").reset_index(name="amount"), {"amount": ",.2f"})
    conclude(result)


COMMANDS = [movement]
