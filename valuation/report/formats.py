"""Numbers and frames as text, for pages and for the terminal."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from valuation.core.words import how_many

_COUNTS = ("policies", "rising", "falling", "differences")


def number(value: Any, spec: str = ",.0f") -> str:
    """No "-0", and nothing for a missing value."""
    if pd.isna(value):
        return ""
    text = format(value, spec)
    if not any(digit in text for digit in "123456789") and "inf" not in text:
        text = "0" if spec.endswith("e") else text.lstrip("+-")
    return text.replace("%", " %")


def is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def formatted(frame: pd.DataFrame, formats: Mapping[str, str]) -> list[list[str]]:
    """Amounts get cents only where all of them are small. Whole numbers other than counts get no separator."""
    plain = [name for name in frame if name not in formats and pd.api.types.is_float_dtype(frame[name])]
    amounts = ",.0f" if plain and frame[plain].abs().max(axis=None) >= 1e6 else ",.2f"
    columns = []
    for name, column in frame.items():
        if name in _COUNTS and name not in formats and is_numeric(column):
            columns.append(["" if pd.isna(value) else how_many(value) for value in column])
        elif is_numeric(column):
            spec = formats.get(name, amounts if name in plain else ".0f" if "year" in str(name) else ",.0f")
            columns.append([number(value, spec) for value in column])
        else:
            columns.append([_word(value) for value in column])
    return [list(row) for row in zip(*columns, strict=True)]


def _word(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if pd.isna(value) else str(value)


def heading(name: object) -> str:
    text = str(name).replace("_", " ")
    return text[:1].upper() + text[1:]
