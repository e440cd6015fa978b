"""A property that is worked out when it is first needed."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class once(Generic[Value]):
    """`functools.cached_property`, without the lock with which Python 3.11 makes all threads wait for one."""

    def __init__(self, method: Callable[[Any], Value]) -> None:
        self._method, self.__doc__ = method, method.__doc__

    def __get__(self, owner: Any, _: object = None) -> Value:
        vars(owner)[self._method.__name__] = value = self._method(owner)
        return value
