"""movement, reconcile, sensitivity, basis-change and explain."""

from pathlib import Path
from typing import Annotated

import typer

import valuation
from valuation.cli.app import Date, Out, Portfolio, RunFile, Scheduler, SkipInvalid, Workers, app
from valuation.cli.terminal import conclude, output_of, progress_bar, say, say_rows, show


def _fractions(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",") if part.strip()]
    except ValueError:
        raise valuation.InputError(f'"{text}" is not a list of fractions such as -0.01,0.01.') from None


@app.command()
def movement(
    opening: Annotated[Path, typer.Argument(metavar="OPENING.toml", show_default=False)],
    closing: Annotated[Path, typer.Argument(metavar="CLOSING.toml", show_default=False)],
    out: Out = None,
    exits: Annotated[Path | None, typer.Option(help="A file of policy_id and cause.")] = None,
    skip_invalid: SkipInvalid = False,
    workers: Workers = None,
) -> None:
    """Explain the change in the reserve between two runs."""
    old, new = (
        valuation.Book.from_run_file(path, skip_invalid=skip_invalid, workers=workers) for path in (opening, closing)
    )
    with progress_bar():
        result = valuation.movement(old, new, exits=exits, out=output_of(new, out, "movement"))
    say_rows(result)
    show(result.summary.iloc[:, 2:].sum().rename_axis("step").reset_index(name="amount"), {"amount": ",.2f"})
    conclude(result)


@app.command()
def reconcile(
    run_file: RunFile,
    out: Out = None,
    absolute: Annotated[float, typer.Option(help="Differences up to this amount pass.")] = 0.01,
    relative: Annotated[float, typer.Option(help="Differences up to this share of the reserve pass.")] = 1e-6,
    by: Annotated[
        list[str] | None, typer.Option(help="A column to total by; may be repeated. Default: summary_by.")
    ] = None,
    portfolio: Portfolio = None,
    date: Date = None,
    skip_invalid: SkipInvalid = False,
    workers: Workers = None,
) -> None:
    """Check booked reserves against recomputed ones. Exits 1 if any differ."""
    book = valuation.Book.from_run_file(
        run_file, portfolio=portfolio, date=date, skip_invalid=skip_invalid, workers=workers
    )
    with progress_bar():
        result = valuation.reconcile(
            book, absolute=absolute, relative=relative, by=by or None, out=output_of(book, out, "reconcile")
        )
    say_rows(result)
    say(f"Policies that differ: {result.manifest['totals']['differences']:,}")
    if len(result.causes):
        show(result.causes.head(20))
    conclude(result)
    raise typer.Exit(1 if len(result.causes) else 0)


@app.command()
def sensitivity(
    run_file: RunFile,
    out: Out = None,
    mortality: Annotated[str, typer.Option(help="Relative changes: 0.1 is +10 %.")] = "-0.2,-0.1,0.1,0.2",
    interest: Annotated[str, typer.Option(help="Changes of the rate: 0.01 is +1 point.")] = "-0.01,-0.005,0.005,0.01",
    portfolio: Portfolio = None,
    date: Date = None,
    skip_invalid: SkipInvalid = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Value a grid of mortality and interest stresses, premiums held."""
    book = valuation.Book.from_run_file(
        run_file, portfolio=portfolio, date=date, skip_invalid=skip_invalid, workers=workers, scheduler=scheduler
    )
    with progress_bar():
        result = valuation.sensitivity(
            book,
            mortality=_fractions(mortality),
            interest=_fractions(interest),
            out=output_of(book, out, "sensitivity"),
        )
    say_rows(result)
    alone = result.summary.query("mortality == 0 or interest == 0").drop(columns=["policies", "net_reserve"])
    show(alone, {"mortality": "+.1%", "interest": "+.2%", "relative_change": "+.2%"})
    conclude(result)


@app.command()
def basis_change(
    old: Annotated[Path, typer.Argument(metavar="OLD.toml", help="The book and its bases.", show_default=False)],
    new: Annotated[Path, typer.Argument(metavar="NEW.toml", help="Only its bases are used.", show_default=False)],
    out: Out = None,
    premiums: Annotated[str, typer.Option(help='"refixed" on the new bases, or "held".')] = "refixed",
    skip_invalid: SkipInvalid = False,
    workers: Workers = None,
) -> None:
    """Show whose reserve rises and whose falls on other bases."""
    book = valuation.Book.from_run_file(old, skip_invalid=skip_invalid, workers=workers)
    other = valuation.Book.from_run_file(new, portfolio=book.policies, date=book.date)
    with progress_bar():
        result = valuation.basis_change(book, other, premiums=premiums, out=output_of(book, out, "basis-change"))
    say_rows(result)
    show(result.summary)
    conclude(result)


@app.command()
def explain(
    run_file: RunFile,
    policy_id: Annotated[str, typer.Argument(metavar="POLICY_ID", show_default=False)],
    xlsx: Annotated[Path | None, typer.Option(help="Write a new workbook with live formulas.")] = None,
    portfolio: Portfolio = None,
    date: Date = None,
) -> None:
    """Show one policy's working, year by year."""
    with progress_bar():
        result = valuation.explain(
            valuation.Book.from_run_file(run_file, portfolio=portfolio, date=date), policy_id, xlsx=xlsx
        )
    show(result.inputs)
    say()
    years = result.years.loc[:, result.years.any()]
    show(
        years.drop(columns="standard_q") if result.years.q.equals(result.years.standard_q) else years,
        {"standard_q": ".6f", "q": ".6f", "premium_annuity": ".6f"},
    )
    say()
    show(result.working, {"value": ",.6f"})
    conclude(result)
    if xlsx:
        say(f"Workbook: {xlsx}")
