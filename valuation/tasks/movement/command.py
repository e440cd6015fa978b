"""`valuation movement`."""

from pathlib import Path
from typing import Annotated

import typer

import valuation
from valuation.report.terminal import conclude, say, say_rows, show
from valuation.tasks.options import OpenBook, Out, book_options, output_of


@book_options(without="portfolio date")
def movement(
    open_book: OpenBook,
    opening: Annotated[Path, typer.Argument(metavar="OPENING.toml", show_default=False)],
    closing: Annotated[Path, typer.Argument(metavar="CLOSING.toml", show_default=False)],
    out: Out = None,
    exits: Annotated[
        Path | None, typer.Option(help="A file of policy_id and cause. With date and amount it gives the profit.")
    ] = None,
    ledger: Annotated[Path | None, typer.Option(help="A file of item and amount: the accounts' totals.")] = None,
    tolerance: Annotated[float, typer.Option(help="A ledger item may differ by this share.")] = 0.001,
) -> None:
    """Explain the change in the reserve between two runs. Exits 1 if the ledger differs."""
    from valuation.tasks.movement.page import shown_steps

    old, new = (open_book(path) for path in (opening, closing))
    result = valuation.movement(
        old, new, exits=exits, out=output_of(new, out, "movement"), ledger=ledger, tolerance=tolerance
    )
    totals = result.manifest["totals"]
    say_rows(result)
    steps = result.summary[shown_steps(result)].sum().rename_axis("step").reset_index(name="amount")
    show(steps, {"amount": ",.2f"})
    if "profit" in result.tables:
        say(f"\nMortality profit {totals['mortality_profit']:,.2f}, surrender profit {totals['surrender_profit']:,.2f}")
    if ledger:
        say()
        show(result.ledger, dict.fromkeys(["ledger", "implied", "difference"], ",.2f"))
    conclude(result)
    raise typer.Exit(1 if totals.get("ledger_differences") else 0)


COMMANDS = [movement]
