"""Accounts and their tokens. Only a token's digest is stored."""

import hashlib
import secrets

from walras.bus.link import Link

_KEYS = ["walras:{:accounts}:names", "walras:{:accounts}:digests", "walras:{:accounts}:owners"]

# Names: folded name to name. Digests: name to digest. Owners: digest to name.
_ISSUE = """
local name = redis.call('HGET', KEYS[1], ARGV[1])
if name and (ARGV[4] == '0' or name ~= ARGV[2]) then return 0 end
redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
redis.call('HDEL', KEYS[3], redis.call('HGET', KEYS[2], ARGV[2]) or '')
redis.call('HSET', KEYS[2], ARGV[2], ARGV[3])
redis.call('HSET', KEYS[3], ARGV[3], ARGV[2])
return 1
"""

_REVOKE = """
local digest = redis.call('HGET', KEYS[2], ARGV[1])
if digest then redis.call('HDEL', KEYS[3], digest) end
return digest and 1 or 0
"""


def digest(token: str) -> str:
    """A token is 192 random bits, so a fast hash is enough."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


class Accounts:
    def __init__(self, link: Link) -> None:
        self._link = link

    async def issue(self, name: str, *, replace: bool = False) -> str | None:
        """A new token, or None if the name is taken. With `replace`, the old token ends."""
        token = secrets.token_hex(24)
        arguments = (name.casefold(), name, digest(token), int(replace))
        return token if await self._link.script(_ISSUE, _KEYS, *arguments) else None

    async def revoke(self, name: str) -> bool:
        """End an account's token. Its name stays taken, and its orders and balance stand."""
        return bool(await self._link.script(_REVOKE, _KEYS, name))

    async def owners(self, digests: list[str]) -> list[str | None]:
        owners = await self._link.call("HMGET", _KEYS[2], *digests) if digests else []
        return [owner and owner.decode() for owner in owners]

    async def names(self) -> list[str]:
        return sorted(name.decode() for name in await self._link.call("HKEYS", _KEYS[1]))

    async def count(self) -> int:
        return int(await self._link.call("HLEN", _KEYS[0]))
