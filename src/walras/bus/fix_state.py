"""What the FIX service keeps: records by key, and the messages that it sent to each account."""

from collections.abc import AsyncIterator, Iterable

from walras.bus.leases import Lease
from walras.bus.link import Link, market_key

_HOME = ":fix"  # No market has such a name.

# The field with the empty name counts the saves, so one that is sent twice is made once.
_SAVE = """
local saves = tonumber(redis.call('HGET', KEYS[2], '') or 0)
if saves == tonumber(ARGV[2]) then return 1 end
if saves ~= ARGV[2] - 1 then return 0 end
redis.call('HSET', KEYS[2], '', ARGV[2])
local at = 5
for place, command in ipairs({'HSET', 'HDEL'}) do
  local last = at + ARGV[2 + place] - 1
  for first = at, last, 1000 do
    redis.call(command, KEYS[2], unpack(ARGV, first, math.min(first + 999, last)))
  end
  at = last + 1
end
for key = 3, #KEYS do
  if ARGV[at] == '' then
    redis.call('DEL', KEYS[key])
  else
    redis.call('XADD', KEYS[key], 'MINID', ARGV[at + 1], ARGV[at], 'messages', ARGV[at + 2])
  end
  at = at + 3
end
return 1
"""


class FixState:
    """An entry of an account's stream has, as its id, the number of its last message."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._saves = 0

    def lease(self, token: str) -> Lease:
        return Lease(self._link, _HOME, "fix", token)

    async def load(self) -> dict[bytes, bytes]:
        records: dict[bytes, bytes] = {}
        key, cursor = market_key(_HOME, "records"), None
        while cursor != 0:
            cursor, page = await self._link.call("HSCAN", key, cursor or 0, "COUNT", 5_000)
            records |= page
        self._saves = int(records.pop(b"", 0))
        return records

    async def save(
        self,
        lease: Lease,
        records: dict[str, bytes | None],
        reset: Iterable[str],
        sent: dict[str, tuple[int, int, bytes]],
    ) -> None:
        """All in one step, which may be tried again after a `BusError`. Raises `LeaseLost`.

        A record that is None goes, and so do the messages of the accounts in `reset`. `sent` gives
        the number of an account's last new message, that of the oldest to keep, and the messages.
        """
        put = [word for key, data in records.items() if data is not None for word in (key, data)]
        gone = [key for key, data in records.items() if data is None]
        streams: list[tuple[str, Iterable[object]]] = [(account, ("", "", "")) for account in reset]
        streams += sent.items()
        await lease.write(
            _SAVE,
            ["records", *(f"sent:{account}" for account, _ in streams)],
            *(self._saves + 1, len(put), len(gone), *put, *gone),
            *(word for _, words in streams for word in words),
        )
        self._saves += 1

    async def sent(self, account: str, first: int) -> AsyncIterator[bytes]:
        """The entries that hold message `first` or later ones."""
        key, start = market_key(_HOME, f"sent:{account}"), str(first)
        while entries := await self._link.call("XRANGE", key, start, "+", "COUNT", 20):
            for _, entry in entries:
                yield entry[b"messages"]
            start = f"({entries[-1][0].decode()}"
