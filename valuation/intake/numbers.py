"""Numbers written as text, with a decimal point or a decimal comma."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Floats, Ints
from valuation.intake.text import flags, nan_for_null, used_bytes

_SPACERS = "'’‘´ \u00a0\u202f\u2009"
_SPACE = "[ \u00a0\u202f]*"
_CURRENCY = r"(?:CHF|EUR|USD|GBP|CAD|AUD|S?Fr\.?|US\$|[€$£¥])"
_SIGNS = {"€": "EUR", "£": "GBP", "$": "USD", "US$": "USD", "Fr": "CHF", "SFr": "CHF"}
_ORNAMENTS = [
    ("−", "-"),
    (f"^([-(]?){_CURRENCY}{_SPACE}", r"\1"),
    (f"{_SPACE}{_CURRENCY}$", ""),
    (r"(\d)[.,][-–—]+$", r"\1"),  # 1'200.– has no cents
    (r"^\((.*)\)$", r"-\1"),
    (r"^(\d.*)-$", r"-\1"),
]


def needs_decimal(text: pa.Array) -> bool:
    data = used_bytes(text)
    return bool(((data == ord(".")) | (data == ord(","))).any())


def currencies(text: pa.Array) -> dict[str, Ints]:
    """Each currency that is written beside a number, and the texts that have it. € and EUR are one currency."""
    data = used_bytes(text)
    if not ((data > ord("9")) | (data == ord("$"))).any():
        return {}
    pattern = rf"^[-−(]?(?P<before>{_CURRENCY}){_SPACE}[-−(+.,]?\d|[\d.,)–—-]{_SPACE}(?P<after>{_CURRENCY})$"
    parts = pc.extract_regex(text.cast(pa.string()), pattern)
    signs = pc.utf8_rtrim(pc.binary_join_element_wise(*parts.flatten(), ""), ".")
    found: dict[str, Ints] = {}
    for sign in pc.unique(signs).drop_null().to_pylist():
        currency, places = _SIGNS.get(sign, sign), np.flatnonzero(flags(pc.equal(signs, sign)))
        found[currency] = np.union1d(found.get(currency, places), places)
    return found


def parse_numbers(text: pa.Array, decimal: str, units: Mapping[str, int]) -> Floats:
    """The numbers, or NaN where a text is none. `units` gives the power of ten of each permitted suffix."""
    spacers = _SPACERS + ("," if decimal == "." else ".")
    mark = re.escape(decimal)
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{spacers}]\d{{3}})+)"
    pattern = rf"^[+-]?(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d{{1,3}})?$"
    valid = pc.match_substring_regex(text, pattern)
    if not pc.all(pc.or_(valid, pc.equal(text, ""))).as_py():
        for ornament, plain in [*_ORNAMENTS, *((f"{_SPACE}{unit}$", f"e{power}") for unit, power in units.items())]:
            text = pc.replace_substring_regex(text, ornament, plain)
        valid = pc.match_substring_regex(text, pattern)
    digits = text.filter(valid)
    present = used_bytes(digits).tobytes()
    for spacer in spacers:
        if spacer.encode() in present:
            digits = pc.replace_substring(digits, spacer, "")
    if decimal == ",":
        digits = pc.replace_substring(digits, ",", ".")
    values = np.full(len(text), np.nan)
    values[flags(valid)] = digits.cast(pa.float64()).to_numpy()
    return values


def native_numbers(array: pa.Array) -> Floats:
    """A numeric column; nulls become NaN. Decimals and short floats go by their printed digits."""
    if pa.types.is_decimal(array.type) or array.type in (pa.float32(), pa.float16()):
        array = array.cast(pa.string()).cast(pa.float64())
    is_sparse = len(array) / 2 < array.null_count < len(array)
    return nan_for_null(array) if is_sparse else array.to_numpy(zero_copy_only=False)
