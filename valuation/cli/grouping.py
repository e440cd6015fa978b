"""compare and compress."""

from typing import Annotated

import typer

import valuation
from valuation.cli.app import Date, Out, Portfolio, RunFile, Scheduler, SkipInvalid, Workers, app
from valuation.cli.terminal import conclude, output_of, progress_bar, say, say_rows, show


@app.command()
def compare(
    run_file: RunFile,
    out: Out = None,
    m0: Annotated[int, typer.Option(help="The remaining term at which leepin_z is exact.")] = 15,
    t0: Annotated[int, typer.Option(help="The duration at which leepin_t and ruch_t are exact.")] = 15,
    c: Annotated[float | None, typer.Option("--c", help="Makeham's c for lidstone_z. Default: fitted.")] = None,
    materiality: Annotated[float, typer.Option(help="The tolerable error, as a share of the net reserve.")] = 0.001,
    portfolio: Portfolio = None,
    date: Date = None,
    skip_invalid: SkipInvalid = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare seven grouped methods with the exact reserve."""
    book = valuation.Book.from_run_file(
        run_file, portfolio=portfolio, date=date, skip_invalid=skip_invalid, workers=workers, scheduler=scheduler
    )
    with progress_bar():
        result = valuation.compare(
            book, m0=m0, t0=t0, c=c, materiality=materiality, out=output_of(book, out, "compare")
        )
    say_rows(result)
    shares = {"share_covered": ".1%", "relative_error": "+.4%", "relative_absolute_error": ".4%"}
    show(result.methods[["method", *shares, "within_materiality"]], shares)
    conclude(result)


@app.command()
def compress(
    run_file: RunFile,
    points: Annotated[int, typer.Option(min=1, help="The most model points to use.")] = 300,
    out: Out = None,
    portfolio: Portfolio = None,
    date: Date = None,
    skip_invalid: SkipInvalid = False,
    workers: Workers = None,
) -> None:
    """Choose a few weighted policies that behave like the whole book."""
    book = valuation.Book.from_run_file(
        run_file, portfolio=portfolio, date=date, skip_invalid=skip_invalid, workers=workers
    )
    with progress_bar():
        result = valuation.compress(book, points, out=output_of(book, out, "compress"))
    say_rows(result)
    say(f"{len(result.model_points):,} model points")
    show(result.totals, {"relative_error": ".1e"})
    conclude(result)
