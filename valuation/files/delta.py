"""The current version of a Delta table. Its log says which files and rows count, and what their columns are called."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import pyarrow as pa

from valuation.core.errors import InputError
from valuation.core.words import listing, quoted
from valuation.files.parquet import ParquetSheet
from valuation.intake.sheet import Chunk, Sheet

LOG = "_delta_log"
_UNDERSTOOD = {
    *("columnMapping", "deletionVectors", "timestampNtz", "typeWidening", "typeWidening-preview"),
    *("v2Checkpoint", "vacuumProtocolCheck", "variantType", "variantType-preview"),
}


class DeltaTable:
    """`files` maps each current file to the values of its partition columns. `commit` is this version's log entry."""

    def __init__(self, root: Path) -> None:
        try:
            import deltalake
        except ImportError:
            raise InputError(
                f"{root.name} is a Delta table, whose folder also keeps superseded files. To read its current version, "
                'pip install "valuation[delta]". Or export that version as plain Parquet.'
            ) from None
        self.root = root
        with self._reading():
            self._table = table = deltalake.DeltaTable(root)
            self.version, features = table.version(), set(table.protocol().reader_features or ())
            mapping = table.metadata().configuration.get("delta.columnMapping.mode", "none").lower()
            fields = json.loads(table.schema().to_json())["fields"]
            actions = pa.table(table.get_add_actions(flatten=False)) if table.file_uris() else pa.table({"path": []})
            columns = ["path", "partition"] if table.metadata().partition_columns and len(actions) else ["path"]
            rows = actions.select(columns).to_pylist()
        if unknown := (features - _UNDERSTOOD) | ({"column mapping by id"} if mapping == "id" else set()):
            raise InputError(f"{root.name} uses the Delta feature {listing(unknown)}. Export it as plain Parquet.")
        self._has_deletions = "deletionVectors" in features
        self._stored_names = {
            field["name"]: field["metadata"]["delta.columnMapping.physicalName"] if mapping == "name" else field["name"]
            for field in fields
        }
        self.commit = root / LOG / f"{self.version:020}.json"
        self.files = {self._local(row["path"]): row.get("partition") or {} for row in rows}

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # deltalake raises plain Exception too
            raise InputError(
                f"{self.root.name}: the log of this Delta table cannot be read: {quoted(error, 150)}. "
                "Copy the whole folder again, or export the table as plain Parquet."
            ) from None

    def _local(self, uri: str) -> Path:
        parts = urlparse(uri)
        if parts.scheme not in ("", "file"):
            raise InputError(f"{self.root.name} keeps its data elsewhere, at {quoted(uri)}. Export it as Parquet.")
        return self.root / unquote(parts.path if parts.scheme else uri)

    def sheets(self, names: Mapping[Path, str]) -> dict[Path, Sheet]:
        """Some of the current files, under these names."""
        if missing := [path.name for path in self.files if not path.is_file()]:
            raise InputError(f"{self.root.name}: its Delta log lists {listing(missing, 3)}, not there. Copy it again.")
        kept = self._kept_rows()
        sheets: dict[Path, Sheet] = {}
        for path, name in names.items():
            sheet = _DeltaFile(ParquetSheet(path, name), self._stored_names, self.files[path], kept.get(path.resolve()))
            sheet.form, sheet.log = f"Delta table, version {self.version}", self.commit
            sheets[path] = sheet
        return sheets

    def _kept_rows(self) -> dict[Path, pa.Array]:
        """For each file with deleted rows, whether each row still counts. The rows after the last flag do."""
        if not self._has_deletions:
            return {}
        with self._reading():
            vectors = pa.table(self._table.deletion_vectors())
        flags = zip(vectors["filepath"].to_pylist(), vectors["selection_vector"], strict=True)
        kept = {self._local(uri).resolve(): vector.values for uri, vector in flags}
        if not kept.keys() <= {path.resolve() for path in self.files}:
            raise InputError(f"{self.root.name}: its deleted rows cannot be placed. Export it as plain Parquet.")
        return kept


class _DeltaFile(Sheet):
    """A column that the table gained after this file was written is empty."""

    def __init__(
        self, file: Sheet, stored_names: Mapping[str, str], partition: Mapping[str, object], kept: pa.Array | None
    ) -> None:
        super().__init__(file.name, list(stored_names), file.form)
        self._file, self._kept = file, kept
        in_file = {header.lower(): header for header in file.headers}  # Delta's names have no case
        self._constants = {
            header: partition.get(header, partition.get(stored))
            for header, stored in stored_names.items()
            if header in partition or stored in partition or stored.lower() not in in_file
        }
        self._stored = {
            header: in_file[stored.lower()] for header, stored in stored_names.items() if header not in self._constants
        }
        self.path, self.partitions = file.path, file.partitions
        self.rows = file.rows if kept is None or file.rows is None else file.rows - kept.false_count

    def chunks(self, partition: int, headers: Sequence[str], rows: int, codes: Sequence[str] = ()) -> Iterator[Chunk]:
        stored = {header: self._stored[header] for header in headers if header in self._stored}
        few_values = [stored[header] for header in codes if header in stored]
        for chunk in self._file.chunks(partition, list(stored.values()), rows, few_values):
            cells = {header: chunk.cells[name] for header, name in stored.items()}
            for header in self._constants.keys() & set(headers):
                value = self._constants[header]
                cells[header] = pa.repeat("" if value is None else value, chunk.size)
            if self._kept is None:
                yield Chunk(cells, chunk.size, chunk.first)
                continue
            flags = self._kept[chunk.first - 1 :][: chunk.size].to_numpy(zero_copy_only=False)
            if len(kept := np.delete(np.arange(chunk.size), np.flatnonzero(~flags))):
                cells = {header: column.take(kept) for header, column in cells.items()}
                yield Chunk(cells, len(kept), chunk.first, chunk.number(kept))
