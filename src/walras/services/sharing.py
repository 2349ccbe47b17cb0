"""How the replicas of a service divide the markets among themselves."""

import asyncio
import itertools
import logging
import math
from collections.abc import Awaitable, Callable, Sequence

from prometheus_client import Counter

from walras.bus import Bus, Lease, LeaseLost, Presence, persist
from walras.protocol import Listing, Settings

log = logging.getLogger(__name__)

Work = Callable[[Listing[Settings], Lease], Awaitable[None]]


class Sharing:
    """Takes the leases of absent holders up to a fair share, and hands back any beyond it.

    `work` runs for each market held. It starts afresh whenever the bus fails under it.
    `counters` start at zero for every market that it may come to hold, since an alert on a rise
    misses the first step of a series that is new.
    """

    def __init__(
        self,
        bus: Bus,
        presence: Presence,
        work: Work,
        wanted: Callable[[Settings], bool] = lambda settings: True,
        counters: Sequence[Counter] = (),
    ) -> None:
        self._bus = bus
        self._presence = presence
        self._work = work
        self._wanted = wanted
        self._counters = counters
        self._held: dict[str, asyncio.Task[None]] = {}

    async def run(self) -> None:
        try:
            await persist(self._keep_balanced, "The division of markets")
        finally:
            for task in self._held.values():
                task.cancel()
            await asyncio.gather(*self._held.values(), return_exceptions=True)

    async def _keep_balanced(self) -> None:
        seen = b"0"
        while True:
            await self._balance()
            if not self._presence.ready:
                await self._presence.announce_ready()
            seen = await self._bus.directory.changed(seen, min(self._presence.seconds / 3, 2))

    async def _balance(self) -> None:
        presence = self._presence
        listings = [
            each for each in await self._bus.directory.markets() if self._wanted(each.settings)
        ]
        for counter, listing in itertools.product(self._counters, listings):
            counter.labels(listing.settings.name)
        self._held = {name: task for name, task in self._held.items() if not task.done()}
        link, role = self._bus.link, presence.service
        leases = [Lease(link, each.settings.name, role, presence.token) for each in listings]
        holders = [await lease.holder() for lease in leases]
        if not set(holders) <= self._peers() or len(self._held) < len(listings):
            await presence.beat()  # A holder is judged absent only on later evidence.
        peers = self._peers() | {presence.token}
        share = math.ceil(len(listings) / len(peers))
        for listing, lease, holder in zip(listings, leases, holders, strict=True):
            mine = holder == lease.token
            if lease.market in self._held:
                if not mine or len(self._held) > share:
                    await self._give_up(lease)
            elif len(self._held) >= share:
                if mine:  # Its work ended or a reply was lost, and nobody else would take it.
                    await self._give_up(lease)
            elif (mine or holder not in peers) and await lease.take_from(holder):
                self._held[lease.market] = asyncio.create_task(self._hold(listing, lease))
        presence.markets = sorted(self._held)

    def _peers(self) -> set[str]:
        presence = self._presence
        return {member.token for member in presence.members if member.service == presence.service}

    async def _hold(self, listing: Listing[Settings], lease: Lease) -> None:
        async def attempt() -> None:
            await self._work(listing, await lease.next_term())

        log.info("Took %s", lease.market)
        try:
            await persist(attempt, lease.market)
        except LeaseLost as error:
            log.warning("%s", error)
        except Exception:
            # The other markets go on. This one is tried again at the next balancing.
            log.exception("Cannot go on with %s", lease.market)

    async def _give_up(self, lease: Lease) -> None:
        if task := self._held.get(lease.market):
            task.cancel()
            await asyncio.wait([task])
            del self._held[lease.market]
        await lease.release()
        await self._bus.directory.notify()
        log.info("Gave up %s", lease.market)
