"""The keys of a basis, checked. Python and run files share these models."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, LAST_YEAR, MAX_TERM
from valuation.core.words import did_you_mean, quoted


def _no_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_no_switch)]


def _is_rate(rate: float) -> float:
    if not -0.25 < rate < 0.5:
        raise ValueError(f"{rate:g} would be {rate:.0%} a year. Write {rate:g} % as {rate / 100:g}")
    return rate


Rate = Annotated[Number, Field(allow_inf_nan=False), AfterValidator(_is_rate)]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Zillmer(Settings):
    rate: Number = Field(ge=0)
    base: Literal["sum_insured", "premium_sum"] = "sum_insured"
    max_years: int | None = Field(None, ge=1, strict=True)

    @field_validator("rate")
    @classmethod
    def _is_fraction(cls, rate: float) -> float:
        if rate >= 1:
            raise ValueError(f"{rate:g} is not a fraction. Write {rate:g} % as {rate / 100:g}")
        return rate

    @model_validator(mode="after")
    def _counts_premiums(self) -> Self:
        if self.max_years and self.base != "premium_sum":
            raise ValueError('max_years limits the premium sum, so it needs base = "premium_sum"')
        return self


class ReferenceInterest(Settings):
    rate: Rate
    years: int = Field(15, ge=1, le=MAX_TERM, strict=True)


class Improvement(Settings):
    model: Literal["scale", "trend", "logistic"]
    table: Any = None
    base_year: int | None = Field(None, ge=FIRST_YEAR, le=LAST_YEAR)
    round_to: int | None = Field(None, ge=1, le=15)
    alpha: Number | dict[Any, Number] | None = None
    beta: Number | dict[Any, Number] | None = None
    origin: Number | None = Field(None, ge=FIRST_YEAR, le=LAST_YEAR)

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        needed = {"alpha", "beta", "origin"} if self.model == "logistic" else {"table", "base_year"}
        given = {name for name, value in self if value is not None} - {"model"}
        if missing := needed - given:
            raise ValueError(f"the {self.model} model needs {' and '.join(sorted(missing))}")
        if extra := given - needed - ({"round_to"} if self.model == "scale" else set()):
            raise ValueError(f"the {self.model} model takes no {' or '.join(sorted(extra))}")
        if self.alpha is not None and min(self.alpha.values() if isinstance(self.alpha, dict) else [self.alpha]) <= 0:
            raise ValueError("alpha must be positive")
        return self


class BasisSettings(Settings):
    table: Any
    interest: float | list[float]
    table_key: str = "sex"
    close_table: bool = False
    select: bool = True
    age_rule: Literal["nearest", "last", "next", "calendar"] = "nearest"
    mortality_factor: Number = Field(1.0, ge=0, le=20)
    improvement: Improvement | None = None
    rating_on: Literal["probability", "force"] = "probability"
    premium_basis: str | None = None
    zillmer: Zillmer | None = None
    preliminary_term: bool = False
    admin_cost: Number = Field(0.0, ge=0, lt=1)
    floor: Literal["none", "zero", "surrender_value"] = "none"
    interest_column: str | None = Field(None, min_length=1)
    past_table: Literal["invalid", "last_year"] = "invalid"
    collection_cost: Number | None = Field(None, ge=0, lt=1)
    surrender_charge: Number | None = Field(None, ge=0, le=1)
    death_timing: Literal["year_end", "mid_year", "immediate"] = "year_end"
    reference_interest: ReferenceInterest | None = None
    net_premium_cap: Number | None = Field(None, gt=0, le=2)
    crvm: bool = False
    floor_excludes_unearned: bool = False

    @field_validator("interest", mode="before")
    @classmethod
    def _one_or_by_year(cls, given: Any) -> float | list[float]:
        by_year = np.ndim(given) == 1
        if by_year and not 0 < len(given) <= MAX_TERM:
            raise ValueError(f"a list by policy year needs from 1 to {MAX_TERM} rates")
        return (
            TypeAdapter(list[Rate]).validate_python(list(given))
            if by_year
            else TypeAdapter(Rate).validate_python(given)
        )

    @model_validator(mode="after")
    def _one_method(self) -> Self:
        if len(methods := [name for name in ("zillmer", "preliminary_term", "crvm") if getattr(self, name)]) > 1:
            raise ValueError(f"{' and '.join(methods)} exclude each other. Keep one")
        if self.floor_excludes_unearned and self.floor == "none":
            raise ValueError('floor_excludes_unearned needs a floor, such as floor = "zero"')
        return self


Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], values: Mapping[str, Any], where: str) -> Model:
    """The checked settings, or an error that lists each wrong key."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        lines = []
        for fault in error.errors()[:20]:
            key = ".".join(str(part) for part in fault["loc"] if "[" not in str(part))
            if fault["type"] == "extra_forbidden":
                name = str(fault["loc"][-1])
                hint = " Move it above the first [section]." if name in model.model_fields else ""
                lines.append(f"{key}: unknown key.{hint or did_you_mean(name, _keys(model))}")
            elif fault["type"] == "missing":
                lines.append(f"{key}: this key is required.")
            elif fault["type"] == "value_error":
                lines.append(f"{key}{': ' if key else ''}{fault['msg'].removeprefix('Value error, ')}.")
            else:
                lines.append(f"{key}: {fault['msg'].replace('Input should', 'must')}, not {quoted(fault['input'])}.")
        raise InputError(f"{where}:\n  " + "\n  ".join(dict.fromkeys(lines))) from None


def _keys(kind: Any) -> Iterable[str]:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield name
            yield from _keys(field.annotation)
    for inner in get_args(kind):
        yield from _keys(inner)
