"""Further logins on one socket, so that a thousand bots need one open file."""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from walras.gateway.hub import Connection, Hub
from walras.gateway.outbox import LineOutbox, Outbox
from walras.gateway.refusal import Refusal


class Ending(Connection, Protocol):
    def end(self) -> None: ...


S = TypeVar("S", bound=Ending)


class Lines(Generic[S]):
    """Each line is a session of its own, and counts against the limits as a connection does."""

    def __init__(self, hub: Hub, outbox: Outbox, start: Callable[[LineOutbox], S]) -> None:
        self._hub, self._outbox, self._start = hub, outbox, start
        self._open: dict[int, S] = {}
        self._closed: set[int] = set()

    def get(self, number: int) -> S | None:
        """The line, which is opened if need be. If it cannot be, its sender is told why."""
        while self._closed:  # Only here, since a line must not end in the middle of its login.
            self.hang_up(self._closed.pop())
        if number not in self._open:
            outbox = LineOutbox(self._outbox, number, self._closed.add)
            try:
                if len(self._hub.connections) >= self._hub.options.limits.connections:
                    raise Refusal("full", "This gateway has as many connections as it allows.")
                self._open[number] = self._start(outbox)
            except Refusal as refusal:
                outbox.close(refusal)
                return None
            self._hub.connections.add(self._open[number])
        return self._open[number]

    def end(self) -> None:
        for number in list(self._open):
            self.hang_up(number)

    def hang_up(self, number: int) -> None:
        self._closed.discard(number)
        if session := self._open.pop(number, None):
            self._hub.connections.discard(session)
            session.end()
