"""A market's event stream: its commits, each with the inputs that caused it."""

import math
from typing import NamedTuple

from walras.bus.inbox import entry_time
from walras.bus.leases import Lease
from walras.bus.link import BLOCK_MS, Link, StreamEntry, market_key
from walras.protocol.journal import Commit, Position

READERS = ("snapshot", "ledger", "marketdata", "recorder")
"""Who must be past a commit before it may be trimmed."""

_COMMIT = """
if (redis.call('HGET', KEYS[3], 'position') or '0-0') ~= ARGV[2] then return 0 end
redis.call('XADD', KEYS[2], ARGV[3], 'inputs', ARGV[4], 'events', ARGV[5], 'receipts', ARGV[6])
redis.call('HSET', KEYS[3], 'position', ARGV[3], 'read', ARGV[7])
redis.call('XTRIM', KEYS[4], 'MINID', ARGV[7])
if ARGV[8] ~= '' then redis.call('XADD', KEYS[5], 'MAXLEN', 1, '*', 'due', ARGV[8]) end
return 1
"""

_SET_DUE = "redis.call('XADD', KEYS[2], 'MAXLEN', 1, '*', 'due', ARGV[2]) return 1"
_MARK = "redis.call('HSET', KEYS[2], ARGV[2], ARGV[3]) return 1"


class Gap(Exception):
    """The commits that follow a position have been trimmed."""


class Head(NamedTuple):
    """The newest commit, and the id of the last inbox entry that it covers."""

    position: Position
    read: bytes


class Backlog(NamedTuple):
    """How long the oldest unread command has waited, and how many events each reader lacks."""

    seq: int
    waiting_seconds: float
    behind: dict[str, int]


class Journal:
    """An entry's id is its `Position`, so an event can be found by its sequence number."""

    def __init__(self, link: Link, market: str) -> None:
        self.market = market
        self._link = link
        self._key = market_key(market, "journal")

    async def head(self) -> Head:
        key = market_key(self.market, "head")
        position, read = await self._link.call("HMGET", key, "position", "read")
        return Head(parse_position(position), read or b"0-0")

    async def commit(
        self, lease: Lease, previous: Position, commit: Commit, read: bytes, due: float | None
    ) -> None:
        """Store a commit, the host's place in the inbox and any new due time, in one step."""
        await lease.write(
            _COMMIT,
            ["journal", "head", "inbox", "due"],
            *(entry_id(previous), entry_id(commit.position)),
            *(commit.inputs, commit.events, commit.receipts),
            *(read, "" if due is None else repr(due)),
        )

    async def read(self, after: Position, block_ms: int = BLOCK_MS) -> list[Commit]:
        """The next commits, waiting up to `block_ms` for the first. Raises `Gap`."""
        entries = await self._link.read(self._key, entry_id(after), 100, block_ms)
        commits = list(map(_commit, entries))
        if commits and commits[0].position.number != after.number + 1:
            raise Gap(f"The journal of {self.market} was trimmed past commit {after.number}")
        return commits

    async def read_events_after(self, seq: int) -> list[Commit]:
        """Some commits, starting with the oldest that is kept and has an event after `seq`."""
        entries = await self._link.call("XRANGE", self._key, f"{seq + 1}-0", "+", "COUNT", 100)
        return list(map(_commit, entries))

    async def oldest(self) -> Commit | None:
        entries = await self._link.call("XRANGE", self._key, "-", "+", "COUNT", 1)
        return _commit(entries[0]) if entries else None

    async def has_lost(self, commit: Commit) -> bool:
        """Whether a commit that was read once is gone, and not by trimming.

        That takes a failover to a replica that was behind, or a restore from a backup.
        """
        entries = await self._link.call("XRANGE", self._key, *[entry_id(commit.position)] * 2)
        if entries:
            return _commit(entries[0]).inputs != commit.inputs
        oldest = await self.oldest()
        return oldest is None or oldest.position.number <= commit.position.number

    async def set_due(self, lease: Lease, due: float) -> None:
        await lease.write(_SET_DUE, ["due"], repr(due))

    async def next_due(self, after: bytes, block_ms: int) -> tuple[bytes, float] | None:
        """Wait for the host to post when its next timer is due. Gives the post's id too."""
        entries = await self._link.read(market_key(self.market, "due"), after, 1, block_ms)
        return (entries[0][0], float(entries[0][1][b"due"])) if entries else None

    async def marks(self) -> dict[str, Position]:
        """How far each reader has durably got."""
        marks = await self._link.call("HMGET", market_key(self.market, "marks"), *READERS)
        return dict(zip(READERS, map(parse_position, marks), strict=True))

    async def mark(self, lease: Lease, position: Position) -> None:
        await lease.write(_MARK, ["marks"], lease.role, entry_id(position))

    async def trim(self) -> None:
        """Drop the commits that every reader is past."""
        passed = min((await self.marks()).values())
        if passed.number:
            await self._link.call("XTRIM", self._key, "MINID", entry_id(passed))

    async def backlog(self, now: float) -> Backlog:
        head, marks = await self.head(), await self.marks()
        unread = await self._link.read(market_key(self.market, "inbox"), head.read, 1, 0)
        oldest = entry_time(unread[0][0]) if unread else math.inf
        seq = head.position.seq
        behind = {reader: max(seq - marks[reader].seq, 0) for reader in READERS[1:]}
        return Backlog(seq, max(now - oldest, 0), behind)


def entry_id(position: Position) -> str:
    return f"{position.seq}-{position.number}"


def parse_position(text: bytes | None) -> Position:
    return Position(*map(int, text.split(b"-"))) if text else Position()


def _commit(entry: StreamEntry) -> Commit:
    id, fields = entry
    return Commit(parse_position(id), fields[b"inputs"], fields[b"events"], fields[b"receipts"])
