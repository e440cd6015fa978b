"""`valuation demo`."""

from pathlib import Path
from typing import Annotated

import typer

import valuation
from valuation.report.terminal import say, say_totals, typed


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", show_default=False)],
    policies: Annotated[int, typer.Option(min=1, help="The size of the book.")] = 20_000,
) -> None:
    """Write a synthetic book and its run files into DIR, and run them."""
    result = valuation.demo(folder, policies)
    say("This book is synthetic.")
    say_totals(result)
    now, before, proposed, exits, ledger = (
        typed(folder / name)
        for name in ("run.toml", "previous.toml", "proposed.toml", "synthetic_exits.csv", "synthetic_ledger.csv")
    )
    say(f"\nTry next:\n  valuation compare {now}")
    say(f"  valuation movement {before} {now} --exits {exits} --ledger {ledger}")
    say(f"  valuation reconcile {now}\n  valuation basis-change {now} {proposed}")
    say(f"  valuation project {now} --shocks solvency2")


COMMANDS = [demo]
