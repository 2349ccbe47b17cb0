"""`workup`: an order book in which each trade opens a round of trading at its price."""

from typing import Annotated, Literal

from msgspec import Meta

from walras.protocol.commands import OperatorCommand
from walras.protocol.designs.book import OrderSettings
from walras.protocol.messages import (
    Account,
    Command,
    Duration,
    Interval,
    PublicEvent,
    Side,
    message,
)
from walras.protocol.numbers import Number

Phase = Literal["book", "private", "open"]


@message
class WorkupSettings(OrderSettings, frozen=True, kw_only=True, tag="workup"):
    """A workup ends after `idle` seconds without a trade.

    For its first `private` seconds only the two original parties trade. For `pause` seconds after
    a drop-out nobody does, so that the others can revise their sizes.
    """

    idle: Interval = 3.0
    private: Duration = 0.0
    pause: Duration = 0.0

    service = "workup"


@message
class OpenWorkup(OperatorCommand, frozen=True):
    """Open a workup at an announced price. If `parties` are named, only they trade in it."""

    price: Number
    parties: Annotated[list[Account], Meta(min_length=2, max_length=1000)] | None = None

    needs_open = True


@message
class CloseWorkup(OperatorCommand, frozen=True):
    """End the workup now."""

    needs_open = True


@message
class LeaveWorkup(Command, frozen=True):
    """Drop out in public, with or without an order. Orders queued on `side` are cancelled."""

    side: Side

    needs_open = False


@message
class WorkupStatus(PublicEvent, frozen=True):
    """Workup `number` opened, moved on or, when the phase is `book`, ended for `reason`.

    `volume` leaves out the trade that opened it. `buyers_out` and `sellers_out` count drop-outs.
    """

    number: int
    phase: Phase
    price: Number
    volume: Number
    buyers_out: int
    sellers_out: int
    idle_ends: float | None = None
    private_ends: float | None = None
    pause_ends: float | None = None
    reason: str | None = None


@message
class WorkupDropOut(PublicEvent, frozen=True):
    """A buyer or a seller left workup `number`, having traded `qty` in it."""

    number: int
    side: Side
    qty: Number
