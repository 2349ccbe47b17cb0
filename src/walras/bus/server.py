"""Calls to a single server."""

from typing import Any

from redis.asyncio import Connection, Redis
from redis.exceptions import ResponseError


class Server:
    """Lends out the client's connections itself: its pool's book-keeping doubles a call's cost."""

    def __init__(self, client: Redis) -> None:
        self._client = client
        self._pool = client.connection_pool
        self._all: list[Connection] = []
        self._idle: list[Connection] = []

    async def execute_command(self, *words: Any) -> Any:
        """A call that fails or is cancelled closes its connection, which may yet get a reply."""
        connection = self._idle.pop() if self._idle else self._new_connection()
        try:
            await self._pool.ensure_connection(connection)
            await connection.send_command(*words)
            return await self._client.parse_response(connection, words[0])
        except ResponseError:
            raise
        except BaseException:
            await connection.disconnect(nowait=True)
            raise
        finally:
            self._idle.append(connection)

    async def aclose(self) -> None:
        for connection in self._all:
            await connection.disconnect(nowait=True)

    def _new_connection(self) -> Connection:
        self._all.append(self._pool.make_connection())
        return self._all[-1]
