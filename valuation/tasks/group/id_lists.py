"""Lists of policy ids, and the refusal that names them."""

import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.errors import InputError
from valuation.core.words import count, listing


def joined(*parts: pa.Array | pa.ChunkedArray) -> pa.Array:
    chunks = [chunk for part in parts for chunk in (part.chunks if isinstance(part, pa.ChunkedArray) else [part])]
    return pa.concat_arrays([pa.array([], pa.string()), *(chunk.cast(pa.string()) for chunk in chunks)])


def among(ids: pa.Array, others: pa.Array) -> pa.Array:
    return ids.filter(pc.is_in(ids, others))


def besides(ids: pa.Array, others: pa.Array) -> pa.Array:
    return ids.filter(pc.invert(pc.is_in(ids, others)))


def refuse(name: str, *faults: tuple[pa.Array, str]) -> None:
    lines = [f"{count(len(ids), 'row')} ({listing(ids[:6].to_pylist(), 5)}): {why}" for ids, why in faults if len(ids)]
    if lines:
        raise InputError(f"{name} does not fit the totals. Nothing was written.\n  " + "\n  ".join(lines))
