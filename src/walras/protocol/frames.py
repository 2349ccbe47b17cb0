"""What travels on the WebSocket besides commands and events."""

from typing import Annotated, Generic

from msgspec import Meta, Struct

from walras.protocol.balances import Balance
from walras.protocol.book import Snapshot
from walras.protocol.journal import C, E, Listing, S
from walras.protocol.messages import Command, Event, Message, Name, OrderId, Settings
from walras.protocol.tape import Candle

Ref = Annotated[str, Meta(min_length=1, max_length=64)]
Seq = Annotated[int, Meta(ge=0, le=2**62)]
LineNumber = Annotated[int, Meta(ge=1, le=2**53)]

PROTOCOL_HEADER = "Walras-Protocol"
SPEAKS = {PROTOCOL_HEADER: "2"}
"""With this header on its WebSocket, a client is sent the events that the first release lacks."""


class Limits(Struct, frozen=True, forbid_unknown_fields=True):
    """What one gateway allows. Rates are per second, with a burst of two seconds' worth."""

    frame_bytes: int = 4 << 20
    list_length: int = 10_000
    in_flight: int = 10_000
    command_rate: int = 50_000
    connections: int = 5_000
    connections_per_account: int = 1_000
    sign_up_rate: int = 1_000
    accounts: int = 100_000
    markets: int = 200
    backlog: int = 200_000
    answer_seconds: float = 5.0


class Login(Message, frozen=True, forbid_unknown_fields=True):
    """Sign in, or with no token just choose how frames are sent.

    `resume` gives the last `seq` seen in each market. With `batch`, every frame is a list.
    """

    token: Annotated[str, Meta(max_length=256)] | None = None
    resume: dict[Name, Seq] | None = None
    batch: bool = False
    cancel_on_disconnect: bool = False


class Subscribe(Message, frozen=True, forbid_unknown_fields=True):
    """Get a `snapshot` and then every public event, or else those that follow `after`.

    With `conflate`, get a `digest` at most ten times a second instead.
    """

    market: Name
    after: Seq | None = None
    conflate: bool = False


class Unsubscribe(Message, frozen=True, forbid_unknown_fields=True):
    """Stop a market's public data."""

    market: Name


class Request(Message, Generic[C], frozen=True, forbid_unknown_fields=True, tag="request"):
    """A command whose events should come together, as the `answer` with the same `ref`.

    Resending a request is safe, whatever its command.
    """

    ref: Ref
    command: C


class Ping(Message, frozen=True, forbid_unknown_fields=True):
    """Ask for a `pong`."""


class Via(Message, frozen=True, forbid_unknown_fields=True):
    """The next message, either way, belongs to a line: a further session on this socket.

    A new number opens one, which then takes its own `login`.
    """

    line: LineNumber


class HangUp(Message, frozen=True, forbid_unknown_fields=True):
    """End a line, as closing its socket would."""

    line: LineNumber


class Welcome(Message, Generic[S], frozen=True, omit_defaults=False, tag="welcome"):
    """The reply to `login`.

    If it `resumed`, the events that were missed follow. Otherwise `balance` is the account as of
    `seqs`, and its later events follow.
    """

    account: str | None
    t: float
    markets: list[Listing[S]]
    limits: Limits
    resumed: bool
    seqs: dict[str, int]
    balance: Balance | None


class Listed(Message, Generic[S], frozen=True, tag="listed"):
    """A market was created."""

    listing: Listing[S]


class Answer(Message, Generic[E], frozen=True, tag="answer"):
    """The sender's events that a `request` caused."""

    ref: str
    events: list[E]


class Digest(Message, Generic[E], frozen=True, tag="digest"):
    """A conflated update: the top of the book, and the newest events and candles since the last."""

    snapshot: Snapshot[E]
    events: list[E]
    candles: dict[str, list[Candle]]


class Pong(Message, frozen=True):
    """The gateway's time. Everything up to `seqs` has been sent, so a client may resume there."""

    t: float
    seqs: dict[str, int]


class Error(Message, frozen=True):
    """Something did not reach a market, or, with the code `outcome_unknown`, may not have."""

    code: str
    reason: str
    ref: str | None = None
    market: str | None = None
    id: OrderId | None = None


Inbound = Command | Request[Command] | Login | Subscribe | Unsubscribe | Ping | Via | HangUp
Outbound = (
    Event
    | Answer[Event]
    | Snapshot[Event]
    | Digest[Event]
    | Welcome[Settings]
    | Listed[Settings]
    | Pong
    | Error
    | Via
)
