"""All that a bot can reach. The live runner and virtual time each provide one."""

from collections.abc import Callable, Mapping
from typing import Protocol

from walras.clients.blotter import Blotter
from walras.protocol import Book, Command, OrderId


class Seat(Protocol):
    @property
    def now(self) -> float: ...

    @property
    def books(self) -> Mapping[str, Book]:
        """Every market, as this bot last saw it."""

    @property
    def blotter(self) -> Blotter: ...

    def send(self, command: Command) -> None:
        """Send a command and enter it in the blotter. The answer comes later, as events."""

    def call_at(self, when: float, callback: Callable[[], object]) -> None: ...

    def new_id(self) -> OrderId: ...

    def value(self, instrument: str) -> float | None:
        """The fundamental value, if the scenario gives the instrument one."""
