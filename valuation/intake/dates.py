"""Dates in the forms that administration systems, SAS and Excel write, as days since 1970."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Bools, Floats, Ints
from valuation.core.limits import LAST_YEAR
from valuation.intake.text import filled_rows, flags, is_mixed, nan_for_null

ORIGINS = {"excel": -25569, "1904": -24107, "sas": -3653, "unix": 0}
"""The day that each system counts as 0, in days since 1970."""
_SPREADSHEETS = (None, "excel", "1904")
_LAST_SERIAL = 110_000
_TIME = r"(?:(?:T|:|,? +)\d{1,2}[:.]\d\d.*)?$"
_HOUR = r"(?:[T ]|\d{4}:)"
_EITHER_WAY = r"^(?P<a>\d{1,2})[/-](?P<b>\d{1,2})[/-](?P<y>\d{4})" + _TIME
_NAME = r"(?P<name>[A-Za-zÀ-ÿ]{3,9})"  # \pL in its place takes milliseconds to compile, for every batch
_PATTERNS = [
    r"^(?P<d>\d{1,2})\. ?(?P<m>\d{1,2})\. ?(?P<y>\d{4})" + _TIME,
    r"^(?P<y>\d{4})[-/.](?P<m>\d{1,2})[-/.](?P<d>\d{1,2})" + _TIME,
    r"^(?P<d>\d{1,2})\.?[- /]?" + _NAME + r"\.?[- /]?(?P<y>\d{4})" + _TIME,
    "^" + _NAME + r"\.? (?P<d>\d{1,2}),? (?P<y>\d{4})" + _TIME,
]
_MONTHS = [
    "jan january januar janv janvier jän jänner",
    "feb february februar fév févr février",
    "mar march mär märz mrz mars",
    "apr april avr avril",
    "may mai",
    "jun june juni juin",
    "jul july juli juil juillet",
    "aug august aoû août",
    "sep sept september septembre",
    "oct october okt oktober octobre",
    "nov november novembre",
    "dec december dez dezember déc décembre",
]
_MONTH_OF = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}


def needs_order(text: pa.Array) -> bool:
    return bool(pc.any(pc.match_substring_regex(text, _EITHER_WAY)).as_py())


def has_iso(text: pa.Array) -> bool:
    return bool(pc.any(pc.match_substring_regex(text, r"^\d{4}-\d\d-\d\d")).as_py())


def has_short_year(text: pa.Array) -> Bools:
    return flags(pc.match_substring_regex(text, r"^\d{1,2}(?:[./-]\d{1,2}[./-]|[- ]?\pL{3}[- ]?)\d\d" + _TIME))


def parse_dates(text: pa.Array, order: str, origin: str | None = None) -> Floats:
    """Days since 1970, or NaN where a text is no date. `order` is "dmy" or "mdy" and concerns 1/2/2020 alone."""
    first, second = order[0], order[1]
    days = np.full(len(text), np.nan)
    left = np.arange(len(text))
    for pattern in [*_PATTERNS, _EITHER_WAY.replace("<a>", f"<{first}>").replace("<b>", f"<{second}>")]:
        if not len(left):
            return days
        parts = pc.extract_regex(text.take(left), pattern)
        found = flags(parts.is_valid())
        parts = parts.filter(found)
        if "<name>" in pattern:
            named = pc.index_in(pc.utf8_lower(parts.field("name")), pa.array(list(_MONTH_OF)))
            month = np.array([*_MONTH_OF.values(), 0])[named.fill_null(-1).to_numpy()]
        else:
            month = _integers(parts.field("m"))
        days[left[found]] = _days(_integers(parts.field("y")), month, _integers(parts.field("d")))
        left = left[~found]
    numeric = left[_is_numeral(text.take(left))]
    days[numeric] = numbered_dates(numerals(text.take(numeric)), origin)
    return days


def _is_numeral(text: pa.Array) -> Bools:
    return flags(pc.match_substring_regex(text, r"^(?:-?\d{1,5}(?:[.,]\d+)?|\d{8}(?:[.,]0+)?)$"))


def numerals(text: pa.Array) -> Floats:
    """The values of those texts that are bare numbers."""
    return pc.replace_substring(text.filter(_is_numeral(text)), ",", ".").cast(pa.float64()).to_numpy()


def is_day_count(numbers: Floats, origin: str | None) -> Bools:
    """A spreadsheet's numbers up to 2200 are left out: they are more likely years than days before 1911."""
    return (numbers > (LAST_YEAR if origin in _SPREADSHEETS else -_LAST_SERIAL)) & (numbers < _LAST_SERIAL)


def numbered_dates(numbers: Floats, origin: str | None) -> Floats:
    """20201231, and day counts such as Excel's 44196."""
    packed = np.where((numbers >= 1e7) & (numbers < 1e8) & (numbers == np.floor(numbers)), numbers, 0).astype(np.int64)
    days = _days(packed // 10_000, packed // 100 % 100, packed % 100)
    return np.where(is_day_count(numbers, origin), np.floor(numbers) + ORIGINS[origin or "excel"], days)


def native_dates(array: pa.Array) -> Floats:
    """A date or timestamp column; nulls become NaN."""
    if not pa.types.is_timestamp(array.type):
        return array.cast(pa.date32(), safe=False).view(pa.int32()).to_numpy(zero_copy_only=False)
    a_day = 86_400 * {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[array.type.unit]
    ticks = array.view(pa.int64())
    if not array.null_count:
        return ticks.to_numpy() // a_day
    return nan_for_null(ticks, lambda filled: filled // a_day)


def looks_shifted(array: pa.Array) -> bool:
    """Whether most times other than 00:00 are midnight in a zone east of Greenwich, up to +14:00, written in UTC."""
    array = array.field("text") if is_mixed(array) else array
    rows = filled_rows(array)
    some = array.take(rows[:: 1 + len(rows) // 200].copy())
    if pa.types.is_timestamp(some.type):
        some = some.cast(pa.string())
    timed = flags(pc.match_substring_regex(some, _HOUR + r"(\d?[1-9]:|[12]0:|0?0:(\d[1-9]|[1-5]0))"))
    shifted = pc.match_substring_regex(
        some, _HOUR + r"(1\d|2[0-3]):(00|15|30|45)(:00(\.0+)?)? ?(Z|UTC|GMT|\+00(:?00)?)? *$"
    )
    return bool(2 * flags(shifted).sum() > timed.sum())


def _integers(text: pa.Array) -> Ints:
    return text.cast(pa.int64()).to_numpy()


def _days(year: Ints, month: Ints, day: Ints) -> Floats:
    start = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    date = start.astype("datetime64[D]") + (day - 1)
    valid = (month >= 1) & (month <= 12) & (date.astype("datetime64[M]") == start)
    return np.where(valid, date.astype(np.int64), np.nan)
