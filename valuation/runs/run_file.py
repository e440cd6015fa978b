"""The run file."""

import datetime as dt
import tomllib
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import Field, field_validator

from valuation.core.errors import InputError
from valuation.core.limits import MAX_RUN_FILE_BYTES
from valuation.core.words import count, quoted
from valuation.files.assumptions import Assumptions
from valuation.files.basis import Basis
from valuation.files.tables import is_built_in
from valuation.files.text_file import TextFile
from valuation.intake.sheet import InputSettings
from valuation.mortality.settings import BasisSettings, Settings, validated
from valuation.portfolio.control import Control
from valuation.portfolio.dates import as_date
from valuation.portfolio.stand_ins import alternatives
from valuation.projection.settings import AssumptionSettings

Decimal = Literal[".", ","]
DateOrder = Literal["dmy", "mdy"]
Loaded = TypeVar("Loaded")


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
    defaults: dict[str, Any] = Field({})
    scale: dict[str, Any] = Field({})
    unused_columns: list[str] | None = None
    control: Control = Control.model_construct()
    products: dict[str, dict[str, Any]] = Field({})

    @field_validator("defaults")
    @classmethod
    def _are_cells(cls, defaults: dict[str, Any]) -> dict[str, str | bool | int | float]:
        cells = {name: _as_cell(name, value) for name, value in defaults.items()}
        if "policy_id" in cells:
            raise ValueError('policy_id takes no default. policy_id = "" under [columns] numbers the rows')
        for name in cells:
            if others := [other for other in alternatives(name) if other in cells]:
                raise ValueError(f"{name} and {others[0]} state the same thing. Keep one")
        return cells

    @field_validator("scale")
    @classmethod
    def _are_factors(cls, scale: dict[str, Any]) -> dict[str, str | int | float]:
        factors = {name: as_factor(name, value) for name, value in scale.items()}
        return {name: value if type(value) in (int, float) else str(factors[name]) for name, value in scale.items()}

    @field_validator("summary_by", "unused_columns", mode="before")
    @classmethod
    def _one_or_many(cls, names: Any) -> Any:
        return [names] if isinstance(names, str) else names


def _as_cell(name: str, value: Any) -> str | bool | int | float:
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    if isinstance(value, str | int) or (isinstance(value, float) and np.isfinite(value)):
        return value
    raise ValueError(f"{name} must be one word, number or date, not {quoted(value)}")


def as_factor(name: str, value: Any) -> Fraction:
    """Exact, so that 240 months times 1/12 are 20 years."""
    try:
        if isinstance(value, str) and "/" in value:
            above, below = value.split("/")
            factor = as_factor(name, above) / as_factor(name, below)
        else:
            factor = Fraction(str(float(value))).limit_denominator(10**12)
        if not isinstance(value, bool) and 0 < factor <= 10**12:
            return factor
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f'{name} must be a positive number, or a fraction such as "1/12", not {quoted(value)}')


class RunFile(BookSettings):
    format_version: Literal[1] = 1
    valuation_date: dt.date | None = None
    portfolio: str | None = None
    output: str = "out"
    bases: dict[str, BasisSettings] = Field(min_length=1)
    assumptions: dict[str, AssumptionSettings] = Field({})

    @field_validator("valuation_date", mode="before")
    @classmethod
    def _is_date(cls, date: Any) -> dt.date:
        return as_date(date)


def read_run_file(path: Path) -> tuple[RunFile, dict[str, Basis], dict[str, Assumptions]]:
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
    if questions := list(_open_questions(keys)):
        raise InputError(
            f"{path.name} has {count(len(questions), 'TODO')} left. Put a value in place of each {{ TODO = … }}:\n  "
            + "\n  ".join(questions)
        )
    if isinstance(sets := keys.get("assumptions"), dict) and {"table", "curve"} & sets.keys():
        raise InputError(f"{path.name}: assumptions need a name. Write [assumptions.best] in place of [assumptions].")
    settings = validated(RunFile, keys, path.name)
    bases = {name: _loaded(Basis, each, path, f"basis {name}") for name, each in keys["bases"].items()}
    assumptions = {name: _loaded(Assumptions, each, path, f"assumptions {name}") for name, each in (sets or {}).items()}
    return settings, bases, assumptions


def _loaded(kind: Callable[..., Loaded], keys: dict[str, Any], path: Path, where: str) -> Loaded:
    """A section's files lie beside the run file."""
    keys = keys | {name: _beside(keys[name], path.parent) for name in ("table", "curve") if name in keys}
    if "table" in keys.get("improvement", {}):
        keys["improvement"]["table"] = _beside(keys["improvement"]["table"], path.parent)
    try:
        return kind(**keys)
    except InputError as error:
        raise InputError(f"{path.name}, {where}: {error}") from None


def _open_questions(keys: dict[str, Any]) -> Iterator[str]:
    """`init` writes `{ TODO = "question" }` in the place of a value that it cannot know."""

    def section(value: Any) -> dict[str, Any]:
        return value if isinstance(value, dict) else {}

    sections = {name: keys.get(name) for name in ("columns", "defaults", "scale", "input")}
    sections |= {f"codes.{name}": codes for name, codes in section(keys.get("codes")).items()}
    entries = [(f"[{name}] {key}", value) for name, each in sections.items() for key, value in section(each).items()]
    if isinstance(unused := keys.get("unused_columns"), list):
        entries += [("unused_columns", value) for value in unused]
    return (f"{where}: {value['TODO']}" for where, value in entries if "TODO" in section(value))


def _beside(spec: Any, folder: Path) -> Any:
    if isinstance(spec, Mapping):
        return {key: _beside(each, folder) for key, each in spec.items()}
    return str(folder / Path(spec).expanduser()) if isinstance(spec, str) and not is_built_in(spec) else spec
