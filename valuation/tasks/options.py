"""The options that commands share, declared once. Nothing heavy is imported until a command runs."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

import valuation

RunFilePath = Annotated[Path, typer.Argument(metavar="RUN.toml", help="The run file.", show_default=False)]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The output folder. Default: the command's name, in the run file's.")
]
Command = Callable[..., None]

_SHARED: dict[str, tuple[Any, Any, Any]] = {
    "portfolio": (Path | None, None, typer.Option(help="A file, folder or glob, in place of the run file's.")),
    "date": (str | None, None, typer.Option(metavar="YYYY-MM-DD", help="In place of the run file's valuation date.")),
    "skip_invalid": (bool, False, typer.Option("--skip-invalid", help="List invalid rows in excluded.csv and go on.")),
    "workers": (int | None, None, typer.Option(min=1, help="Threads, or Dask workers. Default: the cores, up to 8.")),
    "scheduler": (str | None, None, typer.Option(metavar="ADDRESS", help='A Dask scheduler, or "local" to start one.')),
}


def book_options(*, without: str = "") -> Callable[[Command], Command]:
    """Gives a command the shared options, but for those named. Its first argument opens a run file with them."""
    names = [name for name in _SHARED if name not in without.split()]

    def decorate(function: Command) -> Command:
        @wraps(function)
        def command(**given: Any) -> None:
            options = {name: given.pop(name) for name in names}
            function(lambda path: valuation.Book.from_run_file(path, **options), **given)

        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option])
            for name in names
            for kind, default, option in [_SHARED[name]]
        ]
        own = list(inspect.signature(function).parameters.values())[1:]
        vars(command)["__signature__"] = inspect.Signature([*own, *shared])
        command.__annotations__ = {each.name: each.annotation for each in [*own, *shared]}
        return command

    return decorate


OpenBook = Callable[[Path], Any]


def output_of(book: "valuation.Book", out: Path | None, command: str) -> Path:
    from valuation.runs.book import setup_of

    return out or (setup_of(book).output or Path()) / command
