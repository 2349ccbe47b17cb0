"""Bots on a live exchange."""

import asyncio
import logging
import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from msgspec.structs import replace

from walras.clients.bot import Bot
from walras.clients.callbacks import deliver, overrides
from walras.clients.client import Answered, Client
from walras.clients.fundamental import Fundamental
from walras.clients.seat import LOGGED_REJECTIONS, LOST_RACES
from walras.protocol import Book, Command, Event, Level, News, PrivateEvent, Rejected, ValueSpec

log = logging.getLogger(__name__)


class Gallery:
    """The public data and the fundamental values that the bots of one process share."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.seats: list[LiveSeat] = []
        self.fundamentals: dict[str, Fundamental] = {}
        client.on_event.append(self._show)

    async def add_values(self, values: Mapping[str, ValueSpec], seed: int) -> None:
        """After a restart, a value goes on from the last price, so the market does not jump."""
        books = [await self.client.subscribe(market) for market in list(self.client.books)]
        for instrument, spec in values.items():
            traded = [book.prices[instrument] for book in books if _has_traded(book, instrument)]
            resumed = replace(spec, start=float(traded[0])) if traded else spec
            self.fundamentals[instrument] = Fundamental(instrument, resumed, seed, self.client.now)
            self._await_change(instrument)

    def _await_change(self, instrument: str) -> None:
        def ring() -> None:
            self._tell_value(instrument)
            self._await_change(instrument)

        if math.isfinite(when := self.fundamentals[instrument].next_change):
            asyncio.get_running_loop().call_later(max(when - self.client.now, 0.001), ring)

    def _tell_value(self, instrument: str) -> None:
        value = self.fundamentals[instrument].at(self.client.now)
        for seat in list(self.seats):
            seat.call(seat.bot.on_value, instrument, value)

    def _show(self, events: list[Event]) -> None:
        public = [event for event in events if not isinstance(event, PrivateEvent)]
        for event in public:
            if isinstance(event, News) and event.change and event.instrument in self.fundamentals:
                self.fundamentals[event.instrument].shift(self.client.now, float(event.change))
                self._tell_value(event.instrument)
        changed = dict.fromkeys(event.market for event in public)
        told = [event for event in public if type(event) is not Level]
        for seat in list(self.seats):
            for event in told:
                if event.market in seat.watched:
                    seat.call(deliver, seat.bot, event)
            for market in changed:
                if market in seat.watched:
                    seat.call(seat.bot.on_book, self.client.books[market])


class LiveSeat:
    """One bot with its own account. An exception in the bot ends its run."""

    def __init__(self, bot: Bot, client: Client, gallery: Gallery) -> None:
        self.bot = bot
        self.books: Mapping[str, Book] = gallery.client.books
        self.blotter = client.blotter
        self.new_id = client.new_id
        self.watched: set[str] = set()
        self._client = client
        self._gallery = gallery
        self._failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._unanswered: set[Answered] = set()
        self._logs = not overrides(bot, "on_rejected")
        self._complaints: Counter[str] = Counter()

    async def run(self, seed: int) -> None:
        """Runs until it is cancelled, the bot raises, or the client cannot go on."""
        bot, client, gallery = self.bot, self._client, self._gallery
        bot.attach(self, client.account or "", seed)
        for market in list(self.books):
            await gallery.client.subscribe(market)
        self.watched = {bot.book(market).market for market in bot.watches()}
        client.on_event.insert(0, self._hear)
        gallery.seats.append(self)
        ended = asyncio.ensure_future(client.until(lambda: False))
        try:
            self.call(bot.on_start)
            for market in bot.watches():
                self.call(bot.on_book, self.books[market])
            done, _ = await asyncio.wait(
                [self._failure, ended], return_when=asyncio.FIRST_COMPLETED
            )
            done.pop().result()
        finally:
            ended.cancel()
            gallery.seats.remove(self)
            client.on_event.remove(self._hear)
            await self._stop()

    def call(self, callback: Callable[..., object], *arguments: Any) -> None:
        if not self._failure.done():
            try:
                callback(*arguments)
            except Exception as error:
                self._failure.set_exception(error)

    @property
    def now(self) -> float:
        return self._client.now

    def send(self, command: Command) -> None:
        answer = self._client.send(command)
        self._unanswered.add(answer)
        answer.add_done_callback(self._answered)

    def call_at(self, when: float, callback: Callable[[], object]) -> None:
        asyncio.get_running_loop().call_later(when - self.now, self.call, callback)

    def value(self, instrument: str) -> float | None:
        fundamental = self._gallery.fundamentals.get(instrument)
        return fundamental.at(self._gallery.client.now) if fundamental else None

    async def _stop(self) -> None:
        """What the bot sends from `on_stop` gets a moment to arrive."""
        if self._client.connected:
            self.call(self.bot.on_stop)
        self._failure.cancel()
        if self._unanswered and self._client.connected:
            await asyncio.wait(self._unanswered, timeout=1)

    def _hear(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, PrivateEvent):
                self.call(deliver, self.bot, event)
            if isinstance(event, Rejected) and self._logs and event.code not in LOST_RACES:
                self._complain(event.code, event.reason)

    def _answered(self, answer: Answered) -> None:
        self._unanswered.discard(answer)
        if error := not answer.cancelled() and answer.exception():
            self._complain(getattr(error, "code", ""), str(error))

    def _complain(self, code: str, reason: str) -> None:
        self._complaints[code] += 1
        if self._complaints[code] <= LOGGED_REJECTIONS:
            log.warning("%s: %s", self._client.account, reason)


async def run_bot(bot: Bot, client: Client, seed: int = 0) -> None:
    """Run a bot on a connected client, until this is cancelled or the bot raises."""
    await LiveSeat(bot, client, Gallery(client)).run(seed)


def _has_traded(book: Book, instrument: str) -> bool:
    return book.prices.get(instrument) != book.settings.opening_prices.get(instrument)
