"""Reading and validating a book without valuing it."""

from typing import Any

import pandas as pd

from valuation.intake.text import as_text
from valuation.portfolio.reader import Reader
from valuation.portfolio.stand_ins import becomes
from valuation.reserves.batch import Batch
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run


def check(book: Book | PathLike) -> Result:
    """Read and validate a book, and give no reserves. Tables: `files`, `columns`, `errors` and `excluded`.

    Invalid rows are listed, not raised. A file that cannot be read at all raises `InputError`.
    """
    setup = setup_of(book)
    with Run("check") as running:
        first = running.walk(setup, _first_values, setup.settings.summary_by, refuse=False)["first"][0]
        reader = running.readers[0]
        rows = [(name, reader.headers.get(name, ""), _read_as(name, reader), *first[name]) for name in reader.names]
        rows += [("", header, "not used", "", "") for header in reader.unused]
        tables = {
            "files": pd.DataFrame([(r.sheet.name, r.sheet.form) for r in running.readers], columns=["file", "form"]),
            "columns": pd.DataFrame(rows, columns=["column", "header", "read_as", "example", "example_read"]),
            "errors": pd.DataFrame({"error": running.last_reading.errors}, dtype=str),
        }
        return running.finish(tables, {}, None)


def _read_as(name: str, reader: Reader) -> str:
    steps = [reader.cells.read_as.get(reader.headers[name], "text")] if name in reader.headers else []
    if factor := reader.translation.scale.get(name):
        steps.append(f"times {factor}")
    if default := reader.translation.defaults.get(name):
        steps.append(f"{default} if empty" if steps else "default")
    if name in reader.valued_by and becomes(name) != name:
        steps.append(f"for {becomes(name)}")
    return ", ".join(steps)


def _first_values(batch: Batch) -> dict[str, Any]:
    """For each column, its first filled cell and what that was read as."""
    rows, reader = batch.valued.rows[:1000], batch.reader
    read, found = reader.table(batch.fields, batch.policies, rows), {}
    for name in reader.names:
        values = read[becomes(name) if name in reader.valued_by else name].to_pylist()
        pairs = zip(as_text(batch.fields.raw(name).take(rows)).to_pylist(), values, strict=True)
        examples = ((raw, "" if value is None else str(value)) for raw, value in pairs)
        found[name] = next((pair for pair in examples if pair[0] or name not in reader.headers), ("", ""))
    return {"first": [found]}
