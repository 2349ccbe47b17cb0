"""Continuous matching: the order book, which the workup and specialist designs extend."""

from typing import ClassVar

from walras.matching.allocation import allocate
from walras.matching.ladder import Ladder, Queue, Rung
from walras.matching.market import Reject, State
from walras.matching.order_market import OPTIONS, OrderMarket, S
from walras.matching.orders import LiveOrder
from walras.matching.stops import Stops
from walras.protocol import (
    OPPOSITE,
    SIGN,
    Amend,
    AskQueue,
    Level,
    Number,
    Order,
    QueuePlace,
    Side,
    Triggered,
)
from walras.protocol.designs.book import Allocation


class ContinuousMarket(OrderMarket[S]):
    """An incoming order trades at the prices of the orders that it meets, and the rest waits."""

    options: ClassVar[frozenset[str]] = frozenset(OPTIONS)
    allocation: Allocation = "fifo"

    def __init__(self, settings: S, opened: float = 0.0) -> None:
        super().__init__(settings, opened)
        bids, asks = Ladder(highest_first=True), Ladder(highest_first=False)
        self.sides: dict[Side, Ladder] = {"buy": bids, "sell": asks}
        self.facing: dict[Side, Ladder] = {"buy": asks, "sell": bids}
        self.stops = Stops()
        self.last_price: int | None = None

    # Commands.

    def on_order(self, account: str, command: Order) -> None:
        order = self.check(account, command)
        if order.post_only:
            self.check_passive(order.side, order.price)
        if order.min_lots and order.tif != "ioc":
            raise Reject("bad_order", "In an order book, `min_qty` needs `tif` to be `ioc`.")
        self.accept(order)
        if order.stop is None:
            self.enter(order)
        else:
            self._await_stop(order)
        if self.stops.reached:
            self.release_stops()

    def on_amend(self, account: str, command: Amend) -> None:
        order, price, lots = self.check_amend(account, command)
        if price == order.price and lots <= order.lots:
            self.shrink(order, lots)
            return
        if order.post_only:
            self.check_passive(order.side, price)
        self.unplace(order)
        self.amend(order, price, lots)
        if order.stop is None:
            self.enter(order)
        else:
            self._await_stop(order)
        self.release_stops()

    def on_ask_queue(self, account: str, command: AskQueue) -> None:
        order, ahead = self.find(account, command.id), 0
        if order.price is not None and (rung := self.sides[order.side].rungs.get(order.price)):
            for other in rung.displayed.values():
                if other is order:
                    break
                ahead += other.shown
        self.emit(QueuePlace, account, order.id, self.quantities[ahead])

    def check_passive(self, side: Side, price: int | None) -> None:
        """Refuse a post-only price that would trade at once."""
        best = self.facing[side].best()
        if best and price is not None and SIGN[side] * (price - best.price) >= 0:
            raise Reject("would_trade", "The order is post-only, and would trade at once.")

    # Matching.

    def enter(self, order: LiveOrder) -> None:
        """Match an incoming order, then rest or cancel what is left of it."""
        if order.tif == "fok" or order.min_lots:
            needed = order.min_lots or order.lots
            if self.reachable(order, needed) < needed:
                self.close(order, "killed")
                return
        facing = self.facing[order.side]
        while order.lots and (rung := facing.best()) and order.accepts(rung.price):
            self.take(order, rung)
        if order.lots:
            self.rest(order)

    def rest(self, order: LiveOrder) -> None:
        """Put an order in the book, or cancel it if it is of a kind that cannot wait."""
        if order.price is None or order.tif == "ioc" or order.tif == "fok":
            self.close(order, "unfilled")
            return
        order.shown = order.lots if order.display is None else min(order.display, order.lots)
        rung = self.sides[order.side].add(order, order.price)
        if order.shown:
            self.publish(order.side, rung)

    def take(self, taker: LiveOrder, rung: Rung) -> None:
        """Trade at one price, until the taker or the rung is used up."""
        shown, price = rung.shown, self.prices[rung.price]
        while taker.lots and rung.lots:
            queue = rung.front()
            if self.allocation == "fifo":
                maker = next(iter(queue.values()))
                if taker.stp and maker.account == taker.account:
                    self._prevent_self_trade(taker, [maker])
                else:
                    self.hit(maker, taker, min(maker.shown or maker.lots, taker.lots), rung, price)
            elif taker.stp and (own := self._own_in(queue, taker.account)):
                self._prevent_self_trade(taker, own)
            else:
                total = rung.shown or rung.lots
                makers = rung.largest(taker.lots, total)
                offered = [maker.shown or maker.lots for maker in makers]
                shares = allocate(taker.lots, offered, self.allocation, total)
                for maker, lots in zip(makers, shares, strict=True):
                    if lots:
                        self.hit(maker, taker, lots, rung, price)
        if rung.shown != shown:
            self.publish(OPPOSITE[taker.side], rung)

    def reachable(self, taker: LiveOrder, needed: int) -> int:
        """The lots that an order would get, counted only as far as `needed`."""
        found = 0
        for rung in self.facing[taker.side]:
            if found >= needed or not taker.accepts(rung.price):
                break
            if taker.stp is None:
                found += rung.lots
                continue
            lots, stopped = self._reachable_past_own(taker, rung, needed - found)
            found += lots
            if stopped:
                break
        return found

    def release_stops(self) -> None:
        """Enter the stop orders that trades have reached, oldest first, and those they reach."""
        while reached := self.stops.reached:
            self.stops.reached = []
            for order in sorted(reached, key=lambda order: order.arrival):
                order.stop = None
                self.requeue(order)
                self.emit(Triggered, order.account, order.id)
                self.enter(order)

    def note_trade(self, price: int) -> None:
        """Record the last price, and mark the stop orders that it reaches."""
        self.last_price = price
        if self.stops.count:
            self.stops.see_trade(price)

    def publish(self, side: Side, rung: Rung) -> None:
        self.emit(Level, side, self.prices[rung.price], self.quantities[rung.shown])

    # What the risk controls go by.

    def reference_price(self) -> Number | None:
        """Before the first trade it is the midpoint, if the quotes lie within a band around it."""
        if (reference := super().reference_price()) is not None:
            return reference
        bid, ask, share = self._quote("buy"), self._quote("sell"), self.settings.price_band
        if bid is None or ask is None or share is None or ask - bid > share * abs(bid + ask):
            return None
        return (self.prices[bid] + self.prices[ask]) / 2

    def likely_price(self, side: Side) -> int | None:
        quote = self._quote(OPPOSITE[side])
        return super().likely_price(side) if quote is None else quote

    def _quote(self, side: Side) -> int | None:
        """The best displayed price. A refusal must not give a hidden order away."""
        return next((rung.price for rung in self.sides[side] if rung.shown), None)

    # Where orders wait.

    def place(self, order: LiveOrder) -> None:
        if order.stop is not None:
            self.stops.add(order)
        elif order.price is not None:
            self.sides[order.side].add(order, order.price)

    def unplace(self, order: LiveOrder) -> None:
        if order.stop is not None:
            self.stops.remove(order)
        elif order.price is not None:
            rung = self.sides[order.side].remove(order, order.price)
            if order.shown:
                self.publish(order.side, rung)

    def shrink(self, order: LiveOrder, lots: int) -> None:
        cut = order.lots - lots
        self.amend(order, order.price, lots)
        if order.stop is not None:
            self.stops.resize(order, -cut)
        elif order.price is not None:
            rung = self.sides[order.side].rungs[order.price]
            rung.lots -= cut
            if order.shown > lots:
                rung.shown -= order.shown - lots
                order.shown = lots
                self.publish(order.side, rung)

    def lift(self, side: Side, price: int) -> list[LiveOrder]:
        """Take the orders of one side that accept `price` out of the book. They stay open."""
        ladder, lifted = self.sides[side], []
        while (rung := ladder.best()) and SIGN[side] * (rung.price - price) >= 0:
            displayed = rung.shown
            for order in [*rung.displayed.values(), *(rung.hidden or Queue()).values()]:
                ladder.remove(order, rung.price)
                lifted.append(order)
            if displayed:
                self.publish(side, rung)
        return lifted

    def save(self) -> State:
        return super().save() | {"last_price": self.last_price}

    def load(self, state: State) -> None:
        super().load(state)
        self.last_price = state["last_price"]

    def hit(self, maker: LiveOrder, taker: LiveOrder, lots: int, rung: Rung, price: Number) -> None:
        """Trade with one resting order. An iceberg's next slice joins the back of the queue."""
        ladder = self.sides[maker.side]
        leaves = lots == (maker.shown or maker.lots)
        if leaves:
            ladder.remove(maker, rung.price)
        else:
            rung.lots -= lots
            if maker.shown:
                maker.shown -= lots
                rung.shown -= lots
        self.trade(maker, taker, lots, price)
        if leaves and maker.lots and maker.display:
            self.requeue(maker)
            maker.shown = min(maker.display, maker.lots)
            ladder.add(maker, rung.price)
        self.note_trade(rung.price)

    def _own_in(self, queue: Queue, account: str) -> list[LiveOrder]:
        """An account's orders in a queue, found from whichever list is shorter."""
        orders = self.traders[account].orders
        if len(queue) <= len(orders):
            return [order for order in queue.values() if order.account == account]
        own = (order for order in orders.values() if queue.get(order.arrival) is order)
        return sorted(own, key=lambda order: order.arrival)

    def _prevent_self_trade(self, taker: LiveOrder, own: list[LiveOrder]) -> None:
        if taker.stp != "taker":
            for maker in own:
                assert maker.price is not None
                self.sides[maker.side].remove(maker, maker.price)
                self.close(maker, "self_trade")
        if taker.stp != "maker":
            self.close(taker, "self_trade")

    def _reachable_past_own(self, taker: LiveOrder, rung: Rung, needed: int) -> tuple[int, bool]:
        """The lots at a rung that are others', and whether an own order would stop the taker."""
        found = 0
        for queue in (rung.displayed, rung.hidden or Queue()):
            ahead, reserve = 0, 0  # An iceberg's reserve comes round behind the whole queue.
            for maker in queue.values():
                if maker.account != taker.account:
                    ahead += maker.shown or maker.lots
                    reserve += maker.lots - (maker.shown or maker.lots)
                elif taker.stp != "maker":
                    return found + (ahead if self.allocation == "fifo" else 0), True
                if found + ahead >= needed and self.allocation == "fifo":
                    return needed, False
            found += ahead + reserve
        return found, False

    def _await_stop(self, order: LiveOrder) -> None:
        self.stops.add(order)
        if self.last_price is not None:
            self.stops.see_trade(self.last_price)
