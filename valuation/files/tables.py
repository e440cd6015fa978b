"""Loading a mortality table or improvement scale from any spec."""

import hashlib
import os
from pathlib import Path
from typing import Any

import pandas as pd

from valuation.core.errors import InputError
from valuation.core.limits import MAX_TABLE_BYTES
from valuation.core.words import quoted
from valuation.files.interpret import interpret
from valuation.files.published import is_soa_export, parse_soa_export, parse_xtbml
from valuation.files.soa import soa_path
from valuation.files.sources import open_sheet
from valuation.files.text_file import TextFile
from valuation.intake.sheet import InputSettings
from valuation.mortality.laws import makeham_table
from valuation.mortality.tables import TABLE_HEADERS, read_table, tidy_table

_OPTIONS = ("decimal", "encoding", "delimiter", "sheet")
_HINT = "Add #{setting}={value} to the path of the table"


def load_table(spec: str | os.PathLike[str] | pd.DataFrame) -> pd.DataFrame:
    """A mortality table as a DataFrame: age, qx; select tables add issue_age and duration, empty in ultimate rows.

    `spec` is "soa:ID", "makeham:A,B,c", or the path of an XTbML, CSV, Parquet or xlsx file. After `#` comes a choice
    of sub-table, year or worksheet, as in "soa:3123#annuitant". An improvement scale loads as age, rate, and year
    where it varies by year.

    >>> load_table("soa:34024").qx[35]
    np.float64(0.00238)
    """
    if isinstance(spec, pd.DataFrame):
        return tidy_table(spec)
    if not isinstance(spec, str | os.PathLike):
        raise InputError(f'{quoted(spec)} is not a table. Give "soa:ID", "makeham:A,B,c", a path or a DataFrame.')
    spec = os.fspath(spec).strip()
    if spec.lower().startswith("makeham:"):
        return makeham_table(spec)
    path, choice = locate(spec)
    name = spec if is_built_in(spec) else path.name + (f"#{choice}" if choice else "")
    data = path.read_bytes()
    table = _read(path, data, name, choice)
    table.attrs |= {"spec": spec, "sha256": hashlib.sha256(data).hexdigest()}
    if not is_built_in(spec):
        table.attrs["path"] = str(path.resolve())
    return table


def is_built_in(spec: str) -> bool:
    return spec.strip().lower().startswith(("soa:", "makeham:"))


def locate(spec: str) -> tuple[Path, str | None]:
    """The file that a spec names, and what follows its #."""
    source, choice = spec, ""
    if "#" in os.path.basename(spec) and not os.path.isfile(spec):
        source, _, choice = spec.rpartition("#")
    path = soa_path(source[4:]) if is_built_in(source) else Path(source)
    if not os.path.isfile(path):
        hint = f' Did you mean "soa:{path.name}"?' if path.name.isdecimal() else ""
        raise InputError(
            f'table: there is no file {quoted(source, 200)}.{hint} A table is "soa:ID", "makeham:A,B,c" or a path.'
        )
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(
            f"{path.name} is over the limit of {MAX_TABLE_BYTES:,} bytes for a table. Is it the right file?"
        )
    return path, choice or None


def _read(path: Path, data: bytes, name: str, choice: str | None) -> pd.DataFrame:
    start = data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if start.startswith(b"<"):
        return interpret(parse_xtbml(data, name), name, choice)
    options: dict[str, Any] = {}
    for option in choice.split("&") if choice else ():
        key, equals, value = option.partition("=")
        if equals and (key not in _OPTIONS or (key == "decimal" and value not in (".", ","))):
            raise InputError(f"{name}: {quoted(option)} is not a setting. They are {', '.join(_OPTIONS)}.")
        options |= {key: value} if equals else {"sheet": option}
    settings = InputSettings(**options, hint=_HINT)
    if is_soa_export(start):
        text = b"".join(TextFile(path, name, settings).blocks(MAX_TABLE_BYTES)).decode()
        return interpret(parse_soa_export(text, name), name, options.get("sheet"))
    return read_table(open_sheet(path, name, settings, TABLE_HEADERS), settings)
