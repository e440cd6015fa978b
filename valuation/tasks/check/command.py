"""`valuation init` and `valuation check`."""

from pathlib import Path
from typing import Annotated

import typer

import valuation
from valuation.report.terminal import complain, conclude, say, show, typed
from valuation.tasks.options import OpenBook, RunFilePath, book_options


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The portfolio.", show_default=False)],
    out: Annotated[Path, typer.Option(help="The run file to write. It is never overwritten.")] = Path("run.toml"),
    sheet: Annotated[str | None, typer.Option(help="The worksheet, if there are several.")] = None,
) -> None:
    """Draft a commented run file from a portfolio's headers and codes."""
    from valuation.files.writers import write_new

    write_new(out, valuation.draft_run_file(file, folder=out.parent, sheet=sheet).encode())
    say(f"Wrote {out}. Check each guess and answer each TODO, then run: valuation check {typed(out)}")


@book_options(without="skip_invalid scheduler")
def check(open_book: OpenBook, run_file: RunFilePath) -> None:
    """Show how each column is read and what is wrong. Writes nothing."""
    from valuation.portfolio.statuses import EXITS

    result = valuation.check(open_book(run_file))
    show(result.files.head(10))
    say()
    show(result.columns.head(100))
    say()
    rows = result.manifest["rows"]
    say(
        f"{rows['read']:,} rows: {rows['valued']:,} in force, {rows['expired']:,} expired, "
        f"{rows['not_started']:,} not started, {rows['invalid']:,} invalid"
        + "".join(f", {rows[cause]:,} {cause}" for cause in EXITS if cause in rows)
    )
    conclude(result)
    for error in result.errors.error:
        complain(f"Error: {error}")
    raise typer.Exit(2 if rows["invalid"] else 0)


COMMANDS = [init, check]
