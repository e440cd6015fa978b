"""Loading a yield curve: one rate, a file or DataFrame of terms and spot rates, or EIOPA's monthly workbook."""

import os
import re
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from valuation.core.errors import InputError
from valuation.core.limits import MAX_TABLE_BYTES
from valuation.core.words import did_you_mean, fold, listing, quoted
from valuation.files.sources import open_sheet
from valuation.files.spreadsheets import Workbook, is_spreadsheet, open_workbook
from valuation.files.writers import sha256
from valuation.intake.cells import CellReader
from valuation.intake.frames import FrameSheet
from valuation.intake.headers import match_headers
from valuation.intake.sheet import InputSettings, Sheet
from valuation.intake.text import as_text
from valuation.projection.curve import Curve

_COLUMNS = {"term": ["term", "maturity"], "spot": ["spot", "spot_rate", "rate"]}
_HEADERS = [header for headers in _COLUMNS.values() for header in headers]
_SETTINGS = ("decimal", "encoding", "delimiter", "sheet")
_HINT = "Add #{setting}={value} to the path of the curve"
_FORMS = "A curve is one rate, a file or DataFrame with the columns term and spot, or EIOPA's workbook with #Euro."
_EIOPA_SHEETS = ["RFR_spot_no_VA", "RFR_spot_with_VA"]
_MOST_CELLS = 1_000_000


def load_curve(spec: Any) -> Curve:
    if isinstance(spec, pd.DataFrame):
        return _from_sheet(FrameSheet(spec, "curve"), InputSettings(decimal="."))
    if isinstance(spec, Real) and not isinstance(spec, bool) and np.isfinite(rate := float(spec)):
        curve = Curve.checked(np.ones(1), np.array([rate]), "curve")
        curve.table.attrs["name"] = f"{rate * 100:.6g} % flat"
        return curve
    if not isinstance(spec, str | os.PathLike):
        raise InputError(f"curve: {quoted(spec)} is not a curve. {_FORMS}")
    source, choice = os.fspath(spec).strip(), ""
    if "#" in os.path.basename(source) and not os.path.isfile(source):
        source, _, choice = source.rpartition("#")
    if not (path := Path(source).expanduser()).is_file():
        raise InputError(f"curve: there is no file {quoted(source, 200)}. {_FORMS}")
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(f"{path.name} is over the limit of {MAX_TABLE_BYTES:,} bytes for a curve.")
    digest = sha256(path)
    curve = _from_file(path, path.name + f"#{choice}" * bool(choice), choice)
    curve.table.attrs |= {"path": str(path.resolve()), "sha256": digest}
    return curve


def _from_file(path: Path, name: str, choice: str) -> Curve:
    given: dict[str, Any] = {}
    for option in filter(None, choice.split("&")):
        key, _, value = option.rpartition("=")
        if key in given or key not in ("", *_SETTINGS) or (key == "decimal" and value not in (".", ",")):
            raise InputError(f"{name}: {quoted(option)} is not a setting. They are {', '.join(_SETTINGS)}.")
        given[key] = value
    chosen = given.pop("", None)
    if is_spreadsheet(path):
        with open_workbook(path, name, _MOST_CELLS) as workbook:
            if _EIOPA_SHEETS[0] in workbook.titles:
                return _from_eiopa(workbook, given.get("sheet", _EIOPA_SHEETS[0]), chosen or "")
    elif chosen:
        raise InputError(f"{name}: only a workbook has sheets or currencies to choose from. Remove #{chosen}.")
    settings = InputSettings(**{"sheet": chosen, **given}, hint=_HINT)
    return _from_sheet(open_sheet(path, name, settings, _HEADERS), settings)


def _from_sheet(sheet: Sheet, settings: InputSettings) -> Curve:
    found = match_headers(sheet, _HEADERS, {})
    headers = {name: [found[each] for each in known if each in found] for name, known in _COLUMNS.items()}
    if any(len(each) != 1 for each in headers.values()):
        raise InputError(
            f"{sheet.name}: a curve needs one column term, in years, and one column spot, the annual rate. "
            f"The columns are: {listing(sheet.headers)}."
        )
    reader, parts = CellReader(sheet, settings), {name: [np.empty(0)] for name in headers}
    for chunk in sheet.scan([header for (header,) in headers.values()]):
        for name, (header,) in headers.items():
            values, bad = reader.numbers(chunk, header, name, {"%": -2} if name == "spot" else {})
            if len(bad):
                raise InputError(
                    f"{sheet.name}: {name}: {quoted(as_text(chunk.cells[header])[bad[0]])} is not a number "
                    f"({sheet.unit} {chunk.number(bad)[0]:,}). Mend it."
                )
            parts[name].append(values)
    term, spot = (np.concatenate(each, dtype=float) for each in parts.values())
    filled = ~(np.isnan(term) & np.isnan(spot))
    return Curve.checked(term[filled], spot[filled], sheet.name)


def _from_eiopa(workbook: Workbook, title: str, area: str) -> Curve:
    """Row 2 names the currency areas and row 3 their curves. Column B holds the terms."""
    if title not in _EIOPA_SHEETS:
        raise InputError(f"{workbook.name}: the sheet must be {' or '.join(_EIOPA_SHEETS)}, not {quoted(title)}.")
    rows = workbook.read(title).rows
    areas = [str(each).strip() for each in rows[1][2:]] if len(rows) > 2 else []
    if not area or fold(area) not in map(fold, areas):
        raise InputError(
            f"{workbook.name}: name one of its currency areas after #, such as #Euro.{did_you_mean(area, areas)} "
            f"They are: {listing(filter(None, areas), 60)}."
        )
    column = 2 + [fold(each) for each in areas].index(fold(area))
    cells = [(row[1], row[column]) for row in rows[2:] if isinstance(row[1], Real)]
    term, spot = (
        np.array([(t, rate if isinstance(rate, Real) else np.nan) for t, rate in cells], float).reshape(-1, 2).T
    )
    curve, label = Curve.checked(term, spot, workbook.name, as_published=True), str(rows[2][column])
    date = re.search(r"_(\d\d?)_(\d\d?)_(\d{4})_", label)
    curve.table.attrs["title"] = f"EIOPA {title}, {label}"
    curve.table.attrs["date"] = f"{date[3]}-{date[2]:0>2}-{date[1]:0>2}" if date else ""
    return curve
