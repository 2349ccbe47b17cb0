"""State derived from a journal, each stored atomically with the position that it reflects."""

import asyncio
import logging
import zlib
from collections.abc import AsyncIterator

from walras.bus.compression import compress
from walras.bus.journal import entry_id, parse_position
from walras.bus.leases import Lease
from walras.bus.link import Link, market_key
from walras.protocol import Balance, Event, Malformed, pack, unpack
from walras.protocol.codec import pack_totals
from walras.protocol.journal import Position
from walras.protocol.tape import SavedTape

log = logging.getLogger(__name__)

# The journal is kept from the older snapshot on, so that the newer one may be lost.
_SNAPSHOT = """
if ARGV[3] ~= '0-0' then redis.call('RENAME', KEYS[2], KEYS[3]) end
redis.call('SET', KEYS[2], ARGV[2])
if ARGV[3] ~= '0-0' then redis.call('HSET', KEYS[4], 'snapshot', ARGV[3]) end
return 1
"""

_STORE = """
for i = 4, #ARGV, 2 do redis.call('HSET', KEYS[2], ARGV[i], ARGV[i + 1]) end
redis.call('HSET', KEYS[2], '', ARGV[3])
redis.call('HSET', KEYS[3], ARGV[2], ARGV[3])
return 1
"""

_SNAPSHOT_KEYS = ["snapshot", "snapshot:older"]


class Checkpoints:
    """In the ledger's and the tape's hashes, the field with the empty name holds the position."""

    def __init__(self, link: Link, market: str) -> None:
        self._link = link
        self._market = market

    async def snapshots(self) -> AsyncIterator[tuple[Position, bytes, bool]]:
        """The engine snapshots that are sound, newest first, each with whether it is the newest."""
        for part in _SNAPSHOT_KEYS:
            if stored := await self._link.call("GET", market_key(self._market, part)):
                try:
                    position, snapshot = unpack(zlib.decompress(stored), tuple[Position, bytes])
                except (zlib.error, Malformed) as error:
                    log.error("The %s of %s is damaged: %s", part, self._market, error)
                else:
                    yield position, snapshot, part == "snapshot"

    async def store_snapshot(
        self, lease: Lease, position: Position, snapshot: bytes, newest: Position
    ) -> None:
        """`newest` is where the stored snapshot stands. If it is zero, that one is overwritten."""
        stored = await asyncio.to_thread(compress, pack((position, snapshot)))
        keys = [*_SNAPSHOT_KEYS, "marks"]
        await lease.write(_SNAPSHOT, keys, stored, entry_id(newest))

    async def balances(self) -> tuple[Position, dict[str, Balance]]:
        fields = await self._link.call("HGETALL", market_key(self._market, "ledger"))
        position = parse_position(fields.pop(b"", None))
        return position, {name.decode(): unpack(data, Balance) for name, data in fields.items()}

    async def balance(self, account: str) -> tuple[Position, Balance]:
        position, data = await self._get("ledger", account)
        return position, unpack(data, Balance) if data else Balance()

    async def store_balances(
        self, lease: Lease, position: Position, changed: dict[str, Balance]
    ) -> None:
        await self._store(
            lease, position, {name: pack_totals(each) for name, each in changed.items()}
        )

    async def tape(self) -> tuple[Position, SavedTape[Event] | None]:
        position, data = await self._get("marketdata", "tape")
        return position, unpack(data, SavedTape[Event]) if data else None

    async def store_tape(self, lease: Lease, position: Position, tape: SavedTape[Event]) -> None:
        await self._store(lease, position, {"tape": pack_totals(tape)})

    async def _get(self, role: str, field: str) -> tuple[Position, bytes | None]:
        position, data = await self._link.call("HMGET", market_key(self._market, role), "", field)
        return parse_position(position), data

    async def _store(self, lease: Lease, position: Position, fields: dict[str, bytes]) -> None:
        flat = [word for pair in fields.items() for word in pair]
        await lease.write(_STORE, [lease.role, "marks"], lease.role, entry_id(position), *flat)
