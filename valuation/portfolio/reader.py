"""From one sheet's chunks to checked policies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Ints
from valuation.core.errors import InputError
from valuation.core.totals import Labels
from valuation.core.words import did_you_mean, fold, listing, nearest, quoted
from valuation.intake.cells import CellReader
from valuation.intake.findings import Findings
from valuation.intake.headers import match_headers
from valuation.intake.sheet import Chunk, InputSettings, Sheet
from valuation.intake.text import as_codes, flags
from valuation.mortality.bases import Bases
from valuation.mortality.keys import fold_key
from valuation.portfolio.codes import Codes
from valuation.portfolio.columns import AMOUNTS, CODES, COLUMNS, DATES, WHOLE_NUMBERS
from valuation.portfolio.fields import Fields
from valuation.portfolio.policies import Policies
from valuation.portfolio.rules import complete
from valuation.portfolio.slots import basis_columns
from valuation.portfolio.typed import typed_columns
from valuation.portfolio.vocabulary import usual_header

REQUIRED = [
    ("policy_id",),
    ("product",),
    ("sum_insured",),
    ("issue_age", "birth_date", "attained_age"),
    ("issue_date", "duration", "duration_months"),
]
_TOTAL = r"(?i)^(grand |sub-? ?)?(total|totals|totaux|sum|summe|gesamt\w*|somme)\b"


@dataclass(frozen=True)
class Layout:
    """How a portfolio's columns and codes differ from ours: `[columns]`, `[codes]` and `[input]` of a run file."""

    columns: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    input: InputSettings = field(default_factory=InputSettings)


class Reader:
    """Reads one sheet. `wanted` names columns needed besides those that the valuation uses."""

    def __init__(self, sheet: Sheet, layout: Layout, bases: Bases, wanted: Sequence[str] = ()) -> None:
        self.sheet, self.bases = sheet, bases
        layout = Layout() if sheet.in_our_words else layout
        self.cells = CellReader(sheet, layout.input)
        keys = basis_columns(bases)
        names = list(dict.fromkeys([*COLUMNS, *keys, *wanted, *layout.columns, *layout.codes]))
        found = match_headers(sheet, names, layout.columns)
        for name in (*keys, *wanted):  # these may go by their header, even if it is mapped to one of our names
            if name not in found and name not in layout.columns:
                found |= match_headers(sheet, [name], {})
        for name in layout.codes:
            if name not in found:
                raise InputError(f"{sheet.name}: [codes.{name}] has no column.{did_you_mean(name, found)}")
        ours = {found[name]: name for name in [*wanted, *keys, *COLUMNS] if name in found}
        self._codes = {ours.get(found[name], name): Codes(codes) for name, codes in layout.codes.items()}
        if len(self._codes) < len(layout.codes):
            raise InputError(f"Two of the [codes] sections {listing(layout.codes)} are for one column. Merge them.")
        needed = [*REQUIRED, *((name,) for name in wanted if name != "basis" and name not in CODES)]
        if len(bases.by_name) > 1:
            needed.append(("basis",))
        elif keys:
            needed.append((keys[0],))
        self._require(needed, found)
        used = {*COLUMNS, *keys, *wanted} - ({"sex"} - {*keys, *wanted})
        self.headers = {name: header for name, header in found.items() if name in used}
        self.unused = [header for header in sheet.headers if header and header not in self.headers.values()]
        self.notes = self._near_misses(found, layout)

    def all_notes(self) -> list[str]:
        """Warnings on the sheet as a whole, with those that reading it has brought up."""
        doubts = [f"{self.sheet.name}: column {quoted(header)} {doubt}." for header, doubt in sorted(self.cells.doubts)]
        return [*self.sheet.notes, *self.notes, *doubts]

    def _require(self, needed: list[tuple[str, ...]], found: Mapping[str, str]) -> None:
        spare = [header for header in self.sheet.headers if header not in found.values()]
        missing = [
            f"  {' or '.join(names)}.{did_you_mean(names[0], spare)}"
            for names in needed
            if not any(name in found for name in names)
        ]
        if missing:
            raise InputError(
                f"{self.sheet.name}: a column is missing:\n" + "\n".join(missing) + "\nAdd it, or give its header "
                f"under [columns]. The columns are: {listing(self.sheet.headers, 30)}."
            )

    def _near_misses(self, found: Mapping[str, str], layout: Layout) -> list[str]:
        """An optional column under a misspelt header would otherwise be left out without a word."""
        absent = [name for name in COLUMNS if name not in found and name not in layout.columns]
        return [
            f"{self.sheet.name}: column {quoted(header)} is not used. If it is {name}, map it under [columns]; "
            f'if not, {name} = "" there ends this warning.'
            for header in self.sheet.headers
            if header not in found.values() and (name := _resembles(header, absent))
        ]

    @property
    def word_headers(self) -> list[str]:
        numeric = {"policy_id", *AMOUNTS, *DATES, *WHOLE_NUMBERS}
        return [header for name, header in self.headers.items() if name not in numeric]

    def fields(self, chunk: Chunk, findings: Findings) -> Fields:
        return Fields(chunk, self.cells, self.headers, self._codes, findings)

    def policies(self, fields: Fields) -> Policies:
        columns = typed_columns(fields, self.bases)
        policies = complete(Policies(**columns), fields.findings)
        self._name_totals_rows(fields)
        return policies

    def _name_totals_rows(self, fields: Fields) -> None:
        findings = fields.findings
        if findings.ids is not None and (rows := np.flatnonzero(findings.invalid)).size:
            totals = rows[flags(pc.match_substring_regex(findings.ids.take(rows), _TOTAL))]
            fields.reject("policy_id", totals, "{} looks like a totals row, not a policy", "Remove that row.")

    def labels(self, name: str, fields: Fields, policies: Policies) -> Labels:
        """Any column as labels for totals: ours in our spelling, others as they stand."""
        if (ours := policies.labels(name, self.bases)) is not None:
            return ours
        if name in policies.columns():
            index, texts = as_codes(policies.column(name, self.bases))
            return index, texts.to_pylist()
        index, words = fields.words(name)
        if fold(name) == "sex":
            words = [{"m": "M", "f": "F"}.get(fold_key(word), word) for word in words]
        return index, words

    def table(self, fields: Fields, policies: Policies, rows: Ints) -> pa.Table:
        """Some rows as a clean portfolio."""
        columns, chosen = {}, policies.take(rows)
        for name in dict.fromkeys([*self.headers, "premium_term"]):
            if name == "policy_id" and fields.findings.ids is not None:
                columns[name] = fields.findings.ids.take(rows).cast(pa.string())
            elif name == "basis" or name in policies.columns():
                columns[name] = chosen.column(name, self.bases)
            else:
                index, words = self.labels(name, fields, policies)
                columns[name] = pa.array(words, pa.string()).take(index[rows])
        return pa.table(columns)


def _resembles(header: str, names: list[str]) -> str | None:
    usual = usual_header(header)
    return usual if usual in names else nearest(header, names, 0.82) or _starts(header, names)


def _starts(header: str, names: list[str]) -> str | None:
    """`flat_extra` for `flat_extra_per_mille`, or `extra_mortality_pct` for `extra_mortality`."""
    typed = fold(header)
    return next(
        (name for name in names if min(len(typed), len(fold(name))) >= 9 and _begins_either(typed, fold(name))), None
    )


def _begins_either(one: str, other: str) -> bool:
    return one.startswith(other) or other.startswith(one)
