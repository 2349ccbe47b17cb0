"""Market data: each market's anonymous view, for the gateways, MQTT and markets that follow it."""

import asyncio
from functools import partial

from walras.bus import Bus, Lease, Presence
from walras.protocol import Book, Listing, ReferenceQuote, Settings
from walras.protocol.journal import Commit, Position
from walras.protocol.rounds import RoundStatus
from walras.protocol.tape import Tape
from walras.services.following import GATHER_SECONDS, follow
from walras.services.mqtt import Publisher
from walras.services.sharing import Sharing

STORE_SECONDS = 2.0
WIDE_STORE_SECONDS, _MANY_INSTRUMENTS = 10.0, 50
"""With a candle for each of many instruments, storing costs several times what following does."""

PUBLISH_SECONDS = 0.05


async def run(bus: Bus, presence: Presence, mqtt: str | None = None) -> None:
    publisher = Publisher(mqtt, presence.name) if mqtt else None
    async with asyncio.TaskGroup() as tasks:
        if publisher:
            tasks.create_task(publisher.run())
        await Sharing(bus, presence, partial(_keep, bus, publisher)).run()


async def _keep(
    bus: Bus, publisher: Publisher | None, listing: Listing[Settings], lease: Lease
) -> None:
    checkpoints, journal = bus.checkpoints(lease.market), bus.journal(lease.market)
    start, saved = await checkpoints.tape()
    tape = Tape(listing.settings, saved)
    # What lies before the head is history: it is neither quoted nor published as news.
    live_from = (await journal.head()).position.seq
    quoter = _Quoter(bus, tape.book, live_from, await bus.directory.now())

    async def apply(commits: list[Commit]) -> None:
        events = [event for commit in commits for event in commit.read_for_tape()]
        if tape.minutes.current or RoundStatus in map(type, events):
            events = [event for commit in commits for event in commit.read_events()]
        tape.apply_all(events)
        tape.book.seq = commits[-1].position.seq
        await quoter.quote()
        if publisher:
            news = [event for event in events if event.public and event.seq > live_from]
            publisher.offer(tape.book, news)

    async def store(position: Position) -> None:
        await checkpoints.store_tape(lease, position, tape.save())

    def gather_seconds() -> float:
        return 0 if quoter.is_needed() else PUBLISH_SECONDS if publisher else GATHER_SECONDS

    if publisher:
        publisher.offer(tape.book, [])
    is_wide = len(listing.settings.opening_prices) >= _MANY_INSTRUMENTS
    store_seconds = WIDE_STORE_SECONDS if is_wide else STORE_SECONDS
    tasks = [
        asyncio.create_task(quoter.watch()),
        asyncio.create_task(follow(journal, start, apply, store, store_seconds, gather_seconds)),
    ]
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
        if publisher:
            publisher.forget(lease.market)


class _Quoter:
    """Sends a market's best bid and offer to the markets that follow it, as they change."""

    def __init__(self, bus: Bus, book: Book, live_from: int, since: float) -> None:
        self._bus = bus
        self._book = book
        self._live_from = live_from
        self._since = since
        self._sent: dict[str, ReferenceQuote | None] = {}
        self._in_order = asyncio.Lock()

    def is_needed(self) -> bool:
        return bool(self._sent)

    async def watch(self) -> None:
        seen = b"0"
        while True:
            for listing in await self._bus.directory.markets():
                if listing.settings.follows == self._book.market:
                    self._sent.setdefault(listing.settings.name, None)
            await self.quote()
            while (newest := await self._bus.directory.changed(seen)) == seen:
                pass
            seen = newest

    async def quote(self) -> None:
        if self._book.seq < self._live_from:
            return
        async with self._in_order:
            for follower, sent in list(self._sent.items()):
                if (quote := self._book.quote_for(follower)) != sent:
                    await self._bus.inbox(follower).send_quote(quote, self._since)
                    self._sent[follower] = quote
