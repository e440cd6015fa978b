"""What `init` makes of a portfolio's headers and values."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pyarrow as pa

from valuation.core.arrays import Floats
from valuation.core.errors import InputError
from valuation.core.limits import MAX_EXTRA_MORTALITY, MAX_TERM
from valuation.core.words import fold, nearest
from valuation.intake.cells import CellReader
from valuation.intake.sheet import Chunk, InputSettings, Sheet
from valuation.mortality.keys import fold_key
from valuation.portfolio.columns import CODES, RATES, WHOLE_NUMBERS
from valuation.portfolio.exited import WithoutExits
from valuation.portfolio.header_words import ideas_in
from valuation.portfolio.layout import Layout, Translation
from valuation.portfolio.preview import distinct_values, first_cells, loose_numbers
from valuation.portfolio.reader import REQUIRED
from valuation.portfolio.stand_ins import (
    ALL_COLUMNS,
    DATE_COLUMNS,
    GIVES_WAY_TO,
    ISSUE_PARTS,
    NUMBER_COLUMNS,
    alternatives,
)
from valuation.portfolio.unused import absent_columns, advice, says_something, suspected
from valuation.portfolio.value_words import END_AGES, by_values, code_of, our_word
from valuation.portfolio.vocabulary import Meaning, by_header

_MOST_CODES = 60
_FOR_LIFE = (999, 9999, 99999)
_SPANS = [name for name in WHOLE_NUMBERS if name.endswith(("term", "deferment")) or "_years" in name]
_SUMS = ["sum_insured", "current_sum_insured"]


@dataclass(frozen=True)
class Guess:
    """A value to be checked."""

    value: str | int | float
    why: str = ""


@dataclass(frozen=True)
class Todo:
    """A value that only the user can know."""

    question: str


Entries = dict[str, Guess | Todo]


class Survey:
    """A sheet's columns under our names, as far as that can be told. Exited rows are passed over."""

    def __init__(self, sheet: Sheet, others: Sequence[Sheet] = ()) -> None:
        """The headers are the first sheet's, and the values those of all."""
        self.sheet, self.headers = sheet, dict[str, str]()
        self._first = first_cells(sheet, [header for header in dict.fromkeys(sheet.headers) if header])
        self._values = distinct_values([sheet, *others], list(self._first))
        self._match_headers()
        if status := self.headers.get("status"):
            layout = Layout(dict.fromkeys(ALL_COLUMNS, "") | {"status": status})
            self.sheet, *others = (
                WithoutExits(each, Translation(each, layout)) if status in each.headers else each
                for each in (sheet, *others)
            )
            self._values |= distinct_values([self.sheet, *others], [each for each in self._first if each != status])
        self._cells = CellReader(self.sheet, InputSettings())
        self._place_frequency()

    def words(self, name: str) -> list[str]:
        """The distinct values of one of our columns."""
        return sorted(self._values[self.headers[name]].to_pylist()) if self.headers.get(name) in self._values else []

    @property
    def spare(self) -> list[str]:
        return [
            header for header in dict.fromkeys(self.sheet.headers) if header and header not in self.headers.values()
        ]

    def _match_headers(self) -> None:
        ours = {fold(name): name for name in ALL_COLUMNS}
        self.headers = {ours[fold(header)]: header for header in self.spare if fold(header) in ours}
        candidates: dict[str, list[str]] = {}
        for header in self.spare:
            if (guess := self._name_for(header)) and guess not in self.headers:
                candidates.setdefault(guess, []).append(header)
        # Of two candidates neither is taken, except that any id will do.
        self.headers |= {name: each[0] for name, each in candidates.items() if len(each) == 1 or name == "policy_id"}
        tariffs = [header for header in self.spare if (meaning := by_header(header)) and meaning.column == "basis"]
        if "product" not in self.headers and len(tariffs) == 1 and "basis" not in fold(tariffs[0]):
            self.headers["product"] = tariffs[0]
        dropped = [] if "issue_year" in self.headers else list(ISSUE_PARTS)
        if not self.headers.keys() >= {*ISSUE_PARTS} and self.headers.keys() & {
            "issue_date",
            "duration",
            "duration_months",
        }:
            dropped += ISSUE_PARTS
        dropped += ["duration"] if "issue_date" in self.headers else []
        dropped += [name for name in ("duration_months", "attained_age") if self.headers.keys() & {*GIVES_WAY_TO[name]}]
        self.headers = {
            name: header for name, header in self.headers.items() if name not in dropped or fold(name) == fold(header)
        }

    def _name_for(self, header: str) -> str | None:
        meaning, values = by_header(header), self._values.get(header)
        if values is None or not len(values):
            return None
        name = meaning.column if meaning and meaning.sure else None
        if meaning is None:
            shown = by_values(values.to_pylist()) if len(values) <= _MOST_CODES else None
            name = "status" if shown and shown.column == "status" else nearest(header, ALL_COLUMNS, 0.9)
            name = "policy_id" if fold(header) in ("policy", "police", "contract", "contrat", "vertrag") else name
        numbers = loose_numbers(values)
        if name == "term" and _are_dates(values):
            return None
        if name in NUMBER_COLUMNS and np.isnan(numbers).mean() > 0.5:
            return None
        if name in DATE_COLUMNS and not _are_dates(values):
            return None
        if name == "status" and "state" in header.lower() and not by_values(values[:_MOST_CODES].to_pylist()):
            return None
        return name if name in ALL_COLUMNS else None

    def products(self) -> set[str | None]:
        return {our_word("product", word) or _ours("product", word) for word in self.words("product")}

    @property
    def pays_annuities(self) -> bool:
        amounts = [self.headers[name] for name in _SUMS if name in self.headers]
        return "annuity" in self.products() or any("annuity" in ideas_in(header) for header in amounts)

    def _place_frequency(self) -> None:
        """In a book of annuities, a frequency that does not say what it is of is the annuity's."""
        header = self.headers.get("premium_frequency")
        if (
            header
            and "premium" not in ideas_in(header)
            and "annuity_frequency" not in self.headers
            and self.pays_annuities
        ):
            self.headers["annuity_frequency"] = header
            if self.products() <= {"annuity"}:
                del self.headers["premium_frequency"]

    def date(self) -> tuple[dt.date, str] | None:
        """The valuation date, if a column holds it, and that column."""
        for header in self.spare:
            if (meaning := by_header(header)) and meaning.column == "valuation_date" and header in self._values:
                with suppress(InputError, StopIteration):
                    days = self._cells.dates(next(self.sheet.scan([header])), header, header)[0]
                    if len(self._values[header]) == 1 and np.fmax.reduce(days) > 0:
                        return dt.date(1970, 1, 1) + dt.timedelta(int(np.fmax.reduce(days))), header
        return None

    def missing(self) -> Iterator[tuple[str, list[str]]]:
        """Each column that is needed and not found, with the headers that it could be."""
        needed = list(REQUIRED)
        if not (self.products() <= {"annuity", "whole_life"} and (self.products() or self.pays_annuities)):
            needed.append(("term", "maturity_date"))
        if not self.pays_annuities:
            needed = [tuple(n for n in names if n != "attained_age" or "issue_age" in names) for names in needed]
        for names in needed:
            if self.headers.keys().isdisjoint(names):
                near = {names[0], *alternatives(names[0])}
                yield names[0], [h for h in self.spare if (meaning := by_header(h)) and meaning.column in near]

    def doubtful(self) -> dict[str, Todo]:
        """The unused columns that may bear on the reserve."""
        absent, found = absent_columns(self.headers.keys()), {}
        for header in self.spare:
            values = self._values.get(header)
            if (meaning := suspected(header, values, absent)) and (values is None or _matters(values, meaning)):
                found[header] = Todo(
                    f"'{header}' looks like {meaning.topic}. {advice(meaning)} To set it aside, put its header here."
                )
        return found

    def codes(self, name: str) -> Entries:
        if name in _SPANS:
            words = self.words(name)
            numbers = loose_numbers(pa.array(words, pa.string()))
            for_life = np.isin(numbers, [*_FOR_LIFE, 0] if name == "term" else _FOR_LIFE)
            found: Entries = {word: Guess("", "for life") for word in compress(words, for_life)}
            ask = Todo("1 for a single premium, or '' for the whole term")
            return found | dict.fromkeys(compress(words, (numbers == 0) & (name == "premium_term")), ask)
        if name == "issue_age_2":
            return {word: Guess("", "no second life") for word in self.words(name) if word in ("0", "0.0")}
        if name not in CODES and not name.startswith("sex"):
            return {}
        words = list({fold(word): word for word in self.words(name)}.values())[:_MOST_CODES]
        if name.startswith("sex"):
            return {word: Todo("M or F") for word in words if fold_key(word) not in ("m", "f")}
        if name.endswith("frequency") and {"3", "6"} & {*map(fold, words)}:
            question = "1, 2, 4 or 12 payments a year. These codes may count the months between payments"
            return dict.fromkeys(words, Todo(question))
        choices = {code: word for word, code in reversed(CODES[name][1].items())}
        more = {"lives": ", or '' for one life", "product": ", or one of your own under [products]"}.get(name, "")
        ask = Todo("one of " + ", ".join(choices[code] for code in sorted(choices)) + more)
        unknown = [word for word in words if _ours(name, word) is None]
        return {word: ask if code_of(name, word) is None else Guess(our_word(name, word) or "") for word in unknown}

    def scale(self, name: str) -> Guess | Todo | None:
        if name not in NUMBER_COLUMNS or not len(numbers := self._numbers(name)):
            return None
        ideas = ideas_in(self.headers[name]) - ideas_in(name)
        if name in _SPANS:
            numbers = numbers[~np.isin(numbers, _FOR_LIFE) & (numbers != 0)]
            whole_years = len(numbers) and not (numbers % 12).any()
            if "month" in ideas or (whole_years and numbers.max() > MAX_TERM):
                return Guess("1/12", "months")
            if whole_years and (numbers.max() >= 36 or len(numbers) > 1) and "year" not in ideas:
                return Todo("'1/12' if it counts months, 1 if years")
            if name.endswith("term") and len(numbers) and np.isin(numbers, END_AGES).all():
                return Todo("1 if it counts years. If it is an age, export the years to that age in its place")
        elif name in (*_SUMS, "gross_premium", "surrender_value", "bonus_sum", "maturity_benefit"):
            factor = (1000 if "thousand" in ideas else 1) * (12 if ideas & {"monthly", "month"} else 1)
            if factor > 1:
                return Guess(factor, {12: "a month's amount", 1000: "thousands"}.get(factor, "thousands a month"))
            if name in ("bonus_sum", "maturity_benefit") and any(self.scale(n) for n in _SUMS if n in self.headers):
                return Todo("the scale of the sum insured if it is in the same unit, else 1")
            if name in _SUMS and 0 < np.median(numbers) < 500:
                return Todo("1000 if it is in thousands, else 1")
        elif name.startswith(("extra_mortality", "mortality_multiple")) and name not in WHOLE_NUMBERS:
            return self._percent(name, numbers, 1 + MAX_EXTRA_MORTALITY, ideas)
        elif name in RATES and "%" in RATES[name][4]:
            return self._percent(name, numbers, 1 if "share" in name or "refund" in name else 0.25, ideas)
        return None

    def _percent(self, name: str, numbers: Floats, most: float, ideas: set[str]) -> Guess | Todo | None:
        if any("%" in word for word in self.words(name)):
            return None
        if numbers.max() > most:
            return Guess(0.01, "per cent")
        doubtful = numbers.max() >= 0.1 if most < 1 else "percent" in ideas and numbers.max() > 1
        return Todo("0.01 if it is in per cent, else 1") if doubtful else None

    def _numbers(self, name: str) -> Floats:
        """A column's distinct numbers, as far as they were kept."""
        header, numbers = self.headers[name], np.empty(0)
        with suppress(InputError, KeyError):
            texts = self._values[header]
            numbers = self._cells.numbers(Chunk({header: texts}, len(texts), 0), header, name, {"%": -2})[0]
        return numbers[~np.isnan(numbers)]

    def forms(self) -> Entries:
        """A question for each setting that the file does not settle by itself."""
        found: Entries = {}
        for name, header in self.headers.items():
            try:
                for chunk in self.sheet.scan([header]) if name in (*DATE_COLUMNS, *NUMBER_COLUMNS) else ():
                    if name in DATE_COLUMNS:
                        self._cells.dates(chunk, header, name)
                    else:
                        self._cells.numbers(chunk, header, name, {})
                    break
            except InputError as error:
                for key, choices in _FORMS.items():
                    if key in str(error):
                        found[key] = Todo(f"{choices}: '{header}' does not show which")
            if any(doubt == header and "date_origin" in text for doubt, text in self._cells.doubts):
                found["date_origin"] = Todo(f"{_FORMS['date_origin']}: what the day counts in '{header}' start from")
        return found


_FORMS = {"date_order": "'dmy' or 'mdy'", "decimal": "'.' or ','", "date_origin": "'excel', '1904', 'sas' or 'unix'"}


def _ours(name: str, word: str) -> str | None:
    """The word of ours that this one is read as, with no `[codes]`."""
    return next((ours for ours in CODES[name][1] if fold(ours) == fold(word)), None)


def _are_dates(values: pa.Array) -> bool:
    """Text with separators, or a number as large as a day count."""
    numbers, texts = loose_numbers(values[:100]), values[:100].to_pylist()
    dated = [
        (number > 3000 and number not in _FOR_LIFE) or (np.isnan(number) and sum(map(str.isdigit, text)) >= 4)
        for number, text in zip(numbers, texts, strict=True)
    ]
    return 2 * sum(dated) >= len(dated)


def _matters(values: pa.Array, meaning: Meaning) -> bool:
    return bool(says_something(values, meaning).any())
