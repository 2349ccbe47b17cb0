"""Which service processes are alive. Leases, health checks and metrics all rest on it."""

import asyncio
import contextlib
import os
import secrets
from collections.abc import Callable

from msgspec import Struct

from walras.bus.errors import BusError
from walras.bus.link import Link
from walras.protocol import pack, unpack

_KEYS = ["walras:{:members}:seen", "walras:{:members}:records"]

_BEAT = """
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
redis.call('ZADD', KEYS[1], now + ARGV[3], ARGV[1])
redis.call('HSET', KEYS[2], ARGV[1], ARGV[2])
for _, lapsed in ipairs(redis.call('ZRANGEBYSCORE', KEYS[1], 0, now)) do
  redis.call('ZREM', KEYS[1], lapsed)
  redis.call('HDEL', KEYS[2], lapsed)
end
return redis.call('HVALS', KEYS[2])
"""

_LEAVE = "redis.call('ZREM', KEYS[1], ARGV[1]) redis.call('HDEL', KEYS[2], ARGV[1])"


class Member(Struct, frozen=True):
    """One process. `metrics` is packed, since only a gateway that is asked for it reads it."""

    service: str
    name: str
    token: str
    pid: int
    ready: bool
    markets: list[str]
    metrics: bytes


class Presence:
    """This process's heartbeat. A restart under the same name replaces its predecessor at once."""

    def __init__(
        self, link: Link, service: str, name: str, seconds: float, metrics: Callable[[], bytes]
    ) -> None:
        self.service = service
        self.name = name
        self.token = f"{name}/{secrets.token_hex(6)}"
        self.seconds = seconds
        """How long it counts as present after a beat."""
        self.ready = False
        self.markets: list[str] = []
        self.members: list[Member] = []
        """Everyone present at the last beat. Empty while the bus takes no writes."""
        self._link = link
        self._metrics = metrics
        self._field = f"{service}/{name}"

    async def beat(self) -> list[Member]:
        me = (self.service, self.name, self.token, os.getpid(), self.ready, self.markets)
        record = pack(Member(*me, self._metrics()))
        try:
            async with asyncio.timeout(self.seconds):
                lasts_ms = int(self.seconds * 1000)
                records = await self._link.script(_BEAT, _KEYS, self._field, record, lasts_ms)
        except (BusError, TimeoutError) as error:
            self.members = []
            raise BusError(str(error) or "The bus does not answer") from error
        self.members = [unpack(each, Member) for each in records]
        return self.members

    async def announce_ready(self) -> None:
        self.ready = True
        await self.beat()

    async def keep_beating(self, healthy: Callable[[], None] = lambda: None) -> None:
        while True:
            with contextlib.suppress(BusError):
                await self.beat()
                if self.ready:
                    healthy()
            await asyncio.sleep(min(self.seconds / 4, 1.0 if self.members else 0.2))

    async def leave(self) -> None:
        await self._link.script(_LEAVE, _KEYS, self._field)


async def last_seen(link: Link) -> list[Member]:
    """Everyone's last heartbeat, for a process that has none of its own."""
    return [unpack(each, Member) for each in await link.call("HVALS", _KEYS[1])]
