"""A worksheet as a sheet."""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from valuation.core.errors import InputError
from valuation.core.limits import MAX_TITLE_ROWS, MAX_XLSX_BYTES, MAX_XLSX_CELLS
from valuation.core.words import did_you_mean, fold, listing, quoted
from valuation.files.header_row import filled, find_header, known_headers
from valuation.files.xml import parse_xml
from valuation.intake.frames import FrameSheet
from valuation.intake.sheet import InputSettings, Sheet

_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"')
_NO_VALUE = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*?\br="([A-Z]{1,3})(\d+)")'
    rb'(?:[^>]*\bt="e"|(?![^>]*\bt="str")[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)'
)


def open_worksheet(path: Path, name: str, settings: InputSettings, known: Collection[str]) -> Sheet:
    import python_calamine as calamine

    try:
        with zipfile.ZipFile(path) as archive:
            if (size := sum(part.file_size for part in archive.infolist())) > MAX_XLSX_BYTES:
                raise InputError(f"{name} unpacks to {size:,} bytes, over the limit of {MAX_XLSX_BYTES:,}. Use CSV.")
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(
                    f"{name} is a zip archive, but no xlsx workbook. Unpack it, or save it as xlsx or CSV."
                )
            parts = _worksheets(archive, name)
            titles = _wanted(list(parts), name, settings)
            broken = {title: _survey(archive, parts[title], name) for title in titles}
        with path.open("rb") as file, calamine.CalamineWorkbook.from_filelike(file) as workbook:
            sheets = {title: workbook.get_sheet_by_name(title) for title in titles}
            sheets = {title: sheet for title, sheet in sheets.items() if sheet.start is not None}
            tops = {
                title: sheet.to_python(skip_empty_area=False, nrows=MAX_TITLE_ROWS + 1)
                for title, sheet in sheets.items()
            }
            title = _choose(tops, name, settings, known)
            rows = sheets[title].to_python(skip_empty_area=False)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        OSError,
        RuntimeError,
        UnicodeError,
        calamine.CalamineError,
    ) as error:
        raise InputError(f"{name} is not a whole xlsx workbook: {quoted(error, 100)}. Save it again as xlsx.") from None
    at = settings.header_row - 1 if settings.header_row else find_header(tops[title], known)
    if at >= len(rows):
        raise InputError(f"{name}: header_row {at + 1} is past the end of the sheet.")
    grid = pd.DataFrame(rows, dtype=object)
    for row, column in broken[title]:
        grid.loc[row, column] = "#NO VALUE"
    headers = [str(cell).strip() for cell in grid.iloc[at]]
    grid = grid.iloc[at + 1 :]
    grid = grid[[filled(row) > 0 for row in grid.to_numpy(object, na_value="").tolist()]]
    frame = grid.where(grid != "", None).set_axis(headers, axis=1)
    sheet = FrameSheet(frame, name, f"xlsx, sheet {title}, header in row {at + 1}", np.asarray(grid.index) + 1)
    sheet.path = path
    if others := [other for other in sheets if other != title and sheets[other].width == sheets[title].width]:
        sheet.notes.append(f"{name}: only sheet {quoted(title)} was read, not {listing(others)}. Set sheet to confirm.")
    return sheet


def _worksheets(archive: zipfile.ZipFile, name: str) -> dict[str, str]:
    """Title → the part of the archive that holds it."""
    links = parse_xml(archive.read("xl/_rels/workbook.xml.rels"), name)
    targets = {link.get("Id"): link.get("Target", "") for link in links if link.get("Type", "").endswith("/worksheet")}
    found = {}
    for sheet in parse_xml(archive.read("xl/workbook.xml"), name).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        if link in targets:
            found[sheet.get("name", "")] = posixpath.normpath(posixpath.join("xl", targets[link])).lstrip("/")
    return found


def _wanted(titles: list[str], name: str, settings: InputSettings) -> list[str]:
    if settings.sheet is None:
        return titles
    wanted = str(settings.sheet)
    found = [title for title in titles if fold(title) == fold(wanted)]
    if not found and wanted.isdecimal() and 0 < int(wanted) <= len(titles):
        found = [titles[int(wanted) - 1]]
    if not found:
        raise InputError(
            f"{name} has no sheet {quoted(wanted)}.{did_you_mean(wanted, titles)} It has: {listing(titles)}."
        )
    return [wanted] if wanted in found else found


def _choose(tops: dict[str, list[list[Any]]], name: str, settings: InputSettings, known: Collection[str]) -> str:
    if not tops:
        raise InputError(f"{name}: the sheet is empty.")
    likely = [title for title, rows in tops.items() if any(known_headers(row, known) >= 2 for row in rows)] or list(
        tops
    )
    if len(likely) > 1:
        hint = settings.hint.format(setting="sheet", value=likely[0])
        raise InputError(f"{name} has several sheets that could be meant: {listing(likely)}. {hint}.")
    return likely[0]


def _survey(archive: zipfile.ZipFile, part: str, name: str) -> set[tuple[int, int]]:
    """Check the sheet's extent, and find the errors and uncalculated formulas, which calamine reads as empty."""
    broken, letters, height, tail = set(), {b"A"}, 0, b""
    with archive.open(part) as file:
        while block := file.read(1 << 24):
            block = tail + block
            if b"<!ENTITY" in block or b"<!DOCTYPE" in block:
                raise InputError(f"{name} declares XML entities, which are not allowed. Save it again from Excel.")
            if cells := _CELL.findall(block):
                letters.update(column for column, _ in cells)
                height = max(height, int(cells[-1][1]))
            if b't="e"' in block or b"<f" in block:
                broken |= {(int(row) - 1, _column(column)) for column, row in _NO_VALUE.findall(block)}
            tail = block[-10_000:]
    if (size := height * (1 + max(map(_column, letters)))) > MAX_XLSX_CELLS:
        raise InputError(
            f"{name}: a sheet spans {size:,} cells, over the limit of {MAX_XLSX_CELLS:,}. Delete stray cells."
        )
    return broken


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1
