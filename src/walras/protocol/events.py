"""The events that more than one design emits."""

from collections.abc import Iterable
from copy import copy
from typing import Any

from walras.protocol.messages import (
    OpenOrder,
    OrderId,
    Posting,
    PrivateEvent,
    PublicEvent,
    Side,
    message,
)
from walras.protocol.numbers import ZERO, Number


@message
class Accepted(PrivateEvent, frozen=True):
    """An order is open. `details` holds its other terms, if it has any."""

    id: OrderId
    side: Side | None = None
    qty: Number | None = None
    price: Number | None = None
    details: dict[str, Any] | None = None

    def update(self, orders: dict[OrderId, OpenOrder]) -> None:
        orders[self.id] = OpenOrder(self.id, self.side, self.qty, self.price, self.details)


@message
class Amended(PrivateEvent, frozen=True):
    """An order has new terms. `details` holds those of its other terms that changed."""

    id: OrderId
    qty: Number | None = None
    price: Number | None = None
    details: dict[str, Any] | None = None

    def update(self, orders: dict[OrderId, OpenOrder]) -> None:
        if order := orders.get(self.id):
            order.qty, order.price = self.qty, self.price
            if self.details:
                order.details = (order.details or {}) | self.details


@message
class Rejected(PrivateEvent, frozen=True):
    """A command, of the type named in `command`, changed nothing."""

    id: OrderId | None
    code: str
    reason: str
    command: str


@message
class Cancelled(PrivateEvent, frozen=True):
    """What remained of an order, `qty`, is gone."""

    id: OrderId
    qty: Number | None
    reason: str

    def update(self, orders: dict[OrderId, OpenOrder]) -> None:
        orders.pop(self.id, None)


@message
class Fill(PrivateEvent, frozen=True):
    """One side of a trade. `left` of the order remains open."""

    id: OrderId
    side: Side
    price: Number
    qty: Number
    left: Number
    fee: Number
    maker: bool

    def posting(self, instrument: str) -> Posting:
        bought, sold = (self.qty, -self.qty) if self.side == "buy" else (-self.qty, self.qty)
        return Posting(sold * self.price, {instrument: bought}, self.fee)

    def update(self, orders: dict[OrderId, OpenOrder]) -> None:
        if not self.left:
            orders.pop(self.id, None)
        elif order := orders.get(self.id):
            order.qty = self.left


@message
class Triggered(PrivateEvent, frozen=True):
    """A trade reached an order's stop price, and the order enters the book."""

    id: OrderId


@message
class QueuePlace(PrivateEvent, frozen=True):
    """`ahead` is the displayed size that came before an order, at its price."""

    id: OrderId
    ahead: Number


@message
class Orders(PrivateEvent, frozen=True):
    """All of an account's open orders in this market."""

    orders: list[OpenOrder]

    def update(self, orders: dict[OrderId, OpenOrder]) -> None:
        orders.clear()
        orders.update((order.id, copy(order)) for order in self.orders)


@message
class Transfer(PrivateEvent, frozen=True):
    """Cash or positions changed hands outside a fill. A command's transfers sum to zero."""

    cash: Number
    positions: dict[str, Number]
    reason: str

    def posting(self, instrument: str) -> Posting:
        return Posting(self.cash, self.positions)


@message
class Granted(PrivateEvent, frozen=True):
    """The operator gave the account cash, positions or private values."""

    cash: Number
    positions: dict[str, Number]
    values: list[Number] | None

    def posting(self, instrument: str) -> Posting:
        return Posting(self.cash, self.positions)


@message
class Trade(PublicEvent, frozen=True):
    """A trade. `side` is the aggressor's, if there is one. An `execute` gives `recorded` ones."""

    price: Number
    qty: Number
    side: Side | None = None
    recorded: bool = False

    def prints(self, instrument: str) -> Iterable[tuple[str, Number, Number]]:
        return ((instrument, self.price, self.qty),)


@message
class Level(PublicEvent, frozen=True):
    """The size displayed at a price is now `qty`."""

    side: Side
    price: Number
    qty: Number


@message
class Batch(PublicEvent, frozen=True, omit_defaults=False):
    """A batch auction's result, and when the `next` is due.

    A `call` market gives `price` and `volume`, and its `demand` and `supply` curves as
    (price, cumulative size). A `flow` market gives `prices`, `volumes` and the `slopes` of net
    demand, by asset. `failure` says why a batch could not be cleared.
    """

    number: int
    next: float
    price: Number | None = None
    volume: Number | None = None
    demand: list[tuple[Number, Number]] | None = None
    supply: list[tuple[Number, Number]] | None = None
    prices: dict[str, Number] | None = None
    volumes: dict[str, Number] | None = None
    slopes: dict[str, float] | None = None
    failure: str | None = None

    def prints(self, instrument: str) -> Iterable[tuple[str, Number, Number]]:
        # A call auction's volume reaches the tape as a `trade`.
        volumes = self.volumes or {}
        prices = self.prices or {}
        return [(asset, price, volumes.get(asset, ZERO)) for asset, price in prices.items()]


@message
class Status(PublicEvent, frozen=True):
    """The market was halted or resumed."""

    halted: bool
    reason: str = ""


@message
class News(PublicEvent, frozen=True):
    """The operator's news, which moved the fundamental value of `instrument` by `change`."""

    headline: str
    change: Number
    instrument: str
