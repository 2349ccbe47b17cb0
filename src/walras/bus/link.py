"""The connection to Redis: a single server or a cluster."""

import asyncio
from typing import Any
from urllib.parse import urlsplit

from redis.asyncio import Redis, RedisCluster
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisClusterException, RedisError, ResponseError

from walras.bus.server import Server

BLOCK_MS = 2_000
"""How long one blocking read waits."""

REPLY_SECONDS = 12

StreamEntry = tuple[bytes, dict[bytes, bytes]]


class BusError(Exception):
    """Redis did not answer, so a write may or may not have happened."""


class BusRefused(BusError):
    """Redis answered that it did not do it."""


class Link:
    """Sends each command at most once: only the caller knows whether a second try is safe."""

    def __init__(self, client: Server | RedisCluster) -> None:
        self._client = client

    @classmethod
    async def open(cls, url: str) -> "Link":
        """Raises `ValueError` for a bad URL, and `BusError` if no server is ready there."""
        options: dict[str, Any] = {
            "protocol": 2,
            "socket_connect_timeout": 2,
            "max_connections": 10_000,
            "retry": Retry(NoBackoff(), 0),
        }
        link = cls(Server(Redis.from_url(url, socket_timeout=None, **options)))
        try:
            info = await link.call("INFO", "cluster")
            if info.get("cluster_enabled"):
                await link.close()
                # Only its own timeout makes this client look for another node.
                link = cls(RedisCluster.from_url(url, socket_timeout=REPLY_SECONDS - 2, **options))
            await link.call("EXISTS", "walras:format")  # Fails while the server is loading.
        except BusError:
            await link.close()
            raise
        return link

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


def without_password(url: str) -> str:
    """A URL that is fit for a log or an error."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def market_key(market: str, part: str) -> str:
    """A market's keys share a hash tag, so a cluster keeps them on one node."""
    return f"walras:{{{market}}}:{part}"
