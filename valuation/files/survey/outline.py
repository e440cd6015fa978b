"""The result of a survey, alike for every format."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

ERROR = "#ERROR"
NOT_CALCULATED = "#NOT CALCULATED: recalculate the workbook and save it"

Area: TypeAlias = tuple[int, int, int, int]
"""First row, first column, last row and last column, from 0."""


@dataclass
class Survey:
    """One worksheet: the extent of its filled cells from A1, the cells that have no value, and the merged ones."""

    height: int = 0
    width: int = 0
    no_value: list[tuple[Area, str]] = field(default_factory=list)
    merged: list[Area] = field(default_factory=list)

    def reach(self, row: int, column: int) -> None:
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)

    def mark(self, area: Area, marker: str) -> None:
        self.no_value.append((area, marker))
        self.reach(*area[2:])


@dataclass(frozen=True)
class Outline:
    """A workbook. `sheets` surveys each worksheet on demand; `read_whole` says that calamine loads all at once."""

    format: str
    sheets: Mapping[str, Callable[[], Survey]]
    from_1904: bool
    read_whole: bool = False
