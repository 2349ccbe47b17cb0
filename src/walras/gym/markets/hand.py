"""A learner's eyes and hands as a `Bot`: under any design, in virtual time or live."""

import math
from dataclasses import dataclass
from typing import Any

from walras.clients.seat.bot import Bot
from walras.clients.seat.terms import flow_limits, flow_order, sole_asset
from walras.gym.markets.compiled import STAGES, change
from walras.gym.sight import DEPTH, Rows
from walras.kernel.layout import AMEND, CANCEL, ORDER, REDUCE
from walras.protocol import (
    SIGN,
    ZERO,
    Amend,
    Cancelled,
    Event,
    Number,
    OrderId,
    PublicEvent,
    Settings,
    Side,
    number,
)
from walras.protocol.designs.flow import FlowAmend, FlowSettings


@dataclass
class Slot:
    """An order as it was last seen. With `moving`, it is leaving for the other market."""

    market: str = ""
    id: OrderId = 0
    lots: float = 0.0
    price: float = 0.0
    moving: tuple[str, float, float] | None = None


def instrument_of(market: Settings) -> str:
    return sole_asset(market) if isinstance(market, FlowSettings) else market.symbol


class Hand(Bot):
    """It looks at the lit book, which is its own market unless that follows another."""

    def on_start(self) -> None:
        settings = self._settings = self.book().settings
        self.market, self._lit = settings.name, settings.follows or settings.name
        self._instrument = instrument_of(settings)
        self._tick, self._lot = settings.tick, settings.lot
        self._slots: list[Slot] = []
        self._volume = self._flow = ZERO
        self.begin()

    def watches(self) -> list[str]:
        return [self._lit, self.market]

    def on_event(self, event: Event) -> None:
        if isinstance(event, PublicEvent):
            for instrument, _, qty in event.prints(self._instrument):
                if instrument == self._instrument:
                    self._volume += qty
                    self._flow += SIGN.get(getattr(event, "side", None), 0) * qty  # type: ignore[arg-type]
        elif type(event) is Cancelled:
            for slot in self._slots:
                if slot.moving and (slot.market, slot.id) == (event.market, event.id):
                    self._arrive(slot, *slot.moving, float((event.qty or ZERO) / self._lot))

    def begin(self) -> None:
        """Count the position and the cash from what they are now."""
        self._position, self._cash = self.position(self._instrument), self.cash

    def look(self, seen: Any) -> None:
        """Fill in a row of `seen_dtype`."""
        tick, lot, book = self._tick, self._lot, self.book(self._lit)
        self._slots += [Slot() for _ in range(len(seen["working"]) - len(self._slots))]
        markets = dict.fromkeys(self.watches())
        orders = {(name, each.id): each for name in markets for each in self.open_orders(name)}
        own: dict[tuple[Side | None, Number | None], Number] = {}
        for slot in self._slots:
            order, slot.moving = orders.get((slot.market, slot.id)), None
            qty = order.qty or ZERO if order else ZERO
            slot.lots = math.copysign(qty / lot, slot.lots) if qty else 0.0
            if order and order.price is not None:
                slot.price = float(order.price / tick)
                if slot.market == self._lit:
                    own[order.side, order.price] = own.get((order.side, order.price), ZERO) + qty
        seen["prices"], seen["sizes"] = math.nan, 0
        sides: tuple[tuple[Side, Any], ...] = ("buy", book.bids), ("sell", book.asks)
        for row, (side, levels) in enumerate(sides):
            others = [(p, size - own.get((side, p), ZERO)) for p, size in levels(DEPTH + len(own))]
            if shown := [(p / tick, size / lot) for p, size in others if size > 0][:DEPTH]:
                seen["prices"][row, : len(shown)], seen["sizes"][row, : len(shown)] = zip(
                    *shown, strict=True
                )
        last = book.prices.get(self._instrument)
        seen["last"] = math.nan if last is None else last / tick
        seen["volume"], seen["flow"] = self._volume / lot, self._flow / lot
        seen["position"] = (self.position(self._instrument) - self._position) / lot
        seen["cash"] = (self.cash - self._cash) / (tick * lot)
        seen["working"] = [slot.lots for slot in self._slots]
        self._volume = self._flow = ZERO

    def carry_out(self, wishes: Rows) -> None:
        """After `look`. An order elsewhere must be gone before the next, or both might fill."""
        plans = []
        for slot, (lots, price, pooled) in zip(self._slots, wishes.tolist(), strict=True):
            market = self.market if pooled else self._lit
            if slot.lots * lots > 0 and market != slot.market:
                slot.moving, lots = (market, lots, price), 0.0
            plans.append((slot, market, slot.lots, slot.price, lots, price))
        for stage in range(STAGES):
            for slot, market, held, at, lots, price in plans:
                kind, size = change(stage, held, at, lots, price)
                if kind == CANCEL:
                    self.cancel(slot.market, slot.id)
                elif kind == REDUCE:
                    self._reduce(slot, size)
                elif kind == AMEND:
                    self._amend(slot, lots, price, size)
                elif kind == ORDER:
                    self._place(slot, market, lots, price)

    def withdraw(self) -> None:
        for slot in self._slots:
            slot.moving = None
            if slot.market and any(each.id == slot.id for each in self.open_orders(slot.market)):
                self.cancel(slot.market, slot.id)

    def _arrive(self, slot: Slot, market: str, lots: float, price: float, unfilled: float) -> None:
        slot.moving = None
        if (size := abs(lots) - (abs(slot.lots) - unfilled)) > 0:
            self._place(slot, market, math.copysign(size, lots), price)

    def _place(self, slot: Slot, market: str, lots: float, price: float) -> None:
        """In a flow market it may all trade in one batch, at a tick better than its limit."""
        side: Side = "buy" if lots > 0 else "sell"
        slot.market, slot.lots, slot.price, qty = market, lots, price, self._qty(lots)
        if isinstance(self._settings, FlowSettings):
            slot.id, tick = self.new_id(), float(self._tick)
            self.send(flow_order(self._settings, slot.id, side, price * tick, tick, qty, qty, None))
        else:
            slot.id = self.order(market, side, qty, int(price) * self._tick)

    def _reduce(self, slot: Slot, lots: float) -> None:
        if isinstance(self._settings, FlowSettings):
            self.send(FlowAmend(slot.market, slot.id, more=-self._qty(lots)))
        else:
            self.reduce(slot.market, slot.id, self._qty(lots))

    def _amend(self, slot: Slot, lots: float, price: float, growth: float) -> None:
        more, tick, slot.price = self._qty(growth) if growth else None, float(self._tick), price
        if isinstance(self._settings, FlowSettings):
            low, high = flow_limits("buy" if lots > 0 else "sell", price * tick, tick)
            rate = self._qty(lots)
            self.send(FlowAmend(slot.market, slot.id, None, low, high, rate, more=more))
        else:
            self.send(Amend(slot.market, slot.id, int(price) * self._tick, more=more))

    def _qty(self, lots: float) -> Number:
        if isinstance(self._settings, FlowSettings):
            places = self._settings.decimals
            return number(max(round(abs(lots) * float(self._lot), places), 10.0**-places))
        return round(abs(lots)) * self._lot
