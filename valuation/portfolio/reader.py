"""From one sheet's chunks to checked policies."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuation.core.arrays import Ints
from valuation.core.errors import InputError
from valuation.core.totals import Labels
from valuation.core.words import did_you_mean, fold, listing, quoted
from valuation.intake.cells import CellReader
from valuation.intake.findings import Findings
from valuation.intake.sheet import Chunk, Sheet
from valuation.intake.text import BLANKS, as_codes, as_text, flags
from valuation.mortality.bases import Bases
from valuation.mortality.keys import fold_key
from valuation.portfolio.columns import AMOUNTS, CODES, COLUMNS, CONTRACT_CODES, WHOLE_NUMBERS
from valuation.portfolio.conversions import converted
from valuation.portfolio.dates import Calendar
from valuation.portfolio.exited import WithoutExits
from valuation.portfolio.fields import Fields
from valuation.portfolio.layout import Layout, Translation
from valuation.portfolio.policies import Policies
from valuation.portfolio.rules import complete
from valuation.portfolio.slots import basis_columns
from valuation.portfolio.stand_ins import DATE_COLUMNS, GIVES_WAY_TO, ISSUE_PARTS, becomes
from valuation.portfolio.statuses import STATUSES
from valuation.portfolio.survivors import may_outlast_a_death, warn_of_payments_left
from valuation.portfolio.typed import typed_columns

REQUIRED = [
    ("policy_id",),
    ("product",),
    tuple(name for name in ("sum_insured", "current_sum_insured") if name in COLUMNS),
    ("issue_age", "birth_date", "attained_age"),
    ("issue_date", "duration", "duration_months", "issue_year", "attained_age"),
]
_IN_THE_SUMS_UNIT = ("sum_insured", "current_sum_insured", "maturity_benefit", "bonus_sum")
_TOTAL = r"(?i)^(grand |sub-? ?)?(total|totals|totaux|sum|summe|gesamt\w*|somme)\b"


class Reader:
    """Reads one sheet. `wanted` names columns needed besides those that the valuation uses."""

    def __init__(
        self, sheet: Sheet, layout: Layout, bases: Bases, wanted: Sequence[str] = (), today: Calendar | None = None
    ) -> None:
        self.sheet, self.bases, self.today = sheet, bases, today
        self.layout = layout = Layout() if sheet.in_our_words else layout
        keys = basis_columns(bases)
        self.translation = translation = Translation(sheet, layout, [*keys, *wanted])
        self.live = WithoutExits(sheet, translation) if translation.has("status") else sheet
        self.cells, self._exited_cells = CellReader(self.live, layout.input), CellReader(sheet, layout.input)
        self.valued_by = [name for name in translation.valued_by if name != "sex" or name in keys]
        self.valued_by = list(dict.fromkeys([*self.valued_by, *filter(translation.has, keys)]))
        """The columns that the valuation reads, from the sheet or from their defaults."""
        self._wanted = list(wanted)
        needed = [*REQUIRED, *((name,) for name in wanted if name != "basis" and name not in CODES)]
        if len(bases.by_name) > 1:
            needed.append(("basis",))
        elif keys:
            needed.append((keys[0],))
        self.notes: list[str] = []
        if layout.columns.get("policy_id") == "":
            needed = [names for names in needed if names != ("policy_id",)]
            self.notes.append(f"{sheet.name} has no policy_id, so its rows are named by their place in the file.")
        for name in wanted:
            if name in CONTRACT_CODES and layout.sets_aside(name) and not translation.has(name):
                raise InputError(
                    f"{sheet.name}: {name} is set aside. For totals by that column, give it another name under "
                    f'[columns], such as their_{name} = "{name}".'
                )
        self._require(needed)
        self.headers = {name: header for name, header in translation.found.items() if name in self.names}
        self.unused = [header for header in sheet.headers if header and header not in self.headers.values()]
        statuses = translation.codes["status"].exact if "status" in translation.codes else {}
        if blank := [quoted(code) for code, ours in statuses.items() if code and ours.lower() in BLANKS]:
            self.notes.append(
                f'[codes.status] maps {", ".join(blank)} to "", so those rows count as '
                f"{translation.defaults.get('status', 'in force')}. Map each to one of {listing(STATUSES)}."
            )
        sums = [name for name in _IN_THE_SUMS_UNIT if name in self.headers]
        if scaled := [name for name in sums if translation.scale.get(name, 1) != 1]:
            self.notes += [
                f"[scale] has {scaled[0]} but not {name}, which is taken as it stands. Give it a scale, if only 1."
                for name in sums
                if name not in translation.scale
            ]

    @property
    def names(self) -> list[str]:
        """Every column that is read, from the sheet or from its default."""
        return list(dict.fromkeys([*self.valued_by, *filter(self.translation.has, self._wanted)]))

    def all_notes(self) -> list[str]:
        """Warnings on the sheet as a whole, with those that reading it has brought up."""
        doubts = [f"{self.sheet.name}: column {quoted(header)} {doubt}." for header, doubt in sorted(self.cells.doubts)]
        return [*self.sheet.notes, *self.notes, *doubts]

    def _require(self, needed: list[tuple[str, ...]]) -> None:
        translation = self.translation
        spare = [header for header in self.sheet.headers if header not in translation.found.values()]
        have = {*self.valued_by, *(name for name in self._wanted if translation.has(name))}
        have -= set() if "issue_year" in self.valued_by else {"issue_year"}
        missing = []
        for names in needed:
            if have.isdisjoint(names) and not (len(names) == 1 and translation.has(names[0])):
                parts = [name for name in ISSUE_PARTS if not translation.has(name)]
                partly = "issue_year" in names and len(parts) < len(ISSUE_PARTS)
                hint = (
                    f" A date in parts also needs {' and '.join(parts)}." if partly else did_you_mean(names[0], spare)
                )
                shown = [name for name in names if name != "attained_age" or "issue_age" in names]
                missing.append(f"  {' or '.join(shown)}.{hint}")
        if missing:
            raise InputError(
                f"{self.sheet.name}: a column is missing:\n" + "\n".join(missing) + "\nAdd it, give its header under "
                f"[columns], or give its value under [defaults]. The columns are: {listing(self.sheet.headers, 30)}."
            )

    @property
    def word_headers(self) -> list[str]:
        numeric = {"policy_id", *AMOUNTS, *DATE_COLUMNS, *WHOLE_NUMBERS, *ISSUE_PARTS}
        return [header for name, header in self.headers.items() if name not in numeric]

    def fields(self, chunk: Chunk, findings: Findings) -> Fields:
        return Fields(chunk, self.cells, self.headers, self.translation, findings, self._exited_cells)

    def policies(self, fields: Fields) -> Policies:
        columns = typed_columns(fields, self.bases)
        policies = converted(Policies(**columns), fields, self.valued_by, self.bases, self.today)
        policies = complete(policies, self.bases.products, fields.findings)
        self._name_totals_rows(fields)
        if fields.exited is not None and (rows := may_outlast_a_death(fields, policies, self.bases.products)).any():
            warn_of_payments_left(rows, fields, policies, self.bases.products, self.today)
        return policies

    def live_ids(self) -> Iterator[pa.Array]:
        """Every id, read again. Those of exited rows are empty."""
        if header := self.headers.get("policy_id"):
            yield from (as_text(chunk.cells[header]) for chunk in self.live.scan([header]))

    def _name_totals_rows(self, fields: Fields) -> None:
        findings = fields.findings
        if findings.ids is not None and (rows := np.flatnonzero(findings.invalid)).size:
            totals = rows[flags(pc.match_substring_regex(findings.ids.take(rows), _TOTAL))]
            fields.reject("policy_id", totals, "{} looks like a totals row, not a policy", "Remove that row.")

    def labels(self, name: str, fields: Fields, policies: Policies) -> Labels:
        """Any column as labels for totals: ours in our spelling, others as they stand."""
        if (ours := policies.labels(name, self.bases)) is not None:
            return ours
        if name in policies.columns() and (name not in GIVES_WAY_TO or name in self.translation.scale):
            index, texts = as_codes(policies.column(name, self.bases))
            return index, texts.to_pylist()
        index, words = fields.words(name)
        if fold(name) == "sex":
            words = [{"m": "M", "f": "F"}.get(fold_key(word), word) for word in words]
        return index, words

    def table(self, fields: Fields, policies: Policies, rows: Ints) -> pa.Table:
        """Some rows as a clean portfolio, which needs no `[codes]`, `[scale]` or `[defaults]`."""
        columns, chosen = {}, policies.take(rows)
        names = ["policy_id", *(becomes(name) for name in self.valued_by), *filter(self.translation.has, self._wanted)]
        names += ["status"] if "attained_age" in names else []
        for name in dict.fromkeys([*names, "premium_term"]):
            if name == "policy_id" and fields.findings.ids is not None:
                columns[name] = fields.findings.ids.take(rows).cast(pa.string())
            elif name == "basis" or name in policies.columns():
                columns[name] = chosen.column(name, self.bases)
            else:
                index, words = self.labels(name, fields, policies)
                columns[name] = pa.array(words, pa.string()).take(index[rows])
        return pa.table(columns)
