"""`book`: the continuous limit order book."""

from walras.matching.continuous import ContinuousMarket
from walras.matching.orders import LiveOrder
from walras.matching.recorded import ReplayingMarket
from walras.matching.registry import design
from walras.protocol import Accepted, Cancel, Cancelled, Level, Order
from walras.protocol.designs.book import BookSettings


@design(BookSettings)
class OrderBook(ReplayingMarket[BookSettings]):
    """Price first, then displayed before hidden, then time or pro rata.

    Nine in ten real messages add a plain order that rests, or cancel one. Those two cases are
    written out flat here, because calls are most of their cost. They give exactly the events of
    the general path, to which everything else goes.
    """

    def __init__(self, settings: BookSettings, opened: float = 0.0) -> None:
        super().__init__(settings, opened)
        self.allocation = settings.allocation

    def on_order(self, account: str, command: Order) -> None:
        orders, side, order_id = self.traders[account].orders, command.side, command.id
        if (
            command.price is None
            or command.tif != "gtc"
            or command.post_only
            or command.expires is not None
            or not (command.display is command.stop is command.min_qty is None)
            or self._limited
            or order_id in orders
            or len(orders) >= self.settings.max_open_orders
            or self.arrivals >= self._room_until
        ):
            return ContinuousMarket.on_order(self, account, command)
        ticks, lots = self.ticks[command.price], self.lots[command.qty]
        best = self.facing[side].best()
        if best and (ticks >= best.price if side == "buy" else ticks <= best.price):
            return ContinuousMarket.on_order(self, account, command)

        self.arrivals = arrival = self.arrivals + 1
        order = orders[order_id] = LiveOrder(
            account, order_id, side, lots, ticks, arrival, "gtc", lots
        )
        if command.stp:
            order.stp = command.stp
        rung = self.sides[side].add(order, ticks)
        name, now, price, quantities = self.name, self.now, self.prices[ticks], self.quantities
        self.seq = seq = self.seq + 2
        self.events = [
            Accepted(name, seq - 1, now, account, order_id, side, quantities[lots], price),
            Level(name, seq, now, side, price, quantities[rung.shown]),
        ]
        return None

    def on_cancel(self, account: str, command: Cancel) -> None:
        orders = self.traders[account].orders
        order = orders.get(command.id)
        if not (order and order.shown and order.price and order.expires is None) or self._limited:
            return ContinuousMarket.on_cancel(self, account, command)

        side, lots, ticks = order.side, order.lots, order.price
        del orders[order.id]
        rung = self.sides[side].remove(order, ticks)
        name, now, quantities = self.name, self.now, self.quantities
        self.seq = seq = self.seq + 2
        self.events = [
            Level(name, seq - 1, now, side, self.prices[ticks], quantities[rung.shown]),
            Cancelled(name, seq, now, account, order.id, quantities[lots], "requested"),
        ]
        return None
