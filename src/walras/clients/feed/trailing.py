"""The public book as it stood after each command."""

from collections import deque

from walras.protocol import Book, Event, PrivateEvent


class TrailingBook:
    """It keeps behind the exchange, since later commands are already under way.

    The gateway sends a command's public events, then its answer, then those of the next command.
    """

    def __init__(self, book: Book) -> None:
        self.book = Book(book.settings, book.snapshot())
        self._arrived: deque[Event] = deque()
        self._own_arrived = self._own_passed = self._shuffled_until = 0

    def take(self, events: list[Event]) -> None:
        for event in events:
            if event.market != self.book.market:
                continue
            self._arrived.append(event)
            if isinstance(event, PrivateEvent):
                self._own_arrived = event.seq
            elif event.seq < self._own_arrived:  # A reconnection replays the two kinds in turn.
                self._shuffled_until = self._own_arrived

    def advance(self, answer: list[Event]) -> bool:
        """Move to the end of an answered command. Says whether that place is known exactly."""
        own = max((event.seq for event in answer if isinstance(event, PrivateEvent)), default=0)
        while self._arrived and self._own_passed < own:
            event = self._arrived.popleft()
            if isinstance(event, PrivateEvent):
                self._own_passed = event.seq
            else:
                self.book.apply(event)
        return not 0 < own <= self._shuffled_until
