"""A trader in the multilateral workup of Duffie and Zhu (2017), section 5."""

from typing import Annotated

from msgspec import Meta

from walras.clients.equilibrium.seating import take_market
from walras.clients.equilibrium.size_discovery import Holder
from walras.clients.seat.terms import on_grid
from walras.protocol import Event, Side, Trade
from walras.protocol.designs.workup import LeaveWorkup, WorkupDropOut, WorkupSettings, WorkupStatus
from walras.theory.workup import Auctions, Exit, MultilateralWorkup, WorkupState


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
        self._game = MultilateralWorkup(auctions, self.mean_inventory, self.refill, self.nash)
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
        wanted = left - self._moved(thresholds.buyer if buys else thresholds.seller)
        qty = on_grid(wanted, self._settings.lot, "down")
        if qty <= 0:
            self.send(LeaveWorkup(self.market, self._side))
        elif orders := self.open_orders():
            self.amend(self.market, orders[0].id, qty=qty)
        else:
            self.order(self.market, self._side, qty, status.price)
