"""A cache for results whose size grows with the number of samples, which a count of entries cannot bound."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


def last_kept(function: _Function) -> _Function:
    """Each thread keeps its last result, however large, since a job mostly asks for the same thing again."""
    own = threading.local()

    @wraps(function)
    def recall(*key: Hashable) -> Any:
        known = own.__dict__
        if known.get("key") != key:
            known.clear()
            known.update(result=function(*key), key=key)
        return known["result"]

    return cast(_Function, recall)


def kept(entries: int, weigh: Callable[..., int], most_bytes: int = 48 * 2**20) -> Callable[[_Function], _Function]:
    """As `lru_cache`, for positional arguments, and bounded in bytes too, by `weigh(result, *arguments)`.

    Each thread also keeps its own last result, as `last_kept` does.
    """

    def decorate(function: _Function) -> _Function:
        shared: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        lock = threading.Lock()

        @wraps(function)
        def recall(*key: Hashable) -> Any:
            with lock:
                if (found := shared.get(key)) is not None:
                    shared.move_to_end(key)
            result = function(*key) if found is None else found[0]
            if found is None and (size := weigh(result, *key)) <= most_bytes:
                with lock:
                    shared[key] = result, size
                    while len(shared) > entries or sum(each for _, each in shared.values()) > most_bytes:
                        shared.popitem(last=False)
            return result

        return cast(_Function, last_kept(recall))

    return decorate
