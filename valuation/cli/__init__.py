"""Commands: parse, call, print. Nothing heavy is imported until a command runs."""

# ruff: noqa: I001  (commands are listed in the order of their import)
import atexit
import gc
import os
import sys

from valuation.cli import reserves, grouping, audit, tables
from valuation.cli.app import app
from valuation.cli.terminal import complain
from valuation.core.errors import InputError

__all__ = ["audit", "grouping", "main", "reserves", "tables"]


def main() -> None:
    """Exit status: 0 done, 1 a check found differences, 2 bad input."""
    # Importing pandas makes many objects and no garbage. Walking them again and again costs a fifth of a second.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and take the cores from ours
    try:
        app(prog_name="valuation")
    except InputError as error:
        complain(str(error))
        sys.exit(2)
    except OSError as error:
        complain(f"{error.filename or 'A file'}: {error.strerror or error}.")
        sys.exit(2)
