"""The base class of every bot. The same bot runs live and in virtual time."""

from collections.abc import Callable
from random import Random
from typing import Any, cast

from walras.clients.seat.callbacks import check_callbacks
from walras.clients.seat.contract import NoSeat, Seat
from walras.clients.seat.parameters import checked, own_defaults
from walras.clients.seat.terms import amend_command, on_grid, order_command, well_formed
from walras.clients.seat.timers import AtRandom, Evenly, Once
from walras.clients.seat.timers import Timer as Timer
from walras.protocol import (
    ZERO,
    AskQueue,
    Balance,
    Batch,
    Book,
    Cancel,
    CancelAll,
    Command,
    Event,
    Fill,
    News,
    Number,
    Numeric,
    OpenOrder,
    OrderId,
    QueuePlace,
    Reduce,
    Rejected,
    Side,
    Trade,
)
from walras.protocol.designs.flow import FlowFills
from walras.protocol.words import unknown

SHORTEST_GAP = 1e-6
"""Of `Bot.every`. Live, time has no finer steps, and a run with shorter ones would never end."""


class Bot:
    """Override the `on_*` callbacks that you need, and act through the other methods.

    Annotated class attributes are the bot's parameters, which a scenario or `--set` can change.
    Use `self.now`, `self.after` and `self.rng`, never the wall clock or `random`: then a run in
    virtual time depends on its seed alone.
    """

    market: str = ""
    """The market that it watches. If none is given it watches them all."""

    def __init__(self, **parameters: Any) -> None:
        self._seat = cast(Seat, NoSeat())
        vars(self).update(own_defaults(type(self)) | vars(self) | checked(type(self), parameters))

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        check_callbacks(cls)

    def attach(self, seat: Seat, name: str, seed: int) -> None:
        """Called by the driver, before `on_start`."""
        self._seat = seat
        self.name = name
        self.rng = Random(f"{seed}/bot/{name}")

    def watches(self) -> list[str]:
        """The markets whose public events it gets."""
        return [self.market] if self.market else list(self._seat.books)

    # Callbacks.

    def on_start(self) -> None:
        """It is connected, and the books are loaded."""

    def on_book(self, book: Book) -> None:
        """A watched market's public state changed. Called once for changes that come together."""

    def on_trade(self, trade: Trade) -> None:
        """Anyone traded in a watched market."""

    def on_batch(self, batch: Batch) -> None:
        """A watched `call` or `flow` market held its auction."""

    def on_news(self, news: News) -> None:
        """The operator published news in a watched market."""

    def on_value(self, instrument: str, value: float) -> None:
        """A fundamental value changed."""

    def on_fill(self, fill: Fill) -> None:
        """One of its orders traded."""

    def on_flow_fills(self, report: FlowFills) -> None:
        """Its flow orders traded in a batch."""

    def on_queue(self, place: QueuePlace) -> None:
        """The answer to `ask_queue`: `place.ahead` stood before the order `place.id`."""

    def on_rejected(self, rejected: Rejected) -> None:
        """One of its commands was refused. If this is not overridden, the driver logs it."""

    def on_event(self, event: Event) -> None:
        """Any of its own events, or any public event but `level` of a watched market."""

    def on_stop(self) -> None:
        """The run is ending. What it sends from here still arrives, but it hears no more."""

    # What it can see.

    @property
    def now(self) -> float:
        return self._seat.now

    @property
    def cash(self) -> Number:
        return self._seat.blotter.balance.cash

    @property
    def balance(self) -> Balance:
        """All that it holds, with its fees, its grants and any private `values`."""
        return self._seat.blotter.balance

    def position(self, instrument: str = "") -> Number:
        """By default, in the instrument of its own market."""
        return self._seat.blotter.balance.positions.get(instrument or self.book().instrument, ZERO)

    def book(self, market: str = "") -> Book:
        """By default its own market, or else the first."""
        books = self._seat.books
        name = market or self.market or next(iter(books))
        try:
            return books[name]
        except KeyError:
            raise LookupError(unknown("market", name, books)) from None

    def open_orders(self, market: str = "") -> list[OpenOrder]:
        """Its orders that are open, or sent and not yet answered."""
        return self._seat.blotter.open_orders(market or self.book().market)

    def value(self, instrument: str = "") -> float | None:
        """The fundamental value, if the scenario gives the instrument one."""
        return self._seat.value(instrument or self.book().instrument)

    # What it can do.

    def buy(self, market: str, qty: Numeric, price: Numeric | None = None, **terms: Any) -> OrderId:
        """Send a buy order. `terms` are the other fields of `Order`, such as `tif="ioc"`."""
        return self.order(market, "buy", qty, price, **terms)

    def sell(
        self, market: str, qty: Numeric, price: Numeric | None = None, **terms: Any
    ) -> OrderId:
        """Send a sell order."""
        return self.order(market, "sell", qty, price, **terms)

    def order(
        self, market: str, side: Side, qty: Numeric, price: Numeric | None = None, **terms: Any
    ) -> OrderId:
        """Send an order. A price between ticks is rounded in the sender's favour."""
        order_id: OrderId = terms.pop("id") if "id" in terms else self._seat.new_id()
        settings = (self._seat.books.get(market) or self.book(market)).settings
        self.send(order_command(settings, order_id, side, qty, price, terms))
        return order_id

    def amend(
        self, market: str, id: OrderId, *, price: Numeric | None = None, qty: Numeric | None = None
    ) -> None:
        """Change an order's price, its open quantity, or both. They are rounded as in `order`."""
        settings = self.book(market).settings
        side = self._seat.blotter.side_of(settings.name, id)
        self.send(amend_command(settings, id, price, qty, side))

    def reduce(self, market: str, id: OrderId, qty: Numeric) -> None:
        """Take `qty` off whatever is open when this arrives, so a fill on the way never adds."""
        self.send(Reduce(market, id, on_grid(qty, self.book(market).settings.lot, "up")))

    def ask_queue(self, market: str, id: OrderId) -> None:
        """Ask how much stands ahead of an order at its price. The answer comes to `on_queue`."""
        self.send(AskQueue(market, id))

    def cancel(self, market: str, id: OrderId) -> None:
        self.send(Cancel(market, id))

    def cancel_all(self, market: str = "") -> None:
        self.send(CancelAll(market or self.book().market))

    def send(self, command: Command) -> None:
        """Send any command. For one that creates an order, take its id from `new_id`.

        Raises `ValueError` for one that a gateway could not read.
        """
        self._seat.send(well_formed(command))

    def new_id(self) -> OrderId:
        return self._seat.new_id()

    def after(self, seconds: float, callback: Callable[[], object]) -> Timer:
        """Call back once."""
        return Once(self._seat, max(float(seconds), 0), callback)

    def every(
        self, seconds: float, callback: Callable[[], object], *, poisson: bool = False
    ) -> Timer:
        """Call back again and again: evenly, or at random with `seconds` as the mean gap."""
        if not seconds > 0:
            raise ValueError(f"The gap between calls must be above zero, not {seconds}")
        if seconds < SHORTEST_GAP:
            raise ValueError(f"The gap between calls is at least a microsecond, not {seconds} s")
        if poisson:
            return AtRandom(self._seat, float(seconds), callback, self.rng)
        return Evenly(self._seat, float(seconds), callback)
