"""A WebSocket to the exchange that mends itself."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Protocol

import aiohttp

from walras.clients.network.api import Api, ExchangeError
from walras.clients.network.requests import Requests
from walras.protocol import Malformed, Settings, pack, unpack
from walras.protocol.frames import SPEAKS, Error, Login, Outbound, Ping, Pong, Via, Welcome
from walras.protocol.messages import Message

log = logging.getLogger("walras.clients.connection")

PING_SECONDS = 2.0
SILENCE_SECONDS = 20.0
_FRAME: Any = list[Outbound]
_FATAL = ("unauthorized", "forbidden")


class Carried(Protocol):
    """A line, as the connection that carries it sees it."""

    connected: asyncio.Event

    def take(self, messages: list[Any]) -> None: ...

    def cut(self, error: ExchangeError) -> None: ...


class Connection:
    """Logs in, hands each frame to `receive`, and sends requests. When cut off, it starts over."""

    def __init__(
        self, api: Api, login: Callable[[], Login], receive: Callable[[list[Any]], None]
    ) -> None:
        self.requests = Requests()
        self.connected = asyncio.Event()
        self.lost_at: float | None = time.monotonic()
        self.error = ExchangeError("unavailable", f"No exchange answers at {api.url}.")
        """Why it was last cut off."""
        self.lines: dict[int, Carried] = {}
        self._line_count = 0
        self._via: int | None = None
        self._api = api
        self._login = login
        self._receive = receive
        self._notes: list[Message] = []

    def tell(self, message: Message) -> None:
        """Send something that is not a command. It is not sent again on a new connection."""
        self._notes.append(message)
        self.requests.wake.set()

    def carry(self, line: Carried) -> int:
        """Give a line a number that no other has had."""
        self._line_count += 1
        self.lines[self._line_count] = line
        return self._line_count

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
            except (aiohttp.ClientError, OSError) as failure:
                error = self._api.unreachable(failure)
            except ExchangeError as refusal:
                error = refusal
            self.error = error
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
            url = f"{self._api.url}/v1/ws"
            socket = await self._api.session.ws_connect(url, headers=SPEAKS, max_msg_size=0)
        self.socket, self._via = socket, None
        tasks: list[asyncio.Task[None]] = []
        try:
            await socket.send_bytes(pack(self._login()))
            while (frame := await socket.receive(SILENCE_SECONDS)).type is aiohttp.WSMsgType.BINARY:
                messages = _decode(frame.data)
                if not tasks and isinstance(messages[0], Welcome):
                    self._greeted(messages[0])
                    tasks += map(asyncio.create_task, (self._write(), self._ping()))
                self._hand_over(self._sort_out(messages) if self._line_count else messages)
        finally:
            for task in tasks:
                task.cancel()
            for line in self.lines.values():
                line.cut(ExchangeError("unavailable", "The connection was closed."))
            await socket.close()

    def _sort_out(self, messages: list[Any]) -> list[Any]:
        """Give each line its messages, and keep the rest. A `pong` speaks for the whole socket."""
        parts: dict[int | None, list[Any]] = defaultdict(list)
        for message in messages:
            if type(message) is Via:
                self._via = message.line
                continue
            if type(message) is Pong and self._via is None:
                for number, line in self.lines.items():
                    if line.connected.is_set():
                        parts[number].append(message)
            parts[self._via].append(message)
            self._via = None
        for via, part in parts.items():
            if via in self.lines:
                self.lines[via].take(part)
        return parts[None]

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

    async def _write(self) -> None:
        wake = self.requests.wake
        try:
            while await wake.wait():
                wake.clear()
                if self._notes:
                    notes, self._notes = self._notes, []
                    await self._send(notes)
                if frame := await self.requests.next_frame():
                    await self._send(frame)
                    wake.set()
        except (aiohttp.ClientError, OSError):
            pass  # The reader finds out too, and reconnects.

    async def _send(self, messages: list[Any]) -> None:
        await self.socket.send_bytes(pack(messages))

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
