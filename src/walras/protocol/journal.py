"""What the services write for each other, and what is stored."""

from typing import Generic, TypeVar

from msgspec import Raw, Struct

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


class Listing(Struct, Generic[S], frozen=True):
    """A market, and the instant at which it opened."""

    settings: S
    opened: float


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
    """

    ticket: int
    after: int
    last: int
    repeat: list[E] | None = None


class Inputs(Struct, frozen=True, array_like=True):
    """What a host fed its engine for one commit: enough to compute the events again.

    `groups` pairs an instant with a packed list of envelopes. `faults` numbers the steps at which
    the engine raised.
    """

    groups: list[tuple[float, Raw]]
    faults: list[int]


class Job(Struct, frozen=True):
    """Work that a market needs done outside itself. The result returns as a command."""

    market: str
    number: int
    deadline: float
    payload: bytes
