"""The optional list of exits: their causes, and perhaps their dates and amounts."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Bools, Floats, Ints
from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, LAST_YEAR
from valuation.core.words import composed, fold, listing, quoted
from valuation.intake.headers import match_headers
from valuation.intake.sheet import Chunk, Sheet
from valuation.intake.text import as_codes, as_text
from valuation.portfolio.ids import hash_ids
from valuation.portfolio.statuses import EXITS, PAID_UP, STATUSES, status_of
from valuation.runs.book import Setup
from valuation.tasks.movement.lists import ListCells
from valuation.tasks.movement.spill import HASH_HEAPS, Spill, heap_of

UNKNOWN, MATURITY = range(2)
"""Any other cause means that the policy left before its term."""
_CAUSES = ["unknown", "maturity", *(name for name in EXITS if name != "matured")]
_HEADERS = {
    "policy_id": ["policy_id"],
    "cause": ["cause", "exit_cause", "reason", "exit_reason", "abgangsgrund", "motif_de_sortie"],
    "date": ["date", "exit_date", "date_of_exit", "abgangsdatum", "date_de_sortie"],
    "amount": ["amount", "amount_paid", "exit_amount"],
}
EXIT_HEADERS = [name for names in _HEADERS.values() for name in names]
_LOOKS_LIKE = {"date": "date|datum|day", "amount": "amount|amt|paid|betrag|montant|leistung|value"}
_MOST_CAUSES = 100
_DAYS = np.array([f"{FIRST_YEAR}-01-01", f"{LAST_YEAR}-12-31"], "datetime64[D]").astype(int)


@dataclass(frozen=True)
class Causes:
    """By cause, its name and the status that it means, or "" for a word that is none of ours."""

    names: list[str]
    meanings: list[str]

    def mean(self, cause: Ints, *statuses: str) -> Bools:
        return np.isin(self.meanings, statuses).take(cause)

    def of_status(self, status: Ints) -> Ints:
        return np.array([self.meanings.index(name) if name in EXITS else UNKNOWN for name in STATUSES], np.int16).take(
            status
        )


@dataclass(frozen=True)
class Exits:
    """An entry a row of the list. Dates are days since 1970, and what is not given is NaN."""

    name: str
    causes: Causes
    ids: pa.Array
    cause: Ints
    date: Floats
    amount: Floats
    notes: list[str]

    def spill(self, folder: Path) -> Spill:
        rows = {"policy_id": self.ids, "entry": np.arange(len(self.ids)), "cause": self.cause, "date": self.date}
        return Spill.of(folder, rows | {"amount": self.amount}, heap_of(hash_ids(self.ids)), HASH_HEAPS)

    def frame(self, entries: Ints) -> pd.DataFrame:
        columns = {"policy_id": self.ids.take(entries), "cause": pa.array(self.causes.names).take(self.cause[entries])}
        columns["date"] = pa.array(self.date[entries], from_pandas=True).cast(pa.int32()).cast(pa.date32())
        return pa.table(columns | {"amount": self.amount[entries]}).to_pandas()


def no_exits() -> Exits:
    causes = Causes(_CAUSES, ["", "matured", *_CAUSES[2:]])
    return Exits("exits", causes, pa.array([], pa.string()), np.empty(0, np.int16), np.empty(0), np.empty(0), [])


def exit_headers(sheet: Sheet, closing: Setup) -> dict[str, str]:
    found, renamed = match_headers(sheet, EXIT_HEADERS, {}), closing.settings.columns
    if "policy_id" not in found and "policy_id" in renamed:
        found |= match_headers(sheet, ["policy_id"], renamed)
    headers = {ours: found[name] for ours, names in _HEADERS.items() for name in names[::-1] if name in found}
    if not {"policy_id", "cause"} <= headers.keys():
        raise InputError(
            f"{sheet.name}: the exits need the columns policy_id and cause. The columns are: {listing(sheet.headers)}."
        )
    return headers


def read_exits(sheet: Sheet, closing: Setup) -> Exits:
    headers, cells, none = exit_headers(sheet, closing), ListCells(sheet, closing.layout.input), no_exits()
    names, parts = {fold(name): name for name in _CAUSES}, [(none.ids, none.cause, none.date, none.amount)]
    coded = {fold(str(theirs)): str(ours) for theirs, ours in closing.settings.codes.get("status", {}).items()}
    for chunk in sheet.scan(list(headers.values())):
        index, texts = as_codes(chunk.cells[headers["cause"]])
        words = [composed(text).lower() or "unknown" for text in texts.to_pylist()]
        words = ["maturity" if _meaning(word, coded) == "matured" else word for word in words]
        for word in words:
            names.setdefault(fold(word), word)
        if len(names) > _MOST_CAUSES + len(_CAUSES):
            raise InputError(
                f"{sheet.name}: there are over {_MOST_CAUSES} causes. Use a few words, such as death and surrender."
            )
        cause = np.array([list(names).index(fold(word)) for word in words], np.int16)[index]
        ids = as_text(chunk.cells[headers["policy_id"]]).cast(pa.string())
        parts.append((ids, cause, *_dates_and_amounts(chunk, headers, cells)))
    id_parts, *others = zip(*parts, strict=True)
    counts = pc.value_counts(ids := pa.concat_arrays(id_parts))
    if twice := counts.field("values").filter(pc.greater(counts.field("counts"), 1))[:1].to_pylist():
        raise InputError(f"{sheet.name}: policy {quoted(twice[0])} is listed twice. Keep one row.")
    notes = [
        f"{sheet.name}: column {quoted(header)} is not used. If it is the exit's {name}, call it {name}."
        for name, pattern in _LOOKS_LIKE.items()
        for header in sheet.headers
        if name not in headers and header not in headers.values() and re.search(pattern, fold(header))
    ]
    causes = Causes(list(names.values()), [_meaning(word, coded) for word in names.values()])
    cause, date, amount = map(np.concatenate, others)
    return Exits(sheet.name, causes, ids, cause, date, amount, [*cells.notes(), *notes])


def _meaning(word: str, coded: dict[str, str]) -> str:
    """A cause is spelt like a status, or is a code of one. A phrase such as "accidental death" is a death too."""
    status = status_of(word) or status_of(coded.get(fold(word), "")) or 0
    if status > PAID_UP:
        return STATUSES[status]
    return "dead" if STATUSES.index("dead") in map(status_of, re.findall(r"[^\W_]+", word)) else ""


def _dates_and_amounts(chunk: Chunk, headers: dict[str, str], cells: ListCells) -> tuple[Floats, Floats]:
    date = amount = np.full(chunk.size, np.nan)
    if header := headers.get("date"):
        date = cells.dates(chunk, header)
        outside = np.flatnonzero((date < _DAYS[0]) | (date > _DAYS[1]))
        cells.refuse(chunk, header, outside, f"is not from {FIRST_YEAR} to {LAST_YEAR}. Mend the cell")
    if header := headers.get("amount"):
        amount = cells.amounts(chunk, header)
        wrong = np.flatnonzero((amount < 0) | np.isinf(amount))
        cells.refuse(chunk, header, wrong, "is not an amount of 0 or more. Give what was paid, without a sign")
    return date, amount
