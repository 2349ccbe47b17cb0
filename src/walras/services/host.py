"""The hosting services: read a market's commands, run them, commit the events."""

import asyncio
import contextlib
import logging

from msgspec import Raw
from prometheus_client import Counter

from walras.bus import Bus, Lease, LeaseLost, Presence
from walras.matching import Engine, EngineFault
from walras.protocol import Command, Envelope, Listing, Malformed, Settings, pack, unpack
from walras.protocol.designs.book import MAX_MARKET_ORDERS
from walras.protocol.journal import Commit, Inputs, Position
from walras.services.sharing import Sharing

log = logging.getLogger(__name__)

COMMITS = Counter("walras_commits", "Commits to a journal", ["market"])
EVENTS = Counter("walras_events", "Events committed", ["market"])
FAULTS = Counter("walras_engine_faults", "Commands and timers that raised", ["market"])

ENTRIES_PER_COMMIT = 32
SNAPSHOT_BYTES = 8 << 20
"""A snapshot is taken once the journal has grown by this, and by twice the last snapshot."""


async def run(bus: Bus, presence: Presence, snapshot_bytes: int = SNAPSHOT_BYTES) -> None:
    async def host(listing: Listing[Settings], lease: Lease) -> None:
        await Host(bus, listing, lease, snapshot_bytes).run()

    def is_ours(market: Settings) -> bool:
        return market.service == presence.service

    await Sharing(bus, presence, host, is_ours, (COMMITS, EVENTS, FAULTS)).run()


class Host:
    """Runs one market. After any failure it is thrown away, and a new one recovers from the bus."""

    def __init__(
        self, bus: Bus, listing: Listing[Settings], lease: Lease, snapshot_bytes: int
    ) -> None:
        name = listing.settings.name
        self._name, self._lease, self._jobs = name, lease, bus.jobs
        self._inbox, self._journal = bus.inbox(name), bus.journal(name)
        self._checkpoints = bus.checkpoints(name)
        self._listing = listing
        self._engine = self._build()
        self._position = Position()
        self._snapshot_bytes = self._until_snapshot = snapshot_bytes
        self._snapshot_at = Position()
        self._storing: asyncio.Task[None] | None = None
        self._posted_job: int | None = None

    async def run(self) -> None:
        read = await self._recover()
        await self._journal.set_due(self._lease, self._engine.due)
        try:
            await self._post_job()
            while True:
                read, groups = await self._inbox.read(read, ENTRIES_PER_COMMIT)
                if groups:
                    await self._commit(Inputs(groups, [], MAX_MARKET_ORDERS), read)
                await self._post_job()  # It is solved while any snapshot is taken.
                if self._until_snapshot <= 0:
                    await self._take_snapshot()
        finally:
            if self._storing:
                await asyncio.gather(self._storing, return_exceptions=True)

    def _build(self, snapshot: bytes = b"") -> Engine:
        engine = Engine(self._listing.settings, self._listing.opened, snapshot)
        engine.market.only_packed = True
        return engine

    async def _commit(self, inputs: Inputs, read: bytes) -> None:
        due, seq = self._engine.due, self._position.seq
        events = await self._run_soundly(inputs)
        engine = self._engine
        position = Position(engine.market.seq, self._position.number + 1)
        commit = Commit(position, pack(inputs), events, pack(engine.receipts))
        engine.receipts.clear()
        new_due = None if engine.due == due else engine.due
        await self._journal.commit(self._lease, self._position, commit, read, new_due)
        self._advance(commit)
        COMMITS.labels(self._name).inc()
        EVENTS.labels(self._name).inc(position.seq - seq)

    async def _run_soundly(self, inputs: Inputs) -> bytes:
        """The packed events. Where the engine raises, rebuild it and refuse that step."""
        try:
            return pack(self._engine.feed(inputs))
        except Exception:  # It happens again below, where it is traced to its step.
            position = self._position
            await self._recover()
            if self._position != position:
                raise LeaseLost(f"Another host has moved {self._name} on") from None
        inputs.groups[:] = [(now, self._readable(packed)) for now, packed in inputs.groups]
        sound = self._engine.snapshot()
        self._until_snapshot = 0  # So that a run of faults does not replay the journal each time.
        while True:
            self._engine.checks_events = True
            try:
                return pack(self._engine.feed(inputs))
            except EngineFault as fault:
                if fault.step in inputs.faults:
                    raise
                log.exception("%s refuses a step that raised", self._name)
                FAULTS.labels(self._name).inc()
                inputs.faults.append(fault.step)
                self._engine = self._build(sound)
            finally:
                self._engine.checks_events = False
            await asyncio.sleep(0)

    def _readable(self, packed: bytes) -> bytes:
        """An inbox entry, less any command that only the gateway knows, as from a plug-in."""
        readable = []
        try:
            for envelope in unpack(packed, list[Raw]):
                with contextlib.suppress(Malformed):
                    readable.append(unpack(bytes(envelope), Envelope[Command]))
            unpack(packed, list[Envelope[Command]])
        except Malformed as error:
            log.error("%s skips a command that it cannot read: %s", self._name, error)
            return pack(readable)
        return packed

    async def _recover(self) -> bytes:
        """Rebuild the engine from a snapshot and the journal. Gives the place in the inbox."""
        if self._storing:
            await self._storing
        await self._load_snapshot()
        head = await self._journal.head()
        while self._position < head.position:
            for commit in await self._journal.read(self._position, block_ms=0):
                self._engine.feed(unpack(commit.inputs, Inputs))
                if self._engine.market.seq != commit.position.seq:
                    raise RuntimeError(f"The journal replays differently at {commit.position}")
                self._advance(commit)
                self._engine.receipts.clear()
                await asyncio.sleep(0)  # Heartbeats and the other markets go on meanwhile.
        return head.read

    async def _load_snapshot(self) -> None:
        """Start from the newest snapshot that is sound, or else from the opening."""
        self._engine, self._position, self._snapshot_at = self._build(), Position(), Position()
        self._until_snapshot = self._snapshot_bytes
        async for position, snapshot, is_newest in self._checkpoints.snapshots():
            try:
                self._engine = self._build(snapshot)
            except Exception:
                log.exception("A snapshot of %s cannot be loaded", self._name)
                continue
            self._position = position
            self._snapshot_at = position if is_newest else Position()
            return

    def _advance(self, commit: Commit) -> None:
        self._position = commit.position
        self._until_snapshot -= len(commit.inputs) + len(commit.events) + _ENTRY_OVERHEAD

    async def _post_job(self) -> None:
        job = self._engine.market.job
        if job and job.number != self._posted_job:
            await self._jobs.post(job)
            self._posted_job = job.number

    async def _take_snapshot(self) -> None:
        """The copy is made at once, and compressed and stored while trading goes on."""
        if self._storing:
            await self._storing
        snapshot = self._engine.snapshot()
        store = self._checkpoints.store_snapshot
        self._storing = asyncio.create_task(
            store(self._lease, self._position, snapshot, self._snapshot_at)
        )
        self._snapshot_at = self._position
        self._until_snapshot = max(self._snapshot_bytes, 2 * len(snapshot))


_ENTRY_OVERHEAD = 200  # Bytes that a commit costs in Redis and in replay, beyond its contents.
