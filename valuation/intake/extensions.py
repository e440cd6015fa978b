"""Arrow's extension types as plain columns. What they store is not what they mean: a period is stored as a count."""

import json
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valuation.intake.text import flags

_HEX = np.frombuffer(b"0123456789abcdef", np.uint8)


def plain(array: pa.Array) -> pa.Array:
    kind = array.type
    if pa.types.is_dictionary(kind) and isinstance(kind.value_type, pa.BaseExtensionType):
        return plain(array.dictionary).take(array.indices)
    if not isinstance(kind, pa.BaseExtensionType):
        return array
    return _meant(array.storage, kind.extension_name, getattr(kind, "freq", ""))


def as_declared(array: pa.Array, metadata: Mapping[bytes, bytes]) -> pa.Array:
    """The same for storage whose type is only named in its field's metadata."""
    if isinstance(array.type, pa.BaseExtensionType):
        return array
    name = metadata.get(b"ARROW:extension:name", b"").decode()
    frequency = json.loads(metadata[b"ARROW:extension:metadata"])["freq"] if name == "pandas.period" else ""
    return _meant(array, name, frequency)


def _meant(storage: pa.Array, name: str, frequency: str) -> pa.Array:
    if name == "arrow.uuid":
        return _uuids(storage)
    return _periods(storage, frequency) if name == "pandas.period" else storage


def _uuids(storage: pa.Array) -> pa.Array:
    data = np.frombuffer(storage.buffers()[1] or b"", np.uint8)[16 * storage.offset :][: 16 * len(storage)]
    digits = _HEX[np.stack([data >> 4, data & 15], axis=1)].reshape(-1, 32)
    letters = np.ascontiguousarray(np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1))
    return pa.array(letters.view("S36").ravel(), pa.binary(), mask=flags(storage.is_null())).cast(pa.string())


def _periods(storage: pa.Array, frequency: str) -> pa.Array:
    """As pandas prints them: a day then reads as its date, and a month is refused as one."""
    codes = pc.dictionary_encode(storage)
    periods = pd.PeriodIndex.from_ordinals(codes.dictionary.to_numpy(), freq=pd.PeriodDtype(frequency).freq)
    return pa.array(list(map(str, periods)), pa.string()).take(codes.indices)
