"""A cached property without a lock."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

_Value = TypeVar("_Value")


class cached(Generic[_Value]):  # noqa: N801
    """As `functools.cached_property`, which before Python 3.12 holds one lock for all instances of a class.

    Under that lock, one panel's costly model would hold up every other panel. Threads that race here each work
    out the same value.
    """

    def __init__(self, function: Callable[[Any], _Value]) -> None:
        self._function = function
        self.__doc__ = function.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> _Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._function.__name__] = self._function(instance)
        return value
