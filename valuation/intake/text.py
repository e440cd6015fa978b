"""Cells of any type as trimmed text."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Array, Bools, Ints, constant, counting

BLANKS = ["", "na", "n/a", "nan", "nat", "null", "none", "<na>", ".", "\\n"]
"""How databases, R, SAS and pandas write an empty cell, in lower case."""
_FEW = 13


def is_text(array: pa.Array) -> bool:
    return bool(pa.types.is_string(array.type) or pa.types.is_large_string(array.type))


def is_mixed(array: pa.Array) -> bool:
    return bool(pa.types.is_struct(array.type)) and [part.name for part in array.type] == ["text", "number"]


def buffers(text: pa.Array) -> tuple[Ints, Array]:
    """The offsets of a text column, and the bytes they point into."""
    _, offsets, data = text.buffers()
    kind = np.int64 if pa.types.is_large_string(text.type) else np.int32
    if not len(text):
        return np.zeros(1, kind), np.empty(0, np.uint8)
    starts = np.frombuffer(offsets, kind, len(text) + 1, text.offset * np.dtype(kind).itemsize)
    return starts, np.frombuffer(data or b"", np.uint8)


def used_bytes(text: pa.Array) -> Array:
    starts, data = buffers(text)
    return data[starts[0] : starts[-1]]


def flags(mask: pa.Array) -> Bools:
    return mask.fill_null(False).to_numpy(zero_copy_only=False)


def as_text(array: pa.Array) -> pa.Array:
    """Text without nulls or outer spaces. A whole number has no ".0"."""
    kind = array.type
    if pa.types.is_dictionary(kind):
        return as_text(array.dictionary).take(array.indices).fill_null("")
    if is_mixed(array):
        text, number = as_text(array.field("text")), as_text(array.field("number"))
        return pc.if_else(pc.equal(text, ""), number, text)
    if pa.types.is_floating(kind):
        values = array.to_numpy(zero_copy_only=False).astype(float)
        whole = (values == np.rint(values)) & (np.abs(values) < 2.0**63)
        digits = pa.array(np.where(whole, values, 0).astype(np.int64)).cast(pa.string())
        array = pc.if_else(np.isnan(values), "", pc.if_else(whole, digits, array.cast(pa.string())))
    elif pa.types.is_decimal(kind):
        array = pc.replace_substring_regex(array.cast(pa.string()), r"\.0+$|^(0)E[+-]\d+$", r"\1")  # 0 may be 0E-10
    elif not is_text(array):
        array = array.cast(pa.string())
    if array.null_count:
        array = array.fill_null("")
    data = used_bytes(array).view(np.int8)  # signed, so that spaces and all non-ASCII bytes are 32 or less
    return pc.utf8_trim_whitespace(array) if len(data) and data.min() <= 32 else array


def dictionary_of(text: pa.ChunkedArray) -> pa.Array:
    """Text with few values, dictionary-encoded. One word throughout, or single letters, need no hashing."""
    parts = [_without_hashing(part) for part in text.chunks if len(part)]
    if not parts or any(part is None for part in parts):
        return pc.dictionary_encode(text).combine_chunks()
    return pa.chunked_array(parts).combine_chunks()


def _without_hashing(text: pa.Array) -> pa.Array | None:
    starts, data = buffers(text)[0], used_bytes(text)
    width, rest = divmod(len(data), len(text))
    if rest or not width or text.null_count or (starts[1:] - starts[:-1] != width).any():
        return None
    if np.array_equal(data[width:], data[:-width]):
        return pa.DictionaryArray.from_arrays(np.zeros(len(text), np.int32), text[:1], safe=False)
    if width == 1:
        letters = pa.array([chr(code) for code in range(data.min(), data.max() + 1)], text.type)
        return pa.DictionaryArray.from_arrays(np.subtract(data, data.min(), dtype=np.int32), letters, safe=False)
    return None


def _stored(array: pa.Array) -> Array:
    """A numeric column as it lies in memory, with anything at all under its nulls."""
    return np.frombuffer(array.buffers()[1], array.type.to_pandas_dtype(), array.offset + len(array))[array.offset :]


def _is_valid(array: pa.Array) -> Bools:
    """Of a column that has nulls."""
    bits = np.frombuffer(array.buffers()[0], np.uint8)
    return np.unpackbits(bits, count=array.offset + len(array), bitorder="little")[array.offset :].view(bool)


def filled_rows(array: pa.Array) -> Ints:
    """Those that are not null, in a column of numbers, dates or text."""
    return np.flatnonzero(_is_valid(array)) if array.null_count else counting(len(array))


def nan_for_null(array: pa.Array, convert: Callable[[Array], Array] = np.asarray) -> Array:
    """A numeric column that has nulls, as floats. Only the filled cells are read, and passed through `convert`."""
    rows, values = filled_rows(array), np.full(len(array), np.nan)
    values[rows] = convert(_stored(array).take(rows))
    return values


def small_integers(array: pa.Array, low: int, high: int, empty: int) -> Ints | None:
    """An integer column as 16-bit numbers, or None if it is of another type or has a value out of range."""
    if not pa.types.is_integer(array.type) or not len(array):
        return None
    if array.null_count == len(array):
        return constant(empty, len(array), np.int16)
    values = _stored(array)
    if not array.null_count:
        return values.astype(np.int16) if low <= values.min() and values.max() <= high else None
    filled = _is_valid(array)
    if (((values < low) | (values > high)) & filled).any():
        return None
    return (values.astype(np.int16) - np.int16(empty)) * filled + np.int16(empty)


def as_codes(array: pa.Array) -> tuple[Ints, pa.Array]:
    """Each row's number in a list of texts. Two entries of the list may be equal once trimmed."""
    if pa.types.is_boolean(array.type):
        return array.cast(pa.int8()).fill_null(2).to_numpy(), pa.array(["false", "true", ""])
    if (small := small_integers(array, 0, _FEW - 1, _FEW)) is not None:
        return small, pa.array([*map(str, range(_FEW)), ""])
    if not pa.types.is_dictionary(array.type):
        plain = is_text(array) or pa.types.is_integer(array.type)
        array = pc.dictionary_encode(array if plain else as_text(array))
    values, index = as_text(array.dictionary).cast(pa.string()), array.indices
    if not index.null_count:
        return index.to_numpy(), values
    small = small_integers(index, 0, len(values), len(values)) if len(values) < 1 << 14 else None
    filled = index.cast(pa.int32()).fill_null(len(values)).to_numpy() if small is None else small
    return filled, pa.concat_arrays([values, pa.array([""])])


def is_blank(text: pa.Array) -> Bools:
    return flags(pc.is_in(pc.ascii_lower(text), pa.array(BLANKS, text.type)))
