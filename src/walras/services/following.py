"""The loop of a service that derives something from a market's journal."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from prometheus_client import Counter

from walras.bus import Journal
from walras.protocol.journal import Commit, Position

READ = Counter("walras_commits_read", "Commits read from a journal", ["market"])

GATHER_SECONDS = 0.25
"""A reader that only stores lets commits gather this long, so that one read takes many."""

STORING_SHARE = 0.1
"""The most of its time that a reader spends on storing."""


async def follow(
    journal: Journal,
    position: Position,
    apply: Callable[[list[Commit]], Awaitable[None]],
    store: Callable[[Position], Awaitable[None]],
    store_seconds: float,
    gather_seconds: Callable[[], float] = lambda: GATHER_SECONDS,
) -> None:
    """Apply each commit once, and store the result within about `store_seconds`.

    A result that is costly to store is stored less often.
    """
    stored, store_at = position, 0.0
    while True:
        left = store_at - time.monotonic()
        block = 2.0 if position == stored else min(max(left, 0), 2.0)
        if commits := await journal.read(position, int(block * 1000)):
            await apply(commits)
            position = commits[-1].position
            READ.labels(journal.market).inc(len(commits))
        if position != stored and time.monotonic() >= store_at:
            began = time.thread_time()
            await store(position)
            pause = max(store_seconds, (time.thread_time() - began) / STORING_SHARE)
            stored, store_at = position, time.monotonic() + pause
        if 0 < len(commits) < 50 and (seconds := gather_seconds()):
            await asyncio.sleep(seconds)
