"""Crowds in a flow market, which takes none of their orders as they are."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from walras.clients.seat.bot import Bot
from walras.clients.seat.terms import flow_order, on_grid, sole_asset
from walras.kernel import Crowd
from walras.kernel.adapter import Adapter
from walras.kernel.crowd import groups_of
from walras.protocol import (
    OPPOSITE,
    SIGN,
    ZERO,
    Accepted,
    Amend,
    Batch,
    Cancel,
    CancelAll,
    Cancelled,
    Command,
    Event,
    Execute,
    Fill,
    Number,
    Order,
    OrderId,
    Reduce,
    Rejected,
    Side,
    Trade,
)
from walras.protocol.designs.book import BookSettings
from walras.protocol.designs.flow import FlowFills, FlowSettings

_MARKET_ORDER_TICKS = 100


@dataclass
class Standing:
    """A member's order, and what is `left` of it."""

    account: str
    id: OrderId
    side: Side
    price: Number
    left: Number
    expires: float | None


class Interpreter(Bot):
    """Each order becomes a flow order that may all trade in one batch at its limit, and not at all
    a tick beyond. One that would not wait lasts a batch. Seat it with no latency.
    """

    def __init__(self, market: str, crowds: Mapping[str, Crowd], seed: int) -> None:
        super().__init__(market=market)
        self._crowds, self._seed = crowds, seed
        self._standing: dict[OrderId, Standing] = {}
        self._ids: dict[tuple[str, OrderId], OrderId] = {}

    def on_start(self) -> None:
        settings = self.book().settings
        assert isinstance(settings, FlowSettings)
        self._settings, self._asset = settings, sole_asset(settings)
        self._adapter, tick, lot = Adapter.at(self.now), settings.tick, settings.lot
        book = BookSettings(name=self.market, instrument=self._asset, tick=tick, lot=lot)
        for name, crowd in self._crowds.items():
            for group in groups_of(crowd, name, book, self.now, self._seed):
                self._adapter.add(book, group, self.now)
        self._show(settings.assets[self._asset], ZERO)
        if (value := self.value(self._asset)) is not None:
            self.on_value(self._asset, value)
        self._wake()

    def on_value(self, instrument: str, value: float) -> None:
        self._adapter.kernel.set_value(instrument, value)

    def on_batch(self, batch: Batch) -> None:
        for asset, price, volume in batch.prints(self._asset):
            if asset == self._asset:
                self._show(price, volume)

    def on_flow_fills(self, report: FlowFills) -> None:
        """Members count in whole lots."""
        lot, price = self._settings.lot, self.book().prices[self._asset]
        for id, text in zip(report.ids, report.left, strict=True):
            if order := self._standing.get(id):
                before, order.left = on_grid(order.left, lot, "up"), Number(text or 0)
                left = on_grid(order.left, lot, "up")
                terms = order.side, price, before - left, left, ZERO, True
                self._tell(Fill, order, *terms)
                if not left:
                    self._drop(id)

    def on_event(self, event: Event) -> None:
        if isinstance(event, Cancelled | Rejected) and event.id is not None:
            self._drop(event.id)

    def on_rejected(self, rejected: Rejected) -> None:
        """As in any design, a member hears nothing of it."""

    def _wake(self) -> None:
        for _, account, command in self._adapter.commands(self.now):
            if command is not None:
                self._translate(account, command)
        if self._adapter.kernel.due < math.inf:
            self._seat.call_at(self._adapter.kernel.due, self._wake)

    def _translate(self, account: str, command: Command) -> None:
        """A recorded trade is two orders for one batch. A halt is passed over."""
        brief = self.now + self._settings.interval
        if isinstance(command, Order):
            price, waits = command.price, command.tif in ("gtc", "gtd")
            if price is None:
                reach = SIGN[command.side] * _MARKET_ORDER_TICKS * self._settings.tick
                price, waits = self.book().prices[self._asset] + reach, False
            expires = command.expires if waits else brief
            self._place(Standing(account, command.id, command.side, price, command.qty, expires))
        elif isinstance(command, Execute) and command.side and command.against is not None:
            self._change(account, command.against, None, -command.qty)
            for id, side in (
                (command.id, command.side),
                (-int(command.id), OPPOSITE[command.side]),
            ):
                self._place(Standing(account, id, side, command.price, command.qty, brief))
        elif isinstance(command, Reduce):
            self._change(account, command.id, None, -command.qty)
        elif isinstance(command, Amend):
            self._change(account, command.id, command.price, command.more or ZERO, command.qty)
        elif isinstance(command, Cancel):
            self._withdraw(account, command.id)
        elif isinstance(command, CancelAll):
            for key in [key for key in self._ids if key[0] == account]:
                self._withdraw(*key)

    def _change(
        self,
        account: str,
        id: OrderId,
        price: Number | None,
        more: Number,
        qty: Number | None = None,
    ) -> None:
        """A flow market has no queue, so a new order is as good as the old."""
        if order := self._withdraw(account, id):
            order.price = order.price if price is None else price
            order.left = (qty or order.left) + more
            if order.left > 0:
                self._place(order)

    def _place(self, order: Standing) -> None:
        id = self._ids[order.account, order.id] = self.new_id()
        self._standing[id], tick = order, self._settings.tick
        worst, qty = float(order.price + SIGN[order.side] * tick), order.left
        terms = order.side, worst, float(tick), qty, qty, order.expires
        self.send(flow_order(self._settings, id, *terms))
        self._tell(Accepted, order, order.side, on_grid(qty, self._settings.lot, "up"), order.price)

    def _withdraw(self, account: str, id: OrderId) -> Standing | None:
        if (own := self._ids.get((account, id))) is None:
            return None
        self.cancel(self.market, own)
        return self._drop(own)

    def _drop(self, id: OrderId) -> Standing | None:
        if order := self._standing.pop(id, None):
            del self._ids[order.account, order.id]
            self._tell(Cancelled, order, ZERO, "requested")
        return order

    def _tell(self, kind: Any, order: Standing, *terms: object) -> None:
        self._adapter.follow([kind(self.market, 0, self.now, order.account, order.id, *terms)])

    def _show(self, price: Number, volume: Number) -> None:
        tick, lot = self._settings.tick, self._settings.lot
        trade = on_grid(price, tick, "nearest"), on_grid(volume, lot, "nearest")
        self._adapter.follow([Trade(self.market, 0, self.now, *trade)])
