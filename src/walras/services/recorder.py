"""The recorder: it archives each journal to files, and then lets the stream be trimmed."""

import asyncio
import contextlib
import fcntl
import itertools
import logging
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import TextIO, TypeVar

from prometheus_client import Counter

from walras.bus import Bus, Journal, Lease, Presence
from walras.protocol import Listing, Settings
from walras.protocol.journal import Commit, Position
from walras.services.archive import Archive
from walras.services.disk import NO_ROOM, no_room
from walras.services.errors import SetupError
from walras.services.following import follow
from walras.services.sharing import Sharing

log = logging.getLogger(__name__)
T = TypeVar("T")

FAILURES = Counter("walras_archive_failures", "Writes to the archive that failed")

COMPLAINT_SECONDS = 600
RETRY_SECONDS = 2.0
STORE_SECONDS = 1.0
BLOCK_BYTES = 1 << 20
"""Of events. A block is held in memory as commits, packed and compressed, all at once."""


async def run(bus: Bus, presence: Presence, data: Path) -> None:
    """While it cannot write, the journals stay whole in Redis."""
    root, complained = data / "archive", -math.inf
    try:
        root.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(f"{_trouble(root, error)}.") from None

    async def keep(listing: Listing[Settings], lease: Lease) -> None:
        nonlocal complained
        while True:
            try:
                await _keep(bus, root, listing, lease)
            except OSError as error:
                FAILURES.inc()
                await asyncio.sleep(RETRY_SECONDS)  # If the bus shares the disk, all ends here.
                if time.monotonic() - complained > COMPLAINT_SECONDS:
                    complained = time.monotonic()
                    log.error("%s, so the journals wait in Redis.", _trouble(root, error))

    await Sharing(bus, presence, keep).run()


def _trouble(root: Path, error: OSError) -> str:
    if error.errno in NO_ROOM:
        return no_room(root, error.errno)
    return f"Cannot write to {root}: {error.strerror}"


async def _keep(bus: Bus, root: Path, listing: Listing[Settings], lease: Lease) -> None:
    journal, archive = bus.journal(lease.market), Archive(root / lease.market)
    waiting: list[Commit] = []

    async def write() -> None:
        if waiting:
            await _uninterrupted(archive.append, waiting)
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
        await _take(lock, lease.market)
        await _uninterrupted(archive.open_for_writing, listing)
        end = await _agreed_end(journal, archive)
        await journal.mark(lease, end)
        await follow(journal, await _start(journal, end), apply, store, STORE_SECONDS)


async def _take(lock: TextIO, market: str) -> None:
    for tries in itertools.count():
        with contextlib.suppress(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        if tries == 25:
            log.warning("Another recorder, perhaps a paused one, holds the archive of %s", market)
        await asyncio.sleep(0.2)


async def _uninterrupted(write: Callable[[T], object], argument: T) -> None:
    """A thread cannot be cancelled, so it is waited for, and the lock is held until it is done."""
    writing = asyncio.ensure_future(asyncio.to_thread(write, argument))
    try:
        await asyncio.shield(writing)
    finally:
        await writing


async def _agreed_end(journal: Journal, archive: Archive) -> Position:
    """The archive's end, after setting aside what Redis has lost since it was archived."""
    last = await asyncio.to_thread(archive.last)
    if last is None or not await journal.has_lost(last):
        return last.position if last else Position()
    # The mark went back with the journal, so the two agree up to there.
    await _uninterrupted(archive.set_aside, (await journal.marks())["recorder"])
    log.error("Redis has lost commits. They are kept in a .lost file in %s", archive.folder)
    return await asyncio.to_thread(archive.end)


async def _start(journal: Journal, end: Position) -> Position:
    """The archive's end, unless what follows it went to a recorder with another folder."""
    oldest = await journal.oldest()
    if oldest is None or oldest.position.number <= end.number + 1:
        return end
    log.error("The archive of %s will lack commits after %d", journal.market, end.number)
    return oldest.position
