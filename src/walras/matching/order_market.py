"""What the designs that take `order` commands share: checks, limits, fills, fees and cancels."""

import math
from collections import defaultdict
from copy import copy
from typing import Any, ClassVar, TypeVar

from walras.matching.market import Reject, State
from walras.matching.orders import LiveOrder, Trader
from walras.matching.risk import Band, GuardedMarket, OrderGuard
from walras.matching.units import steps_on
from walras.protocol import (
    SIGN,
    ZERO,
    Accepted,
    Amend,
    Amended,
    Cancel,
    CancelAll,
    Cancelled,
    Execute,
    Fill,
    Grant,
    Grid,
    Number,
    OpenOrder,
    Order,
    OrderId,
    Reduce,
    Side,
    Trade,
    convert,
)
from walras.protocol.designs.book import MAX_MARKET_ORDERS, OrderSettings

S = TypeVar("S", bound=OrderSettings)

MAX_SLICES = 10_000
"""An iceberg is at most this many times its display, which bounds the work of one sweep."""

OPTIONS = ("expires", "display", "post_only", "stop", "min_qty", "stp", "ioc", "fok")


class OrderMarket(GuardedMarket[S, OrderGuard]):
    """A design adds `on_order` and `on_amend`, and says where orders wait: `place`, `unplace`.

    `on_order` is `check`, then the design's own refusals, then `accept`, then matching.
    `on_amend` is `check_amend`, then `amend`.
    """

    options: ClassVar[frozenset[str]] = frozenset({"expires"})
    """What an order may use, among `OPTIONS`."""
    replaying = False
    """Whether the trades in hand are a recording's."""

    def __init__(self, settings: S, opened: float = 0.0) -> None:
        super().__init__(settings, opened, OrderGuard)
        self.tick, self.lot = Grid(settings.tick), Grid(settings.lot)
        self.prices, self.quantities = self.tick.numbers, self.lot.numbers
        self.ticks = steps_on(self.tick, "price", signed=settings.negative_prices)
        self.lots = steps_on(self.lot, "quantity")
        self.traders: dict[str, Trader] = defaultdict(Trader)
        self.arrivals = 0
        self._most_orders: int | None = MAX_MARKET_ORDERS
        self._room_until: float = 0
        """The market cannot be full before so many `arrivals`, so no count need be kept."""
        self._unsupported = [option for option in OPTIONS if option not in self.options]
        self._limited = bool(
            settings.max_order_qty
            or settings.max_position
            or not settings.short_selling
            or self.guard
        )

    def limit_orders(self, most: int | None) -> None:
        if most != self._most_orders:
            self._most_orders, self._room_until = most, 0

    def place(self, order: LiveOrder) -> None:
        """Put an order from a snapshot back where it waits. They come in order of priority."""

    def unplace(self, order: LiveOrder) -> None:
        """Take a waiting order out of the design's own structures, since it is being cancelled."""

    def reference_price(self) -> Number | None:
        """The middle of the price band, if anything tells. Asked only under risk controls."""
        return self.guard.reference.get(self.settings.symbol) if self.guard else None

    def likely_price(self, side: Side) -> int | None:
        """Where a new order would first trade, in ticks. Asked only under risk controls."""
        reference = self.reference_price()
        return None if reference is None else int(reference // self.tick.step)

    def band(self) -> Band | None:
        return self.guard.band(self.reference_price()) if self.guard else None

    # An order's life.

    def check(self, account: str, command: Order) -> LiveOrder:
        """The order in ticks and lots. Changes nothing, and raises `Reject` if it breaks a rule."""
        price = None if command.price is None else self.ticks[command.price]
        lots = self.lots[command.qty]
        order = LiveOrder(account, command.id, command.side, lots, price, self.arrivals + 1)
        if (
            command.tif != "gtc"
            or command.post_only
            or command.stp
            or command.expires is not None
            or not (command.display is command.stop is command.min_qty is None)
        ):
            self._check_options(order, command)
        orders = self.traders[account].orders
        if order.id in orders:
            raise Reject("duplicate_id", f"You already have an open order {order.id!r}.")
        if len(orders) >= self.settings.max_open_orders:
            raise Reject("open_order_limit", f"You already have {len(orders)} open orders here.")
        if self.arrivals >= self._room_until:
            self._check_room()
        if self._limited:
            self._check_limits(order, lots, lots)
            self._check_risk(order)
        return order

    def accept(self, order: LiveOrder) -> None:
        """Open an order that has passed every check."""
        self.arrivals = order.arrival
        self.traders[order.account].orders[order.id] = order
        if self._limited:
            self._expose(order, order.lots)
        if order.expires is not None:
            self.timers.set(order.expires, "expiry", order.account, order.id)
        qty = self.quantities[order.lots]
        price = None if order.price is None else self.prices[order.price]
        details = None if order.stop is None else self._details(order)
        self.emit(Accepted, order.account, order.id, order.side, qty, price, details)

    def check_amend(self, account: str, command: Amend) -> tuple[LiveOrder, int | None, int]:
        """The order, with its new price and lots. Changes nothing."""
        order = self.find(account, command.id)
        if command.price is None and command.qty is None and command.more is None:
            raise Reject("bad_amend", "An amendment needs a price, a quantity or both.")
        price = order.price if command.price is None else self.ticks[command.price]
        lots = order.lots if command.qty is None else self.lots[command.qty]
        if command.more is not None:
            if command.qty is not None:
                raise Reject("bad_amend", "An amendment has `qty` or `more`, not both.")
            change = self.lots[abs(command.more)]
            lots = self.lots[self.quantities[lots + (change if command.more > 0 else -change)]]
        if lots > order.lots:
            _check_slices(lots, order.display)
            self._check_limits(order, lots, lots - order.lots)
        if self.guard:
            self._bound_after(order, price, lots)
        return order, price, lots

    def amend(self, order: LiveOrder, price: int | None, lots: int) -> None:
        """Change an order's terms. A new price or a larger size loses its priority."""
        if price != order.price or lots > order.lots:
            self.requeue(order)
        if self._limited:
            bound = self._bound_after(order, price, lots) if price is None else None
            self._expose(order, -order.lots)
            order.price, order.bound = price, bound
            self._expose(order, lots)
        order.price, order.lots = price, lots
        limit = None if price is None else self.prices[price]
        self.emit(Amended, order.account, order.id, self.quantities[lots], limit)

    def requeue(self, order: LiveOrder) -> None:
        """Give an order the lowest priority."""
        self.arrivals = order.arrival = self.arrivals + 1

    def fill(self, order: LiveOrder, lots: int, price: Number, *, maker: bool = False) -> None:
        """Execute one side of a trade. The house can fill an order that it never opened."""
        trader = self.traders[order.account]
        trader.position += lots if order.side == "buy" else -lots
        order.lots -= lots
        if trader.orders.get(order.id) is order:
            if self._limited:
                self._expose(order, -lots)
            if not order.lots:
                del trader.orders[order.id]
                if order.expires is not None:
                    self.timers.cancel("expiry", order.account, order.id)
        qty, left = self.quantities[lots], self.quantities[order.lots]
        rate = self.settings.maker_fee if maker else self.settings.taker_fee
        fee = abs(price) * qty * rate if rate else ZERO
        self.emit(Fill, order.account, order.id, order.side, price, qty, left, fee, maker)

    def trade(self, maker: LiveOrder, taker: LiveOrder, lots: int, price: Number) -> None:
        """Execute both sides of a trade, and publish it."""
        self.fill(maker, lots, price, maker=True)
        self.fill(taker, lots, price)
        self.emit(Trade, price, self.quantities[lots], taker.side, self.replaying)

    def close(self, order: LiveOrder, reason: str) -> None:
        """Cancel what remains of an order that waits nowhere."""
        del self.traders[order.account].orders[order.id]
        if self._limited:
            self._expose(order, -order.lots)
        if order.expires is not None:
            self.timers.cancel("expiry", order.account, order.id)
        self.emit(Cancelled, order.account, order.id, self.quantities[order.lots], reason)
        order.lots = 0

    def withdraw(self, order: LiveOrder, reason: str) -> None:
        """Cancel a waiting order."""
        self.unplace(order)
        self.close(order, reason)

    def cut(self, order: LiveOrder, lots: int, reason: str) -> None:
        """Take lots off a waiting order, or cancel it if it has no more."""
        if order.lots > lots > 0:
            self.shrink(order, order.lots - lots)
        elif lots >= order.lots > 0:
            self.withdraw(order, reason)

    def shrink(self, order: LiveOrder, lots: int) -> None:
        """Reduce an order where it stands, so that it keeps its priority."""
        self.amend(order, order.price, lots)

    def find(self, account: str, order_id: OrderId) -> LiveOrder:
        try:
            return self.traders[account].orders[order_id]
        except KeyError:
            raise Reject("unknown_order", f"You have no open order {order_id!r} here.") from None

    def all_orders(self) -> list[LiveOrder]:
        """Every open order, in order of priority."""
        orders = [order for trader in self.traders.values() for order in trader.orders.values()]
        return sorted(orders, key=lambda order: order.arrival)

    # Commands and timers.

    def on_cancel(self, account: str, command: Cancel) -> None:
        self.withdraw(self.find(account, command.id), "requested")

    def on_reduce(self, account: str, command: Reduce) -> None:
        order = self.find(account, command.id)
        left = order.lots - self.lots[command.qty]
        if left > 0:  # Through the design's own handlers, which may have more to do.
            self.handle(account, Amend(self.name, order.id, qty=self.quantities[left]))
        else:
            self.handle(account, Cancel(self.name, order.id))

    def on_execute(self, account: str, command: Execute) -> None:
        """The aggressor comes as an order, and the design picks whom it meets.

        Hidden trades and auctions are left out, since their other side was never here.
        """
        if command.against is None or command.side is None:
            return
        named = self.traders[account].orders.get(command.against)
        lots, held = self.lots[command.qty], named.lots if named else 0
        self.replaying = True
        try:
            terms = command.id, command.side, command.qty, command.price
            self.handle(account, Order(self.name, *terms, "ioc"))
        finally:
            self.replaying = False
        if named and named.lots and (rest := lots - (held - named.lots)) > 0:
            self.on_reduce(account, Reduce(self.name, named.id, self.quantities[rest]))

    def handle(self, account: str, command: Order | Amend | Cancel) -> None:
        """Carry out a command as part of another."""
        getattr(self, f"on_{command.type}")(account, command)

    def on_cancel_all(self, account: str, command: CancelAll) -> None:
        for order in list(self.traders[account].orders.values()):
            if order.lots:
                self.withdraw(order, "requested")

    def on_expiry_timer(self, account: str, order_id: OrderId) -> None:
        self.withdraw(self.find(account, order_id), "expired")

    def on_grant(self, account: str, command: Grant) -> None:
        lots = self.lot.steps(command.positions.get(self.settings.symbol, ZERO))
        if lots is None:
            raise Reject("bad_qty", f"A position is a multiple of the lot, {self.lot.step}.")
        self.traders[command.to].position += lots
        super().on_grant(account, command)

    def transfer(
        self, account: str, cash: Number, positions: dict[str, Number], reason: str
    ) -> None:
        moved = positions.get(self.settings.symbol, ZERO)
        self.traders[account].position += self.lot.steps(moved) or 0
        super().transfer(account, cash, positions, reason)

    def open_orders(self, account: str) -> list[OpenOrder]:
        return [
            OpenOrder(
                order.id,
                order.side,
                self.quantities[order.lots],
                None if order.price is None else self.prices[order.price],
                self._details(order),
            )
            for order in self.traders[account].orders.values()
        ]

    def save(self) -> State:
        traders = {
            account: (str(trader.position), list(trader.orders.values()))
            for account, trader in sorted(self.traders.items())
            if trader.position or trader.orders
        }
        return super().save() | {"arrivals": self.arrivals, "traders": traders}

    def load(self, state: State) -> None:
        super().load(state)
        self.arrivals = state["arrivals"]
        for account, (position, orders) in state["traders"].items():
            trader = self.traders[account]
            trader.position = int(position)
            for order in convert(orders, list[LiveOrder]):
                trader.orders[order.id] = order
                self._expose(order, order.lots)
        for order in self.all_orders():
            self.place(order)

    # Checks.

    def _check_room(self) -> None:
        held = sum(len(trader.orders) for trader in self.traders.values())
        room = (self._most_orders or math.inf) - held
        if room <= 0:
            raise Reject("market_full", f"{self.name} holds all the open orders that it can.")
        self._room_until = self.arrivals + room

    def _check_options(self, order: LiveOrder, command: Order) -> None:
        for option in self._unsupported:
            if option == command.tif or _is_set(getattr(command, option, None)):
                raise Reject("unsupported", f"A {self.settings.design} market takes no `{option}`.")
        immediate = command.tif in ("ioc", "fok")
        if command.tif == "gtd" and command.expires is None:
            raise Reject("bad_order", "A `gtd` order needs `expires`.")
        if command.expires is not None and (immediate or command.expires <= self.now):
            raise Reject("bad_order", "`expires` must lie ahead, on an order that can wait.")
        if command.post_only and (immediate or command.price is None or command.stop is not None):
            raise Reject("bad_order", "Only a plain limit order can be post-only.")
        order.tif, order.expires = command.tif, command.expires
        order.post_only, order.stp = command.post_only, command.stp
        if command.stop is not None:
            order.stop = self.ticks[command.stop]
        if command.display is not None:
            order.display = self.lots[command.display] if command.display else 0
            _check_slices(order.lots, order.display)
        if command.min_qty is not None:
            order.min_lots = self.lots[command.min_qty]
            if order.min_lots > order.lots:
                raise Reject("bad_qty", "`min_qty` is above the order's quantity.")

    def _expose(self, order: LiveOrder, lots: int) -> None:
        """Count lots as open. Only a market with limits needs to keep this up."""
        self.traders[order.account].open_lots[order.side] += lots
        if self.guard:
            self.guard.commit(order, lots)

    def _check_risk(self, order: LiveOrder, old: LiveOrder | None = None) -> None:
        """Refuse an order that is not open yet, or give it the terms that the controls impose."""
        if self.guard:
            likely = self.likely_price(order.side) if order.stop is None else order.stop
            self.guard.check(order, self.band(), likely, old)
            if not self.settings.self_trades:
                order.stp = order.stp or "maker"

    def _bound_after(self, order: LiveOrder, price: int | None, lots: int) -> int | None:
        """An order's bound once amended. One that moves or grows is checked like a new one."""
        if not self.guard or (price == order.price and lots <= order.lots):
            return order.bound
        amended = copy(order)
        amended.price, amended.lots, amended.bound = price, lots, None
        self._check_risk(amended, order)
        return amended.bound

    def _check_limits(self, order: LiveOrder, lots: int, added: int) -> None:
        """Position limits count open orders as filled, so that no fill can break them."""
        settings, trader = self.settings, self.traders[order.account]
        if settings.max_order_qty and self.quantities[lots] > settings.max_order_qty:
            raise Reject("size_limit", f"An order is at most {settings.max_order_qty} here.")
        reach = SIGN[order.side] * trader.position + trader.open_lots[order.side] + added
        if settings.max_position and self.quantities[reach] > settings.max_position:
            limit = settings.max_position
            raise Reject("position_limit", f"Your orders could take your position past {limit}.")
        if order.side == "sell" and reach > 0 and not settings.short_selling:
            raise Reject("position_limit", "You can sell only what you hold here.")

    def _details(self, order: LiveOrder) -> dict[str, Any] | None:
        return None if order.stop is None else {"stop": str(self.prices[order.stop])}


def _is_set(value: object) -> bool:
    return value is not None and value is not False


def _check_slices(lots: int, display: int | None) -> None:
    if display and lots > display * MAX_SLICES:
        raise Reject("bad_qty", f"An iceberg is at most {MAX_SLICES} times its display.")
