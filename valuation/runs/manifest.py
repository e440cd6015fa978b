"""The manifest: what was run, on which inputs, and the hashes that show it."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from valuation.core.errors import InputError
from valuation.mortality.bases import Bases
from valuation.mortality.basis import LoadedBasis
from valuation.projection.assumptions import AssumptionSets
from valuation.projection.settings import MORTALITY_KEYS
from valuation.runs.book import Setup

MANIFEST = "manifest.json"
FORMAT_VERSION = 1
_OUTPUT_PATH = re.compile(r"\w[\w.-]*(/\w[\w.-]*)?")


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        if manifest["product"] == "valuation" and manifest["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} comes from a later release, {manifest['version']}. Upgrade valuation.")
        entries = [*manifest["outputs"], *manifest["inputs"], *manifest["tables"]]
        whole = manifest["product"] == "valuation" and manifest["command"] and all(e["sha256"] for e in entries)
        if whole and all(_OUTPUT_PATH.fullmatch(output["path"]) for output in manifest["outputs"]):
            return manifest
    except FileNotFoundError:
        raise InputError(f"{folder} holds no {MANIFEST}, so no finished results.") from None
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{path} is damaged, or was not written by valuation. Move it, or choose another folder.")


def relative(path: Path, folder: Path | None) -> str:
    """Paths are kept relative to the results, so that a quarter's folder can be moved as a whole."""
    if folder is None:
        return path.name
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(path)


def tables_of(bases: Bases) -> Iterator[pd.DataFrame]:
    for slot in bases.slots:
        yield slot.mortality.table
        if (scale := slot.mortality.improvement.get("table")) is not None:
            yield scale


def tables_and_curves(book: Setup) -> Iterator[pd.DataFrame]:
    """Those of the bases, and those of any assumptions."""
    yield from tables_of(book.bases)
    if sets := book.assumptions:
        yield from tables_of(sets.tables)
        yield from (each.curve.table for each in sets.by_name.values())


def describe_table(table: pd.DataFrame, folder: Path | None) -> dict[str, str]:
    """The hash is that of the table's file; for a law or a DataFrame, that of its rates."""
    about = table.attrs
    entry = {"name": about["name"], "title": about.get("title", "")}
    if "path" in about:
        entry["path"] = relative(Path(about["path"]), folder)
    elif "spec" in about:
        entry["spec"] = about["spec"]
    if "reading" in about:
        entry["reading"] = about["reading"]
    return entry | {
        "sha256": about.get("sha256") or hashlib.sha256(table.astype("<f8").to_numpy().tobytes()).hexdigest()
    }


def describe_book(book: Setup, folder: Path | None) -> dict[str, Any]:
    """Every setting, defaults included."""
    return {
        "valuation_date": book.date and book.date.isoformat(),
        "portfolio": relative(book.policies, folder) if isinstance(book.policies, Path) else "DataFrame",
        **book.settings.model_dump(),
        "skip_invalid": book.skip_invalid,
        "bases": {name: _describe_basis(basis) for name, basis in book.bases.by_name.items()},
        **({"assumptions": _describe_assumptions(book.assumptions)} if book.assumptions else {}),
    }


def _describe_basis(basis: LoadedBasis) -> dict[str, Any]:
    keys = basis.settings.model_dump(exclude={"table": True, "improvement": {"table"}})
    keys["table"] = _by_key({key: mortality.name for key, mortality in basis.mortality.items()})
    if basis.settings.improvement:
        keys["improvement"] = {key: value for key, value in keys["improvement"].items() if value is not None}
        if basis.settings.improvement.table is not None:
            scales = {key: each.improvement["table"].attrs["name"] for key, each in basis.mortality.items()}
            keys["improvement"]["table"] = _by_key(scales)
    if basis.shapes:
        keys["rating_shapes"] = {shape: weights.tolist() for shape, weights in basis.shapes.items()}
    return keys


def _describe_assumptions(sets: AssumptionSets) -> dict[str, Any]:
    described = {}
    for name, each in sets.by_name.items():
        mortality = _describe_basis(each.mortality)
        described[name] = {key: mortality[key] for key in MORTALITY_KEYS}
        described[name] |= {"curve": each.curve.name, **each.settings.model_dump(exclude={*MORTALITY_KEYS, "curve"})}
    return described


def _by_key(names: dict[str, str]) -> str | dict[str, str]:
    return names.get("") or names
