"""`valuation verify`."""

from pathlib import Path
from typing import Annotated

import typer

import valuation
from valuation.report.terminal import say, show


def verify(folder: Annotated[Path, typer.Argument(metavar="OUT", show_default=False)]) -> None:
    """Check an output folder and its inputs against its manifest."""
    files = valuation.verify(folder)
    wrong = files[files.status != "ok"]
    if len(wrong):
        show(wrong.head(50))
    say(f"{len(files) - len(wrong):,} of {len(files):,} files match the manifest.")
    raise typer.Exit(1 if len(wrong) else 0)


COMMANDS = [verify]
