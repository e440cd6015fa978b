"""A table as columns by age, to print or to draw."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from valuation.core.errors import InputError
from valuation.files.writers import write_new
from valuation.mortality.tables import year_column
from valuation.report.rates_chart import FORMATS, rates_chart


def by_age(table: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """A line that says what was left out, and the rest."""
    if "duration" in table:
        ultimate, select = table[table.duration.isna()], table[table.duration.notna()]
        first = select[select.duration == 1][["age", "qx"]].rename(columns={"qx": "first_year_qx"})
        heading = f"Select for {select.duration.max()} years. The first year by issue age, and the ultimate rates:"
        return heading, first.merge(ultimate[["age", "qx"]], how="outer")
    if year := year_column(table):
        years = sorted(set(table[year]), reverse=True)
        grid = table[table[year].isin(years[::10])].pivot(index="age", columns=year, values=table.columns[-1])
        what = "year" if year == "year" else "year of birth"
        last = f"{years[0]}" + "+" * ("holds_from" in table.attrs)
        return f"By age and {what}, from {years[-1]} to {last}. Every tenth year:", grid.reset_index()
    return "", table


def write_plot(tables: Sequence[pd.DataFrame], path: Path) -> None:
    """A line a table; for a select table also its first year, and for a grid its first and last years."""
    form = path.suffix.lower().lstrip(".")
    if form not in FORMATS:
        raise InputError(f"{path.name}: the plot's name must end in one of {', '.join(FORMATS)}.")
    lines = {}
    for table in tables:
        name = table.attrs["name"]
        if "qx" not in table:
            raise InputError(f"{name} is an improvement scale, which has no q to draw. Leave it out.")
        if year := year_column(table):
            for each in (table[year].min(), table[year].max()):
                lines[f"{name}, {'born ' * (year != 'year')}{each}"] = table[table[year] == each].set_index("age").qx
        else:
            rates = by_age(table)[1].set_index("age")
            lines[name] = rates.qx
            if "first_year_qx" in rates:
                lines[f"{name}, first year"] = rates.first_year_qx
    write_new(path, rates_chart(lines, form))
