"""The columns that a partitioned folder keeps in its names, such as `status=paid_up/`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from valuation.core.words import fold
from valuation.intake.sheet import Chunk, Sheet


def with_folder_columns(sheet: Sheet, path: Path, root: Path) -> Sheet:
    """Names count from `root` down, and above it for as long as they are of this form. The file's own columns win."""
    names, own = list(path.relative_to(root).parent.parts), set(map(fold, sheet.headers))
    for name in reversed(root.absolute().parts):
        if "=" not in name:
            break
        names.insert(0, name)
    pairs = [map(unquote, name.split("=", 1)) for name in names if "=" in name]
    constants = {key: value.replace("__HIVE_DEFAULT_PARTITION__", "") for key, value in pairs if fold(key) not in own}
    return _Partition(sheet, constants) if constants else sheet


class _Partition(Sheet):
    def __init__(self, sheet: Sheet, constants: dict[str, str]) -> None:
        super().__init__(sheet.name, [*sheet.headers, *constants], sheet.form)
        self._sheet, self._constants = sheet, constants
        self.unit, self.partitions, self.rows = sheet.unit, sheet.partitions, sheet.rows
        self.path, self.notes, self.in_our_words = sheet.path, sheet.notes, sheet.in_our_words
        self.log, self.stated = sheet.log, sheet.stated

    def chunks(self, partition: int, headers: Sequence[str], rows: int, codes: Sequence[str] = ()) -> Iterator[Chunk]:
        stored = [header for header in headers if header not in self._constants]
        for chunk in self._sheet.chunks(partition, stored, rows, codes):
            more = {key: pa.repeat(value, chunk.size) for key, value in self._constants.items() if key in headers}
            yield replace(chunk, cells={**chunk.cells, **more})
