"""The asyncio client."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from typing import Any, Self

from walras.clients.network.api import Api, ExchangeError
from walras.clients.network.connection import Connection
from walras.clients.network.line import Line
from walras.clients.network.mirror import Mirror
from walras.clients.seat.terms import amend_command, order_command
from walras.protocol import (
    ZERO,
    Balance,
    Book,
    Cancel,
    CancelAll,
    Command,
    Event,
    ListOrders,
    Number,
    Numeric,
    OpenOrder,
    OrderId,
    Side,
    Snapshot,
)
from walras.protocol.frames import Answer, Error, Listed, Login, Pong, Unsubscribe, Welcome
from walras.protocol.words import unknown

Answered = asyncio.Future[list[Event]]
Listener = Callable[[list[Event]], object]

MAX_UNREAD = 1_000_000
RETRY_SECONDS = 0.5


class Client:
    """A connection that reconnects and resumes by itself. Use it in `async with`.

    Give `name` to join (with the join `code`, if there is one), `token` to come back to an
    account, or neither to watch. Commands wait up to `patience` seconds for a lost connection.
    With `through`, it shares the socket of another client, and lasts no longer.
    """

    def __init__(
        self,
        url: str,
        name: str | None = None,
        *,
        token: str | None = None,
        code: str | None = None,
        cancel_on_disconnect: bool = False,
        patience: float = 30.0,
        through: "Client | None" = None,
    ) -> None:
        self.token = token
        self.on_event: list[Listener] = []
        """Each is called with the new events of a frame, once the client has taken them in."""
        self._url, self._name, self._code = url, name, code
        self._cancel_on_disconnect = cancel_on_disconnect
        self._patience, self._through = patience, through
        self._mirror = Mirror()
        self.books, self.blotter = self._mirror.books, self._mirror.blotter
        self._clock_offset = 0.0
        self._changed = asyncio.Event()
        self._joined = False
        self._listings: list[Answered] = []

    async def connect(self) -> Self:
        """Raises `ExchangeError`."""
        self.api = Api(self._url, self.token)
        try:
            if self.token is None and self._name is not None:
                wish = {"name": self._name, "code": self._code}
                joined = await (self._through or self).api.call("POST", "/v1/accounts", wish)
                self.token = self.api.token = joined["token"]
                self._joined = True
            parts = self.api, self._login, self._receive
            trunk = self._through and self._through._connection
            self._connection: Connection = Line(*parts, trunk) if trunk else Connection(*parts)
            self._running = asyncio.create_task(self._connection.run(self._lost))
            self._running.add_done_callback(self._ended)
            await self.until(self._connection.connected.is_set)
            await asyncio.gather(*self._listings, return_exceptions=True)
        except BaseException:
            await self.close()
            raise
        return self

    async def close(self) -> None:
        if running := getattr(self, "_running", None):
            running.cancel()
            await asyncio.gather(running, return_exceptions=True)
        await self.api.close()

    async def __aenter__(self) -> Self:
        return await self.connect()

    async def __aexit__(self, *error: object) -> None:
        await self.close()

    # What it knows.

    @property
    def account(self) -> str | None:
        return self._mirror.account

    @property
    def connected(self) -> bool:
        return self._connection.connected.is_set()

    @property
    def now(self) -> float:
        """The exchange's time, also where this machine's clock is wrong."""
        return time.time() + self._clock_offset

    @property
    def cash(self) -> Number:
        return self.blotter.balance.cash

    @property
    def balance(self) -> Balance:
        return self.blotter.balance

    def position(self, instrument: str) -> Number:
        return self.blotter.balance.positions.get(instrument, ZERO)

    def open_orders(self, market: str) -> list[OpenOrder]:
        return self.blotter.open_orders(market)

    def book(self, market: str) -> Book:
        """A market's settings, and its public state if it is subscribed to."""
        if market not in self.books:
            raise ExchangeError("unknown_market", unknown("market", market, self.books))
        return self.books[market]

    async def subscribe(self, market: str) -> Book:
        """The market's book, which is kept up to date from here on."""
        book, subscribed = self.book(market), self._mirror.subscribed
        if market not in subscribed:
            subscribed[market] = False
            self._connection.tell(self._mirror.subscription(market))
        await self.until(lambda: subscribed.get(market, True))
        return book

    def unsubscribe(self, market: str) -> None:
        if self._mirror.subscribed.pop(market, None) is not None:
            self._connection.tell(Unsubscribe(market))

    async def until(self, condition: Callable[[], object]) -> None:
        """Wait until `condition()` is true. It is tried whenever something has arrived."""
        while not condition():
            if self._running.done():
                raise self._why_ended()
            self._changed.clear()
            await self._changed.wait()

    async def events(self) -> AsyncIterator[Event]:
        """The account's events and those of its subscriptions, from the first wait on."""
        unread: list[Event] = []
        self.on_event.append(unread.extend)
        try:
            while True:
                await self.until(lambda: unread)
                if len(unread) > MAX_UNREAD:
                    raise ExchangeError("full", "Events are being read too slowly.")
                arrived, unread[:] = unread[:], []
                for event in arrived:
                    yield event
        finally:
            self.on_event.remove(unread.extend)

    # What it does. Each call sends at once, and gives a future of the sender's resulting events.

    def send(self, command: Command, ref: str | None = None) -> Answered:
        """Send any command. A rejection is among the events; `ExchangeError` means no answer.

        To send a command other than an order again safely, give it the same `ref` both times.
        """
        if self._running.done():
            raise self._why_ended()
        answer = self._connection.requests.add(command, ref)
        self.blotter.sent(command)
        return answer

    def buy(
        self, market: str, qty: Numeric, price: Numeric | None = None, **terms: Any
    ) -> Answered:
        return self.order(market, "buy", qty, price, **terms)

    def sell(
        self, market: str, qty: Numeric, price: Numeric | None = None, **terms: Any
    ) -> Answered:
        return self.order(market, "sell", qty, price, **terms)

    def order(
        self, market: str, side: Side, qty: Numeric, price: Numeric | None = None, **terms: Any
    ) -> Answered:
        """`terms` are the other fields of `Order`. Prices and sizes are rounded as for a `Bot`."""
        order_id = terms.pop("id") if "id" in terms else self.new_id()
        settings = self.book(market).settings
        return self.send(order_command(settings, order_id, side, qty, price, terms))

    def amend(
        self, market: str, id: OrderId, *, price: Numeric | None = None, qty: Numeric | None = None
    ) -> Answered:
        side = self.blotter.side_of(market, id)
        return self.send(amend_command(self.book(market).settings, id, price, qty, side))

    def cancel(self, market: str, id: OrderId) -> Answered:
        return self.send(Cancel(market, id))

    def cancel_all(self, market: str) -> Answered:
        return self.send(CancelAll(market))

    def new_id(self) -> str:
        return self._connection.requests.new_id()

    # What the connection calls.

    def _login(self) -> Login:
        return Login(self.token, self._mirror.places, True, self._cancel_on_disconnect)

    def _receive(self, messages: list[Any]) -> None:
        mirror, fresh = self._mirror, list[Event]()
        for message in messages:
            if isinstance(message, Event):
                if mirror.apply(message):
                    fresh.append(message)
            elif isinstance(message, Answer):
                fresh += filter(mirror.apply, message.events)
                self._settle(message.ref, message.events)
            else:
                self._take_note(message)
        self._changed.set()
        for listener in list(self.on_event) if fresh else ():
            listener(fresh)

    def _take_note(self, message: object) -> None:
        mirror = self._mirror
        match message:
            case Welcome():
                self._welcome(message)
            case Listed(listing):
                mirror.add_market(listing)
            case Snapshot(market) if market in mirror.subscribed:
                self.books[market].load(message)
                mirror.subscribed[market] = True
            case Pong():
                mirror.advance(message)
            case Error(code, reason, str(ref)):
                self._settle(ref, ExchangeError(code, reason))
            case Error(market=str(market)) if market in mirror.subscribed:
                mirror.subscribed[market] = False  # It cannot be resumed, so it starts afresh.
                self._connection.tell(mirror.subscription(market))

    def _welcome(self, welcome: Welcome[Any]) -> None:
        self._mirror.welcome(welcome)
        offset = welcome.t - time.time()
        self._clock_offset = offset if abs(offset) > 0.5 else 0.0  # Less may be mere delay.
        for market in self._mirror.subscribed:
            self._connection.tell(self._mirror.subscription(market))
        if welcome.account and not welcome.resumed and not self._joined:
            self._listings = [self._list_orders(market) for market in self.books]
        self._joined = False

    def _list_orders(self, market: str) -> Answered:
        """Asks until it is answered, since the open orders are wrong until then."""

        def ask_again() -> None:
            if not self._running.done():
                self._list_orders(market)

        def settled(answer: Answered) -> None:
            if answer.cancelled() or answer.exception():
                asyncio.get_running_loop().call_later(RETRY_SECONDS, ask_again)

        answer = self.send(ListOrders(market))
        answer.add_done_callback(settled)
        return answer

    def _settle(self, ref: str, outcome: list[Event] | ExchangeError) -> None:
        if command := self._connection.requests.settle(ref, outcome):
            self.blotter.forget(command)

    def _lost(self, error: ExchangeError) -> None:
        if self._mirror.places is None:
            raise error  # It has never been connected, so the address may well be wrong.
        if self._through and self._through._running.done():
            raise self._through._why_ended()
        if time.monotonic() - (self._connection.lost_at or 0) >= self._patience:
            self._abandon(error)
        self._changed.set()

    def _ended(self, running: asyncio.Task[None]) -> None:
        self._abandon(self._why_ended())
        self._changed.set()

    def _abandon(self, error: ExchangeError) -> None:
        for command in self._connection.requests.abandon(error):
            self.blotter.forget(command)

    def _why_ended(self) -> ExchangeError:
        error = None if self._running.cancelled() else self._running.exception()
        if isinstance(error, ExchangeError):
            return error
        ended = ExchangeError(
            "closed", f"A listener raised {error!r}." if error else "It is closed."
        )
        ended.__cause__ = error
        return ended
