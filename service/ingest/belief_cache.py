"""The panels that this process touched last, within a budget of bytes. Only the event loop uses it.

Nothing in it is taken on trust: a write commits only if its panel's version still stands, and a read
compares revisions.
"""

from collections import OrderedDict

from striation.service.ingest.folding import Fold, Held

_OVERHEAD_BYTES = 8_000  # Of the row and the Python objects round a belief's arrays.


def _age(fold: Fold) -> int:
    return (fold.belief.records + 7) // 8


class Cache:
    def __init__(self, budget_bytes: int) -> None:
        self._budget_bytes = budget_bytes
        self._held: OrderedDict[str, tuple[Held, int]] = OrderedDict()
        self.nbytes = 0

    def get(self, panel_id: str) -> Held | None:
        found = self._held.get(panel_id)
        return None if found is None else found[0]

    def put(self, held: Held) -> None:
        size = self._size_of(held)
        self.drop(held.panel.id)
        self._held[held.panel.id] = (held, size)
        self.nbytes += size
        while self.nbytes > self._budget_bytes:
            self.drop(next(iter(self._held)))

    def _size_of(self, held: Held) -> int:
        if held.fold is None:
            return _OVERHEAD_BYTES
        # Weighing a belief costs a tenth of an update, and a few records hardly change its size.
        known, size = self._held.get(held.panel.id, (None, 0))
        if known and known.fold and known.lives == held.lives and _age(known.fold) == _age(held.fold):
            return size
        return _OVERHEAD_BYTES + held.fold.belief.nbytes

    def drop(self, panel_id: str) -> None:
        if (found := self._held.pop(panel_id, None)) is not None:
            self.nbytes -= found[1]
