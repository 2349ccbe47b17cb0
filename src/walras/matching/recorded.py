"""A recorded trade, played into a book that may hold orders which the venue never saw."""

import math
from collections.abc import Iterable
from itertools import chain, takewhile

from walras.matching.continuous import ContinuousMarket
from walras.matching.ladder import Rung
from walras.matching.market import Reject
from walras.matching.order_market import S
from walras.matching.orders import LiveOrder
from walras.protocol import OPPOSITE, SIGN, Execute, Number, Order, Side, Trade


class ReplayingMarket(ContinuousMarket[S]):
    """The sender's orders are the venue's, so of those only the one that is named may trade."""

    def on_execute(self, account: str, command: Execute) -> None:
        if self.allocation != "fifo":
            return super().on_execute(account, command)
        price = command.price
        side = command.side or self._side_reached(price)
        limit = self.prices[(math.floor if side == "buy" else math.ceil)(price / self.tick.step)]
        taker = self.check(account, Order(self.name, command.id, side, command.qty, limit, "ioc"))
        named = self._named(account, command)
        lots, held = taker.lots, named.lots if named else 0
        self.replaying = True
        for rung in list(takewhile(lambda rung: taker.accepts(rung.price), self.facing[side])):
            if command.side or self.prices[rung.price] != price:
                self._pass_through(taker, rung, named, command)
        self.replaying = False
        if named:
            self.cut(named, lots - (held - named.lots), "executed")
        elif command.against is None and taker.lots and not self._is_bettered(account, price):
            self._meet_unseen(taker, command)
            self.note_trade(self.ticks[limit])
        return self.release_stops()

    def _meet_unseen(self, taker: LiveOrder, command: Execute) -> None:
        """The sender stands in for the order that the recording does not show."""
        lots = taker.lots
        unseen = LiveOrder(taker.account, taker.id, OPPOSITE[taker.side], lots, None, 0)
        self.fill(unseen, lots, command.price, maker=True)
        self.fill(taker, lots, command.price)
        self.emit(Trade, command.price, self.quantities[lots], command.side, True)

    def _side_reached(self, price: Number) -> Side:
        """The side that an auction at `price` would take against the book."""
        best = self.sides["buy"].best()
        return "sell" if best and self.prices[best.price] > price else "buy"

    def _named(self, account: str, command: Execute) -> LiveOrder | None:
        if command.against is None:
            return None
        named = self.traders[account].orders.get(command.against)
        if named and (
            named.stop is not None
            or named.price is None
            or command.side != OPPOSITE[named.side]
            or command.price != self.prices[named.price]
        ):
            raise Reject("bad_order", "`against` must rest on the other side, at that price.")
        return named

    def _pass_through(
        self, taker: LiveOrder, rung: Rung, named: LiveOrder | None, command: Execute
    ) -> None:
        shown, price = rung.shown, self.prices[rung.price]
        while reached := _reached(taker, rung, named, at_price=price == command.price):
            for maker in reached:
                lots = min(maker.shown or maker.lots, taker.lots)
                self.hit(maker, taker, lots, rung, price if command.side else command.price)
        if rung.shown != shown:
            self.publish(OPPOSITE[taker.side], rung)

    def _is_bettered(self, account: str, price: Number) -> bool:
        """Whether another's order offers more, so that no trade could have had this price."""
        for side, ladder in self.sides.items():
            for rung in ladder:
                if SIGN[side] * (self.prices[rung.price] - price) <= 0:
                    break
                if any(order.account != account for order in _queue(rung)):
                    return True
        return False


def _reached(
    taker: LiveOrder, rung: Rung, named: LiveOrder | None, *, at_price: bool
) -> list[LiveOrder]:
    """The orders to trade with next. At the trade's price it goes no further than the venue's."""
    reached, lots = [], taker.lots
    for maker in _queue(rung):
        if lots <= 0:
            break
        if maker.account != taker.account or maker is named:
            reached.append(maker)
            lots = 0 if maker is named else lots - (maker.shown or maker.lots)
        elif at_price and not (named and named.lots):
            break
    return reached


def _queue(rung: Rung) -> Iterable[LiveOrder]:
    return chain(rung.displayed.values(), rung.hidden.values() if rung.hidden else ())
