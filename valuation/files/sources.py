"""From a file, folder or glob to its sheets."""

import glob
import os
import re
from collections.abc import Collection
from pathlib import Path

from valuation.core.errors import InputError
from valuation.core.words import did_you_mean, listing
from valuation.files.csv import CsvSheet
from valuation.files.excel import open_worksheet
from valuation.files.parquet import ParquetSheet
from valuation.files.partitioned import with_folder_columns
from valuation.files.spreadsheets import is_spreadsheet
from valuation.intake.sheet import InputSettings, Sheet

_PARQUET, _EXCEL = (".parquet", ".pq", ".parq"), (".xlsx", ".xlsm")
_DATA = (*_PARQUET, *_EXCEL, ".csv", ".tsv", ".csv.gz", ".tsv.gz", ".parquet.gz", ".parquet.gzip")
_MANIFEST = "manifest.json"


def open_sheets(source: Path, settings: InputSettings, known: Collection[str]) -> list[Sheet]:
    """`known` lists headers that may occur, to tell the header row from titles above it."""
    if source.is_file():
        return [with_folder_columns(open_sheet(source, source.name, settings, known), source, source.parent)]
    root, found, paths = list_files(source)
    if not paths:
        beside = [path.name for path in source.parent.iterdir()] if source.parent.is_dir() else []
        if source.is_dir():
            raise InputError(f"{source} holds no Parquet, CSV or xlsx file. Name other files by a glob, such as *.txt.")
        raise InputError(
            f"{source}: no such file.{did_you_mean(source.name, beside)} Paths in a run file are relative to it."
        )
    sheets = [
        with_folder_columns(open_sheet(path, path.relative_to(root).as_posix(), settings, known), path, root)
        for path in sorted(paths, key=_natural)
    ]
    if passed := sorted(path.name for path in set(found) - set(paths) if path.suffix != ".toml"):
        sheets[0].notes.append(
            f"{source.name}: not read, for its type or its leading underscore: {listing(passed, 3)}."
        )
    return sheets


def list_files(source: Path) -> tuple[Path, list[Path], list[Path]]:
    """For a folder or glob: the folder that names count from, every file, and those that are read."""
    if source.is_dir():
        root, found = source, _walk(source)
    else:
        fixed = [parent for parent in source.parents if parent.is_dir()]
        root = fixed[0] if fixed else Path()
        matches = glob.glob(str(source.relative_to(root)), root_dir=root, recursive=True)
        found = [
            file for match in matches for file in (_walk(root / match) if (root / match).is_dir() else [root / match])
        ]
        found = [file for file in set(found) if not file.name.startswith("~$")]
    found = [path for path in found if path.name[0] != "_" or path.name.lower().endswith(_DATA)]
    paths = [path for path in found if path.name.lower().endswith(_DATA) or (not source.is_dir() or _is_parquet(path))]
    return root, found, [path for path in paths if path.name[0] != "_"]


def _walk(folder: Path) -> list[Path]:
    """All files but hidden ones, lock files and this product's results."""
    found = []
    for parent, folders, files in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if name[0] not in "._" and not _holds_results(Path(parent, name))]
        found += [Path(parent, name) for name in files if not name.startswith((".", "~$"))]
    return found


def _holds_results(folder: Path) -> bool:
    manifest = folder / _MANIFEST
    return manifest.is_file() and b'"product": "valuation"' in _start(manifest, 200)


def _natural(path: Path) -> list[tuple[str, int]]:
    """part-2 comes before part-10."""
    return [(text, int(digits or 0)) for text, digits in re.findall(r"(\D*)(\d*)", str(path))] + [(str(path), 0)]


def _start(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _is_parquet(path: Path) -> bool:
    return _start(path, 4) == b"PAR1"


def open_sheet(path: Path, name: str, settings: InputSettings, known: Collection[str]) -> Sheet:
    start = _start(path, 4)
    if start == b"PAR1" or path.suffix.lower() in _PARQUET:
        return ParquetSheet(path, name)
    if is_spreadsheet(path):
        return open_worksheet(path, name, settings, known)
    return CsvSheet(path, name, settings, known)
