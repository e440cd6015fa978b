"""Unused columns that could move the reserve: refused where `unused_columns` is given, else named in a warning."""

import re
from collections.abc import Sequence, Set
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Bools, Floats, Ints
from valuation.core.errors import InputError
from valuation.core.words import fold, quoted
from valuation.intake.cells import CellReader
from valuation.intake.findings import Cause, Findings, Tally
from valuation.intake.sheet import Chunk, Sheet
from valuation.intake.text import as_codes, as_text, flags, is_blank
from valuation.portfolio import vocabulary
from valuation.portfolio.columns import CODES
from valuation.portfolio.dates import add_years
from valuation.portfolio.header_words import ideas_in
from valuation.portfolio.layout import is_filled
from valuation.portfolio.policies import NO_DAY, Policies
from valuation.portfolio.preview import first_cells, loose_numbers
from valuation.portfolio.reader import Reader
from valuation.portfolio.stand_ins import ALL_COLUMNS, END_DATES, GIVES_WAY_TO, becomes
from valuation.portfolio.value_words import by_numbers, by_values, code_of, is_idle_word
from valuation.portfolio.vocabulary import Meaning, by_header, by_spelling

_YEAR_OF_DATE = re.compile(r"(\d{4})-\d\d-\d\d.*|\d\d?[./-]\d\d?[./-](\d{4})")
_NAMED_IF_ABSENT = ["issue_date", "surrender_value", "current_sum_insured"]
_NUMERIC_TOPICS = (vocabulary.COUNT, vocabulary.INTEREST, vocabulary.RATE)
_MOST_WORDS = 200
"""A column with more distinct values holds no codes, so its words are not looked up."""
_NO_DATES = ["0000-00-00", "00.00.0000", "00/00/0000", "00000000", "0001-01-01", "1900-01-01", "01.01.1900"]
_NO_DATES += ["9999-12-31", "31.12.9999", "31/12/9999", "12/31/9999", "99991231", "2999-12-31", "31.12.2999"]


class Watch:
    """The unused columns of one sheet that may bear on the reserve, by their header or their first values.

    Only these are read along with the others. `labels` are the columns that serve for totals.
    """

    def __init__(self, reader: Reader, preview: Sheet, labels: Sequence[str]) -> None:
        self._reader, self._meanings = reader, dict[str, Meaning]()
        self._dates = CellReader(reader.live, reader.layout.input)
        layout, found = reader.layout, reader.translation.found
        labelling = {fold(layout.columns.get(name, name)) for name in labels}
        ours = {header for name, header in found.items() if name in reader.valued_by or name in ("sex", "issue_year")}
        spare = [header for header in dict.fromkeys(reader.sheet.headers) if header and header not in ours]
        spare = [header for header in spare if not layout.sets_aside(header) and not reader.sheet.in_our_words]
        spare = [header for header in spare if header not in reader.sheet.own_columns]
        spare = [header for header in spare if header in reader.unused or fold(header) in labelling]
        if layout.unused_columns is not None:
            named = {*labelling, *map(fold, layout.columns.values())}
            _refuse([header for header in spare if fold(header) not in named], reader.sheet)
            return
        absent = absent_columns({*found, *layout.columns})
        cells = first_cells(preview, [header for header in spare if preview.headers.count(header) == 1])
        for header in spare:
            meaning = suspected(header, cells.get(header), absent) or self._far_ahead(header, cells.get(header))
            if meaning and layout.columns.get(meaning.column) != "":
                if header in cells:
                    self._meanings[header] = meaning
                else:
                    reader.notes.append(
                        f"{reader.sheet.name}: {_cause(header, meaning).column} is not used. {advice(meaning)}"
                    )

    @property
    def headers(self) -> list[str]:
        return list(self._meanings)

    def look(self, chunk: Chunk, policies: Policies, state: Ints, findings: Findings) -> Tally:
        """The rows in force in which a watched column says something that the valuation has not heard."""
        seen = findings.quiet()
        for header, meaning in self._meanings.items():
            cells = chunk.cells[header]
            rows = np.flatnonzero(says_something(cells, meaning) & (state == 0))
            if len(rows):
                rows = rows[~self._is_in_use(chunk, header, policies)[rows]]
                seen.warn(rows, _cause(header, meaning), cells.take(rows))
        return seen.warnings

    def _is_in_use(self, chunk: Chunk, header: str, r: Policies) -> Bools:
        """The rows in which the column only repeats what the policy is valued with."""
        name, cells = self._meanings[header].column, chunk.cells[header]
        if name in END_DATES:
            years, end = getattr(r, becomes(name)), self._days(chunk, header)
            dated = r.issue_date != NO_DAY
            anniversary = add_years(np.where(dated, r.issue_date, 0), np.where(dated, years.clip(0), 0).astype(int))
            stated = becomes(name) in map(becomes, self._reader.valued_by)
            return (years > 0) & np.where(dated, np.abs(end - anniversary) <= 1, stated)
        if name in CODES:
            index, texts = as_codes(cells)
            words = texts.to_pylist() if len(texts) <= _MOST_WORDS else [""] * len(texts)
            codes = np.array([code_of(name, word) for word in words], float).take(index)
            if name.endswith("frequency"):
                return (codes == r.premium_frequency) | (codes == r.annuity_frequency)
            return codes == getattr(r, name)
        if name == "interest_column":
            rates = [slot.settings.interest for slot in self._reader.bases.slots]
            used = np.array([rate if isinstance(rate, float) else np.nan for rate in rates]).take(r.slot)
        elif name in r.columns():
            used = getattr(r, name).astype(float)
        else:
            return np.zeros(len(cells), bool)
        other_unit = 100 if name == "interest_column" else 12 if name.endswith(("term", "years")) else 1
        numbers = _numbers(cells)
        return np.isclose(numbers, used, rtol=1e-7) | np.isclose(numbers, used * other_unit, rtol=1e-7)

    def _days(self, chunk: Chunk, header: str) -> Floats:
        with suppress(InputError):
            return self._dates.dates(chunk, header, header)[0]
        return np.full(chunk.size, np.nan)

    def _far_ahead(self, header: str, cells: pa.Array | None) -> Meaning | None:
        """Whatever its header, a column of dates that mostly lie years ahead says when something ends."""
        today = self._reader.today
        if cells is None or today is None or by_header(header) == Meaning(""):
            return None
        texts = as_text(cells)
        years = [_YEAR_OF_DATE.fullmatch(text) for text in texts.filter(~is_blank(texts))[:50].to_pylist()]
        ahead = sum(int(year[1] or year[2]) > today.date.year + 1 for year in years if year)
        return Meaning("maturity_date", vocabulary.END) if all(years) and 2 * ahead > len(years) else None


def absent_columns(present: Set[str]) -> list[str]:
    """Our other columns, but for those that would give way to one that is present."""
    winners = GIVES_WAY_TO | {"duration": ("issue_date",), "birth_date": ("issue_age",)}
    return [name for name in ALL_COLUMNS if present.isdisjoint((name, *winners.get(name, ())))]


def suspected(header: str, cells: pa.Array | None, absent: Sequence[str]) -> Meaning | None:
    """What an unused column may be, if leaving it out could change a figure. `absent` lists our unmatched columns."""
    texts = as_text(cells) if cells is not None else pa.array([], pa.string())
    texts = texts.filter(~is_blank(texts))
    words = texts.unique().to_pylist()
    named, shown = by_header(header), by_values(words) if len(words) <= _MOST_WORDS else None
    if named == Meaning(""):
        return shown if len(words) > 1 and not any(map(str.isdigit, words)) else None
    numbers = loose_numbers(texts) if named and named.topic else np.empty(0)
    if named and named.topic in _NUMERIC_TOPICS and words and np.isnan(numbers).all():
        named = None
    if named and named.topic == vocabulary.COUNT and "lives" in ideas_in(header) and not (numbers > 2).any():
        named = Meaning("lives", vocabulary.SECOND, (1,))
    if named and named.topic == vocabulary.STATUS and _is_a_place(header, words):
        named = None
    if named and named.topic == vocabulary.TERM and not named.sure and "term" not in absent:
        named = None
    if named and named.topic == vocabulary.STATUS and shown and shown.column == "alive":
        named = None
    if named and named.topic == vocabulary.CURRENCY:
        return replace(named, usual=words[0]) if words else None
    if named and named.topic:  # a rating of 1 is standard in a column of multiples, and not in one of flags
        return replace(named, idle=tuple(sorted(named.idle, key=lambda idle: -(numbers == idle).sum())[:1]))
    if shown:
        return shown
    if not (named and named.sure):
        is_known = named and named.column in ("birth_date", "sex") and named.column not in absent
        if named and is_known and "client" not in ideas_in(header):  # a word more, so perhaps somebody else's
            return Meaning(f"{named.column}_2", vocabulary.SECOND)
        if shown := by_numbers(header, loose_numbers(pa.array(words[:_MOST_WORDS], pa.string()))):
            return shown
    name = by_spelling(header, absent)
    if named and named.sure and name != named.column:
        name = named.column if named.column in _NAMED_IF_ABSENT else None
    return Meaning(name, name) if name and name in absent else None


def _is_a_place(header: str, words: list[str]) -> bool:
    """`state` may be a status or, say, NY."""
    names = all(len(word) > 1 and not word.isdigit() and word.upper() not in ("IF", "ACT") for word in words)
    return "state" in header.lower() and "pol" not in header.lower() and names and not by_values(words)


def says_something(cells: pa.Array, meaning: Meaning) -> Bools:
    """The rows that are filled, and not with what an absent column would be taken for."""
    if _is_numeric(cells):
        return is_filled(cells) & ~np.isin(_numbers(cells), meaning.idle)
    index, texts = as_codes(cells)
    idle = is_blank(texts) | np.isin(loose_numbers(texts), [*meaning.idle, *[1] * (100 in meaning.idle)])
    idle |= flags(pc.is_in(pc.utf8_slice_codeunits(texts, 0, 10), pa.array([*_NO_DATES, meaning.usual[:10]])))
    if len(texts) <= _MOST_WORDS:
        idle |= np.array([is_idle_word(word, meaning) for word in texts.to_pylist()], bool)
        if meaning.column == "alive":
            idle &= ~flags(pc.equal(texts, "none"))
    return ~idle.take(index)


def _is_numeric(cells: pa.Array) -> bool:
    return bool(pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type))


def _numbers(cells: pa.Array) -> Floats:
    if _is_numeric(cells):
        return cells.to_numpy(zero_copy_only=False)
    index, texts = as_codes(cells)
    return loose_numbers(texts).take(index)


def advice(meaning: Meaning) -> str:
    if meaning.column == "interest_column":
        return "To value each policy at its own rate, name it as the basis's interest_column."
    if meaning.column == "premium_frequency":
        return "If it is premium_frequency or annuity_frequency, map it under [columns]."
    if meaning.topic == vocabulary.EXIT:
        return "Rows are left out only by their status: give them one such as dead or lapsed."
    if meaning.topic == vocabulary.CURRENCY:
        return "Amounts are added as they stand: value each currency by itself."
    return f"If it is {meaning.column}, map it under [columns]." if meaning.column in ALL_COLUMNS else ""


def _cause(header: str, meaning: Meaning) -> Cause:
    mend = f"{advice(meaning)} If it changes nothing, list it in unused_columns.".strip()
    return Cause(f"column {quoted(header)}", f"is not used, but looks like {meaning.topic}, such as {{}}", mend)


def _refuse(headers: list[str], sheet: Sheet) -> None:
    if headers:
        raise InputError(
            f"{sheet.name}: neither used nor listed in unused_columns: {', '.join(map(quoted, headers))}. "
            "Map each under [columns] if it bears on the reserve, or else add it to that list."
        )
