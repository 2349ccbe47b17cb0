"""The traders of Duffie and Zhu (2017), Size Discovery. A buyer's inventory is negative."""

from typing import Annotated

from msgspec import Meta

from walras.clients.bot import Bot
from walras.clients.bots.base import NonNegative, Positive
from walras.clients.equilibrium.seating import take_market
from walras.clients.flow import linear_demand
from walras.clients.terms import on_grid, sole_asset
from walras.protocol import Batch, Event, Fill, Side, Trade
from walras.protocol.designs.flow import FlowSettings
from walras.protocol.designs.workup import LeaveWorkup, WorkupDropOut, WorkupSettings, WorkupStatus
from walras.theory.workup import Auctions, Exit, MultilateralWorkup, Workup, WorkupState


class Holder(Bot):
    """Starts with an unwanted `inventory`. The other parameters are those of `theory.workup`."""

    inventory: float = 1.0
    r: Positive = 0.1
    gamma: Positive = 0.05
    interval: NonNegative = 1.0
    mean_inventory: Positive = 1.0

    def held(self, instrument: str) -> float:
        """Its inventory now."""
        return self.inventory + float(self.position(instrument))


class InventoryTrader(Holder):
    """Works up to its drop-out threshold, and bids its demand schedule in each double auction.

    It plays Proposition 3 in the `workup` markets that it watches, and Proposition 1 in the `flow`
    markets, whose interval then replaces `interval`. The asset is worth `worth` on average.
    `threshold` replaces the equilibrium's, to try a deviation.
    """

    n: Annotated[int, Meta(ge=3)] = 5
    worth: float = 100.0
    threshold: NonNegative | None = None

    def on_start(self) -> None:
        watched = [self.book(name).settings for name in self.watches()]
        self._flows = [each for each in watched if isinstance(each, FlowSettings)]
        if not self._flows and not any(isinstance(each, WorkupSettings) for each in watched):
            raise ValueError("InventoryTrader needs a workup market or a flow market")
        interval = self._flows[0].interval if self._flows else self.interval
        self._auctions = Auctions(self.n, self.r, self.gamma, interval, self.worth)
        self._joined: dict[str, int] = {}
        self._bid()
        for name in self.watches():
            if status := self.book(name).latest(WorkupStatus):
                self._work_up(status)

    def on_event(self, event: Event) -> None:
        if isinstance(event, WorkupStatus):
            self._work_up(event)
        elif isinstance(event, Batch | Fill):
            self._bid()

    def _work_up(self, status: WorkupStatus) -> None:
        market = status.market
        if status.phase == "book":
            self.cancel_all(market)
        elif self._joined.get(market) != status.number:
            self._joined[market] = status.number
            book = self.book(market)
            held = self.held(book.instrument)
            qty = abs(held) - self._threshold(held, float(status.price))
            if qty >= float(book.settings.lot):
                self.order(market, "sell" if held > 0 else "buy", qty, status.price)

    def _threshold(self, held: float, price: float) -> float:
        if self.threshold is not None:
            return self.threshold
        # The proposition covers a limited bias. Beyond it, the trader keeps to its edge.
        limit = Workup(self._auctions, self.mean_inventory).max_bias
        bias = min(max(price - self.worth, -limit), limit)
        thresholds = Workup(self._auctions, self.mean_inventory, bias).thresholds
        return thresholds.seller if held > 0 else thresholds.buyer

    def _bid(self) -> None:
        for settings in self._flows:
            asset = sole_asset(settings)
            held = self.held(asset)
            # A flow order needs a top rate. No auction comes near this one.
            most = round(100 * (abs(held) + self.mean_inventory)) + 1
            price = self._auctions.reservation_price(held)
            self.cancel_all(settings.name)
            for side in linear_demand(asset, slope=self._auctions.slope, price=price, most=most):
                self.send(side.order(settings.name, self.new_id()))


class QueueTrader(Holder):
    """Waits for its turn in a multilateral workup, and plays Proposition 9.

    `place` counts from 0 among the buyers, or among the sellers. It learns the state from public
    trades and drop-outs alone. The market needs a `pause`, in which traders revise their sizes.
    """

    place: Annotated[int, Meta(ge=0)] = 0
    refill: Annotated[float, Meta(ge=0, le=0.999)] = 0.5

    def on_start(self) -> None:
        self._settings = take_market(self, WorkupSettings)
        if not self._settings.pause:
            raise ValueError(f"QueueTrader needs a `pause` in the market {self.market}")
        auctions = Auctions(r=self.r, gamma=self.gamma, interval=self.interval)
        self._game = MultilateralWorkup(auctions, self.mean_inventory, self.refill)
        self._side: Side = "sell" if self.inventory > 0 else "buy"
        self._status: WorkupStatus | None = None
        self._exits: dict[Side, Exit] = {}
        self._traded = False

    def on_event(self, event: Event) -> None:
        if isinstance(event, WorkupStatus):
            self._follow(event)
        elif isinstance(event, Trade):
            self._traded = True
        elif isinstance(event, WorkupDropOut):
            if not self._exits:
                # A buyer and a seller may leave the same state, so it waits to hear of both.
                self.after(self._settings.pause / 2, self._next_state)
            self._exits[event.side] = Exit.AT_THRESHOLD if self._traded else Exit.AT_ONCE

    def _follow(self, status: WorkupStatus) -> None:
        was_open = self._status is not None
        self._status = None if status.phase == "book" else status
        if self._status is None:
            self.cancel_all()
        elif not was_open:
            self._state, self._traded = WorkupState(), False
            self._take_turn()

    def _next_state(self) -> None:
        exits, self._exits, self._traded = self._exits, {}, False
        if self._status:
            buyer, seller = exits.get("buy"), exits.get("sell")
            self._state = self._game.after(self._state, buyer=buyer, seller=seller)
            self._take_turn()

    def _take_turn(self) -> None:
        status, buys = self._status, self._side == "buy"
        if not status or self.place != (status.buyers_out if buys else status.sellers_out):
            return
        thresholds = self._game.thresholds(self._state)
        left = self.held(self.book().instrument) * (-1 if buys else 1)
        wanted = left - (thresholds.buyer if buys else thresholds.seller)
        qty = on_grid(wanted, self._settings.lot, "down")
        if qty <= 0:
            self.send(LeaveWorkup(self.market, self._side))
        elif orders := self.open_orders():
            self.amend(self.market, orders[0].id, qty=qty)
        else:
            self.order(self.market, self._side, qty, status.price)
