"""A dealer in credit-event auctions."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from msgspec import Meta

from walras.clients.population.kinds import stock
from walras.clients.seat.bot import Bot
from walras.clients.seat.bounds import NonNegative, Positive, Share
from walras.clients.seat.terms import on_grid
from walras.protocol import OPPOSITE, Book, Event, Number, Side
from walras.protocol.designs.cds import (
    CdsGetRole,
    CdsInitial,
    CdsQuote,
    CdsRequest,
    CdsRole,
    CdsStage,
)


@stock("cds_dealer")
class CdsDealer(Bot):
    """Quotes and makes a request in stage one, and sends a ladder of limit orders in stage two.

    In each auction it sees the bond's fundamental value, or else `price`, with an error of
    `noise` points. It asks to settle a random part of its CDS position physically. Where the
    terms give no positions, it draws one of up to `exposure` quotation amounts either way.

    Its ladder has `levels` orders `step` points apart, for about `appetite` times the open
    interest in all. It acts within the first `delay` of a stage's time.
    """

    price: NonNegative = 40.0
    noise: NonNegative = 1.0
    spread: Positive = 2.0
    exposure: NonNegative = 10.0
    levels: Annotated[int, Meta(ge=0, le=100)] = 4
    step: Positive = 0.5
    appetite: Positive = 0.5
    delay: Share = 0.3

    def on_start(self) -> None:
        self.market = self.book().market
        self._seen: CdsStage | None = None
        self._errors: dict[int, float] = {}
        self.on_book(self.book())

    def on_book(self, book: Book) -> None:
        stage = book.latest(CdsStage)
        if stage is None or stage == self._seen:
            return
        self._seen = stage
        if stage.stage == "one":
            self._soon(stage, partial(self.send, CdsGetRole(self.market)))
        elif stage.stage == "two":
            self._soon(stage, partial(self._send_ladders, stage))

    def on_event(self, event: Event) -> None:
        stage = self._seen
        if isinstance(event, CdsRole) and stage and stage.stage == "one" and not self.open_orders():
            if event.dealer:
                self._quote(stage)
            self._request(stage, event.position)

    def _soon(self, stage: CdsStage, act: Callable[[], None]) -> None:
        """Act at a random moment, unless the auction has moved on by then."""
        if stage.deadline is not None and stage.deadline > self.now:
            wait = self.rng.random() * self.delay * (stage.deadline - self.now)
            self.after(wait, partial(self._act_in, stage, act))

    def _act_in(self, stage: CdsStage, act: Callable[[], None]) -> None:
        if self._seen is stage:
            act()

    def _estimate(self, stage: CdsStage) -> float:
        if stage.number not in self._errors:
            self._errors = {stage.number: self.rng.gauss(0, self.noise)}
        value = self.value()  # Per unit of face, like the market's last price.
        price = self.price if value is None else 100 * value
        return max(price + self._errors[stage.number], 0.0)

    def _quote(self, stage: CdsStage) -> None:
        tick, widest = self.book().settings.tick, stage.terms.max_spread
        wanted = self.spread if widest is None else min(self.spread, float(widest))
        spread = max(on_grid(wanted, tick, "down"), tick)
        bid = on_grid(max(self._estimate(stage) - float(spread) / 2, 0.0), tick, "nearest")
        self.send(CdsQuote(self.market, self.new_id(), bid, bid + spread))

    def _request(self, stage: CdsStage, position: Number | None) -> None:
        if position is None:
            position = stage.terms.quotation_amount * self.exposure * self.rng.choice((-1, 1))
        qty = on_grid(float(abs(position)) * self.rng.random(), self.book().settings.lot, "down")
        if qty:
            side: Side = "sell" if position > 0 else "buy"
            self.send(CdsRequest(self.market, self.new_id(), side, qty))

    def _send_ladders(self, stage: CdsStage) -> None:
        book = self.book()
        initial = book.latest(CdsInitial)
        priced = [order for order in self.open_orders() if order.price is not None]
        kinds = [(order.details or {}).get("kind", "limit") for order in priced]
        if initial is None or "limit" in kinds:  # It has been here before a halt or a restart.
            return
        estimate, lot = self._estimate(stage), float(book.settings.lot)
        total = self.appetite * float(max(abs(initial.open_interest), stage.terms.quotation_amount))
        requested = {order.side for order in self.open_orders() if order.price is None}
        for side in stage.sides:
            if OPPOSITE[side] in requested and not getattr(book.settings, "self_trades", True):
                continue
            for level in range(self.levels):
                margin = (level + self.rng.random()) * self.step
                limit = estimate - margin if side == "buy" else estimate + margin
                size = total / self.levels * self.rng.uniform(0.5, 1.5)
                self.order(self.market, side, max(size, lot), max(limit, 0.0))
