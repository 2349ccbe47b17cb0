"""The commands that more than one design understands."""

from typing import Annotated, Literal

from msgspec import Meta

from walras.protocol.messages import (
    OPERATOR,
    SYSTEM,
    Account,
    Command,
    Instant,
    Name,
    OrderId,
    Side,
    Text,
    message,
)
from walras.protocol.numbers import ZERO, Number

TimeInForce = Literal["gtc", "ioc", "fok", "gtd"]
SelfTradePrevention = Literal["taker", "maker", "both"]


@message
class Order(Command, frozen=True):
    """Buy or sell. Without a price it is a market order."""

    id: OrderId
    side: Side
    qty: Number
    price: Number | None = None
    tif: TimeInForce = "gtc"
    expires: Instant | None = None
    display: Number | None = None
    post_only: bool = False
    stop: Number | None = None
    min_qty: Number | None = None
    stp: SelfTradePrevention | None = None

    creates_order = True


@message
class Amend(Command, frozen=True):
    """Change an open order's price, its open quantity, or both.

    In place of `qty`, `more` adds to whatever is open when the command arrives. It may be
    negative, if that leaves something.
    """

    id: OrderId
    price: Number | None = None
    qty: Number | None = None
    more: Number | None = None


@message
class Reduce(Command, frozen=True):
    """Take `qty` off whatever is open of an order. It keeps its place, or leaves if that is all."""

    id: OrderId
    qty: Number

    needs_open = False


@message
class Execute(Command, frozen=True):
    """Play a recorded trade, whose aggressor was on `side`, with the sender's order `against`.

    Other accounts' orders that it would have reached first are filled, and `against` shrinks by
    the whole `qty` all the same. A hidden trade has no `against`, and an auction no `side` either.
    The aggressor's fills carry `id`.
    """

    id: OrderId
    side: Side | None
    qty: Number
    price: Number
    against: OrderId | None = None


@message
class AskQueue(Command, frozen=True):
    """Ask how much stands ahead of an order, which arrives as a `queue_place` event."""

    id: OrderId

    needs_open = False


@message
class Cancel(Command, frozen=True):
    """Cancel one open order."""

    id: OrderId

    needs_open = False


@message
class CancelAll(Command, frozen=True):
    """Cancel the sender's open orders in a market. With an `id`, resending it is safe."""

    id: OrderId | None = None

    needs_open = False


@message
class ListOrders(Command, frozen=True):
    """Ask for the sender's open orders, which arrive as an `orders` event."""

    needs_open = False


class OperatorCommand(Command, frozen=True):
    sender = OPERATOR
    needs_open = False


@message
class Halt(OperatorCommand, frozen=True):
    """Stop trading. Orders stand, and can be cancelled."""


@message
class Resume(OperatorCommand, frozen=True):
    """End a halt."""


@message
class Announce(OperatorCommand, frozen=True):
    """Publish news, which moves the fundamental value of `instrument` by `change`."""

    headline: Text
    change: Number = ZERO
    instrument: Name | None = None


@message
class Grant(OperatorCommand, frozen=True):
    """Give an account cash, positions or private values. None of it counts as profit.

    `values` are what the first, second, … unit of the market's instrument is worth to it.
    """

    to: Account
    cash: Number = ZERO
    positions: Annotated[dict[Name, Number], Meta(max_length=10_000)] = {}
    values: Annotated[list[Number], Meta(max_length=1_000)] | None = None


class SystemCommand(Command, frozen=True):
    """A fact from outside the market. It never waits its turn."""

    sender = SYSTEM
    needs_open = False


@message
class Time(SystemCommand, frozen=True):
    """Time has passed, so timers may be due."""


@message
class ReferenceQuote(SystemCommand, frozen=True):
    """The best displayed bid and offer of the market that this one follows."""

    bid: Number | None = None
    ask: Number | None = None
    halted: bool = False
