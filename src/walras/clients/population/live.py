"""A bot's seat on a live exchange."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from walras.clients.network.api import ExchangeError
from walras.clients.network.client import Answered, Client
from walras.clients.population.gallery import Gallery
from walras.clients.seat.bot import Bot
from walras.clients.seat.callbacks import deliver, overrides
from walras.clients.seat.contract import LOGGED_REJECTIONS, LOST_RACES
from walras.protocol import Book, Command, PrivateEvent, Rejected
from walras.protocol.words import unknown

log = logging.getLogger("walras.clients.live")

PARTING_SECONDS = 3.0
"""How long a bot that has stopped waits for the answers to its last commands."""


class LiveSeat:
    """One bot with its own account. An exception in the bot ends its run."""

    def __init__(self, bot: Bot, client: Client, gallery: Gallery) -> None:
        self.bot = bot
        self.books: Mapping[str, Book] = gallery.client.books
        self.blotter = client.blotter
        self.new_id = client.new_id
        self.watched: list[str] = []
        self._client = client
        self._gallery = gallery
        self._failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._unanswered: set[Answered] = set()
        self._complaints: Counter[str] = Counter()

    async def run(self, seed: int) -> None:
        """Runs until it is cancelled, the bot raises, or the client cannot go on."""
        bot, client, gallery = self.bot, self._client, self._gallery
        bot.attach(self, client.account or "", seed)
        for market in list(self.books):
            await gallery.client.subscribe(market)
        gallery.show()  # What came before its start is not for this bot.
        if client is not gallery.client:
            client.on_event.append(gallery.take)
        ended = asyncio.ensure_future(client.until(lambda: False))
        try:
            self.call(bot.on_start)
            self.call(self._watch)
            gallery.enter(self)
            done, _ = await asyncio.wait(
                [self._failure, ended], return_when=asyncio.FIRST_COMPLETED
            )
            done.pop().result()
        finally:
            ended.cancel()
            gallery.show()
            gallery.leave(self)
            if client is not gallery.client:
                client.on_event.remove(gallery.take)
            await self._stop()

    # What the gallery calls.

    def call(self, callback: Callable[..., object], *arguments: Any) -> None:
        if not self._failure.done():
            try:
                callback(*arguments)
            except Exception as error:
                self._failure.set_exception(error)

    def hear(self, event: PrivateEvent) -> None:
        self.call(deliver, self.bot, event)
        if type(event) is not Rejected or event.code in LOST_RACES:
            return
        if not overrides(self.bot, "on_rejected"):
            self._complain(event.code, event.reason)

    # What the bot calls.

    @property
    def now(self) -> float:
        return self._gallery.client.now

    def send(self, command: Command) -> None:
        if command.market not in self.books:
            raise LookupError(unknown("market", command.market, self.books))
        answer = self._client.send(command)
        self._unanswered.add(answer)
        answer.add_done_callback(partial(self._answered, command))

    def call_at(self, when: float, callback: Callable[[], object]) -> None:
        self._gallery.call_at(when, partial(self.call, callback))

    def value(self, instrument: str) -> float | None:
        fundamental = self._gallery.fundamentals.get(instrument)
        return fundamental.at(self.now) if fundamental else None

    # Its start, its end, and commands that reach no market.

    def _watch(self) -> None:
        for market in dict.fromkeys(self.bot.watches()):
            self.watched.append(market)
            self.bot.on_book(self.bot.book(market))

    async def _stop(self) -> None:
        """Raises what `on_stop` raises, once the commands sent have had time to arrive."""
        is_sound = self._failure.cancel()
        try:
            if is_sound:
                self.bot.on_stop()
        except ExchangeError as error:  # The connection is gone for good, which is the real news.
            self._complain(error.code, f"What it sent from `on_stop` is lost. {error}")
        finally:
            if self._unanswered:
                _, late = await asyncio.wait(self._unanswered, timeout=PARTING_SECONDS)
                if late:
                    self._complain("late", f"It has stopped with {len(late)} commands unanswered.")

    def _answered(self, command: Command, answer: Answered) -> None:
        self._unanswered.discard(answer)
        error = None if answer.cancelled() else answer.exception()
        if not isinstance(error, ExchangeError):
            return
        if error.code == "forbidden":  # In virtual time, the market itself refuses it.
            head = command.market, self.books[command.market].seq, self.now, self.bot.name
            order_id = getattr(command, "id", None)
            self.hear(Rejected(*head, order_id, error.code, error.reason, command.type))
        else:
            self._complain(error.code, error.reason)

    def _complain(self, code: str, reason: str) -> None:
        self._complaints[code] += 1
        if self._complaints[code] <= LOGGED_REJECTIONS:
            log.warning("%s: %s", self._client.account, reason)


async def run_bot(bot: Bot, client: Client, seed: int = 0) -> None:
    """Run a bot on a connected client, until this is cancelled or the bot raises."""
    async with Gallery(client) as gallery:
        await LiveSeat(bot, client, gallery).run(seed)
