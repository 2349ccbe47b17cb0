"""The clock: it tells each market when a timer is due, and sends the scenario's schedule.

It needs no lease, since a second clock finds that the first has already done the work.
"""

import asyncio
import math
import time
from functools import partial

from prometheus_client import Counter

from walras.bus import Bus, Presence, persist
from walras.protocol import OPERATOR

TICKS = Counter("walras_ticks", "Timers that came due", ["market"])

_LONGEST_WAIT = 2.0


async def run(bus: Bus, presence: Presence) -> None:
    async with asyncio.TaskGroup() as tasks:
        timed: set[str] = set()

        async def watch() -> None:
            seen = b"0"
            await presence.announce_ready()
            while True:
                for listing in await bus.directory.markets():
                    if (name := listing.settings.name) not in timed:
                        timed.add(name)
                        TICKS.labels(name)
                        tasks.create_task(persist(partial(_keep_time, bus, name), name))
                seen = await bus.directory.changed(seen, await _send_scheduled(bus))

        await persist(watch, "The clock")


async def _keep_time(bus: Bus, market: str) -> None:
    """Sleep until the market's timer is due, or until its host posts another time."""
    journal, seen = bus.journal(market), b"0"
    ringing: asyncio.Task[None] | None = None
    try:
        while True:
            if posted := await journal.next_due(seen, int(_LONGEST_WAIT * 1000)):
                seen, due = posted
                if ringing:
                    ringing.cancel()
                if math.isfinite(due):
                    ringing = asyncio.create_task(persist(partial(_ring, bus, market, due), market))
    finally:
        if ringing:
            ringing.cancel()


async def _ring(bus: Bus, market: str, due: float) -> None:
    """Redis's clock decides. Ours only says when to first ask, in case the two differ."""
    wait = due - time.time()
    while True:
        await asyncio.sleep(min(max(wait, 0), _LONGEST_WAIT))
        # Cancelling a call in flight would cost its connection.
        wait = await asyncio.shield(bus.inbox(market).tick(due))
        if not wait:
            TICKS.labels(market).inc()
            return


async def _send_scheduled(bus: Bus) -> float:
    """Send what is due, and give the seconds until it should be looked at again."""
    planned = await bus.directory.scheduled()
    for key, entry in sorted(planned.items(), key=lambda item: (item[1].at, item[0])):
        if (wait := entry.at - await bus.directory.now()) > 0:
            return min(wait, _LONGEST_WAIT)
        await bus.inbox(entry.command.market).send(OPERATOR, entry.command, ref=key)
        await bus.directory.mark_sent(key)
    return _LONGEST_WAIT
