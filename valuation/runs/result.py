"""What a command returns."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

Tables = Mapping[str, pd.DataFrame | Callable[[], pd.DataFrame]]


class Result:
    """Named DataFrames, as attributes, with the run's `manifest`, its `warnings`, and the `folder` it wrote.

    `tables` lists the names. A per-policy table that went to the folder is read when it is first asked for.
    """

    def __init__(self, tables: Tables, manifest: dict[str, Any], folder: Path | None) -> None:
        self._tables, self.manifest, self.folder = dict(tables), manifest, folder

    @property
    def tables(self) -> list[str]:
        return list(self._tables)

    @property
    def warnings(self) -> list[str]:
        return self.manifest["warnings"]

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = self.__dict__.get("_tables", {})
        if name not in tables:
            raise AttributeError(f"There is no table {name}. The tables are: {', '.join(tables)}.")
        if not isinstance(tables[name], pd.DataFrame):
            tables[name] = tables[name]()
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._tables]

    def __repr__(self) -> str:
        return f"Result of {self.manifest['command']}: {', '.join(self._tables)}"
