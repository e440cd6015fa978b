"""demo, init, check, run and verify."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import valuation
from valuation.cli.app import Date, Portfolio, RunFile, Scheduler, SkipInvalid, Workers, app
from valuation.cli.terminal import complain, conclude, progress_bar, say, say_rows, show


def _summarise(result: "valuation.Result") -> None:
    say_rows(result)
    totals = result.manifest["totals"]
    for name in ("sum_insured", "net_reserve", "reserve"):
        say(f"{name:<12}{totals[name]:>24,.2f}")
    conclude(result)


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", show_default=False)],
    policies: Annotated[int, typer.Option(min=1, help="The size of the book.")] = 20_000,
) -> None:
    """Write a synthetic book and its run files into DIR, and run them."""
    with progress_bar():
        result = valuation.demo(folder, policies)
    say("This book is synthetic.")
    _summarise(result)
    now, before, proposed, exits = (
        shlex.quote(str(folder / name))
        for name in ("run.toml", "previous.toml", "proposed.toml", "synthetic_exits.csv")
    )
    say(f"\nTry next:\n  valuation compare {now}\n  valuation movement {before} {now} --exits {exits}")
    say(f"  valuation reconcile {now}\n  valuation basis-change {now} {proposed}")


@app.command()
def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The portfolio.", show_default=False)],
    out: Annotated[Path, typer.Option(help="The run file to write. It is never overwritten.")] = Path("run.toml"),
    sheet: Annotated[str | None, typer.Option(help="The worksheet, if there are several.")] = None,
) -> None:
    """Draft a commented run file from a portfolio's headers and codes."""
    from valuation.files.writers import write_new

    write_new(out, valuation.draft_run_file(file, folder=out.parent, sheet=sheet).encode())
    say(f"Wrote {out}. Fill in the lines marked TODO, then run: valuation check {shlex.quote(str(out))}")


@app.command()
def check(run_file: RunFile, portfolio: Portfolio = None, date: Date = None, workers: Workers = None) -> None:
    """Show how each column is read and what is wrong. Writes nothing."""
    with progress_bar():
        result = valuation.check(
            valuation.Book.from_run_file(run_file, portfolio=portfolio, date=date, workers=workers)
        )
    show(result.files.head(10))
    say()
    show(result.columns.head(100))
    say()
    rows = result.manifest["rows"]
    say(
        f"{rows['read']:,} rows: {rows['valued']:,} in force, {rows['expired']:,} expired, "
        f"{rows['not_started']:,} not started, {rows['invalid']:,} invalid"
    )
    conclude(result)
    for error in result.errors.error:
        complain(f"Error: {error}")
    raise typer.Exit(2 if rows["invalid"] else 0)


@app.command()
def run(
    run_file: RunFile,
    portfolio: Portfolio = None,
    date: Date = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="In place of the run file's output folder.")] = None,
    skip_invalid: SkipInvalid = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Leave out report.html.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Value every policy, and write reserves, totals and a report."""
    book = valuation.Book.from_run_file(
        run_file, portfolio=portfolio, date=date, skip_invalid=skip_invalid, workers=workers, scheduler=scheduler
    )
    with progress_bar():
        result = valuation.run(book, out=out, report=not no_report)
    _summarise(result)


@app.command()
def verify(folder: Annotated[Path, typer.Argument(metavar="OUT", show_default=False)]) -> None:
    """Check an output folder and its inputs against its manifest."""
    files = valuation.verify(folder)
    wrong = files[files.status != "ok"]
    if len(wrong):
        show(wrong.head(50))
    say(f"{len(files) - len(wrong):,} of {len(files):,} files match the manifest.")
    raise typer.Exit(1 if len(wrong) else 0)
