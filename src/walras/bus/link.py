"""The connection to Redis: a single server or a cluster."""

import asyncio
import re
from collections.abc import AsyncIterator
from typing import Any
from urllib.parse import urlsplit

from redis.asyncio import Redis, RedisCluster
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import (
    AuthenticationError,
    InvalidResponse,
    NoPermissionError,
    RedisClusterException,
    RedisError,
    ResponseError,
)

from walras.bus.address import check_url, without_password
from walras.bus.errors import BusError, BusRefused, BusUnusable
from walras.bus.server import Server

BLOCK_MS = 2_000
"""How long one blocking read waits."""

REPLY_SECONDS = 12

StreamEntry = tuple[bytes, dict[bytes, bytes]]

_OPTIONS: dict[str, Any] = {
    "protocol": 2,
    "socket_connect_timeout": 2,
    "max_connections": 10_000,
    "retry": Retry(NoBackoff(), 0),
}


class Link:
    """Sends each command at most once: only the caller knows whether a second try is safe."""

    def __init__(self, client: Server | RedisCluster, url: str) -> None:
        self._client = client
        self._url = url

    @classmethod
    async def open(cls, url: str) -> "Link":
        """Raises `BusError` if no server is ready there, and `BusUnusable` if none will be."""
        check_url(url)
        link = cls._single(url)
        try:
            about = await link.about()
            if re.match(r"[0-6]\.", version := about.get("version", "")):
                where = without_password(url)
                raise BusUnusable(f"Redis at {where} is {version}, and Walras needs 7 or later.")
            if about.get("mode") == "cluster":
                await link.close()
                # Only its own timeout makes this client look for another node.
                cluster = RedisCluster.from_url(url, socket_timeout=REPLY_SECONDS - 2, **_OPTIONS)
                link = cls(cluster, url)
            await link.call("GET", "walras:format")  # Fails while the server is loading.
        except RedisClusterException as error:  # Its client does not take such a URL.
            raise BusUnusable(f"{without_password(url)} is a cluster's node: {error}.") from None
        except BusError as error:
            await link.close()
            if fault := _lasting_fault(error.__cause__ or error):
                raise BusUnusable(f"The server at {without_password(url)} {fault}.") from None
            raise
        return link

    @classmethod
    def _single(cls, url: str) -> "Link":
        return cls(Server(Redis.from_url(url, socket_timeout=None, **_OPTIONS)), url)

    async def about(self) -> dict[str, str]:
        """A single server's `server`, `version` and `mode`. No ACL can forbid `HELLO`."""
        try:
            words = await self.call("HELLO", 2)
        except BusRefused:  # It is old, or the command was renamed.
            info = await self.info("server")
            name = "valkey" if "valkey_version" in info else "redis"
            version = info.get(f"{name}_version")
            mode = info.get("server_mode", info.get("redis_mode"))
            return {"server": name, "version": str(version), "mode": str(mode)} if version else {}
        pairs = zip(words[::2], words[1::2], strict=True)
        return {key.decode(): value.decode() for key, value in pairs if isinstance(value, bytes)}

    async def info(self, *sections: str) -> dict[str, Any]:
        """A single server's `INFO`, or nothing if it will not give it."""
        try:
            return dict(await self.call("INFO", *sections))
        except BusRefused:
            return {}

    async def servers(self) -> AsyncIterator[tuple[str, "Link"]]:
        """The address of each server that takes writes, and a link to it alone."""
        if not isinstance(self._client, RedisCluster):
            yield without_password(self._url), self
            return
        parts = urlsplit(self._url)
        user = "".join(parts.netloc.rpartition("@")[:2])
        for node in self._client.get_primaries():
            host = f"[{node.host}]" if ":" in node.host else node.host
            url = parts._replace(netloc=f"{user}{host}:{node.port}").geturl()
            link = self._single(url)
            try:
                yield without_password(url), link
            finally:
                await link.close()

    async def call(self, *words: object, key: str | None = None) -> Any:
        """Give `key` where it has no fixed place, or a cluster's client asks a node to find it."""
        client, task = self._client, asyncio.current_task()
        assert task
        cancellations = task.cancelling()
        try:
            where = {}
            if key and isinstance(client, RedisCluster):
                where["target_nodes"] = client.get_node_from_key(key)
            async with asyncio.timeout(REPLY_SECONDS):  # The client's own costs a task a call.
                return await client.execute_command(*words, **where)  # type: ignore[arg-type]
        except ResponseError as error:
            raise BusRefused(str(error)) from error
        except (RedisError, RedisClusterException, OSError) as error:
            raise BusError(str(error) or type(error).__name__) from error
        finally:
            # A cluster's client sends under `wait_for`, which in 3.11 can swallow a cancellation.
            if task.cancelling() > cancellations:
                raise asyncio.CancelledError

    async def script(self, source: str, keys: list[str], *arguments: object) -> Any:
        """Run Lua atomically. The first line makes a server that is full refuse it as a whole."""
        return await self.call("EVAL", f"#!lua\n{source}", len(keys), *keys, *arguments)

    async def read(
        self, stream: str, after: bytes | str, count: int, block_ms: int = BLOCK_MS
    ) -> list[StreamEntry]:
        """A stream's entries after an id, waiting up to `block_ms` for the first."""
        blocking = ("BLOCK", block_ms) if block_ms > 0 else ()
        words = ("XREAD", "COUNT", count, *blocking, "STREAMS", stream, after)
        reply = await self.call(*words, key=stream)
        return reply[0][1] if reply else []

    async def close(self) -> None:
        await self._client.aclose()


def _lasting_fault(error: BaseException) -> str | None:
    """What is wrong with a server that will refuse the next try too."""
    if isinstance(error, AuthenticationError):
        return "wants another user or password: give --redis as redis://USER:PASSWORD@HOST"
    if isinstance(error, NoPermissionError):
        return f"forbids what Walras needs (see deploy/redis/walras.acl): {str(error).rstrip('.')}"
    if isinstance(error, InvalidResponse):
        return "is not Redis: check the port in --redis"
    if re.search("DB index|SELECT is not allowed", str(error)):
        return "has no such database: check the end of --redis"
    return None


def market_key(market: str, part: str) -> str:
    """A market's keys share a hash tag, so a cluster keeps them on one node."""
    return f"walras:{{{market}}}:{part}"
