"""The recorder: it archives each journal to files, and then lets the stream be trimmed."""

import asyncio
import fcntl
import logging
from functools import partial
from pathlib import Path

from walras.bus import Bus, Journal, Lease, Presence
from walras.protocol import Listing, Settings
from walras.protocol.journal import Commit, Position
from walras.services.archive import Archive
from walras.services.following import follow
from walras.services.sharing import Sharing

log = logging.getLogger(__name__)

STORE_SECONDS = 1.0
BLOCK_BYTES = 8 << 20


async def run(bus: Bus, presence: Presence, data: Path) -> None:
    (data / "archive").mkdir(parents=True, exist_ok=True)
    await Sharing(bus, presence, partial(_keep, bus, data / "archive")).run()


async def _keep(bus: Bus, root: Path, listing: Listing[Settings], lease: Lease) -> None:
    journal, archive = bus.journal(lease.market), Archive(root / lease.market)
    waiting: list[Commit] = []

    async def write() -> None:
        if waiting:
            # Shielded, so that the lock below is held until the block is whole.
            writing = asyncio.ensure_future(asyncio.to_thread(archive.append, waiting))
            try:
                await asyncio.shield(writing)
            finally:
                await writing
            waiting.clear()

    async def apply(commits: list[Commit]) -> None:
        waiting.extend(commits)
        if sum(len(commit.events) for commit in waiting) > BLOCK_BYTES:
            await write()

    async def store(position: Position) -> None:
        await write()
        await journal.mark(lease, position)
        await journal.trim()

    # A lease cannot fence a file, so a recorder that was only paused keeps others out with a lock.
    with (root / f".{lease.market}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        end = await asyncio.to_thread(archive.open_for_writing, listing)
        await journal.mark(lease, end)
        await follow(journal, await _start(journal, end), apply, store, STORE_SECONDS)


async def _start(journal: Journal, end: Position) -> Position:
    """The archive's end, unless what follows it went to a recorder with another folder."""
    oldest = await journal.oldest()
    if oldest is None or oldest.position.number <= end.number + 1:
        return end
    log.error("The archive of %s will lack commits after %d", journal.market, end.number)
    return oldest.position
