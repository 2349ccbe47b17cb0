"""Calls to a single server."""

from collections.abc import Sequence
from typing import Any

from redis.asyncio import Connection, Redis
from redis.exceptions import MasterDownError, ReadOnlyError, ResponseError

_LARGE_BYTES = 1 << 18
_BYTES_WORTH_A_VIEW = 2_000


class Server:
    """Lends out the client's connections itself: its pool's book-keeping doubles a call's cost."""

    def __init__(self, client: Redis) -> None:
        self._client = client
        self._pool = client.connection_pool
        self._all: list[Connection] = []
        self._idle: list[Connection] = []
        self._stale: set[Connection] = set()

    async def execute_command(self, *words: Any) -> Any:
        """A call that fails or is cancelled closes its connection, which may yet get a reply.

        The address may lead to another server by then, so the others connect anew as well.
        """
        connection = self._idle.pop() if self._idle else self._new_connection()
        try:
            if connection in self._stale:
                self._stale.remove(connection)
                await connection.disconnect(nowait=True)
            await self._pool.ensure_connection(connection)
            await connection.send_command(*_uncopied(words))
            return await self._client.parse_response(connection, words[0])
        except ResponseError as error:
            if _is_from_replica(error):
                self._stale.update(self._all)
            raise
        except BaseException:
            self._stale.update(self._all)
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


def _uncopied(words: Sequence[Any]) -> Sequence[Any]:
    """The client copies bytes three times over, at 3 ms a megabyte, and sends a view as it is."""
    size = sum([len(word) for word in words if type(word) is bytes])
    if size < _LARGE_BYTES or size < _BYTES_WORTH_A_VIEW * len(words):
        return words
    return [memoryview(word) if type(word) is bytes else word for word in words]


def _is_from_replica(error: ResponseError) -> bool:
    """A read that is waiting when its server becomes a replica gets `UNBLOCKED`."""
    return isinstance(error, ReadOnlyError | MasterDownError) or str(error).startswith("UNBLOCKED")
