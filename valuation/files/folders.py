"""Which files of a folder or glob make up the portfolio."""

import glob
import os
import re
from pathlib import Path
from typing import NamedTuple

from valuation.core.errors import InputError
from valuation.files.delta import LOG, DeltaTable
from valuation.files.prophet import header_line
from valuation.files.spreadsheets import first_bytes

PARQUET = (".parquet", ".pq", ".parq")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_DATA = (*PARQUET, *_WORKBOOKS, ".csv", ".tsv", ".csv.gz", ".tsv.gz", ".parquet.gz", ".parquet.gzip")
_MODEL_POINTS = (".rpt", ".pro", ".mpf")
_MANIFEST = "manifest.json"


class Folder(NamedTuple):
    """Names count from `root`. `paths` are read, in this order. `inputs` adds the log entry of each of `tables`."""

    root: Path
    paths: list[Path]
    inputs: list[Path]
    passed_over: list[Path]
    tables: list[DeltaTable]


def list_files(source: Path) -> Folder:
    root, found = _matches(source)
    found = {path for path in found if path.name[0] != "_" or path.name.lower().endswith(_DATA)}
    paths = {path for path in found if path.name[0] != "_" and (not source.is_dir() or _is_data(path))}
    tables, whole = [], {source} if source.is_dir() else set()
    folders = {*whole, *(parent for folder in {path.parent for path in paths} for parent in (folder, *folder.parents))}
    for folder in sorted(folders):
        if not (kind := table_kind(folder)):
            continue
        is_whole = source.is_dir() and folder.is_relative_to(source)
        inside = {path for path in paths if path.is_relative_to(folder) and ".." not in path.relative_to(folder).parts}
        data = {path for path in inside if path.suffix in PARQUET or is_parquet(path)}
        if not (is_whole or data):
            continue
        if kind != "Delta":
            raise InputError(
                f"{folder.name} is an Apache {kind} table, whose folder also keeps superseded files and deleted rows. "
                "Export its current version as plain Parquet."
            )
        tables.append(table := DeltaTable(folder))
        paths = (paths - inside) | table.files.keys() if is_whole else paths - (data - table.files.keys())
        found -= {*data, *(path for path in found if path.name.startswith("deletion_vector_") or LOG in path.parts)}
        paths = {path for path in paths if LOG not in path.parts}
    passed_over = sorted(path for path in found - paths if path.suffix != ".toml")
    ordered = sorted(paths, key=_natural)
    return Folder(root, ordered, [*ordered, *(table.commit for table in tables)], passed_over, tables)


def table_kind(folder: Path) -> str | None:
    """The format, if the folder is a table that keeps its earlier versions."""
    if os.path.isdir(folder / LOG):
        return "Delta"
    if os.path.isdir(folder / ".hoodie"):
        return "Hudi"
    return "Iceberg" if glob.glob("metadata/*.metadata.json*", root_dir=folder) else None


def is_parquet(path: Path) -> bool:
    return first_bytes(path, 4) == b"PAR1"


def _is_data(path: Path) -> bool:
    if path.suffix.lower() in _MODEL_POINTS:
        return header_line(first_bytes(path, 1 << 20).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")) is not None
    return path.name.lower().endswith(_DATA) or is_parquet(path)


def _matches(source: Path) -> tuple[Path, set[Path]]:
    if source.is_dir():
        return source, set(_walk(source))
    root = next((parent for parent in source.parents if parent.is_dir()), Path())
    matches = [root / match for match in glob.glob(str(source.relative_to(root)), root_dir=root, recursive=True)]
    found = {file for match in matches for file in (_walk(match) if match.is_dir() else [match])}
    return root, {file for file in found if not file.name.startswith("~$")}


def _walk(folder: Path) -> list[Path]:
    """All files but hidden ones, lock files and this product's results."""
    found = []
    for parent, folders, files in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if name[0] not in "._" and not _holds_results(Path(parent, name))]
        found += [Path(parent, name) for name in files if not name.startswith((".", "~$"))]
    return found


def _holds_results(folder: Path) -> bool:
    manifest = folder / _MANIFEST
    return manifest.is_file() and b'"product": "valuation"' in first_bytes(manifest, 200)


def _natural(path: Path) -> list[tuple[str, int]]:
    """part-2 comes before part-10."""
    return [(text, int(digits or 0)) for text, digits in re.findall(r"(\D*)(\d*)", str(path))] + [(str(path), 0)]
