"""Something of which there is only so much, such as bytes or places, lent out in the order of asking."""

import threading
from collections.abc import Callable, Hashable


class Pool:
    """Any thread may use it. Whoever wants more than the whole pool gets it once nobody else holds any."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._held: dict[Hashable, int] = {}
        self._waiting: dict[Hashable, tuple[int, Callable[[], None]]] = {}
        self._lock = threading.Lock()
        self.used = 0

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def holds(self, who: Hashable) -> int:
        return self._held.get(who, 0)

    def take(self, who: Hashable, amount: int) -> bool:
        """Raise what `who` holds to `amount`, if that can be done at once."""
        with self._lock:
            own = self.holds(who)
            if amount <= own:
                return True
            if (self._waiting and not own) or not self._fits(amount, own):
                return False
            self._held[who] = amount
            self.used += amount - own
            return True

    def queue(self, who: Hashable, amount: int, granted: Callable[[], None]) -> None:
        """Call `granted` once `who` holds `amount`. What it held is given up, so that no two wait for each other."""
        with self._lock:
            self.used -= self._held.pop(who, 0)
            self._waiting[who] = amount, granted
        self._serve()

    def leave(self, who: Hashable) -> bool:
        """Give back what `who` holds, and its place in the queue. Tells whether it was waiting."""
        with self._lock:
            self.used -= self._held.pop(who, 0)
            was_waiting = self._waiting.pop(who, None) is not None
        self._serve()
        return was_waiting

    def _fits(self, amount: int, own: int = 0) -> bool:
        return self.used == own or self.used - own + amount <= self._capacity

    def _serve(self) -> None:
        served = []
        with self._lock:
            for who, (amount, granted) in list(self._waiting.items()):
                if not self._fits(amount):
                    break
                del self._waiting[who]
                self._held[who] = amount
                self.used += amount
                served.append(granted)
        for granted in served:
            granted()
