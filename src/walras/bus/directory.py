"""What the whole exchange shares: its markets, its scenario and its bots."""

import logging
from typing import Generic

from msgspec import Struct

from walras.bus.casting import recast
from walras.bus.link import Link
from walras.protocol import Command, Instant, Listing, Malformed, Settings, instant, pack, unpack
from walras.protocol.attendance import ATTENDANCE_SECONDS, Attendance
from walras.protocol.journal import C
from walras.protocol.troupe import BotGroup, Stage, Troupe

log = logging.getLogger(__name__)

_MARKETS, _STAGE, _BOTS = "walras:markets", "walras:stage", "walras:bots"
_STAGED_BOTS, _ATTENDANCE = "walras:staged-bots", "walras:attendance"
_SCHEDULE, _NOTICES = "walras:schedule", f"{{{_MARKETS}}}:notices"

# The notice goes in the same step, so no crash leaves a market that nobody has heard of.
_CREATE = """
if redis.call('SADD', KEYS[2], ARGV[1]) == 0 then return 0 end
redis.call('XADD', KEYS[3], 'MAXLEN', 1, '*', 'changed', 1)
return redis.call('RPUSH', KEYS[1], ARGV[2])
"""


class Planned(Struct, Generic[C], frozen=True):
    """A command of the schedule, with the instant at which it is due."""

    at: Instant
    command: C


class Directory:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._decoded: dict[bytes, Listing[Settings] | None] = {}

    async def now(self) -> float:
        """The exchange's time: Redis's, to the millisecond."""
        clock = "local time = redis.call('TIME') return time[1] * 1000 + time[2] / 1000"
        return instant(await self._link.call("EVAL", clock, 1, _MARKETS) / 1000)

    async def markets(self) -> list[Listing[Settings]]:
        """In the order of their creation, less those of a design that is not loaded."""
        stored: list[bytes] = await self._link.call("LRANGE", _MARKETS, 0, -1)
        return [listing for data in stored if (listing := self._decode(data))]

    async def create_market(self, settings: Settings) -> Listing[Settings] | None:
        """None if the name is taken. Names become folders, so letter case sets none apart."""
        listing = Listing(settings, await self.now())
        keys = [_MARKETS, f"{{{_MARKETS}}}:names", _NOTICES]
        created = await self._link.script(_CREATE, keys, settings.name.lower(), pack(listing))
        return listing if created else None

    async def troupe(self) -> Troupe:
        groups = [unpack(data, BotGroup) for data in await self._link.call("HVALS", _BOTS)]
        return Troupe(await self.stage(), sorted(groups, key=lambda group: group.name))

    async def stage(self) -> Stage:
        stored = await self._link.call("GET", _STAGE)
        return unpack(stored, Stage) if stored else Stage()

    async def set_troupe(self, troupe: Troupe) -> None:
        """Post a scenario's bots. The operator's changes stand: see `recast`. Safe to repeat."""
        await self._link.call("SET", _STAGE, pack(troupe.stage))
        current = {group.name: group for group in (await self.troupe()).groups}
        stored = await self._link.call("GET", _STAGED_BOTS)
        # Data without this record does not say which groups are the operator's.
        staged = unpack(stored, dict[str, BotGroup]) if stored else current
        wanted = {group.name: group for group in troupe.groups}
        cast = recast(current, staged, wanted)
        for name in current.keys() - cast.keys():
            await self._link.call("HDEL", _BOTS, name)
        for name, group in cast.items():
            if group != current.get(name):
                await self.set_bot_group(group)
        await self._link.call("SET", _STAGED_BOTS, pack(wanted))

    async def set_bot_group(self, group: BotGroup) -> None:
        await self._link.call("HSET", _BOTS, group.name, pack(group))

    async def attendance(self) -> Attendance | None:
        """What the `bots` service has lately reported, if it has."""
        stored = await self._link.call("GET", _ATTENDANCE)
        return unpack(stored, Attendance) if stored else None

    async def set_attendance(self, attendance: Attendance) -> None:
        await self._link.call("SET", _ATTENDANCE, pack(attendance), "EX", ATTENDANCE_SECONDS)

    async def schedule(self, key: str, at: float, command: Command) -> None:
        """Plan a command for an instant. A key that was ever planned is left alone."""
        await self._link.call("HSETNX", _SCHEDULE, key, pack(Planned(at, command)))
        await self.notify()

    async def scheduled(self) -> dict[str, Planned[Command]]:
        stored = await self._link.call("HGETALL", _SCHEDULE)
        return {key.decode(): unpack(v, Planned[Command]) for key, v in stored.items() if v}

    async def mark_sent(self, key: str) -> None:
        await self._link.call("HSET", _SCHEDULE, key, b"")

    async def notify(self) -> None:
        """Wake those who wait for the markets, the schedule or the tokens to change."""
        await self._link.call("XADD", _NOTICES, "MAXLEN", 1, "*", "changed", 1)

    async def changed(self, seen: bytes, seconds: float = 2.0) -> bytes:
        """Wait a while for a notice newer than `seen`, and give the newest. Start from `b"0"`."""
        entries = await self._link.read(_NOTICES, seen, 1, max(int(seconds * 1000), 1))
        return entries[0][0] if entries else seen

    def _decode(self, data: bytes) -> Listing[Settings] | None:
        if data not in self._decoded:
            try:
                self._decoded[data] = unpack(data, Listing[Settings])
            except Malformed as error:
                self._decoded[data] = None
                log.error("A market needs a plug-in that is not loaded: %s", error)
        return self._decoded[data]
