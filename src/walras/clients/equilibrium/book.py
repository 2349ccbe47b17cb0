"""The traders of Rosu (2005), A Dynamic Model of the Limit Order Book.

They count the units in the book to know the state, so they need a market to themselves, with a
fine tick and room beyond `low` and `high`.
"""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta

from walras.clients.equilibrium.seating import take_market
from walras.clients.seat.bot import Bot, Timer
from walras.clients.seat.bounds import NonNegative, Positive, Rate
from walras.clients.seat.terms import on_grid
from walras.protocol import Book, Cancelled, Event, Fill, Number, OrderId, Rejected, Side
from walras.protocol.designs.book import BookSettings

if TYPE_CHECKING:
    from walras.clients.equilibrium.book_plans import Plan


class Patient(Bot):
    """Waits on one `side`. The other parameters are those of `theory.book`.

    With two `sides`, other bots play the other, and `impatient` may be 0: the homogeneous case.
    """

    side: Side = "sell"
    sides: Literal[1, 2] = 1
    high: float = 101.0
    low: float = 100.0
    waiting_cost: Positive = 0.09
    patient: Positive = 1.0
    impatient: NonNegative = 1.0
    larger: tuple[Positive, ...] = ()

    def on_start(self) -> None:
        from walras.clients.equilibrium.book_plans import plan_for
        from walras.theory.book import Market

        self._tick = take_market(self, BookSettings).tick
        rates = self.patient, self.impatient, self.larger
        market = Market(self.high, self.low, self.waiting_cost, *rates)
        self._plan_for = partial(plan_for, market, self.sides)
        self._plan_for(1, 0)  # Solve before anyone arrives, since that can take seconds.

    def _as_seller(self, price: float) -> float:
        """A buyer's prices mirror a seller's, so this also turns a seller's price back."""
        return price if self.side == "sell" else self.high + self.low - price

    def _acceptable(self, plan: "Plan", facing: list[tuple[Number, Number]]) -> float | None:
        """The other side's best price, if taking it is as good as waiting."""
        if not facing:
            return None
        offered = self._as_seller(float(facing[0][0]))
        # Each side rounds the same value to the tick for itself.
        return offered if offered >= plan.value - 1.5 * float(self._tick) else None


class PatientTraders(Patient):
    """All of one side's patient traders, who arrive at random and each keep an order for one unit.

    The newest stands in front. `waiting` of them are there at the start, and with `arrivals` off
    no more come. The other parameters are those of `theory.book`. With two `sides`, a second
    bot plays the other.
    """

    waiting: Annotated[int, Meta(ge=0, le=10_000)] = 0
    arrivals: bool = True

    def on_start(self) -> None:
        super().on_start()
        self._queue: dict[OrderId, Number | None] = {}  # Oldest first, with the price last sent.
        self._state = (0, 0)
        self._exit = Timer()
        self._giving_up = False
        self._arrive(self.waiting)
        if self.arrivals:
            self.every(1 / self.patient, partial(self._arrive, 1), poisson=True)

    def on_book(self, book: Book) -> None:
        self._quote()

    def on_event(self, event: Event) -> None:
        if isinstance(event, Fill | Cancelled):
            self._queue.pop(event.id, None)
        elif isinstance(event, Rejected) and event.command == "order":
            self._queue.pop(event.id or "", None)

    def _arrive(self, traders: int) -> None:
        for _ in range(traders):
            self._queue[self.new_id()] = None
        self._quote()

    def _give_up(self) -> None:
        self._giving_up = True
        self._quote()

    def _quote(self) -> None:
        facing = self.book().bids() if self.side == "sell" else self.book().asks()
        state = len(self._queue), int(sum(size for _, size in facing))
        if state != self._state:
            self._enter(state)
        if not self._queue:
            return
        plan = self._plan_for(*state)
        front = plan.value if self._giving_up else plan.prices[0]
        offered = self._acceptable(plan, facing)
        self._move_orders(plan, front if offered is None else offered)

    def _enter(self, state: tuple[int, int]) -> None:
        """Start the clock of the mixed strategy. Where both sides wait, the sellers keep it."""
        self._state, self._giving_up = state, False
        self._exit.cancel()
        own, others = state
        keeps_clock = own and (self.side == "sell" or not others)
        if keeps_clock and (rate := self._plan_for(own, others).exit_rate):
            self._exit = self.after(self.rng.expovariate(rate), self._give_up)

    def _move_orders(self, plan: "Plan", front: float) -> None:
        tick, ahead = float(self._tick), front
        for place, (order_id, standing) in enumerate(reversed(self._queue.items())):
            wanted = max(plan.prices[place], ahead + tick) if place else front
            if standing is not None and place >= plan.binding:
                # Any price behind the one ahead will do, which saves most amendments.
                kept = self._as_seller(float(standing))
                wanted = kept if kept > ahead + tick / 2 else wanted
            ahead = wanted
            price = self._queue[order_id] = on_grid(self._as_seller(wanted), self._tick, "nearest")
            if standing is None:
                self.order(self.market, self.side, 1, price, id=order_id)
            elif price != standing:
                self.amend(self.market, order_id, price=price)


class ImpatientTraders(Bot):
    """Send market orders at random: for one unit at `rate`, and for 2, 3, … at `larger`."""

    side: Side = "buy"
    rate: Rate = 1.0
    larger: tuple[NonNegative, ...] = ()

    def on_start(self) -> None:
        self.market = self.book().market
        self.every(1 / (self.rate + sum(self.larger)), self._arrive, poisson=True)

    def _arrive(self) -> None:
        rates = self.rate, *self.larger
        (units,) = self.rng.choices(range(1, len(rates) + 1), rates)
        self.order(self.market, self.side, units)


class Outsiders(Bot):
    """Buy at `low` and sell at `high` from a patient trader who gives up and finds nobody else.

    They keep no standing orders, which would go ahead of the patient traders who quote there.
    """

    high: float = 101.0
    low: float = 100.0

    def on_start(self) -> None:
        self._half_tick = float(take_market(self, BookSettings).tick) / 2

    def on_book(self, book: Book) -> None:
        bid, ask = book.best_bid, book.best_ask
        if self.open_orders():
            return
        if bid is None and ask is not None and float(ask) < self.low + self._half_tick:
            self.buy(self.market, 1, ask, tif="ioc")
        elif ask is None and bid is not None and float(bid) > self.high - self._half_tick:
            self.sell(self.market, 1, bid, tif="ioc")
