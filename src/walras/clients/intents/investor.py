"""The trader that needs to buy or sell."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated

from msgspec import Meta

from walras.clients.intents.intents import USUAL, Need, Tactics
from walras.clients.intents.traders import Choices, IntentTrader, for_dialect
from walras.clients.seat.bounds import NonNegative, Positive, Rate, Share
from walras.clients.seat.strategist import Payoff, Takings
from walras.protocol import SIGN, Cancelled, Event, Fill, OrderId, Rejected, Settings, Side
from walras.protocol.designs.flow import FlowFills

_BY_A_CONTROL = ("self_trade", "credit_limit", "price_band")
"""Sent again at once, such an order would go the same way, or take another need's with it."""


class Investor(IntentTrader):
    """Needs to buy or sell `rate` times a second, each time within `patience` seconds.

    A need's size and premium are exponential, with the means `size` and `premium`. A unit that
    waits all of `patience` loses the share `impatience` of its premium.

    The rest are its tactics. Its limit is the value, as it stood when the need came or with
    `chase` as it stands, plus the premium. In `steps` it goes from giving up the share `opening`
    of the premium to giving up `closing`. It gives up `bargain` for a price that its size cannot
    move, and spends the share `wait` of its steps in a pool or in sessions. A flow order trades
    at `pace` times the rate that would finish in time, and fades to nothing over the share
    `taper` of the way from the present step's price to the last's.
    """

    rate: Rate = 0.1
    size: Positive = 50.0
    premium: Positive = 0.15
    patience: Positive = 10.0
    steps: Annotated[int, Meta(ge=1, le=1000)] = 5
    impatience: NonNegative = 0.2
    chase: bool = False
    opening: float = USUAL.opening
    closing: float = USUAL.closing
    bargain: Share = USUAL.bargain
    wait: Share = USUAL.wait
    pace: Positive = USUAL.pace
    taper: Share = USUAL.taper

    def __init__(self, **parameters: object) -> None:
        super().__init__(**parameters)
        self.need_listeners: list[Callable[[Need], object]] = []
        self._needs: list[Need] = []
        self._wanted = self._realised = self._waited = 0.0
        self._is_done = False

    def choices(self, market: Settings) -> Choices:
        return {
            "opening": (-0.1, 0.0, 0.1, 0.25, 0.5),
            "closing": (0.1, 0.25, 0.5, 0.75, 1.0),
            "steps": (2, 5, 10),
            "chase": (False, True),
        } | for_dialect(
            market,
            bargain=(0.1, 0.25, 0.5, 1.0),
            wait=(0.0, 0.25, 0.5, 0.75, 1.0),
            pace=(1.0, 2.0, 4.0, 10.0),
            taper=(0.0, 0.5, 1.0),
        )

    def wind_down(self) -> float:
        self._is_done = True
        return self.patience

    def payoff(self, takings: Takings) -> Payoff:
        delay = self.impatience * self._waited / self.patience
        return Payoff(takings.gain + self._realised, delay=delay)

    def potential(self) -> float:
        return self._wanted

    def on_start(self) -> None:
        super().on_start()
        self.every(1 / self.rate, self._draw_need, poisson=True)

    def pursue(self, side: Side, qty: float, premium: float) -> Need:
        """Take on a need."""
        limit = self.fair_value() + SIGN[side] * (math.inf if self.chase else premium)
        tactics = Tactics(*(getattr(self, name) for name in Tactics._fields))
        need = Need(side, qty, premium, limit, self.now, self.now + self.patience, tactics=tactics)
        self._wanted += qty * premium
        self._needs.append(need)
        for listener in self.need_listeners:
            listener(need)
        self._step(need, 0)
        return need

    def on_value(self, instrument: str, value: float) -> None:
        if instrument == self.dialect.instrument:
            self._work(*self._needs)

    def on_event(self, event: Event) -> None:
        if not self._needs:
            return
        if self.dialect.is_cue(event):
            self._work(*self._needs)
        for order_id, qty, is_gone in _outcomes(event):
            for need in self._needs:
                if need.working and need.working.id == order_id:
                    need.filled += qty
                    need.waited += qty * (event.t - need.start)
                    self._realised += qty * need.premium
                    self._waited += qty * need.premium * (event.t - need.start)
                    if is_gone:
                        need.working = None
                        if isinstance(event, Cancelled) and event.reason not in _BY_A_CONTROL:
                            self.after(0, partial(self._work, need))

    def _draw_need(self) -> None:
        """These are its only draws, so its needs are the same under every design."""
        if self._is_done:
            return
        side: Side = "buy" if self.rng.random() < 0.5 else "sell"
        lot = float(self.book().settings.lot)
        lots = max(round(self.rng.expovariate(1 / self.size) / lot), 1)
        self.pursue(side, lots * lot, self.rng.expovariate(1 / self.premium))

    def _step(self, need: Need, step: int) -> None:
        need.urgency = step / (self.steps - 1) if self.steps > 1 else 1.0
        self._needs = [each for each in self._needs if each.working or self._has_time(each)]
        self._work(need)
        if step + 1 < self.steps and need.left > 0:
            self.after(self.patience / self.steps, partial(self._step, need, step + 1))

    def _has_time(self, need: Need) -> bool:
        """An order sent in the last moments would arrive already expired."""
        return need.left > 0 and self.now < need.deadline - self.patience / self.steps / 4

    def _work(self, *needs: Need) -> None:
        if needs and not self.halted:
            value = self.fair_value()
            for need in filter(self._has_time, needs):
                self.dialect.work(need, value)


def _outcomes(event: Event) -> Iterator[tuple[OrderId | None, float, bool]]:
    """What an event did to orders: (id, how much of it filled, whether it is gone)."""
    if isinstance(event, Fill):
        yield event.id, float(event.qty), not event.left
    elif isinstance(event, FlowFills):
        for order_id, qty, left in zip(event.ids, event.qtys, event.left, strict=True):
            yield order_id, float(qty), left == "0"
    elif isinstance(event, Cancelled) or (
        isinstance(event, Rejected) and event.command in ("order", "flow_order")
    ):
        yield event.id, 0.0, True
