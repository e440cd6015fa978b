"""The frame of every command: walk the books, then write the tables, the report and the manifest together."""

import datetime as dt
import hashlib
import json
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import pandas as pd
import pyarrow as pa

from valuation.core.errors import InputError, ValuationWarning
from valuation.core.once import once
from valuation.core.version import __version__
from valuation.core.words import count
from valuation.files.writers import csv_bytes, parquet_bytes, sha256
from valuation.portfolio.control import Control
from valuation.portfolio.unused import Watch
from valuation.reserves.batch import Job
from valuation.runs.book import PathLike, Setup
from valuation.runs.engines import Threads
from valuation.runs.folder import OutputFolder
from valuation.runs.manifest import (
    FORMAT_VERSION,
    MANIFEST,
    describe_book,
    describe_table,
    relative,
    tables_and_curves,
)
from valuation.runs.points_range import are_points, points_warnings
from valuation.runs.result import Result, Tables
from valuation.runs.sinks import FolderSink, MemorySink
from valuation.runs.stream import Reading, walk
from valuation.runs.visit import Outcome, Stream

_EXCLUDED = pa.table({"policy_id": pa.array([], pa.string()), "reason": pa.array([], pa.string())})
_REPORT, _EXCLUDED_FILE = "report.html", "excluded.csv"


class Run:
    """Without `out`, everything stays in memory. `files` names the command's own outputs, such as "summary.csv"."""

    def __init__(self, command: str, out: PathLike | None = None, files: Sequence[str] = ()) -> None:
        self._command, self._files = command, files
        self._folder = None if out is None else OutputFolder(Path(out))
        self._path = self._folder.path if self._folder else None
        self._stack = ExitStack()
        self._clusters: dict[str, Threads] = {}
        self._books: dict[str, Setup] = {}
        self._readings: dict[str, Reading] = {}
        self._inputs: dict[Path, tuple[Any, Future[str] | None]] = {}
        self._outputs: dict[str, str] = {}
        self._unused: dict[str, None] = {}
        self.warnings: list[str] = []

    def __enter__(self) -> Self:
        self.sink = MemorySink()
        if self._folder:
            self._stack.enter_context(self._folder)
            self.sink = FolderSink(self._folder.results, self._folder.scratch, spill_hashes=False)
        self._hasher = ThreadPoolExecutor(1)
        self._stack.callback(self._hasher.shutdown, cancel_futures=True)
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._stack.close()
        if isinstance(error, OSError) and self._folder:
            raise InputError(
                f"The results could not be written to {self._path}: {error.strerror or error}. Earlier results there "
                "are as they were. Free some space, or choose another --out."
            ) from None

    @contextmanager
    def engine(self, book: Setup) -> Iterator[Threads]:
        """The book's threads, or its cluster, which stays open until the run ends. `sink` serves either."""
        if not book.scheduler:
            yield Threads(book.workers)
            return
        if not self._folder or not isinstance(book.policies, Path):
            raise InputError("A run on Dask needs the portfolio in files and out=, both on shared storage.")
        if book.scheduler not in self._clusters:
            from valuation.runs.cluster import Cluster

            self._clusters[book.scheduler] = cluster = Cluster(book.scheduler, book.workers)
            self._stack.callback(cluster.close)
            cluster.require_shared([self.scratch])
            self.sink = FolderSink(self._folder.results, self._folder.scratch, spill_hashes=True)
        yield self._clusters[book.scheduler]

    @once
    def scratch(self) -> Path:
        """A folder for what does not fit in memory. Workers can see it, and it goes when the run ends."""
        return (
            self._folder.scratch
            if self._folder
            else Path(self._stack.enter_context(TemporaryDirectory(prefix="valuation-")))
        )

    def note_input(self, path: Path | None) -> None:
        """Hash a file while the work goes on."""
        if path and path not in self._inputs:
            self._inputs[path] = _stamp(path), self._hasher.submit(sha256, path) if self._folder else None

    def note_book(self, book: Setup, label: str = "") -> None:
        self._books[label] = book
        self.note_input(book.run_file)
        self.warnings += book.bases.warnings()

    def walk(
        self,
        book: Setup,
        job: Job,
        wanted: Sequence[str] = (),
        label: str = "",
        refuse: bool = True,
        light: bool = False,
    ) -> Outcome:
        """`wanted` names extra columns that the job needs; `label` tells a command's two books apart.

        A `light` job wants the reserves and little else, so it may get larger batches and fewer contracts.
        """
        self.note_book(book, label)
        if self._path and isinstance(book.policies, Path) and self._path.resolve() == book.policies.resolve():
            raise InputError(f"{self._path} is the portfolio, so it cannot take the results. Choose another --out.")
        self.readers = readers = book.readers(wanted)
        self.warnings += points_warnings(book, readers)
        for reader in readers:
            self.note_input(reader.sheet.path)
            self.note_input(reader.sheet.log)
            self._unused |= dict.fromkeys(reader.unused)
        watches = [
            Watch(reader, book.preview(reader.sheet) if reader.unused else reader.sheet, book.settings.summary_by)
            for reader in readers
        ]
        control = Control() if all(reader.sheet.in_our_words for reader in readers) else book.settings.control
        if self._folder:
            self._folder.claim(self._command, [*self._files, _REPORT, _EXCLUDED_FILE], self._protected())
        with self.engine(book) as engine:
            engine.require_shared(reader.sheet.path for reader in readers if reader.sheet.path)
            adds_sums = control.sum_insured is not None
            stream = Stream(readers, book.calendar, job, self.sink, book.batch_size, watches, adds_sums, light)
            self._readings[label] = done = walk(stream, engine)
        if refuse and not book.skip_invalid:
            remedy = "Use --skip-invalid to value the rest and list these in excluded.csv."
            done.refuse_invalid(book.name, remedy if book.run_file else "Pass skip_invalid=True to value the rest.")
        done.refuse_other_totals(book.name, control)
        self.warnings += [f"{label}: " * bool(label) + warning for warning in done.warnings]
        if refuse and done.rows["invalid"]:
            self.warnings.append(f"{book.name}: {count(done.rows['invalid'], 'invalid row')} left out of every total.")
            self.warnings += done.errors
        mostly_out = done.rows["expired"] + done.rows["not_started"] > done.rows["read"] / 2 and done.rows["read"] >= 20
        if mostly_out and not are_points(book, readers):  # half of them mature within their range
            self.warnings.append(f"{book.name}: most policies are not in force. Check the dates.")
        return done.totals

    def warn(self) -> None:
        """For a function that returns a bare DataFrame, which has no place for warnings."""
        for message in dict.fromkeys(self.warnings):
            warnings.warn(message, ValuationWarning, stacklevel=4)  # past the function and its argument check

    @property
    def last_reading(self) -> Reading:
        return list(self._readings.values())[-1]

    def _protected(self) -> list[Path]:
        tables = [table for book in self._books.values() for table in tables_and_curves(book)]
        return [*self._inputs, *(Path(table.attrs["path"]) for table in tables if "path" in table.attrs)]

    def per_policy(self, name: str, parts: list[Any]) -> Callable[[], pd.DataFrame]:
        """The table that the batches emitted under this name."""
        if self._path is None:
            return lambda: pa.concat_tables(parts).to_pandas()
        self._outputs |= dict(parts)
        return partial(pd.read_parquet, self._path / f"{name}.parquet")

    def finish(
        self,
        tables: Tables,
        totals: Mapping[str, Any],
        report: Callable[[Result], str] | None,
        options: Mapping[str, Any] | None = None,
        stored: Mapping[str, pa.Table] | None = None,
    ) -> Result:
        """`stored` holds tables to write as they are, in place of their DataFrames."""
        result = Result({**tables, "excluded": self._excluded()}, self._manifest(totals, options or {}), self._path)
        if not self._folder:
            return result
        for file in self._files:
            name, _, kind = file.partition(".")
            if not (self._folder.results / file).exists():
                table = (stored or {}).get(name)
                if table is None:
                    table = pa.Table.from_pandas(getattr(result, name), preserve_index=False)
                self._write(file, csv_bytes(table) if kind == "csv" else parquet_bytes(table))
        if report:
            self._write(_REPORT, report(result).encode())
        result.manifest["outputs"] = [
            {"path": path, "sha256": digest} for path, digest in sorted(self._outputs.items())
        ]
        text = json.dumps(result.manifest, indent=2, ensure_ascii=False, allow_nan=False, default=lambda x: x.item())
        (self._folder.results / MANIFEST).write_text(text + "\n", encoding="utf-8")
        self._folder.publish(self._command, self._protected(), self._outputs)
        result.warnings.extend(self._folder.notes)
        return result

    def _write(self, name: str, data: Any) -> None:
        if self._folder:
            (self._folder.results / name).write_bytes(data)
            self._outputs[name] = hashlib.sha256(data).hexdigest()

    def _excluded(self) -> Callable[[], pd.DataFrame]:
        parts = [part for done in self._readings.values() for part in done.totals.get("excluded", [])]
        if not self._folder:
            return lambda: pa.concat_tables([_EXCLUDED, *parts]).to_pandas()
        path = self._folder.results / _EXCLUDED_FILE
        with path.open("wb") as file:
            file.write(csv_bytes(_EXCLUDED))
            for part in parts:
                file.write(part.read_bytes())
        self._outputs[_EXCLUDED_FILE] = sha256(path)
        return partial(pd.read_csv, self._folder.path / _EXCLUDED_FILE, dtype=str, keep_default_na=False)

    def _manifest(self, totals: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
        inputs = []
        for path, (stamp, digest) in self._inputs.items():
            inputs.append({"path": relative(path, self._path), "sha256": digest and digest.result()})
            if _stamp(path) != stamp:
                raise InputError(f"{path} changed while it was being read. Run again once it is complete.")
        tables = [
            describe_table(table, self._path) for book in self._books.values() for table in tables_and_curves(book)
        ]
        settings = {label: describe_book(book, self._path) for label, book in self._books.items()}
        rows = {label: done.rows for label, done in self._readings.items()}
        return {
            "product": "valuation",
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "command": self._command,
            "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
            "settings": settings.get("", settings),
            "options": dict(options),
            "inputs": inputs,
            "tables": [dict(table) for table in dict.fromkeys(tuple(table.items()) for table in tables)],
            "rows": rows.get("", rows),
            "unused_columns": list(self._unused),
            "totals": dict(totals),
            "warnings": list(dict.fromkeys(self.warnings)),
        }


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
