"""One market's events on their way out, and the gateway's up-to-date copy of its public state."""

import asyncio
from collections.abc import Callable
from itertools import takewhile

from walras.bus import Bus, BusError, Gap
from walras.gateway.audience import Audience
from walras.gateway.desk import Desk
from walras.gateway.framing import Shared
from walras.gateway.refusal import Refusal
from walras.gateway.unposted import Unposted
from walras.protocol import Balance, Event, Listing, Settings
from walras.protocol.designs.flow import FlowSettings
from walras.protocol.frames import Digest
from walras.protocol.journal import Commit, Position
from walras.protocol.packed_fills import unpack_lightly
from walras.protocol.tape import Tape

DIGEST_SECONDS = 0.1
DIGEST_DEPTH = 25

TOGETHER_BYTES = 1 << 20
"""The commits of one read are handed out as one, unless they would take much memory decoded."""


class Feed:
    """Starts from the checkpoints of market data and the ledger, and rolls them forward.

    So a client that has its answer already finds the effect in the book and in its balance.
    """

    def __init__(self, bus: Bus, desk: Desk, listing: Listing[Settings]) -> None:
        self.listing = Listing(listing.settings.public(), listing.opened)
        self.name = listing.settings.name
        self.tape = Tape(listing.settings)
        self.position = Position()
        self.audience = Audience(desk.bulky)
        self.journal = bus.journal(self.name)
        self.checkpoints = bus.checkpoints(self.name)
        self._desk = desk
        self._newest: Commit | None = None
        self._was_cut_off = False
        self._unposted = Unposted()
        self._digested_seq = 0
        self._digest_timer: asyncio.TimerHandle | None = None

    async def load(self) -> None:
        """Start afresh from the checkpoints, and read up to the journal's head."""
        while True:
            try:
                return await self._load()
            except Gap:  # The checkpoints moved on, and the journal was trimmed, meanwhile.
                await asyncio.sleep(0.1)

    async def _load(self) -> None:
        tape_at, saved = await self.checkpoints.tape()
        posted_at = (await self.journal.marks())["ledger"]
        self.tape = Tape(self.listing.settings, saved)
        self.position, self._newest = min(tape_at, posted_at), None
        self._unposted = Unposted(self.position.seq)
        head = await self.journal.head()
        while self.position < head.position:
            await self.advance()

    async def advance(self) -> None:
        """Wait for the next commits, and hand them out. Raises `Gap`."""
        try:
            if self._was_cut_off:
                await self._check_history()
            commits = await self.journal.read(self.position)
        except BusError:
            self._was_cut_off = True
            raise
        if commits and sum(len(commit.events) for commit in commits) <= TOGETHER_BYTES:
            self._dispatch(commits)
        else:
            for commit in commits:
                self._dispatch([commit])
        if self.audience.conflated and not self._digest_timer:
            loop = asyncio.get_running_loop()
            self._digest_timer = loop.call_later(DIGEST_SECONDS, self._send_digest)

    async def _check_history(self) -> None:
        """The server that answers now may be a replica, which lacks what this feed has read."""
        head = await self.journal.head()
        if head.position < self.position or (
            self._newest and await self.journal.has_lost(self._newest)
        ):
            raise Gap(f"Redis has lost the newest commits of {self.name}")
        self._was_cut_off = False

    async def still_has(self, seq: int) -> bool:
        """Whether the market has reached `seq`, and the events after it are still in the stream."""
        if seq == self.position.seq:
            return True
        if seq > self.position.seq:
            return seq <= (await self.journal.head()).position.seq
        oldest = await self.journal.oldest()
        return oldest is not None and oldest.position.seq - len(self._read(oldest)) <= seq

    async def replay(self, after: int, deliver: Callable[[list[Event]], object]) -> None:
        """Deliver the events that follow `after`, up to this feed's place. Fills may be packed.

        It returns without a pause, so a listener that is added next misses and repeats nothing.
        """
        gap = Refusal("gap", f"The events of {self.name} after {after} are not to be had.")
        if not await self.still_has(after):
            raise gap
        while after != self.position.seq:
            if after > self.position.seq:  # The client has been with a gateway that is ahead.
                await asyncio.sleep(0.01)
                continue
            commits = await self.journal.read_events_after(after)
            events = [e for commit in commits for e in self._read(commit) if e.seq > after]
            if not events or events[0].seq != after + 1:
                raise gap
            events = list(takewhile(lambda event: event.seq <= self.position.seq, events))
            after = events[-1].seq
            deliver(events)

    def roll_forward(self, account: str, stored_at: Position, balance: Balance) -> bool:
        """Bring the ledger's balance up to this feed's place, if that can be done just now."""
        if not self._unposted.after <= stored_at.seq <= self.position.seq:
            return False
        for event in self._unposted.of(account, stored_at.seq):
            balance.apply(event, self.tape.book.instrument)
        return True

    async def forget_posted(self) -> None:
        """Drop the commits that the ledger has stored."""
        if self._unposted:
            stored = (await self.journal.marks())["ledger"]
            self._unposted.forget(stored.seq)

    def digest(self, after: int) -> Digest[Event]:
        tape = self.tape
        events = [event for event in tape.recent if event.seq > after]
        candles = {
            instrument: [kept[index] for index in range(-min(len(kept), 2), 0)]
            for instrument, kept in tape.candles.items()
        }
        return Digest(tape.book.snapshot(DIGEST_DEPTH), events, candles)

    def _send_digest(self) -> None:
        self._digest_timer = None
        if self._digested_seq != self.position.seq:
            digest = Shared(self.digest(self._digested_seq))
            self._digested_seq = self.position.seq
            for listener in self.audience.conflated:
                listener.send_shared(digest)

    def _read(self, commit: Commit) -> list[Event]:
        """A flow batch's fills stay packed. They answer no command, so no answer holds them."""
        is_flow = type(self.listing.settings) is FlowSettings
        return unpack_lightly(commit.events) if is_flow else commit.read_events()

    def _dispatch(self, commits: list[Commit]) -> None:
        events: list[Event] = []
        owed = []
        for commit in commits:
            events += self._read(commit)
            if self._desk.pending:
                owed += self._desk.claim(commit.read_receipts())
            self._unposted.add(commit)
        self.position, self._newest = commit.position, commit
        after = self.position.seq - len(events)
        self.tape.apply_all(events[max(self.tape.book.seq - after, 0) :])
        self.audience.deliver(events, after, owed)
