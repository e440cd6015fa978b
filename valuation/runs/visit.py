"""What happens to one batch, on a thread or on a Dask worker: read, validate, value, run the job."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.intake.findings import Findings
from valuation.intake.sheet import Chunk
from valuation.portfolio.control import sums_insured
from valuation.portfolio.dates import Calendar
from valuation.portfolio.ids import Duplicates, by_first_byte, hash_ids, repeated
from valuation.portfolio.in_force import INVALID, STATES
from valuation.portfolio.reader import Reader
from valuation.portfolio.unused import Watch
from valuation.reserves.batch import Batch, Emit, Job
from valuation.reserves.reserves import value_policies
from valuation.runs.sinks import MemorySink, load_hashes

Outcome = dict[str, Any]


def add(total: Outcome, more: Outcome) -> Outcome:
    return total | {name: total[name] + value if name in total else value for name, value in more.items()}


@dataclass(frozen=True)
class Stream:
    readers: list[Reader]
    calendar: Calendar | None
    job: Job
    sink: MemorySink
    batch_size: int | None
    watches: list[Watch]
    """For each reader, the unused columns to keep an eye on."""
    adds_sums: bool = False
    light: bool = False
    duplicates: Duplicates | None = None

    @property
    def partitions(self) -> list[tuple[int, int]]:
        return [(at, part) for at, reader in enumerate(self.readers) for part in range(reader.sheet.partitions)]

    def chunks(self, number: int, at: int, part: int) -> Iterator[tuple[str, int, Chunk]]:
        reader = self.readers[at]
        watched = self.watches[at].headers
        headers = list(dict.fromkeys([*reader.headers.values(), *watched]))
        rows = self.batch_size or reader.sheet.batch_rows(self.light)
        chunks = reader.sheet.chunks(part, headers, rows, [*reader.word_headers, *watched])
        return ((f"{number:06}-{count:06}", at, chunk) for count, chunk in enumerate(chunks))

    def visit(self, key: str, at: int, chunk: Chunk) -> Outcome:
        with self.sink.parts(key) as emit:
            return self._visit(key, at, chunk, emit)

    def _visit(self, key: str, at: int, chunk: Chunk, emit: Emit) -> Outcome:
        reader = self.readers[at]
        findings = Findings(chunk, f"{reader.sheet.name} " * (len(self.readers) > 1) + reader.sheet.unit)
        fields = reader.fields(chunk, findings)
        ids = fields.ids()
        hashes = hash_ids(ids)
        if self.duplicates:
            twice = np.flatnonzero(self.duplicates.mark(ids, hashes))
            fields.reject(
                "policy_id", twice, "{} is a duplicate", "Give each policy an id of its own, or remove the copy."
            )
        policies = reader.policies(fields)
        valued = value_policies(policies, reader.bases, self.calendar, findings, self.light)
        outcome = self.job(Batch(reader, chunk, fields, ids, hashes, policies, valued, self.calendar, emit))
        state = valued.in_force.state
        state[findings.invalid] = INVALID
        left_out = np.flatnonzero(state)
        counts = np.bincount(state[left_out], minlength=len(STATES))
        counts[0] = chunk.size - len(left_out)
        if len(left_out):
            reasons = pa.array(STATES).take(state[left_out])
            reasons = pc.replace_with_mask(reasons, pa.array(state[left_out] == INVALID), findings.reasons())
            table = pa.table({"policy_id": ids.take(left_out).cast(pa.string()), "reason": reasons})
            outcome["excluded"] = self.sink.excluded(key, table)
        if self.adds_sums:
            outcome["sums_insured"] = sums_insured(reader, chunk)
        return outcome | {
            "unused": self.watches[at].look(chunk, policies, state, findings),
            "states": counts,
            "errors": findings.errors,
            "warnings": findings.warnings,
            "hashes": self.sink.hashes(key, by_first_byte(hashes if fields.exited is None else hashes[~fields.exited])),
        }

    def visit_partition(self, number: int, at: int, part: int) -> Outcome:
        outcome: Outcome = reduce(add, (self.visit(*chunk) for chunk in self.chunks(number, at, part)), {})
        return outcome | {"notes": self.readers[at].all_notes()}


def repeated_hashes(stored: Sequence[Any], share: int, shares: int) -> Any:
    return repeated([load_hashes(part) for part in stored], share, shares)
