"""The run file."""

import datetime as dt
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from valuation.core.errors import InputError
from valuation.core.limits import MAX_RUN_FILE_BYTES
from valuation.files.basis import Basis
from valuation.files.tables import is_built_in
from valuation.files.text_file import TextFile
from valuation.intake.sheet import InputSettings
from valuation.mortality.settings import BasisSettings, Settings, validated
from valuation.portfolio.dates import as_date

Decimal = Literal[".", ","]
DateOrder = Literal["dmy", "mdy"]


class Input(Settings):
    decimal: Decimal | dict[str, Decimal] | None = None
    date_order: DateOrder | dict[str, DateOrder] | None = None
    encoding: str | None = None
    delimiter: str | None = Field(None, min_length=1, max_length=1)
    sheet: str | int | None = None
    date_origin: Literal["excel", "1904", "sas", "unix"] | None = None
    header_row: int | None = Field(None, ge=1, le=10_000)


class BookSettings(Settings):
    """The keys that `valuation.Book` shares with the run file."""

    summary_by: list[str] = Field(["product", "basis"])
    day_count: Literal["actual", "30/360"] = "actual"
    columns: dict[str, str] = Field({})
    codes: dict[str, dict[Any, str | bool | int | float]] = Field({})
    input: Input = Input.model_construct()

    @field_validator("summary_by", mode="before")
    @classmethod
    def _one_or_many(cls, names: Any) -> Any:
        return [names] if isinstance(names, str) else names


class RunFile(BookSettings):
    format_version: Literal[1] = 1
    valuation_date: dt.date | None = None
    portfolio: str | None = None
    output: str = "out"
    bases: dict[str, BasisSettings] = Field(min_length=1)

    @field_validator("valuation_date", mode="before")
    @classmethod
    def _is_date(cls, date: Any) -> dt.date:
        return as_date(date)


def read_run_file(path: Path) -> tuple[RunFile, dict[str, Basis]]:
    if not path.is_file():
        raise InputError(f"{path}: no such run file. `valuation init PORTFOLIO` drafts one.")
    if path.suffix.lower() in (".parquet", ".csv", ".xlsx", ".gz"):
        raise InputError(f"{path.name} is a portfolio, not a run file. `valuation init {path.name}` drafts one.")
    if path.stat().st_size > MAX_RUN_FILE_BYTES:
        raise InputError(
            f"{path} is over the limit of {MAX_RUN_FILE_BYTES:,} bytes for a run file. Is it the portfolio?"
        )
    text = b"".join(
        TextFile(path, path.name, InputSettings(hint="Save it as UTF-8")).blocks(MAX_RUN_FILE_BYTES)
    ).decode()
    try:
        keys = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. "
            "Text and names with accents need quotes, numbers a decimal point, and paths forward slashes."
        ) from None
    settings = validated(RunFile, keys, path.name)
    bases = {}
    for name, basis in keys["bases"].items():
        basis = {**basis, "table": _beside(basis["table"], path.parent)}
        if "table" in basis.get("improvement", {}):
            basis["improvement"]["table"] = _beside(basis["improvement"]["table"], path.parent)
        try:
            bases[name] = Basis(**basis)
        except InputError as error:
            raise InputError(f"{path.name}, basis {name}: {error}") from None
    return settings, bases


def _beside(spec: Any, folder: Path) -> Any:
    if isinstance(spec, Mapping):
        return {key: _beside(each, folder) for key, each in spec.items()}
    return str(folder / Path(spec).expanduser()) if isinstance(spec, str) and not is_built_in(spec) else spec
