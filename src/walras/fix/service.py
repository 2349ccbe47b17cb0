"""The `fix` service. One replica holds the lease and listens, and any other stands by."""

import asyncio
import logging
from functools import partial

from walras.bus import Bus, Gap, Lease, LeaseLost, Presence, persist
from walras.bus.fix_state import FixState
from walras.fix.acceptor import Acceptor
from walras.fix.exchange import Exchange
from walras.fix.feed import Feed
from walras.fix.mailbox import Mailboxes
from walras.fix.options import Options
from walras.fix.store import Store
from walras.protocol.journal import Position
from walras.protocol.sockets import allow_open_files

log = logging.getLogger(__name__)

IN_TRANSIT = 100_000
"""More messages than the sockets between the service and a client can hold."""


async def run(bus: Bus, presence: Presence, options: Options) -> None:
    """Whatever cannot be mended in place ends as a crash does: all starts again from the store."""
    allow_open_files(options.limits.connections + 1_000)
    while True:
        store = await open_store(bus, presence, options)
        try:
            async with asyncio.TaskGroup() as tasks:
                await _serve(bus, presence, options, store, tasks)
        except* (LeaseLost, Gap) as errors:
            log.warning("%s, so the FIX clients must reconnect", errors.exceptions[0])
            presence.ready = False


async def open_store(bus: Bus, presence: Presence, options: Options) -> Store:
    """Wait for the lease, and load what its last holder saved."""
    state = FixState(bus.link)
    lease = state.lease(presence.token)
    await persist(partial(_take, lease, presence), "FIX")
    store = Store(state, lease, options.limits.backlog + IN_TRANSIT)
    await persist(store.load, "FIX")
    return store


async def _take(lease: Lease, presence: Presence) -> None:
    while True:
        holder = await lease.holder()
        others = {member.token for member in await presence.beat()} - {presence.token}
        if holder not in others and await lease.take_from(holder):
            return
        await asyncio.sleep(min(presence.seconds / 4, 1))


async def _serve(
    bus: Bus, presence: Presence, options: Options, store: Store, tasks: asyncio.TaskGroup
) -> None:
    mailboxes = Mailboxes(store)
    exchange = Exchange(bus, store, mailboxes, options.limits)
    acceptor = Acceptor(bus, store, mailboxes, exchange, options)
    known: set[str] = set()
    searching = asyncio.Lock()

    async def find_markets(places: dict[str, Position] | None) -> None:
        """With no `places`, any market that is found is new, and is read from its start."""
        listings = await persist(bus.directory.markets, "FIX")
        for listing in [each for each in listings if each.settings.name not in known]:
            feed = Feed(bus, store, listing, options.archived, exchange)
            known.add(feed.name)
            tasks.create_task(exchange.open_lane(feed.name).run())
            owed = places is None or exchange.is_owed_events(feed.name)
            if not await feed.load((places or {}).get(feed.name, Position()) if owed else None):
                exchange.recount(feed.name)
            exchange.show(feed.book)
            tasks.create_task(feed.run())

    async def find_new_markets() -> None:
        async with searching:
            await find_markets(None)

    exchange.find_markets = lambda: asyncio.shield(tasks.create_task(find_new_markets()))
    tasks.create_task(store.run())
    await find_markets(store.take("place", Position))
    await persist(exchange.find_suspended, "FIX")
    async with acceptor.listening():
        await persist(presence.announce_ready, "FIX")
        seen = b"0"
        while True:
            newest = await persist(partial(bus.directory.changed, seen), "FIX")
            if newest != seen:
                await persist(exchange.find_suspended, "FIX")
                await find_new_markets()
                await persist(acceptor.drop_revoked, "FIX")
            seen = newest
