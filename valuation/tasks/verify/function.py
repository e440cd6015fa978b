"""Checking an output folder and its inputs against the manifest."""

import os
from pathlib import Path

import pandas as pd

from valuation.core.errors import InputError
from valuation.files.sources import list_files
from valuation.files.tables import locate
from valuation.files.writers import sha256
from valuation.runs.folder import OutputFolder
from valuation.runs.manifest import MANIFEST, read_manifest, relative


def verify(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """A row a file: `role` (input, table, output), `path`, and `status`.

    The status is `ok`, `changed`, `missing`, or `unlisted` for a file that has appeared inside a Parquet result
    or the portfolio's folder.
    Laws and DataFrames have no file, so they are not listed.
    """
    folder = Path(folder).parent if Path(folder).name == MANIFEST else Path(folder)
    if (output := OutputFolder(folder)).interrupted:
        with output:
            pass  # opening the folder puts back the results that a killed run had begun to replace
    manifest = read_manifest(folder)
    rows = []
    for role in ("input", "table", "output"):
        for entry in manifest[role + "s"]:
            if name := entry.get("path") or entry.get("spec"):
                try:
                    found = sha256(folder / name if "path" in entry else locate(name)[0])
                except (OSError, InputError):
                    rows.append((role, name, "missing"))
                else:
                    rows.append((role, name, "ok" if found == entry["sha256"] else "changed"))
    inputs, settings = {(folder / entry["path"]).resolve() for entry in manifest["inputs"]}, manifest["settings"]
    for book in [settings] if "bases" in settings else settings.values():
        if not (source := Path(os.path.normpath(folder.resolve() / book["portfolio"]))).is_file():
            added = [path for path in sorted(list_files(source)[2]) if path.resolve() not in inputs]
            rows += [("input", relative(path, folder), "unlisted") for path in added]
    listed = {entry["path"] for entry in manifest["outputs"]}
    for dataset in sorted({name.partition("/")[0] for name in listed if "/" in name}):
        present = (path.relative_to(folder).as_posix() for path in sorted((folder / dataset).glob("[!.]*")))
        rows += [("output", name, "unlisted") for name in present if name not in listed]
    return pd.DataFrame(rows, columns=["role", "path", "status"]).drop_duplicates(ignore_index=True)
