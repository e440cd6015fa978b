"""The application and the options that its commands share."""

from pathlib import Path
from typing import Annotated

import typer

from valuation.core.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

RunFile = Annotated[Path, typer.Argument(metavar="RUN.toml", help="The run file.", show_default=False)]
Portfolio = Annotated[Path | None, typer.Option(help="A file, folder or glob, in place of the run file's.")]
Date = Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="In place of the run file's valuation date.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The output folder. Default: the command's name, in the run file's.")
]
SkipInvalid = Annotated[bool, typer.Option("--skip-invalid", help="List invalid rows in excluded.csv and go on.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Threads, or local Dask workers. Default: the cores, up to 8.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help='A Dask scheduler, or "local" to start one.')]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"valuation {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Exact and grouped reserves for life insurance portfolios. Start with: valuation demo DIR"""
