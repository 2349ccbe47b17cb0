"""Who may write for a market in a role.

A lease names its holder, and lasts while the holder is present (see `presence`). Safety does not
rest on time: every write checks the lease in the same atomic step. A holder that starts its work
again begins a new term, so a write that was held up on a broken connection cannot land later.
"""

import secrets
from typing import Any

from walras.bus.link import Link, market_key

# The value is the holder, a line break and the term.
_SWAP = """
local holder = string.match(redis.call('GET', KEYS[1]) or '', '^(.*)\\n') or ''
if holder ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2])
return 1
"""

_FENCE = "if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end\n"


class LeaseLost(Exception):
    """Another replica holds the lease, and nothing was written."""


class Lease:
    def __init__(self, link: Link, market: str, role: str, token: str) -> None:
        self.market = market
        self.role = role
        self.token = token
        self._link = link
        self._key = market_key(market, f"lease:{role}")
        self._value = f"{token}\n{secrets.token_hex(4)}"

    async def holder(self) -> str:
        value: bytes = await self._link.call("GET", self._key) or b""
        return value.decode().rpartition("\n")[0]

    async def take_from(self, holder: str) -> bool:
        return bool(await self._link.script(_SWAP, [self._key], holder, self._value))

    async def next_term(self) -> "Lease":
        """The same holder's lease anew, under which nothing sent earlier can write."""
        lease = Lease(self._link, self.market, self.role, self.token)
        if not await lease.take_from(self.token):
            raise self._lost()
        return lease

    async def release(self) -> None:
        await self._link.script(_SWAP, [self._key], self.token, "")

    async def write(self, source: str, parts: list[str], *arguments: Any) -> None:
        """Run Lua on the market's keys if the lease still holds, and else raise `LeaseLost`.

        The script's own keys and arguments start at index 2. It returns 1, or 0 to give up.
        """
        keys = [self._key, *(market_key(self.market, part) for part in parts)]
        if not await self._link.script(_FENCE + source, keys, self._value, *arguments):
            raise self._lost()

    def _lost(self) -> LeaseLost:
        return LeaseLost(f"The {self.role} lease of {self.market} has passed to another")
