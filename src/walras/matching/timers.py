"""A market's timers. They are data: the driver looks at `due` and says when time has come."""

import math
from heapq import heapify, heappop, heappush

TimerKey = tuple[str | int, ...]
"""The timer's kind, then whatever tells it from others of that kind."""

_Entry = tuple[float, bool, int, TimerKey]


class Timers:
    """At one instant, expiries fire first, and the others in the order in which they were set."""

    def __init__(self) -> None:
        self.due = math.inf
        self._entries: dict[TimerKey, _Entry] = {}
        self._heap: list[_Entry] = []
        self._count = 0

    def set(self, when: float, *key: str | int) -> None:
        """Start a timer, in place of any with the same key."""
        self._count += 1
        entry = self._entries[key] = (when, key[0] != "expiry", self._count, key)
        heappush(self._heap, entry)
        self._settle()

    def cancel(self, *key: str | int) -> None:
        if self._entries.pop(key, None):
            self._settle()

    def when(self, *key: str | int) -> float | None:
        entry = self._entries.get(key)
        return entry[0] if entry else None

    def pop(self) -> TimerKey:
        """Remove the timer that is `due`."""
        key = self._heap[0][3]
        self.cancel(*key)
        return key

    def save(self) -> list[tuple[float, TimerKey]]:
        return [(entry[0], key) for key, entry in sorted(self._entries.items(), key=lambda e: e[1])]

    def load(self, saved: list[tuple[float, TimerKey]]) -> None:
        self._entries.clear()
        self._settle()
        for when, key in saved:
            self.set(when, *key)

    def _settle(self) -> None:
        """A cancelled timer stays in the heap until it surfaces, or the dead outnumber the live."""
        heap, entries = self._heap, self._entries
        if len(heap) > 2 * len(entries) + 64:
            heap[:] = entries.values()
            heapify(heap)
        while heap and entries.get(heap[0][3]) is not heap[0]:
            heappop(heap)
        self.due = heap[0][0] if heap else math.inf
