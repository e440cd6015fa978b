"""Published tables, as XTbML or as the SOA site's CSV export, parsed but not yet interpreted."""

import csv
import io
import math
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
    names = ("TableIdentity", "TableName", "ContentType", "TableDescription")
    identity, title, content, description = (root.findtext(f".//{{*}}{name}", "").strip() for name in names)
    return Published(identity, title, content, description, parts)


def is_soa_export(start: bytes) -> bool:
    return start.lstrip(b'"').startswith(b"Table Name:")


def parse_soa_export(text: str, source: str) -> Published:
    about: dict[str, str] = {}
    parts: list[Part] = []
    columns: list[str] = []
    delimiter = text.lstrip('"').removeprefix("Table Name:").lstrip('"')[:1] or ","
    try:
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
    except (csv.Error, ValueError) as error:
        raise InputError(f"{source} is not a whole export of an SOA table: {error}. Download it again.") from None
    for row in rows:
        label, *values = [cell.strip() for cell in row] or [""]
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
    names = ("Table Identity:", "Table Name:", "Content Type:", "Table Description:")
    identity, title, content, description = (about.get(name, "") for name in names)
    return Published(identity, title, content, description, parts)
