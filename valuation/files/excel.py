"""A worksheet as a sheet."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from valuation.core.errors import InputError
from valuation.core.limits import MAX_TITLE_ROWS, MAX_XLSX_CELLS
from valuation.core.words import fold, listing, quoted
from valuation.files.header_row import filled, find_header, known_headers
from valuation.files.spreadsheets import Workbook, Worksheet, open_workbook
from valuation.intake.frames import FrameSheet
from valuation.intake.sheet import InputSettings, Sheet


def open_worksheet(path: Path, name: str, settings: InputSettings, known: Collection[str]) -> Sheet:
    with open_workbook(path, name, MAX_XLSX_CELLS) as workbook:
        tops = {title: workbook.read(title, MAX_TITLE_ROWS + 1) for title in _wanted(workbook, settings)}
        tops = {title: top for title, top in tops.items() if top.rows}
        title = _choose(tops, name, settings, known)
        worksheet = workbook.read(title)
    at = settings.header_row - 1 if settings.header_row else find_header(tops[title].rows, known)
    if at >= len(worksheet.rows):
        raise InputError(f"{name}: header_row {at + 1} is past the end of the sheet.")
    kept = np.array([row for row in range(at + 1, len(worksheet.rows)) if filled(worksheet.rows[row])], np.intp)
    _spread_merged(worksheet, at)
    headers = [str(cell).strip() for cell in worksheet.rows[at]]
    grid = pd.DataFrame([worksheet.rows[row] for row in kept], columns=range(len(headers)), dtype=object)
    frame = grid.where(grid != "", None).set_axis(headers, axis=1)
    sheet = FrameSheet(frame, name, f"{workbook.format}, sheet {title}, header in row {at + 1}", kept + 1)
    sheet.path, sheet.stated = path, InputSettings(date_origin="1904" if workbook.from_1904 else None)
    if others := [other for other in tops if other != title and _width(tops[other]) == _width(tops[title])]:
        sheet.notes.append(f"{name}: only sheet {quoted(title)} was read, not {listing(others)}. Set sheet to confirm.")
    return sheet


def _spread_merged(worksheet: Worksheet, header: int) -> None:
    """Below the header, a merged value holds for all its cells. A merged header names its first column."""
    for top, left, bottom, right in worksheet.merged:
        if top >= len(worksheet.rows) or left >= len(worksheet.rows[top]):
            continue
        value = worksheet.rows[top][left]
        if top > header:
            for row in worksheet.rows[top : bottom + 1]:
                row[left : right + 1] = [value if cell == "" else cell for cell in row[left : right + 1]]
        elif bottom >= header and worksheet.rows[header][left] == "":
            worksheet.rows[header][left] = value


def _width(top: Worksheet) -> int:
    """From the first filled column to the sheet's last."""
    columns = list(zip(*top.rows, strict=True))
    return len(columns) - next((number for number, column in enumerate(columns) if filled(column)), 0)


def _wanted(workbook: Workbook, settings: InputSettings) -> list[str]:
    titles = workbook.titles
    if settings.sheet is None:
        return titles
    wanted = str(settings.sheet)
    found = [title for title in titles if fold(title) == fold(wanted)]
    if not found and wanted.isdecimal() and 0 < int(wanted) <= len(titles):
        found = [titles[int(wanted) - 1]]
    if not found:
        raise workbook.no_such_sheet(wanted)
    return [wanted] if wanted in found else found


def _choose(tops: Mapping[str, Worksheet], name: str, settings: InputSettings, known: Collection[str]) -> str:
    if not tops:
        raise InputError(f"{name}: the sheet is empty.")
    named = [title for title, top in tops.items() if any(known_headers(row, known) >= 2 for row in top.rows)]
    likely = named or list(tops)
    if len(likely) > 1:
        hint = settings.hint.format(setting="sheet", value=likely[0])
        raise InputError(f"{name} has several sheets that could be meant: {listing(likely)}. {hint}.")
    return likely[0]
