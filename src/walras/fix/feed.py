"""One market's journal, read once and in order across restarts, and the book that it gives."""

import asyncio
import logging
from functools import partial
from itertools import islice
from typing import Protocol

from walras.bus import Bus, BusError, Gap, persist
from walras.fix.options import Archived
from walras.fix.store import Store
from walras.protocol import Book, Event, Listing, Settings
from walras.protocol.journal import Commit, Position

log = logging.getLogger(__name__)

PLACE_SECONDS = 5.0


class Reader(Protocol):
    def settle(self, settings: Settings, commit: Commit, events: list[Event]) -> None:
        """Take a commit that has not been taken before."""

    def publish(self, book: Book, events: list[Event]) -> None:
        """Take the public events that have brought the book to where it is."""


class Feed:
    """The place is saved in one step with the reports, so each event is reported once."""

    def __init__(
        self, bus: Bus, store: Store, listing: Listing[Settings], archived: Archived, reader: Reader
    ) -> None:
        self.name = listing.settings.name
        self.book = Book(listing.settings)
        self._bus = bus
        self._store = store
        self._listing = listing
        self._archived = archived
        self._reader = reader
        self._journal = bus.journal(self.name)
        self._position = self._settled = Position()
        self._newest: Commit | None = None
        self._was_cut_off = False

    async def load(self, place: Position | None) -> bool:
        """Read up to the head, from `place` if events are owed. Says whether none was missed."""
        whole = True
        while True:
            try:
                await persist(partial(self._start, place), self.name)
                head = (await persist(self._journal.head, self.name)).position
                if head < self._settled:
                    raise Gap(f"Redis has lost the newest commits of {self.name}")
                while self._position < head:
                    await persist(self._advance, self.name)
                return whole
            except Gap as error:
                if place is not None:
                    log.error("%s, so FIX clients may have missed reports", error)
                    place, whole = None, False
                await asyncio.sleep(0.1)

    async def run(self) -> None:
        """Raises `Gap`."""
        while True:
            await persist(self._advance, self.name)

    async def _start(self, place: Position | None) -> None:
        tape_at, saved = await self._bus.checkpoints(self.name).tape()
        self.book = Book(self._listing.settings, saved.snapshot if saved else None)
        self._settled = tape_at if place is None else place
        self._position, self._newest = min(tape_at, self._settled), None
        self._save_place()

    async def _advance(self) -> None:
        # The server that answers now may be a replica, which lacks what has been read.
        if self._was_cut_off and self._newest and await self._journal.has_lost(self._newest):
            raise Gap(f"Redis has lost the newest commits of {self.name}")
        self._was_cut_off = False
        try:
            await self._take(await self._journal.read(self._position))
        except BusError:
            self._was_cut_off = True
            raise
        except Gap:
            if not await self._read_archive():
                raise

    async def _read_archive(self) -> bool:
        """The journal does not wait for this service, which an exchange may run without."""
        start = self._position
        archive = self._archived(self._listing, start.number)
        while commits := await asyncio.to_thread(lambda: list(islice(archive, 100))):
            if commits[-1].position.number != self._position.number + len(commits):
                break
            await self._take(commits)
        return self._position != start

    async def _take(self, commits: list[Commit]) -> None:
        book, public = self.book, []
        for commit in commits:
            events = commit.read_events()
            public += [each for each in events if each.public and each.seq > book.seq]
            if commit.position > self._settled:
                self._reader.settle(book.settings, commit, events)
                self._settled = commit.position
            self._position, self._newest = commit.position, commit
        for event in public:
            book.apply(event)
        if public:
            self._reader.publish(book, public)
        if commits:
            self._save_place()
        await self._store.room()

    def _save_place(self) -> None:
        self._store.put_later(f"place\0{self.name}", self._settled, PLACE_SECONDS)
