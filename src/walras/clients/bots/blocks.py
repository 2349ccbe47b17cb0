"""Traders with an unwanted inventory, for the size-discovery designs (Duffie and Zhu, 2017)."""

from functools import partial

from walras.clients.bots.base import PacedBot
from walras.clients.population.kinds import stock
from walras.clients.seat.bounds import NonNegative, Positive, Rate, Share
from walras.protocol import Event, Number, Side
from walras.protocol.designs.session import SessionStatus
from walras.protocol.designs.workup import WorkupStatus


class BlockTrader(PacedBot):
    """Each shock gives it a new ideal position, long or short by `size` on average.

    It trades all but `threshold` of the difference, the paper's M.
    """

    rate: Rate = 0.2
    size: Positive = 100.0
    threshold: NonNegative = 0.0

    def on_start(self) -> None:
        super().on_start()
        self.act()

    def act(self) -> None:
        size = min(self.rng.expovariate(1 / self.size), self.max_position)
        self._ideal = self.rng.choice((-1, 1)) * size

    def lay_off(self, price: Number | None = None, min_share: float = 0.0) -> None:
        """Send one order for what it wants to trade, in place of any that it has."""
        self.stand_down()
        inventory = float(self.position()) - self._ideal
        qty, lot = abs(inventory) - self.threshold, float(self.book().settings.lot)
        if qty >= lot and not self.book().halted:
            least = min(qty * min_share, qty - lot)
            side: Side = "sell" if inventory > 0 else "buy"
            self.order(self.market, side, qty, price, min_qty=least if least >= lot else None)

    def stand_down(self) -> None:
        if self.open_orders():
            self.cancel_all()


@stock("workup")
class WorkupTrader(BlockTrader):
    """Joins each workup after about `delay` seconds, and leaves when it ends.

    It never opens one, so the market needs other traders for that.
    """

    threshold: NonNegative = 30.0
    delay: Positive = 0.5

    def on_start(self) -> None:
        self._seen = 0
        super().on_start()

    def on_event(self, event: Event) -> None:
        if not isinstance(event, WorkupStatus):
            return
        if event.phase == "book":
            self.stand_down()
        elif event.number != self._seen:
            self._seen = event.number
            self.after(self.rng.expovariate(1 / self.delay), partial(self._join, event.number))

    def _join(self, number: int) -> None:
        status = self.book().latest(WorkupStatus)
        if status and status.number == number and status.phase != "book":
            self.lay_off(status.price)


@stock("session")
class SessionTrader(BlockTrader):
    """Enters each matching session as it opens."""

    def on_event(self, event: Event) -> None:
        if isinstance(event, SessionStatus) and event.open:
            self.lay_off()


@stock("dark")
class DarkTrader(BlockTrader):
    """Rests one block in a midpoint pool, and takes no fill below `min_share` of it."""

    min_share: Share = 0.1

    def act(self) -> None:
        super().act()
        self.lay_off(min_share=self.min_share)
