"""A further login on another connection's socket."""

import asyncio
from collections.abc import Callable
from typing import Any

from walras.clients.network.api import Api, ExchangeError
from walras.clients.network.connection import Connection
from walras.protocol import pack
from walras.protocol.frames import Error, HangUp, Login, Via, Welcome


class Line(Connection):
    """It mends itself as any connection does, each time under a new number."""

    def __init__(
        self,
        api: Api,
        login: Callable[[], Login],
        receive: Callable[[list[Any]], None],
        trunk: Connection,
    ) -> None:
        super().__init__(api, login, receive)
        self._trunk = trunk
        self._writer: asyncio.Task[None] | None = None

    async def _converse(self) -> None:
        trunk = self._trunk
        if not trunk.connected.is_set():
            raise ExchangeError(trunk.error.code, trunk.error.reason)
        self.socket, self._number = trunk.socket, trunk.carry(self)
        self._ended: asyncio.Future[ExchangeError] = asyncio.get_running_loop().create_future()
        try:
            await self._send([self._login()])
            raise await self._ended
        finally:
            if self._writer:
                self._writer.cancel()
            self._writer = None
            del trunk.lines[self._number]
            trunk.tell(HangUp(self._number))

    def take(self, messages: list[Any]) -> None:
        if self._ended.done():
            return
        if self._writer is None and isinstance(messages[0], Welcome):
            self._greeted(messages[0])
            self._writer = asyncio.create_task(self._write())
        try:
            self._hand_over(_up_to_farewell(messages))
        except ExchangeError as error:
            self.cut(error)
        except Exception as error:  # A listener's failure ends its own client, and no other.
            self._ended.set_exception(error)

    def cut(self, error: ExchangeError) -> None:
        if not self._ended.done():
            self._ended.set_result(error)

    async def _send(self, messages: list[Any]) -> None:
        """Each message follows a `via`, so half as many fit in a frame."""
        via, most = Via(self._number), max(self.requests.limits.list_length // 2, 1)
        for start in range(0, len(messages), most):
            pairs = [(via, message) for message in messages[start : start + most]]
            await self.socket.send_bytes(pack([each for pair in pairs for each in pair]))


def _up_to_farewell(messages: list[Any]) -> list[Any]:
    """The error that closes a line is its last word, though the socket's `pong` may follow."""
    for index, message in enumerate(messages):
        if type(message) is Error and message.ref is None and message.market is None:
            return messages[: index + 1]
    return messages
