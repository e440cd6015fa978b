"""The application. It registers the commands that it finds in `tasks`."""

import atexit
import ctypes
import gc
import importlib
import os
import pkgutil
import platform
import sys
from typing import Annotated

import typer

from valuation import tasks
from valuation.core.errors import InputError
from valuation.core.progress import progress
from valuation.core.version import __version__
from valuation.report.terminal import complain, progress_bar

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"valuation {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Exact and grouped reserves for life insurance portfolios. Start with: valuation demo DIR"""


def application(wanted: str = "") -> typer.Typer:
    """With the task of that name alone, if there is one, since setting up the others would delay its start."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    names = [task.name for task in pkgutil.iter_modules(tasks.__path__) if task.ispkg]
    for name in [name for name in names if name.replace("_", "-") == wanted] or names:
        for command in importlib.import_module(f"valuation.tasks.{name}.command").COMMANDS:
            if isinstance(command, typer.Typer):
                app.add_typer(command)
            else:
                app.command()(command)
    return app


def _keep_freed_memory() -> None:
    """Arrow and glibc would hand each batch's memory back to the system, which clears it again for the next."""
    os.environ.setdefault("MIMALLOC_PURGE_DELAY", "10000")
    if platform.libc_ver()[0] == "glibc":
        for option, size in ((_TRIM_THRESHOLD, 1 << 30), (_TOP_PAD, 1 << 28), (_MMAP_THRESHOLD, 1 << 25)):
            ctypes.CDLL(None).mallopt(option, size)


def main() -> None:
    """Exit status: 0 done, 1 a check found differences, 2 bad input."""
    # Importing pandas makes many objects and no garbage. Walking them again and again costs a fifth of a second.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and take the cores from ours
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them opens every installed package
    _keep_freed_memory()
    if sys.stderr.isatty():
        progress.set(progress_bar)
    app = application(*sys.argv[1:2])
    try:
        app(prog_name="valuation", windows_expand_args=False)  # a quoted glob is one portfolio, on Windows too
    except InputError as error:
        complain(str(error))
        sys.exit(2)
    except OSError as error:
        complain(f"{error.filename or 'A file'}: {error.strerror or error}.")
        sys.exit(2)
