"""A table of raw cells, wherever it is stored."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Ints
from valuation.core.errors import InputError
from valuation.core.limits import MAX_COLUMNS
from valuation.core.words import listing, quoted
from valuation.intake.dates import ORIGINS
from valuation.intake.extensions import plain
from valuation.intake.text import as_text, is_mixed

BATCH_ROWS = 1 << 18
_FEW_COLUMNS = 8


@dataclass(frozen=True)
class InputSettings:
    """The `[input]` section of a run file. What is left as None is detected."""

    decimal: str | Mapping[str, str] | None = None
    date_order: str | Mapping[str, str] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | int | None = None
    header_row: int | None = None
    date_origin: str | None = None
    hint: str = field(default='Set {setting} = "{value}" under [input] in the run file', compare=False)

    def __post_init__(self) -> None:
        if self.date_origin is not None and self.date_origin not in ORIGINS:
            raise InputError(f"date_origin: {quoted(self.date_origin)} is not one of {listing(ORIGINS)}.")


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows of a sheet, by header, and the line or row numbers that a person would look for."""

    cells: Mapping[str, pa.Array]
    size: int
    first: int
    numbers: Ints | None = None

    def number(self, rows: Ints) -> Ints:
        return np.asarray(rows) + self.first if self.numbers is None else self.numbers[rows]


class Sheet(ABC):
    """Named columns that can be read again and again, in partitions that are independent of each other."""

    unit = "row"
    partitions = 1
    rows: int | None = None
    path: Path | None = None
    log: Path | None = None
    """The file that says which rows of `path` count, if there is one. It is an input too."""
    stated = InputSettings()
    """What the file itself says of its numbers and dates. The user's settings come first."""
    own_columns: Sequence[str] = ()
    """Columns that we wrote beside the policies, and that are known to need no reading."""
    in_our_words = False
    """True for a portfolio that this product wrote: a run file's [columns] and [codes] do not apply to it."""

    def __init__(self, name: str, headers: Sequence[str], form: str) -> None:
        if len(headers) > MAX_COLUMNS:
            raise InputError(
                f"{name}: {len(headers):,} columns are over the limit of {MAX_COLUMNS:,}. Export fewer columns."
            )
        self.name, self.headers, self.form = name, list(headers), form
        self.notes: list[str] = []

    def batch_rows(self, light: bool) -> int:
        """Every batch values its contracts anew, so large ones save time. Few columns and a light job leave room."""
        return 2 * BATCH_ROWS if light and len(self.headers) <= _FEW_COLUMNS else BATCH_ROWS

    @abstractmethod
    def chunks(self, partition: int, headers: Sequence[str], rows: int, codes: Sequence[str] = ()) -> Iterator[Chunk]:
        """The named columns of one partition, about `rows` at a time. `codes` names those with few values."""

    def usable(self, header: str, array: pa.Array) -> pa.Array:
        """A typed column, refused if no cell of its type could be a number, a date or text."""
        array = plain(array)
        kind = array.type.value_type if pa.types.is_dictionary(array.type) else array.type
        if pa.types.is_duration(kind) or pa.types.is_time(kind) or (pa.types.is_nested(kind) and not is_mixed(array)):
            raise InputError(f"{self.name}: column {quoted(header)} is of type {kind}. Store numbers, dates or text.")
        if pa.types.is_timestamp(kind) and kind.tz:
            return _wall_clock(array.cast(kind))
        if not (pa.types.is_primitive(kind) or kind in (pa.string(), pa.large_string()) or is_mixed(array)):
            try:
                if "binary" in str(kind) or "view" in str(kind):
                    array = array.cast(pa.large_string())
                as_text(array[:1])
            except pa.ArrowException:
                raise InputError(
                    f"{self.name}: column {quoted(header)} is damaged, or is not UTF-8 text. Export it again."
                ) from None
        return array

    def scan(self, headers: Sequence[str]) -> Iterator[Chunk]:
        for partition in range(self.partitions):
            yield from self.chunks(partition, headers, BATCH_ROWS)


def single(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    if not isinstance(array, pa.ChunkedArray):
        return array
    return array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()


def _wall_clock(array: pa.Array) -> pa.Array:
    """A timestamp counts on its own zone's calendar. On Windows, pyarrow before 24 has no zones, unlike pandas."""
    try:
        return pc.local_timestamp(array)
    except pa.ArrowException:
        return pa.array(array.to_pandas().dt.tz_localize(None))
