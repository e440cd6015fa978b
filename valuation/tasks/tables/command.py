"""tables search and tables show."""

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


@tables.command()
def show(spec: Annotated[str, typer.Argument(help="soa:ID, makeham:A,B,c or a path.", show_default=False)]) -> None:
    """Print a table's rates, and warn of a suspect rate or an open end."""
    table = valuation.load_table(spec)
    terminal.say(f"{table.attrs['name']}  {table.attrs.get('title', '')}".rstrip())
    shown = table
    if "duration" in table:
        ultimate, select = table[table.duration.isna()], table[table.duration.notna()]
        terminal.say(f"Select for {select.duration.max()} years. The first year by issue age, and the ultimate rates:")
        first = select[select.duration == 1][["age", "qx"]].rename(columns={"qx": "first_year_qx"})
        shown = first.merge(ultimate[["age", "qx"]], how="outer")
    elif "year" in table:
        years = sorted(set(table.year), reverse=True)[::10][::-1]
        terminal.say(f"By age and year, from {table.year.min()} to {table.year.max()}. Every tenth year:")
        shown = table[table.year.isin(years)].pivot(index="age", columns="year", values="rate").reset_index()
    terminal.show(shown, {name: ".6f" for name in shown if name != "age"})
    for warning in valuation.table_warnings(table):
        terminal.complain(f"Warning: {warning}")
