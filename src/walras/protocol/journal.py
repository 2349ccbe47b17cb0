"""What the services write for each other, and what is stored."""

from typing import Any, Generic, NamedTuple, TypeVar

from msgspec import Struct
from msgspec.structs import force_setattr

from walras.protocol.codec import convert, to_builtins, unpack, unpack_events
from walras.protocol.events import Fill
from walras.protocol.messages import Command, Event, Settings

FORMAT = 1
"""The version of everything stored: Redis keys, snapshots and archives."""

C = TypeVar("C", bound=Command, covariant=True)
E = TypeVar("E", bound=Event, covariant=True)
S = TypeVar("S", bound=Settings, covariant=True)


class UnknownFormat(Exception):
    """Stored data has a format version that this release cannot read."""


def check_format(version: int, what: str) -> None:
    if version != FORMAT:
        raise UnknownFormat(
            f"{what} has format version {version}, and this release reads version {FORMAT}."
        )


class Listing(Struct, Generic[S], frozen=True, omit_defaults=True):
    """A market, and the instant at which it opened.

    A client refuses `settings` with a field that it does not know. So on the WebSocket those that
    are newer than the first release travel as `more_settings`, and decoding puts them back.
    """

    settings: S
    opened: float
    more_settings: dict[str, Any] = {}

    def __post_init__(self) -> None:
        if self.more_settings:
            fields = to_builtins(self.settings)
            known = {name: self.more_settings.get(name, value) for name, value in fields.items()}
            force_setattr(self, "settings", convert(known, type(self.settings)))
            force_setattr(self, "more_settings", {})

    def for_clients(self) -> Any:
        """As plain data, which a client of any release decodes as a `Listing`."""
        fields = to_builtins(self.settings)
        more = {name: fields.pop(name) for name in self.settings.listed_apart}
        return {"settings": fields, "opened": self.opened, "more_settings": more}


class Envelope(Struct, Generic[C], frozen=True, array_like=True, gc=False):
    """A command with its sender.

    `ref` is the client's key for resending it safely. `ticket` is the gateway's key for finding
    the answer; zero asks for no receipt.
    """

    account: str
    command: C
    ref: str | None = None
    ticket: int = 0


class Receipt(Struct, Generic[E], frozen=True, array_like=True, gc=False):
    """A command's outcome: the events numbered above `after`, up to `last`.

    A resent command causes none, and `repeat` holds the answer that it got the first time.
    `waiting` says only that the command is waiting its turn: another receipt will follow.
    """

    ticket: int
    after: int
    last: int
    repeat: list[E] | None = None
    waiting: bool = False


class Inputs(Struct, frozen=True, array_like=True):
    """What a host fed its engine for one commit: enough to compute the events again.

    `groups` pairs an instant with a packed list of envelopes. `faults` numbers the steps at which
    the engine raised. `most_orders` was the limit on open orders, which the first release lacked.
    """

    groups: list[tuple[float, bytes]]
    faults: list[int]
    most_orders: int | None = None


class Position(NamedTuple):
    """A place in a market's journal: after commit `number`, whose last event is `seq`."""

    seq: int = 0
    number: int = 0


class Commit(Struct, frozen=True, array_like=True):
    """One entry of a journal: `Inputs`, and the events and receipts that they gave, all packed."""

    position: Position
    inputs: bytes
    events: bytes
    receipts: bytes = b""

    def read_events(self) -> list[Event]:
        return unpack(self.events, list[Event])

    def read_for_tape(self) -> list[Event]:
        """The public events, and the fills that tell which of them set a price."""
        return unpack_events(self.events, _is_for_tape)

    def read_postings(self) -> list[Event]:
        """The events that can change cash or positions."""
        return unpack_events(self.events, _posts)

    def read_receipts(self) -> list[Receipt[Event]]:
        return unpack(self.receipts, list[Receipt[Event]])


class Job(Struct, frozen=True):
    """Work that a market needs done outside itself. The result returns as a command."""

    market: str
    number: int
    deadline: float
    payload: bytes


def _is_for_tape(kind: type[Event]) -> bool:
    return kind.public or issubclass(kind, Fill)


def _posts(kind: type[Event]) -> bool:
    return kind.posts
