"""An argument of the wrong type is bad input like any other. Public functions are checked by their annotations."""

import datetime as dt
import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from numbers import Real
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from valuation.core.errors import InputError
from valuation.core.words import quoted

_NAMES = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    os.PathLike: "a path",
    NoneType: "None",
    dt.date: "a date",
    Callable: "a function",
}
_SIMPLE = {bool, int, float, str, os.PathLike, NoneType}


def guard(home: Any, name: str) -> Any:
    """A module's function, class or sub-module, with its functions checked.

    They are replaced where they live, so that they can still be pickled by name.
    """
    thing = inspect.getattr_static(home, name)
    if inspect.ismodule(thing):
        for member in thing.__all__:
            guard(thing, member)
    elif inspect.isclass(thing):
        for member in [member for member in vars(thing) if member == "__init__" or member[0] != "_"]:
            guard(thing, member)
    elif isinstance(thing, classmethod):
        setattr(home, name, classmethod(checked(thing.__func__)))
    elif inspect.isfunction(thing):
        setattr(home, name, checked(thing))
    return inspect.getattr_static(home, name)


def checked(function: Callable[..., Any]) -> Callable[..., Any]:
    """Numbers, switches, text and paths are checked before the call, since a wrong one may not make it fail.

    The others are looked at if it fails. So a function's own message comes first, and what works is not refused.
    """
    if getattr(function, "checks_arguments", False):
        return function
    signature = inspect.signature(function)
    kinds = {
        name: each.annotation
        for name, each in signature.parameters.items()
        if each.annotation is not each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }
    simple = {name for name, kind in kinds.items() if {get_origin(each) or each for each in _options(kind)} <= _SIMPLE}

    def refuse(name: str, value: Any) -> InputError:
        what = f"the {type(value).__name__} {quoted(value, 30)}" if np.isscalar(value) else f"a {type(value).__name__}"
        where = function.__qualname__.removesuffix(".__init__")
        return InputError(
            f"{where}: {name} must be {_described(kinds[name])}, not {'None' if value is None else what}."
        )

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        given = dict(zip(signature.parameters, args, strict=False)) | keywords
        wrong = {name: value for name, value in given.items() if name in kinds and not _fits(value, kinds[name])}
        for name, value in wrong.items():
            if name in simple and not _will_do(value, kinds[name]):
                raise refuse(name, value)
        try:
            return function(*args, **keywords)
        except (TypeError, ValueError, AttributeError, LookupError) as error:
            if wrong and not isinstance(error, InputError):
                raise refuse(*next(iter(wrong.items()))) from None
            raise

    vars(call)["checks_arguments"] = True
    return call


def _options(kind: Any) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def _is_array(kind: Any) -> bool:
    return set(_options(ArrayLike)) <= set(_options(kind))


def _fits(value: Any, kind: Any) -> bool:
    if _is_array(kind):
        return NoneType in _options(kind) if value is None else _are_numbers(value)
    if len(_options(kind)) > 1:
        return any(_fits(value, each) for each in _options(kind))
    origin, inner = get_origin(kind) or kind, get_args(kind)
    if origin is Literal:
        return isinstance(value, str | int) and value in inner
    if origin is bool:
        return isinstance(value, bool | np.bool_)
    if origin in (int, float):
        return isinstance(value, int | np.integer if origin is int else Real) and not isinstance(value, bool)
    if origin is Any or not isinstance(origin, type):
        return True
    if not isinstance(value, origin) or (isinstance(value, str) and origin is not str):
        return False
    if inner and isinstance(value, Mapping):
        return all(_fits(key, inner[0]) and _fits(each, inner[-1]) for key, each in value.items())
    if inner and isinstance(value, list | tuple):
        return all(any(_fits(each, one) for one in inner if one is not ...) for each in value)
    return True


def _will_do(value: Any, kind: Any) -> bool:
    """Near misses that have one meaning: 15.0 as a whole number, 1 as True, a number or a path as text."""
    options: set[Any] = {get_origin(each) or each for each in _options(kind)}
    if bool in options:
        return value is None or (isinstance(value, Real) and value in (0, 1))
    if value is None or isinstance(value, bool) or os.PathLike in options:
        return False
    if str in options:
        return isinstance(value, Real | os.PathLike)
    try:
        numbers = np.asarray(value, float)
    except (TypeError, ValueError):
        return False
    return float in options or bool((numbers == np.floor(numbers)).all())


def _are_numbers(value: Any) -> bool:
    try:
        return np.asarray(value).dtype.kind in "iuf"
    except ValueError:
        return False


def _described(kind: Any) -> str:
    if _is_array(kind):
        return "a number or an array of numbers"
    names: list[str] = []
    for option in _options(kind):
        origin, inner = get_origin(option) or option, get_args(option)
        if origin is Literal:
            names += map(quoted, inner)
        elif origin not in _NAMES and inner and issubclass(origin, Iterable):
            holder = "dict" if issubclass(origin, Mapping) else "list"
            names.append(f"a {holder} in which each is {_described(inner[-1 if holder == 'dict' else 0])}")
        else:
            names.append(_NAMES.get(origin, f"a {getattr(origin, '__name__', origin)}"))
    return " or ".join(name for name in names if name != "text" or "a path" not in names)
