"""What is wrong with which rows, counted by cause so that a million bad rows give a short message."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Array, Bools, Floats, Ints
from valuation.core.words import count, did_you_mean, quoted
from valuation.intake.sheet import Chunk
from valuation.intake.text import as_text

_EXAMPLES = 3
_MOST_CAUSES = 25

Shown: TypeAlias = Array | pa.Array | None


@dataclass(frozen=True)
class Cause:
    """In `fault`, {} stands for the cell's value and {amount} for a total. `known` lists values to suggest."""

    column: str
    fault: str
    mend: str = ""
    known: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Example:
    value: str
    place: str
    policy: str


@dataclass
class Tally:
    """The number of rows and a few examples for each cause. Tallies of batches add up."""

    causes: dict[Cause, tuple[int, list[_Example]]] = field(default_factory=dict)
    amounts: dict[Cause, float] = field(default_factory=dict)

    def note(self, cause: Cause, rows: int, examples: list[_Example], amount: float = 0.0) -> None:
        before, shown = self.causes.get(cause, (0, []))
        self.causes[cause] = before + rows, (shown + examples)[:_EXAMPLES]
        self.amounts[cause] = self.amounts.get(cause, 0.0) + amount

    def __add__(self, other: "Tally") -> "Tally":
        both = Tally(dict(self.causes), dict(self.amounts))
        for cause, (rows, examples) in other.causes.items():
            both.note(cause, rows, examples, other.amounts[cause])
        return both

    def lines(self, most: int = _MOST_CAUSES) -> list[str]:
        ranked = sorted(self.causes.items(), key=lambda item: -item[1][0])
        lines = [_line(cause, *found, self.amounts[cause]) for cause, found in ranked[:most]]
        if rest := ranked[most:]:
            lines.append(f"{count(len(rest), 'more cause')} in {count(sum(found[0] for _, found in rest), 'row')}.")
        return lines


def _line(cause: Cause, rows: int, examples: list[_Example], amount: float) -> str:
    first = examples[0]
    places = [
        example.place + (f" with {example.value}" if example.value != first.value else "") for example in examples
    ]
    if rows == 1:
        where = first.place + (f", policy {quoted(first.policy)[1:-1]}" if first.policy else "")
    else:
        where = f"{rows:,} rows: {'; '.join(places)}{'; …' if rows > len(places) else ''}"
    hint = did_you_mean(first.value.strip('"'), cause.known)
    fault = cause.fault.replace("{amount}", f"{amount:,.2f}").replace("{}", first.value)
    return f"{cause.column}: {fault} ({where}).{hint} {cause.mend}".strip()


class Findings:
    """The errors and warnings of one chunk. A row with an error is invalid."""

    def __init__(self, chunk: Chunk, unit: str) -> None:
        self._chunk, self._unit = chunk, unit
        self.ids: pa.Array | None = None
        self.invalid: Bools = np.zeros(chunk.size, bool)
        self.exempt: Bools | None = None
        """Rows in which nothing is a fault."""
        self.errors, self.warnings = Tally(), Tally()
        self._reasons: list[tuple[Ints, Cause, pa.Array | None]] = []

    @classmethod
    def unheeded(cls, size: int) -> "Findings":
        """For a trial valuation, where it only matters which rows cannot be valued."""
        return cls(Chunk({}, size, 0), "row")

    def quiet(self) -> "Findings":
        """The same errors, for a second valuation of the same rows whose warnings would only repeat the first's."""
        other = copy.copy(self)
        other.warnings = Tally()
        return other

    def error(self, rows: Ints, cause: Cause, shown: Shown = None) -> None:
        """Mark rows as invalid. `shown` holds the offending value of each of them."""
        rows, shown = self._heeded(rows, shown)
        if len(rows):
            values = self._note(self.errors, rows, cause, shown)
            self._reasons.append((rows, cause, values))
            self.invalid[rows] = True

    def warn(self, rows: Ints, cause: Cause, shown: Shown = None, amounts: Floats | None = None) -> None:
        """`amounts` holds each row's part of the total that the cause quotes."""
        amounts = self._heeded(rows, amounts)[1]
        rows, shown = self._heeded(rows, shown)
        if len(rows):
            self._note(self.warnings, rows, cause, None if shown is None else shown[:_EXAMPLES])
            self.warnings.note(cause, 0, [], 0.0 if amounts is None else float(amounts.sum()))

    def _heeded(self, rows: Ints, shown: Shown) -> tuple[Ints, Shown]:
        if self.exempt is None or not len(rows):
            return rows, shown
        kept = np.flatnonzero(~self.exempt[rows])
        return rows[kept], None if shown is None else shown.take(kept)

    def check(self, wrong: Bools, cause: Cause, column: Array | Callable[[Ints], Shown] | None = None) -> None:
        """`error` for a mask. Rows that are invalid already are passed over: one fault must not count as many."""
        if wrong.any():
            rows = np.flatnonzero(wrong & ~self.invalid)
            self.error(rows, cause, column(rows) if callable(column) else None if column is None else column[rows])

    def reasons(self) -> pa.Array:
        """For each invalid row, its first fault and its place."""
        rows, texts = [], []
        for marked, cause, values in self._reasons:
            before, hole, after = f"invalid: {cause.column}: {cause.fault}".partition("{}")
            value = pc.utf8_slice_codeunits(values, 0, 60) if hole and values is not None else ""
            number = pa.array(self._chunk.number(marked)).cast(pa.string())
            rows.append(marked)
            texts.append(pc.binary_join_element_wise(before, value, f"{after} ({self._unit} ", number, ")", ""))
        if not rows:
            return pa.array([], pa.string())
        return pa.concat_arrays(texts).take(np.unique(np.concatenate(rows), return_index=True)[1])

    def _note(self, tally: Tally, rows: Ints, cause: Cause, shown: Shown) -> pa.Array | None:
        values = None
        if shown is not None:
            values = as_text(pa.array(shown) if isinstance(shown, np.ndarray) else shown).cast(pa.string())
        examples = []
        for at, row in enumerate(rows[:_EXAMPLES]):
            value = "" if values is None else quoted(values[at])
            examples.append(
                _Example(
                    value.strip('"') if isinstance(shown, np.ndarray) else value,
                    f"{self._unit} {self._chunk.number(row):,}",
                    "" if self.ids is None else str(self.ids[row]),
                )
            )
        tally.note(cause, len(rows), examples)
        return values
