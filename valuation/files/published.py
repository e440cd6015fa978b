"""Published tables, as XTbML or as the SOA site's export, parsed but not yet interpreted."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from valuation.core.errors import InputError
from valuation.core.words import quoted
from valuation.files.xml import parse_xml


@dataclass
class Part:
    """One sub-table. A cell's key is its row, and its column where there are two axes."""

    description: str = ""
    axes: list[str] = field(default_factory=list)
    scaling: str = "0"
    cells: dict[tuple[int, ...], float] = field(default_factory=dict)

    @property
    def flat(self) -> bool:
        return len(next(iter(self.cells))) == 1

    def put(self, keys: list[str | None], text: str | None, source: str) -> None:
        """Empty cells are left out, so a value is always placed by its own key."""
        if text and text.strip():
            try:
                key, value = tuple(int(key or "") for key in keys), float(text)
            except ValueError:
                raise InputError(
                    f"{source}: the cell {quoted(text)} at {keys} is not a number by whole years."
                ) from None
            if key in self.cells or not math.isfinite(value) or (self.cells and self.flat != (len(key) == 1)):
                raise InputError(f"{source}: the cell at {key} stands twice, or does not fit its table.")
            self.cells[key] = value


@dataclass
class Published:
    identity: str
    title: str
    content: str
    description: str
    provider: str
    parts: list[Part]


def parse_xtbml(data: bytes, source: str) -> Published:
    root = parse_xml(data, source)
    parts = []
    for table in root.iterfind("{*}Table"):
        part = Part(
            table.findtext(".//{*}TableDescription", "").strip(),
            [axis.findtext("{*}AxisName") or axis.get("id", "") for axis in table.iterfind(".//{*}AxisDef")],
            table.findtext(".//{*}ScalingFactor", "0").strip(),
        )
        for axis in table.iterfind("{*}Values/{*}Axis"):
            row = [] if axis.find("{*}Axis") is None else [axis.get("t")]
            for cell in axis.iterfind(".//{*}Y"):
                part.put([*row, cell.get("t")], cell.text, source)
        parts.append(part)
    names = ("TableIdentity", "TableName", "ContentType", "TableDescription", "ProviderName")
    identity, title, content, description, provider = (root.findtext(f".//{{*}}{name}", "").strip() for name in names)
    return Published(identity, title, content, description, provider, parts)


def is_soa_export(start: str) -> bool:
    return start.lstrip('"').startswith("Table Name:")


def parse_soa_export(rows: Sequence[Sequence[object]], source: str) -> Published:
    about: dict[str, str] = {}
    parts: list[Part] = []
    columns: list[str] = []
    for row in rows:
        label, *values = [str(cell).strip().removesuffix(".0" * isinstance(cell, float)) for cell in row] or [""]
        if label.startswith("Table #"):
            parts.append(Part())
            columns = []
        elif not parts:
            about[label] = values[0] if values else ""
        elif label == "Row\\Column":
            columns = [value for value in values if value]
        elif columns and label:
            if any(values[len(columns) :]):
                raise InputError(f"{source}: row {quoted(label)} has more cells than columns. Download it again.")
            for column, value in zip(columns, values, strict=False):
                parts[-1].put([label, column] if len(columns) > 1 else [label], value.replace(",", "."), source)
        elif label.endswith("AxisName:"):
            parts[-1].axes = [value for value in values if value]
        elif label == "Table Description:" and values:
            parts[-1].description = values[0]
        elif label == "Scaling Factor:" and values:
            parts[-1].scaling = values[0]
    names = ("Table Identity:", "Table Name:", "Content Type:", "Table Description:", "Provider Name:")
    identity, title, content, description, provider = (about.get(name, "") for name in names)
    return Published(identity, title, content, description, provider, parts)


def age_rule(texts: Sequence[str]) -> str | None:
    for text in texts:
        if rule := re.search(r"\bA([NL])B\b|[Aa]ge ([Nn]earest|[Ll]ast|[Nn]ext)", text):
            return {"N": "nearest", "L": "last"}.get(rule[1]) or rule[2].lower()
    return None
