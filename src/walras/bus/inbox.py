"""A market's command stream. An entry's id is the time at which its commands count as sent."""

import math

from walras.bus.errors import BusRefused
from walras.bus.leases import LeaseLost
from walras.bus.link import Link, market_key
from walras.protocol import SYSTEM, Command, Envelope, Time, instant, pack

MAX_ENTRIES = 10_000
MAX_JOURNAL_ENTRIES = 1_000_000

_APPEND = """
if redis.call('XLEN', KEYS[1]) >= tonumber(ARGV[2]) then return 0 end
if redis.call('XLEN', KEYS[2]) >= tonumber(ARGV[3]) then return 0 end
redis.call('XADD', KEYS[1], '*', 'envelopes', ARGV[1])
return 1
"""

_IN_TERM = """
if tonumber(ARGV[4]) < tonumber(redis.call('GET', KEYS[3]) or 0) then return -1 end
redis.call('SET', KEYS[3], ARGV[4])
"""

# Any entry at or after the due time fires the timer, so one is added only if there is none.
_TICK = """
local due, time = tonumber(ARGV[2]), redis.call('TIME')
local newest = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
if newest and tonumber(string.match(newest[1], '%d+')) >= due then return 0 end
local early = due - (time[1] * 1000 + math.floor(time[2] / 1000))
if early > 0 then return early end
local id = redis.call('XADD', KEYS[1], '*', 'envelopes', ARGV[1])
return math.max(due - tonumber(string.match(id, '%d+')), 0)
"""


class Inbox:
    def __init__(self, link: Link, market: str) -> None:
        self._link = link
        self._market = market
        self._key = market_key(market, "inbox")

    async def append(self, packed_envelopes: bytes) -> None:
        """Add a packed list of envelopes as one entry. Raises `BusRefused` if it is full."""
        await self._append(_APPEND, packed_envelopes)

    async def send(self, account: str, command: Command, ref: str | None = None) -> None:
        await self.append(pack([Envelope(account, command, ref)]))

    async def send_quote(self, quote: Command, since: float) -> None:
        """Raises `LeaseLost` if a sender that began after `since` has sent one.

        The sender's lease is with another market, perhaps on another node, so cannot fence this.
        """
        if await self._append(_IN_TERM + _APPEND, pack([Envelope(SYSTEM, quote)]), since) < 0:
            raise LeaseLost(f"Another replica sends the quotes for {self._market}")

    async def _append(self, script: str, packed: bytes, *more: object) -> int:
        keys = [market_key(self._market, part) for part in ("inbox", "journal", "quoter")]
        limits = (MAX_ENTRIES, MAX_JOURNAL_ENTRIES)
        if not (result := await self._link.script(script, keys, packed, *limits, *more)):
            raise BusRefused(f"The streams of {self._market} are full")
        return int(result)

    async def tick(self, due: float) -> float:
        """See that time `due` reaches the market. Gives the seconds to wait if it is too early."""
        due_ms = math.ceil(round(due * 1000, 3))
        packed = pack([Envelope(SYSTEM, Time(self._market))])
        early_ms: int = await self._link.script(_TICK, [self._key], packed, due_ms)
        return early_ms / 1000

    async def read(self, after: bytes, count: int) -> tuple[bytes, list[tuple[float, bytes]]]:
        """Wait for entries. Gives the last one's id, and each one's time and packed envelopes."""
        entries = await self._link.read(self._key, after, count)
        groups = [(entry_time(id), fields[b"envelopes"]) for id, fields in entries]
        return (entries[-1][0] if entries else after), groups


def entry_time(entry_id: bytes) -> float:
    return instant(int(entry_id.partition(b"-")[0]) / 1000)
