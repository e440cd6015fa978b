"""From a file, folder or glob to its sheets. A file's format is told from its content."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from valuation.core.errors import InputError
from valuation.core.words import did_you_mean, listing
from valuation.files.csv import CsvSheet
from valuation.files.excel import open_worksheet
from valuation.files.folders import PARQUET, is_parquet, list_files, table_kind
from valuation.files.parquet import ParquetSheet
from valuation.files.partitioned import with_folder_columns
from valuation.files.prophet import ModelPointSheet, header_line
from valuation.files.spreadsheets import is_spreadsheet
from valuation.files.text_file import TextFile
from valuation.intake.sheet import InputSettings, Sheet

_MARKUP = re.compile(rb"\s*(<(\?xml|!doctype|!--|html|head|meta|style|table|div|workbook)|MIME-Version:)", re.I)


def open_sheets(source: Path, settings: InputSettings, known: Collection[str]) -> list[Sheet]:
    """`known` lists headers that may occur, to tell the header row from titles above it."""
    if source.is_file():
        sheet = with_folder_columns(open_sheet(source, source.name, settings, known), source, source.parent)
        if is_parquet(source) and (kind := next(filter(None, map(table_kind, source.absolute().parents)), None)):
            sheet.notes.append(f"{source.name} is one file of a table ({kind}), and may hold superseded rows.")
        return [sheet]
    folder = list_files(source)
    if not folder.paths:
        if folder.tables:
            raise InputError(f"{source}: the current version of the Delta table has no rows there.")
        if source.is_dir():
            raise InputError(
                f"{source} holds no Parquet, CSV, workbook or model-point file. "
                "Name other files by a glob, such as *.txt."
            )
        beside = [path.name for path in source.parent.iterdir()] if source.parent.is_dir() else []
        raise InputError(
            f"{source}: no such file.{did_you_mean(source.name, beside)} Paths in a run file are relative to it."
        )
    names = {path: Path(os.path.relpath(path, folder.root)).as_posix() for path in folder.paths}
    in_tables: dict[Path, Sheet] = {}
    for table in folder.tables:
        above = min(folder.root, table.root)  # inside the table, its log gives the partition columns
        for path, sheet in table.sheets({path: name for path, name in names.items() if path in table.files}).items():
            in_tables[path] = with_folder_columns(sheet, table.root / path.name, above)
    sheets = [
        in_tables.get(path) or with_folder_columns(open_sheet(path, name, settings, known), path, folder.root)
        for path, name in names.items()
    ]
    if passed := sorted(path.name for path in folder.passed_over):
        sheets[0].notes.append(
            f"{source.name}: not read, for its type or its leading underscore: {listing(passed, 3)}."
        )
    return sheets


def open_sheet(path: Path, name: str, settings: InputSettings, known: Collection[str]) -> Sheet:
    if is_spreadsheet(path):
        return open_worksheet(path, name, settings, known)
    if is_parquet(path) or path.suffix.lower() in PARQUET:
        return ParquetSheet(path, name)
    file = TextFile(path, name, settings)
    if _MARKUP.match(head := file.head()):
        raise InputError(f"{name} is a web page or XML. Open it in a spreadsheet, and save it as xlsx or CSV.")
    if header := header_line(head):
        return ModelPointSheet(file, settings, header)
    return CsvSheet(file, settings, known)
