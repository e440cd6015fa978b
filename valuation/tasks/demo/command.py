"""`valuation demo`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import valuation
from valuation.report.terminal import say, say_totals


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", show_default=False)],
    policies: Annotated[int, typer.Option(min=1, help="The size of the book.")] = 20_000,
) -> None:
    """Write a synthetic book and its run files into DIR, and run them."""
    result = valuation.demo(folder, policies)
    say("This book is synthetic.")
    say_totals(result)
    now, before, proposed, exits = (
        shlex.quote(str(folder / name))
        for name in ("run.toml", "previous.toml", "proposed.toml", "synthetic_exits.csv")
    )
    say(f"\nTry next:\n  valuation compare {now}\n  valuation movement {before} {now} --exits {exits}")
    say(f"  valuation reconcile {now}\n  valuation basis-change {now} {proposed}")


COMMANDS = [demo]
