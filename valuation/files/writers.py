"""Parquet and CSV output, and the hashes of files."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq

from valuation.core.errors import InputError
from valuation.intake.text import is_text

_SAMPLE = 500
_MARGIN = 1 << 20


def parquet_bytes(table: pa.Table) -> pa.Buffer:
    """Amounts that differ from policy to policy are stored plain: dictionaries and compression only cost time there."""
    if any(pa.types.is_nested(field.type) for field in table.schema):  # the options below go by top-level names
        return _encoded(table, compression="zstd", write_page_checksum=True)
    amounts = [field.name for field in table.schema if pa.types.is_floating(field.type)]
    dense = {name for name in amounts if _is_dense(table[name])}
    return _encoded(
        table,
        use_dictionary=[name for name in table.column_names if name not in (*amounts, "policy_id")],
        compression={name: "none" if name in dense else "snappy" for name in table.column_names},
        write_statistics=False,
        write_batch_size=1 << 16,
    )


def _encoded(table: pa.Table, **options: Any) -> pa.Buffer:
    """A buffer that grows spends a fifth of the time on copying itself, so one of the table's size is tried first."""
    with suppress(OSError):
        fixed = pa.FixedSizeBufferWriter(room := pa.allocate_buffer(table.nbytes + _MARGIN))
        pq.write_table(table, fixed, **options)
        return room[: fixed.tell()]
    pq.write_table(table, growing := pa.BufferOutputStream(), **options)
    return growing.getvalue()


def _is_dense(column: pa.ChunkedArray) -> bool:
    """Whether its first values are mostly neither 0 nor empty."""
    some = column[:_SAMPLE].to_numpy()
    return bool(3 * ((some > 0) | (some < 0)).sum() > len(some))


def csv_bytes(table: pa.Table, header: bool = True) -> pa.Buffer:
    """UTF-8. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    columns = [_inert(column) if is_text(column) else column for column in table.columns]
    sink = pa.BufferOutputStream()
    names = _inert(pa.array(table.column_names)).to_pylist()
    arrow_csv.write_csv(pa.table(columns, names), sink, arrow_csv.WriteOptions(include_header=header))
    return sink.getvalue()


def _inert(text: pa.Array) -> pa.Array:
    number = pc.match_substring_regex(text, r"^-\d+(\.\d+)?$")
    return pc.if_else(number, text, pc.replace_substring_regex(text, r"^([=+\-@\t\r])", r"'\1"))


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_new(path: Path, data: bytes) -> None:
    """Write a file that does not exist yet, whole or not at all."""
    try:
        file = path.open("xb")
    except FileExistsError:
        raise InputError(f"{path} exists already, and is not overwritten. Remove it, or choose another name.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    try:
        with file:
            file.write(data)
    except OSError as error:
        path.unlink()
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
