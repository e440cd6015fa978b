"""tables search, tables list and tables show."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

import valuation
from valuation.report import terminal

tables = typer.Typer(
    name="tables", no_args_is_help=True, help="Find and look at mortality tables.", rich_markup_mode=None
)
COMMANDS = [tables]


@tables.command()
def search(
    words: Annotated[list[str], typer.Argument(show_default=False)],
    limit: Annotated[int, typer.Option(min=1, help="The most tables to list.")] = 50,
) -> None:
    """List the SOA tables whose name, description or keywords hold all the words."""
    found = valuation.search_tables(" ".join(words))
    if len(found):
        terminal.show(found[["spec", "type", "name"]].head(limit))
    more = " Add a word, or raise --limit." if len(found) > limit else "" if len(found) else " Try fewer words."
    terminal.say(f"Tables found: {len(found):,}.{more}")


@tables.command(name="list")
def list_(file: Annotated[str, typer.Argument(help="A text file, a workbook or soa:ID.", show_default=False)]) -> None:
    """List the tables in a file, each with the spec that opens it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", valuation.ValuationWarning)
        found = valuation.list_tables(file)
    terminal.show(found)
    for warning in caught:
        terminal.complain(f"Warning: {warning.message}")


@tables.command()
def show(
    spec: Annotated[list[str], typer.Argument(help="soa:ID, makeham:A,B,c or a path; or several.", show_default=False)],
    plot: Annotated[
        Path | None, typer.Option(help="Draw log q in this new SVG, PNG or PDF file, and print no rates.")
    ] = None,
) -> None:
    """Print tables' rates and how they were read, and warn of a suspect rate or an open end."""
    from valuation.files.tables import read_spec
    from valuation.tasks.tables import views

    loaded = [read_spec(each) for each in spec]
    if plot:
        views.write_plot(loaded, plot)
    for table in loaded:
        terminal.say(f"{table.attrs['name']}  {table.attrs.get('title', '')}".rstrip())
        if "reading" in table.attrs:
            terminal.say(f"Read from {table.attrs['reading']}.")
        if not plot:
            heading, shown = views.by_age(table)
            if heading:
                terminal.say(heading)
            terminal.show(shown, {name: ".6f" for name in shown if name != "age"})
        for warning in valuation.table_warnings(table):
            terminal.complain(f"Warning: {warning}")
    if plot:
        terminal.say(f"Plot: {plot}")
