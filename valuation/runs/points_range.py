"""The dates that model points were fitted to. The points carry them, and a run at another date warns."""

import datetime as dt
import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd
import pyarrow.parquet as pq

from valuation.portfolio.reader import Reader
from valuation.runs.book import Setup

KEY = "valuation.model_points"
"""In a Parquet file's metadata, and in a DataFrame's `attrs`."""


class PointsRange(NamedTuple):
    """`ages` is false if some points state a duration or an amount as it stood on `date`."""

    date: dt.date | None
    until: dt.date | None
    ages: bool

    def text(self) -> str:
        return json.dumps(self._asdict(), default=str)

    @classmethod
    def read(cls, text: str | bytes) -> "PointsRange":
        keys = json.loads(text)
        date, until = (keys[name] and dt.date.fromisoformat(keys[name]) for name in ("date", "until"))
        return cls(date, until, keys["ages"])

    def doubt(self, date: dt.date | None) -> str:
        """Empty if the points hold at that date."""
        if date is None or self.date is None or self.until is None or date == self.date:
            return ""
        if not self.date < date <= self.until:
            return f"these model points were fitted from {self.date} to {self.until}, and may be far off at {date}"
        if not self.ages:
            return f"some model points state a duration, age or amount as of {self.date}, which is read as of {date}"
        return ""


def points_warnings(book: Setup, readers: Sequence[Reader]) -> Iterator[str]:
    """None for any other portfolio, or for points that carry no dates."""
    files = [each.sheet for each in readers if each.sheet.in_our_words and each.sheet.path]
    texts = {sheet.name: (pq.read_schema(sheet.path).metadata or {}).get(KEY.encode()) for sheet in files}
    if isinstance(book.policies, pd.DataFrame) and KEY in book.policies.attrs:
        texts[book.name] = book.policies.attrs[KEY]
        if book.settings.scale or book.settings.defaults:
            yield (
                f"{book.name}: scale and defaults are in these model points already, and are applied once more. "
                "Leave them out, or give the path of model_points.parquet."
            )
    for name, text in texts.items():
        try:
            doubt = PointsRange.read(text).doubt(book.date) if text else ""
        except (ValueError, LookupError, TypeError):
            doubt = "the dates that these model points were fitted to cannot be read"
        if doubt:
            yield f"{name}: {doubt}. Compress the book of that date."


def are_points(book: Setup, readers: Sequence[Reader]) -> bool:
    in_memory = isinstance(book.policies, pd.DataFrame) and KEY in book.policies.attrs
    return in_memory or all(reader.sheet.in_our_words for reader in readers)
