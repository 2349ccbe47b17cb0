"""A market's recent past on the Python engine, from which any latency's book is made on demand."""

from walras.clients.seat.timers import later
from walras.lab.engines.venue import Horizon
from walras.protocol import Book, Event

_SPARE_EVENTS = 64


class Trail:
    """`base` is the book before `events`, and `truth` the book after them."""

    def __init__(self, truth: Book, base: Book | None = None) -> None:
        self.truth, self.base = truth, base or Book(truth.settings)
        self.events: list[tuple[int, Event]] = []
        """With their positions."""
        self.limit = _SPARE_EVENTS
        self._dropped = 0
        self._copies: dict[Horizon, tuple[int, Book]] = {}

    def look(self, horizon: Horizon, now: float) -> Book:
        """A watcher costs nothing until it looks, and nothing then if no event is on its way."""
        events = self.events
        if not events or horizon.sees(events[-1][0], events[-1][1].t, now):
            return self.truth
        count, book = self._copies.get(horizon, (-1, self.base))
        if count < self._dropped:
            count, book = self._dropped, self.base.copy()
        index = count - self._dropped
        while horizon.sees(events[index][0], events[index][1].t, now):
            book.apply(events[index][1])
            index += 1
        self._copies[horizon] = self._dropped + index, book
        return book

    def trim(self, now: float, reach: float) -> None:
        """Move into `base` what every watcher has been shown."""
        events, old = self.events, len(self.events)
        while old and later(events[old - 1][1].t, reach) >= now:
            old -= 1
        for _, event in events[:old]:
            self.base.apply(event)
        del events[:old]
        self._dropped += old
        self.limit = 2 * len(events) + _SPARE_EVENTS
