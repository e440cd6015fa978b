"""The optional list of exits and their causes."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Ints
from valuation.core.errors import InputError
from valuation.core.words import composed, count, fold, listing, quoted
from valuation.intake.headers import match_headers
from valuation.intake.sheet import Sheet
from valuation.intake.text import as_codes, as_text
from valuation.portfolio.ids import hash_ids
from valuation.tasks.movement.holdings import Holdings

CAUSES = ["unknown", "maturity"]
"""Causes that follow these in the list mean that the policy left before its term."""
EXIT_HEADERS = ["policy_id", "cause", "exit_cause", "reason"]
_MOST_CAUSES = 100
_MATURITY = {"matured", "maturities", "expired", "expiry", "ablauf", "erleben", "échéance", "echeance"}


def read_exits(
    sheet: Sheet, renamed: Mapping[str, str], opening: Holdings, successor: Ints
) -> tuple[Ints, list[str], list[str]]:
    """Each opening policy's cause as a number in a list of causes, that list, and warnings."""
    headers = match_headers(sheet, EXIT_HEADERS, {})
    if "policy_id" not in headers and "policy_id" in renamed:
        headers |= match_headers(sheet, ["policy_id"], renamed)
    cause_header = next((headers[name] for name in EXIT_HEADERS[1:] if name in headers), None)
    if "policy_id" not in headers or cause_header is None:
        raise InputError(
            f"{sheet.name}: the exits need the columns policy_id and cause. The columns are: {listing(sheet.headers)}."
        )
    causes, ids, codes = (
        {fold(name): name for name in CAUSES},
        [pa.array([], pa.large_string())],
        [np.empty(0, np.int16)],
    )
    for chunk in sheet.scan([headers["policy_id"], cause_header]):
        index, texts = as_codes(chunk.cells[cause_header])
        words = [composed(text).lower() or "unknown" for text in texts.to_pylist()]
        words = ["maturity" if word in _MATURITY else word for word in words]
        for word in words:
            causes.setdefault(fold(word), word)
        if len(causes) > _MOST_CAUSES:
            raise InputError(
                f"{sheet.name}: there are over {_MOST_CAUSES} causes. Use a few words, such as death and surrender."
            )
        ids.append(as_text(chunk.cells[headers["policy_id"]]).cast(pa.large_string()))
        codes.append(np.array([list(causes).index(fold(word)) for word in words], np.int16)[index])
    listed = pa.concat_arrays(ids)
    counts = pc.value_counts(listed)
    if twice := counts.field("values").filter(pc.greater(counts.field("counts"), 1))[:1].to_pylist():
        raise InputError(f"{sheet.name}: policy {quoted(twice[0])} is listed twice. Keep one row.")
    rows, cause = opening.find(listed, hash_ids(listed)), np.zeros(len(successor), np.int16)
    cause[rows[rows >= 0]] = np.concatenate(codes)[rows >= 0]
    warnings = [
        f"{sheet.name}: {count(int(odd.sum()), 'listed policy')} {state}, such as {quoted(listed[odd.argmax()])}."
        for odd, state in (
            (rows < 0, "not in force in the opening book"),
            (np.append(successor, -1)[rows] >= 0, "still in force in the closing book"),
        )
        if odd.any()
    ]
    return cause, list(causes.values()), [*sheet.notes, *warnings]
