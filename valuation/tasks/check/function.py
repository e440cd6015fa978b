"""Reading and validating a book without valuing it."""

from typing import Any

import pandas as pd

from valuation.intake.text import as_text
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
        rows = [
            (name, header, reader.cells.read_as.get(header, "text"), *first.get(name, ("", "")))
            for name, header in reader.headers.items()
        ]
        rows += [("", header, "not used", "", "") for header in reader.unused]
        tables = {
            "files": pd.DataFrame([(r.sheet.name, r.sheet.form) for r in running.readers], columns=["file", "form"]),
            "columns": pd.DataFrame(rows, columns=["column", "header", "read_as", "example", "example_read"]),
            "errors": pd.DataFrame({"error": running.last_reading.errors}, dtype=str),
        }
        return running.finish(tables, {}, None)


def _first_values(batch: Batch) -> dict[str, Any]:
    """For each column, its first filled cell and what that was read as."""
    rows = batch.valued.rows[:1000]
    read, found = batch.reader.table(batch.fields, batch.policies, rows), {}
    for name in batch.reader.headers:
        pairs = zip(as_text(batch.fields.raw(name).take(rows)).to_pylist(), read[name].to_pylist(), strict=True)
        found[name] = next(((raw, str(value)) for raw, value in pairs if raw), ("", ""))
    return {"first": [found]}
