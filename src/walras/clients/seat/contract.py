"""All that a bot can reach. The live runner and virtual time each provide one."""

from collections.abc import Callable, Mapping
from typing import NoReturn, Protocol

from walras.clients.seat.blotter import Blotter
from walras.protocol import Book, Command, OrderId

LOGGED_REJECTIONS = 3
"""How often a driver logs a refusal for a bot that has no `on_rejected`."""

LOST_RACES = ("unknown_order", "halted", "no_session")
"""A command that is overtaken by a fill, a halt or a close is part of trading, not a mistake."""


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


class NoSeat:
    """What a bot has until a driver attaches it."""

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):  # So that a bot can be copied or pickled.
            raise AttributeError(name)
        raise RuntimeError("A bot can neither look nor act until it starts: do that in `on_start`")
