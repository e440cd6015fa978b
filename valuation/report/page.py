"""The one frame of every report."""

import base64
import re
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import pandas as pd

from valuation.core.words import listing
from valuation.portfolio.in_force import STATES
from valuation.products.catalogue import BUILT_IN
from valuation.report.formats import formatted, heading, is_numeric, number
from valuation.runs.result import Result

_AS_THEY_ARE = re.compile("|".join([r".* .*", r"\w+_[zt]|t_method", *BUILT_IN]))
"""Headers that are phrases already, or the names of grouped methods or of products."""


class Page:
    """Collects blocks from top to bottom. All text is escaped, and the file needs no other."""

    def __init__(self, title: str, result: Result) -> None:
        self._title, self._manifest = title, result.manifest
        self._blocks: list[tuple[str, Any]] = []
        settings, rows = result.manifest["settings"], result.manifest["rows"]
        self.books = {"": settings} if "bases" in settings else settings
        self._rows = {"": rows} if "read" in rows else rows

    def heading(self, text: str, lead: str = "") -> None:
        self._blocks.append(("heading", text))
        if lead:
            self.text(lead)

    def text(self, text: str) -> None:
        self._blocks.append(("text", text))

    def verdict(self, passed: bool, text: str) -> None:
        self._blocks.append(("verdict", {"passed": passed, "text": text}))

    def figures(self, figures: Mapping[str, str]) -> None:
        """The headline figures, then the row counts and any warnings, so that nobody signs without seeing them."""
        self._blocks.append(("figures", figures))
        for label, rows in self._rows.items():
            reasons = [f"{rows[name]:,} {name.replace('_', ' ')}" for name in STATES[1:] if rows.get(name)]
            self.text(
                f"{heading(label)}: " * (len(self._rows) > 1)
                + f"{rows['read']:,} rows read = {rows['valued']:,} valued + {rows['excluded']:,} excluded"
                + (f" ({', '.join(reasons)}; see excluded.csv)." if reasons else ".")
            )
        if unused := self._manifest["unused_columns"]:
            self.text(f"Columns that were not used: {listing(unused, 40)}.")
        if self._manifest["warnings"]:
            self._blocks.append(("warnings", self._manifest["warnings"]))

    def chart(self, alt: str, svg: bytes) -> None:
        self._blocks.append(("chart", {"alt": alt, "svg": base64.b64encode(svg).decode()}))

    def table(
        self, frame: pd.DataFrame, formats: Mapping[str, str] | None = None, total: Sequence[str] = (), most: int = 100
    ) -> None:
        """`total` names the columns to sum in a last row, over all rows, shown or not."""
        shown = frame.head(most)
        if total := list(total) if len(frame) > 1 else []:
            shown = pd.concat([shown, pd.DataFrame({name: [frame[name].sum()] for name in total})], ignore_index=True)
            formats = {name: ",.0f" for name in frame if pd.api.types.is_integer_dtype(frame[name])} | dict(
                formats or {}
            )
        rows = formatted(shown, formats or {})
        last = rows.pop() if total else None
        block = {
            "headers": [name if _AS_THEY_ARE.fullmatch(name) else heading(name) for name in map(str, frame)],
            "numeric": [is_numeric(column) for _, column in frame.items()],
            "rows": rows,
            "total": last and [last[0] or "Total", *last[1:]],
            "more": f"The first {most:,} of {len(frame):,} rows are shown." * (len(frame) > most),
        }
        self._blocks.append(("table", block))

    def html(self) -> str:
        from jinja2 import Environment

        for label, book in self.books.items():
            self.heading(f"{heading(label)} bases" if label else "Bases")
            self.table(pd.DataFrame([_basis_row(name, keys) for name, keys in book["bases"].items()]))
        self.heading("Tables")
        tables = pd.DataFrame(self._manifest["tables"])
        self.table(pd.DataFrame({"table": tables.name, "title": tables.title, "SHA-256": tables.sha256.str[:16] + "…"}))
        counts = " and ".join(dict.fromkeys(book["day_count"] for book in self.books.values()))
        self.heading(
            "Conventions",
            "Premiums are paid in advance, and death benefits at the end of the policy year unless the basis says "
            "otherwise. Reserves are those at the "
            "close of the valuation date: the terminal reserves on either side, interpolated in a straight line, plus "
            f"the unearned premium, less any annuity paid ahead. The day count is {counts}. A row with a duration in "
            "place of an issue date gets its terminal reserve. Two lives are independent. Tariff reserves "
            "allow for no lapses or future bonuses.",
        )
        template = resources.files("valuation.report").joinpath("page.html.j2").read_text(encoding="utf-8")
        manifest = self._manifest
        return (
            Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
            .from_string(template)
            .render(
                title=self._title,
                subtitle=" → ".join(dict.fromkeys(_subject(book) for book in self.books.values())),
                blocks=self._blocks,
                footer=f"valuation {manifest['version']}, {manifest['created']}. manifest.json holds every setting "
                "and the hashes of all inputs and outputs; `valuation verify` checks them.",
            )
        )


def _subject(book: Mapping[str, Any]) -> str:
    return book["portfolio"].rpartition("/")[2] + (f" at {book['valuation_date']}" if book["valuation_date"] else "")


def _spec(spec: Any) -> str:
    if isinstance(spec, list | tuple):
        return "(" + ", ".join(f"{each:g}" if isinstance(each, float) else _spec(each) for each in spec) + ")"
    if isinstance(spec, Mapping):
        return ", ".join(f"{key}\u00a0{_spec(value)}" for key, value in spec.items())
    return str(spec)


def _rates(interest: float | list[float]) -> str:
    rates = interest if isinstance(interest, list) else [interest]
    steps = [(year, rate) for year, rate in enumerate(rates) if not year or rate != rates[year - 1]]
    return ", ".join(f"{rate * 100:.6g}\u00a0%" + f" from year {year + 1}" * bool(year) for year, rate in steps)


def _basis_row(name: str, keys: Mapping[str, Any]) -> dict[str, str]:
    improvement, zillmer = dict(keys["improvement"] or {}), keys["zillmer"]
    reference, own = keys["reference_interest"], keys["interest_column"]
    model = improvement.pop("model", "")
    mortality: list[Any] = [
        keys["close_table"] and "closed",
        keys["past_table"] == "last_year" and "last year holds on",
        not keys["select"] and "ultimate rates",
        keys["mortality_factor"] != 1 and f"× {keys['mortality_factor']:g}",
        model and f"{model} improvement ({'; '.join(f'{key} {_spec(value)}' for key, value in improvement.items())})",
        f"age {keys['age_rule']}",
        f"ratings on the {keys['rating_on']}",
    ]
    method: list[Any] = [
        "net premium",
        keys["premium_basis"] and f"premiums of {keys['premium_basis']}",
        zillmer and f"Zillmer {number(zillmer['rate'], '.2%')} of the {zillmer['base'].replace('_', ' ')}",
        zillmer and zillmer["max_years"] and f"of at most {zillmer['max_years']} years",
        keys["crvm"] and "CRVM",
        keys["death_timing"] != "year_end" and f"claims {keys['death_timing'].replace('_', ' ')}",
        keys["net_premium_cap"] and f"net premium at most {number(keys['net_premium_cap'], '.1%')} of the gross",
        reference and f"reference interest {_rates(reference['rate'])} for {reference['years']} years",
        keys["collection_cost"] and f"collection {number(keys['collection_cost'], '.2%')}",
        keys["surrender_charge"] is not None and f"surrender charge {number(keys['surrender_charge'], '.2%')}",
        keys["preliminary_term"] and "full preliminary term",
        keys["admin_cost"] and f"admin {keys['admin_cost'] * 1000:g} ‰",
        keys["floor"] != "none" and f"floor: {keys['floor'].replace('_', ' ')}",
        keys["floor_excludes_unearned"] and "without the unearned premium",
    ]
    return {
        "basis": name,
        "table": _spec(keys["table"]),
        "interest": f"column {own}, else " * bool(own) + _rates(keys["interest"]),
        "mortality": ", ".join(filter(None, mortality)),
        "method": ", ".join(filter(None, method)),
    }
