"""A WebSocket to the exchange that mends itself."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import Any

import aiohttp

from walras.clients.api import Api, ExchangeError
from walras.clients.requests import Requests
from walras.protocol import Malformed, Settings, pack, unpack
from walras.protocol.frames import Error, Login, Outbound, Ping, Welcome
from walras.protocol.messages import Message

log = logging.getLogger(__name__)

PING_SECONDS = 2.0
SILENCE_SECONDS = 20.0
_FRAME: Any = list[Outbound]
_FATAL = ("unauthorized", "forbidden")


class Connection:
    """Logs in, hands each frame to `receive`, and sends requests. When cut off, it starts over."""

    def __init__(
        self, api: Api, login: Callable[[], Login], receive: Callable[[list[Any]], None]
    ) -> None:
        self.requests = Requests()
        self.connected = asyncio.Event()
        self.lost_at: float | None = time.monotonic()
        self._api = api
        self._login = login
        self._receive = receive
        self._notes: list[Message] = []

    def tell(self, message: Message) -> None:
        """Send something that is not a command. It is not sent again on a new connection."""
        self._notes.append(message)
        self.requests.wake.set()

    async def run(self, on_lost: Callable[[ExchangeError], None]) -> None:
        """Ends only by raising `ExchangeError`, where another try would be of no use."""
        pause = 0.05
        while True:
            try:
                await self._converse()
                error = ExchangeError("unavailable", "The connection was closed.")
            except aiohttp.WSServerHandshakeError as refusal:
                code = "forbidden" if refusal.status in (401, 403, 404) else "unavailable"
                error = ExchangeError(code, f"{self._api.url} refused: {refusal.status}.")
            except (aiohttp.ClientError, OSError):
                error = ExchangeError("unavailable", f"No exchange answers at {self._api.url}.")
            except ExchangeError as refusal:
                error = refusal
            if self.connected.is_set():
                self.lost_at, pause = time.monotonic(), 0.05
                self.connected.clear()
            if error.code in _FATAL:
                raise error
            on_lost(error)
            await asyncio.sleep(pause)
            pause = min(pause * 2, 1.0)

    async def _converse(self) -> None:
        async with asyncio.timeout(SILENCE_SECONDS):
            socket = await self._api.session.ws_connect(f"{self._api.url}/v1/ws", max_msg_size=0)
        writer: asyncio.Task[None] | None = None
        try:
            await socket.send_bytes(pack(self._login()))
            while (frame := await socket.receive(SILENCE_SECONDS)).type is aiohttp.WSMsgType.BINARY:
                messages = _decode(frame.data)
                if writer is None and isinstance(messages[0], Welcome):
                    self._greeted(messages[0])
                    writer = asyncio.create_task(self._write(socket))
                self._hand_over(messages)
        finally:
            if writer:
                writer.cancel()
            await socket.close()

    def _hand_over(self, messages: list[Any]) -> None:
        """Raises `ExchangeError` where only a new connection can go on without a gap."""
        for index, message in enumerate(messages):
            if type(message) is Error and message.ref is None:
                closing = message.market is None and index == len(messages) - 1
                if closing or message.code == "unavailable":
                    self._receive(messages[:index])
                    raise ExchangeError(message.code, message.reason)
        self._receive(messages)

    def _greeted(self, welcome: Welcome[Settings]) -> None:
        self._notes.clear()
        self.requests.limit_to(welcome.limits)
        self.lost_at = None
        self.connected.set()

    async def _write(self, socket: aiohttp.ClientWebSocketResponse) -> None:
        wake = self.requests.wake
        pinger = asyncio.create_task(self._ping())
        try:
            while await wake.wait():
                wake.clear()
                if self._notes:
                    notes, self._notes = self._notes, []
                    await socket.send_bytes(pack(notes))
                if frame := await self.requests.next_frame():
                    await socket.send_bytes(pack(frame))
                    wake.set()
        except (aiohttp.ClientError, OSError):
            pass  # The reader finds out too, and reconnects.
        finally:
            pinger.cancel()

    async def _ping(self) -> None:
        while True:
            await asyncio.sleep(PING_SECONDS)
            self.tell(Ping())


def _decode(data: bytes) -> list[Any]:
    try:
        messages: list[Any] = unpack(data, _FRAME)
    except Malformed as error:
        reason = f"The exchange uses a design that is not loaded here (see --plugin): {error}"
        raise ExchangeError("forbidden", reason) from None
    return messages
