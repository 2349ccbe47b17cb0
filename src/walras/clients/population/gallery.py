"""What the live bots of one process share: the books, the values, and one order of events."""

import asyncio
import math
from collections.abc import Callable, Mapping
from functools import partial
from heapq import heappop, heappush
from itertools import count
from operator import attrgetter
from typing import Protocol, Self

from msgspec.structs import replace

from walras.clients.network.client import Client
from walras.clients.seat.bot import Bot
from walras.clients.seat.callbacks import PUBLIC_CALLBACKS, deliver, overrides
from walras.protocol import Book, Event, Level, News, PrivateEvent, ValueSpec
from walras.protocol.fundamental import Fundamental
from walras.protocol.troupe import Troupe

_LONGEST_WAIT = 60.0


class Spectator(Protocol):
    bot: Bot
    watched: list[str]

    def call(self, callback: Callable[..., object], *arguments: object) -> None: ...

    def hear(self, event: PrivateEvent) -> None: ...


class Gallery:
    """In `async with`, it follows every market through `client`, also one that opens later.

    The bots' own clients are that one, or go `through` it. So all that has arrived is in the books
    and the blotters before any bot hears of it.
    """

    def __init__(self, client: Client) -> None:
        self.client = client
        self.fundamentals: dict[str, Fundamental] = {}
        self._seats: dict[str, Spectator] = {}
        self._listeners: dict[str, list[Spectator]] = {}
        self._arrived: list[Event] = []
        self._agenda: list[tuple[float, int, Callable[[], object]]] = []
        self._turns = count()
        self._alarm: asyncio.TimerHandle | None = None
        self._loop = asyncio.get_running_loop()

    async def __aenter__(self) -> Self:
        for market in list(self.client.books):
            await self.client.subscribe(market)
        self.client.on_event.append(self.take)
        self._following = asyncio.create_task(self._follow_new_markets())
        return self

    async def __aexit__(self, *error: object) -> None:
        self.client.on_event.remove(self.take)
        if self._alarm:
            self._alarm.cancel()
        self._following.cancel()
        await asyncio.gather(self._following, return_exceptions=True)

    async def _follow_new_markets(self) -> None:
        books, known = self.client.books, set[str]()
        while True:
            await self.client.until(lambda: len(books) > len(known))
            for market in books.keys() - known:
                known.add(market)
                await self.client.subscribe(market)

    def add_values(self, values: Mapping[str, ValueSpec], seed: int, news: list[News]) -> None:
        """`news` came before the bots. After a restart, a value goes on from the last price."""
        self.show()
        books, now = self.client.books.values(), self.client.now
        for instrument, spec in values.items():
            traded = [book.prices[instrument] for book in books if _has_traded(book, instrument)]
            change = sum(float(each.change) for each in news if each.instrument == instrument)
            resumed = replace(spec, start=float(traded[0]) if traded else spec.start + change)
            self.fundamentals[instrument] = Fundamental(instrument, resumed, seed, now)
            self._await_change(instrument)

    def add_true_values(self, troupe: Troupe) -> None:
        """Where positions are marked at the values, the bots follow the exchange's own path."""
        self.show()
        for instrument, spec in troupe.stage.values.items():
            path = Fundamental(instrument, spec, troupe.stage.seed, troupe.opened)
            path.shift(self.client.now, float(troupe.news.get(instrument, 0)))
            self.fundamentals[instrument] = path
            self._await_change(instrument)

    # Seats.

    def enter(self, seat: Spectator) -> None:
        self._seats[seat.bot.name] = seat
        self._listeners.clear()

    def leave(self, seat: Spectator) -> None:
        self._seats.pop(seat.bot.name, None)
        self._listeners.clear()

    def _listeners_to(self, callback: str) -> list[Spectator]:
        if callback not in self._listeners:
            also = callback if callback in ("on_book", "on_value") else "on_event"
            self._listeners[callback] = [
                seat
                for seat in self._seats.values()
                if overrides(seat.bot, callback) or overrides(seat.bot, also)
            ]
        return self._listeners[callback]

    # Events.

    def take(self, events: list[Event]) -> None:
        """They are shown once every client has had its part of the frame."""
        if not self._arrived:
            self._loop.call_soon(self.show)
        self._arrived += events

    def show(self) -> None:
        """Tell the bots what has arrived, in the order in which it happened."""
        events, self._arrived = sorted(self._arrived, key=attrgetter("t", "seq")), []
        for event in events:
            if type(event) is News and event.change and event.instrument in self.fundamentals:
                self.fundamentals[event.instrument].shift(self.client.now, float(event.change))
                self._tell_value(event.instrument)
        for event in events:
            if isinstance(event, PrivateEvent):
                if owner := self._seats.get(event.account):
                    owner.hear(event)
            elif type(event) is not Level:
                for seat in self._listeners_to(PUBLIC_CALLBACKS.get(type(event), "on_event")):
                    if event.market in seat.watched:
                        seat.call(deliver, seat.bot, event)
        for market in dict.fromkeys(event.market for event in events if event.public):
            for seat in self._listeners_to("on_book"):
                if market in seat.watched:
                    seat.call(seat.bot.on_book, self.client.books[market])

    # Time.

    def call_at(self, when: float, callback: Callable[[], object]) -> None:
        """Never early, and at one instant in the order of asking. The loop promises neither."""
        heappush(self._agenda, entry := (when, next(self._turns), callback))
        if self._agenda[0] is entry:
            self._set_alarm()

    def _set_alarm(self) -> None:
        if self._alarm:
            self._alarm.cancel()
        if self._agenda:
            wait = self._agenda[0][0] - self.client.now
            wait = 0 if wait <= 0 else min(max(wait, 0.001), _LONGEST_WAIT)
            self._alarm = self._loop.call_later(wait, self._ring)

    def _ring(self) -> None:
        self.show()
        agenda, now, due = self._agenda, self.client.now, []
        while agenda and agenda[0][0] <= now:
            due.append(heappop(agenda)[2])
        for callback in due:
            callback()
        self._set_alarm()

    def _await_change(self, instrument: str) -> None:
        if math.isfinite(when := self.fundamentals[instrument].next_change):
            self.call_at(when, partial(self._change, instrument))

    def _change(self, instrument: str) -> None:
        self._tell_value(instrument)
        self._await_change(instrument)

    def _tell_value(self, instrument: str) -> None:
        value = self.fundamentals[instrument].at(self.client.now)
        for seat in self._listeners_to("on_value"):
            seat.call(seat.bot.on_value, instrument, value)


def _has_traded(book: Book, instrument: str) -> bool:
    return book.prices.get(instrument) != book.settings.opening_prices.get(instrument)
