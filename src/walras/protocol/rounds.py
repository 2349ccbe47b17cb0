"""The commands and events of a class's rounds, which a market of any design takes."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from walras.protocol.commands import OperatorCommand
from walras.protocol.messages import (
    Account,
    Duration,
    Interval,
    Name,
    PrivateEvent,
    PublicEvent,
    Text,
    message,
)
from walras.protocol.numbers import ZERO, Number

PRACTICE = 0
"""The number of the round that is never scored."""

MAX_ROUNDS = 200
MAX_HANDS = 1_000

RoundNumber = Annotated[int, Meta(ge=0, le=MAX_ROUNDS)]
Phase = Literal["open", "paused", "closed"]
Cue = tuple[Duration, dict[str, Any]]
"""An operator's command as plain data, and how many seconds of the round pass before it."""


class Hand(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """What a player starts a round with, as in a `grant`. `protection` is a CDS position."""

    role: Annotated[str, Meta(max_length=40)] = "trader"
    cash: Number = ZERO
    positions: Annotated[dict[Name, Number], Meta(max_length=100)] = {}
    values: Annotated[list[Number], Meta(max_length=1_000)] = []
    protection: Number = ZERO


Hands = Annotated[dict[Account, Hand], Meta(max_length=MAX_HANDS)]


class Round(Struct, frozen=True, forbid_unknown_fields=True):
    """The `number`th round played, which follows entry `plan` of the scenario's rounds.

    Hands are dealt, and profits paid, in the first of its `markets`.
    """

    number: RoundNumber
    plan: RoundNumber
    markets: Annotated[list[Name], Meta(min_length=1, max_length=200)]
    title: Text = ""
    instructions: Text = ""


class RoundCommand(OperatorCommand, frozen=True):
    """A command about round `number`."""

    number: RoundNumber


@message
class OpenRound(OperatorCommand, frozen=True):
    """Open the market for a round, which closes by itself after `seconds` if there are any."""

    round: Round
    seconds: Duration | None = None
    hands: Hands = {}
    cues: Annotated[list[Cue], Meta(max_length=1_000)] = []


@message
class DealRound(RoundCommand, frozen=True):
    """Deal latecomers in. Whoever has a hand keeps it."""

    hands: Hands


@message
class ExtendRound(RoundCommand, frozen=True):
    """Put off the close."""

    seconds: Interval


@message
class CloseRound(RoundCommand, frozen=True):
    """Close now: hold any auction that is waiting, halt, and cancel every order."""


@message
class VoidRound(RoundCommand, frozen=True):
    """Have a round count for nothing. It closes if it is open."""


@message
class VoidTrade(RoundCommand, frozen=True):
    """Undo the trade, or the whole auction, that event `trade` published."""

    trade: int


@message
class SettleRound(RoundCommand, frozen=True):
    """Take back all that a closed round gave and moved, and leave each account its profit.

    Sent again, it pays only the difference. `values` are the true ones, which it publishes.
    """

    profits: dict[Account, Number] = {}
    values: dict[Name, Number] = {}


@message
class RoundStatus(PublicEvent, frozen=True):
    """A timed round has `left` of its `seconds` to go. Unless it is paused, it `ends` then."""

    round: Round
    phase: Phase
    seconds: float | None = None
    left: float | None = None
    ends: float | None = None


@message
class Dealt(PrivateEvent, frozen=True):
    """The account plays round `number`. What its hand holds follows as `granted`."""

    number: int
    hand: Hand


@message
class Voided(PublicEvent, frozen=True):
    """A `trade` of round `number` was undone, or with none the round.

    `last` gives the instant and the price of the newest trade that stands, or null, for each
    instrument whose mark this may change.
    """

    number: int
    trade: int | None = None
    last: dict[str, tuple[float, Number] | None] = {}


@message
class Scored(PrivateEvent, frozen=True):
    """The account's profit in round `number`. A `transfer` pays it."""

    number: int
    profit: Number


@message
class RoundSettled(PublicEvent, frozen=True):
    """Round `number` was settled, at these true `values` where it had any."""

    number: int
    values: dict[str, Number] = {}
