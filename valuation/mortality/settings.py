"""The keys of a basis, checked. Python and run files share these models."""

from collections.abc import Callable, Iterable, Mapping
from operator import itemgetter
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
    ValidationInfo,
    field_validator,
    model_validator,
)

from valuation.core.errors import InputError
from valuation.core.limits import FIRST_YEAR, LAST_YEAR, MAX_AGE, MAX_TERM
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


Age = Annotated[int, BeforeValidator(_no_switch), Field(ge=0, le=MAX_AGE)]
Finite = Annotated[Number, Field(allow_inf_nan=False)]
_BY_AGE = {"ages": "age", "alpha": "alpha", "beta": "beta"}
"""The logistic model's keys that a DataFrame can stand for, and its column for each."""


class Improvement(Settings):
    """`ages`, `alpha` and `beta` may be keyed like the table. Lists of α and β have a value from each of `ages` on."""

    model: Literal["scale", "trend", "logistic"]
    table: Any = None
    base_year: int | None = Field(None, ge=FIRST_YEAR, le=LAST_YEAR)
    round_to: int | None = Field(None, ge=1, le=15)
    alpha: float | list[float] | dict[Any, float | list[float]] | None = None
    beta: float | list[float] | dict[Any, float | list[float]] | None = None
    origin: Number | None = Field(None, ge=FIRST_YEAR, le=LAST_YEAR)
    ages: list[int] | dict[Any, list[int]] | None = None
    on: Literal["probability", "force"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _lists_from_table(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping) or keys.get("model") != "logistic" or (table := keys.get("table")) is None:
            return keys
        if any(keys.get(name) is not None for name in _BY_AGE):
            raise ValueError("the logistic model takes no table beside ages, alpha or beta")
        frames = table.values() if isinstance(table, Mapping) else [table]
        if not all(set(_BY_AGE.values()) <= set(getattr(each, "columns", ())) for each in frames):
            raise ValueError(
                "the logistic model's table must be a DataFrame of age, alpha and beta. In a run file, write lists: "
                "ages = [25, 60], alpha = [8.3, 13.9], beta = [-6.5, -18.4]"
            )
        lists = {name: _for_each_key(table, itemgetter(column)) for name, column in _BY_AGE.items()}
        return {**keys, "table": None, **lists}

    @field_validator("ages", "alpha", "beta", mode="before")
    @classmethod
    def _one_or_by_age(cls, given: Any, info: ValidationInfo) -> Any:
        def checked(each: Any) -> Any:
            if info.field_name == "ages":
                return TypeAdapter(list[Age]).validate_python(each)
            return TypeAdapter(list[Finite] if np.ndim(each) else Finite).validate_python(each)

        return None if given is None else _for_each_key(given, checked)

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        needed = {"alpha", "beta", "origin"} if self.model == "logistic" else {"table", "base_year"}
        optional = {"scale": {"round_to"}, "trend": set(), "logistic": {"ages", "on"}}[self.model]
        given = {name for name, value in self if value is not None} - {"model"}
        if missing := needed - given:
            raise ValueError(f"the {self.model} model needs {' and '.join(sorted(missing))}")
        if extra := given - needed - optional:
            raise ValueError(f"the {self.model} model takes no {' or '.join(sorted(extra))}")
        if any(np.min(alpha, initial=1) <= 0 for alpha in _of_all_keys(self.alpha)):
            raise ValueError("alpha must be positive")
        if any(not ages or (np.diff(ages) <= 0).any() for ages in _of_all_keys(self.ages)):
            raise ValueError("ages must rise, each once, as in [25, 30, 35]")
        if any(isinstance(each, list) for each in _of_all_keys(self.alpha) + _of_all_keys(self.beta)) != bool(
            self.ages
        ):
            raise ValueError("ages and a list of alpha or beta go together: one value from each of those ages on")
        return self


def _for_each_key(given: Any, change: Callable[[Any], Any]) -> Any:
    return {key: change(each) for key, each in given.items()} if isinstance(given, Mapping) else change(given)


def _of_all_keys(given: Any) -> list[Any]:
    return list(given.values()) if isinstance(given, Mapping) else [] if given is None else [given]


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
