"""What a simulation asks of an engine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol, TypeVar

from walras.clients.seat.timers import later
from walras.lab.agenda import Agenda, SimulationError
from walras.matching import EngineFault, Ledger
from walras.protocol import Command, Event, Number, PublicEvent, Settings, Snapshot
from walras.protocol.book import Levels

if TYPE_CHECKING:
    from walras.kernel.crowd import Group

P = TypeVar("P", bound=PublicEvent)

NEVER = 2**62
"""A position that no event has."""


class Horizon:
    """How far a watcher sees: the events that are `latency` old, short of position `held`.

    An event's position is its place among all the markets' events. Those before `floor` came
    before the watcher, which sees them at once.
    """

    def __init__(self, latency: float, floor: int) -> None:
        self.latency, self.floor, self.held = latency, floor, NEVER

    def sees(self, position: int, t: float, now: float) -> bool:
        return position < self.floor or (position < self.held and later(t, self.latency) <= now)


class Look(Protocol):
    """The reading side of a `Book`. It is good until the next step of the agenda."""

    @property
    def seq(self) -> int: ...
    @property
    def halted(self) -> bool: ...
    @property
    def prices(self) -> dict[str, Number]: ...
    @property
    def best_bid(self) -> Number | None: ...
    @property
    def best_ask(self) -> Number | None: ...
    def bids(self, depth: int | None = None) -> Levels: ...
    def asks(self, depth: int | None = None) -> Levels: ...
    def latest(self, kind: type[P]) -> P | None: ...
    def snapshot(self, depth: int | None = None) -> Snapshot[Event]: ...


class Records:
    """Those who need everything, but not at once. A command or a note comes before its events."""

    def __init__(self, *, keep_ledger: bool) -> None:
        self.ledger, self.keep_ledger = Ledger(), keep_ledger
        self.instruments: dict[str, str] = {}
        self.of_events: list[Callable[[list[Event]], object]] = []
        self.of_commands: list[Callable[[str, Command, float], object]] = []
        self.of_notes: list[Callable[[str, int], object]] = []

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"of_events": [], "of_commands": [], "of_notes": []}

    def events(self, events: list[Event]) -> None:
        if self.keep_ledger:
            for event in events:
                if event.posts:
                    self.ledger.apply(event, self.instruments[event.market])
        for callback in self.of_events:
            callback(events)

    def command(self, account: str, command: Command, t: float) -> None:
        for callback in self.of_commands:
            callback(account, command, t)

    def note(self, account: str, seq: int) -> None:
        for callback in self.of_notes:
            callback(account, seq)


class Lacks(Exception):
    """The kernel cannot do something, and has changed nothing. The text says what."""


class Venue(ABC):
    """Markets and crowds. At one instant their timers come first, then crowds, then the agenda."""

    def __init__(self, agenda: Agenda, records: Records) -> None:
        self.agenda, self.records = agenda, records
        self.due = float("inf")
        """When a timer or a crowd is next due."""
        self.reach = 0.0
        """The greatest latency of any watcher. Older events may be forgotten."""

    @property
    @abstractmethod
    def position(self) -> int:
        """That of the next event."""

    @property
    @abstractmethod
    def crowd_commands(self) -> int: ...

    @abstractmethod
    def open(self, settings: Settings) -> list[Event]: ...

    @abstractmethod
    def enrol(self, market: Settings, group: Group) -> None: ...

    @abstractmethod
    def set_value(self, instrument: str, value: float) -> None:
        """For crowds to see."""

    @abstractmethod
    def submit(self, account: str, command: Command) -> list[Event]: ...

    @abstractmethod
    def run(self, until: float) -> tuple[int, list[Event]]:
        """Run what is due, up to `until` at most, and move the agenda's time.

        Gives the position and the events of the last instant, unless nobody listens for any.
        """

    @abstractmethod
    def look(self, market: str, horizon: Horizon) -> Look: ...

    def listen(self, market: str, wanted: Callable[[type[Event]], bool]) -> None:  # noqa: B027
        """Say which kinds of public event `run` must give."""

    def defers(self, account: str, command: Command) -> bool:
        """Whether the command waits its turn in the market."""
        return False

    def listen_to_all(self, on: bool) -> None:  # noqa: B027
        pass

    def flush(self) -> None:  # noqa: B027
        """Bring the records up to date."""

    def failure(self, step: str, fault: EngineFault) -> SimulationError:
        where = f"A market failed at {self.agenda.now:.6f} s of virtual time"
        return SimulationError(f"{where}, on {step}: {fault.__cause__!r}")
