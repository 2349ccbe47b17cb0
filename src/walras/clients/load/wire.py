"""A plain WebSocket to the exchange. It never reconnects: a broken one is a finding."""

import asyncio
import contextlib
import time
from typing import Any

import aiohttp
import msgspec

from walras.clients.api import Api, ExchangeError
from walras.protocol import pack
from walras.protocol.frames import Login, Ping


class Reply(msgspec.Struct, gc=False):
    """Any message, with only the fields that a load test reads, and numbers left as text."""

    type: str
    market: str | None = None
    id: int | None = None
    t: float = 0.0
    side: str | None = None
    price: str | None = None
    qty: str | None = None
    left: Any = None
    ids: tuple[int, ...] = ()
    fee: str = "0"
    cash: str = "0"
    positions: dict[str, str] | None = None
    code: str = ""
    reason: str | None = None
    next: float | None = None
    failure: str | None = None


_decode = msgspec.msgpack.Decoder(list[Reply] | Reply).decode


class Wire:
    """A subclass takes what arrives in `receive`."""

    socket: aiohttp.ClientWebSocketResponse

    def __init__(self, broken: list[str]) -> None:
        self._broken = broken
        self._reader: asyncio.Task[None] | None = None
        self._pong: asyncio.Future[float] | None = None
        self._farewell = "It was closed."

    async def open(self, api: Api, token: str | None = None) -> None:
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        try:
            self.socket = await api.session.ws_connect(
                f"{api.url}/v1/ws", headers=headers, max_msg_size=0
            )
        except aiohttp.WSServerHandshakeError as error:
            cause = "It allows no more connections" if error.status == 429 else error.status
            raise ExchangeError("full", f"{api.url} refused a WebSocket: {cause}.") from None
        except (aiohttp.ClientError, OSError) as error:
            raise ExchangeError("unavailable", f"Cannot connect to {api.url}: {error}") from None
        self._reader = asyncio.create_task(self._read())

    async def log_in(self) -> None:
        """If the tester dies, the gateway cancels its orders."""
        await self.socket.send_bytes(pack(Login(batch=True, cancel_on_disconnect=True)))
        await self.ping()

    async def ping(self) -> float:
        """The exchange's time. All that it sent before has then been received."""
        self._pong = asyncio.get_running_loop().create_future()
        await self.socket.send_bytes(pack(Ping()))
        return await self._pong

    async def close(self) -> None:
        if self._reader:
            self._reader.cancel()
            await asyncio.wait([self._reader])
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.socket.close(), 2)

    def receive(self, replies: list[Reply], now: float) -> None:
        for reply in replies:
            if reply.type == "pong" and self._pong and not self._pong.done():
                self._pong.set_result(reply.t)
            elif reply.type == "error":
                self._farewell = reply.reason or reply.code

    async def _read(self) -> None:
        receive, clock = self.socket.receive, time.perf_counter
        try:
            while (frame := await receive()).type is aiohttp.WSMsgType.BINARY:
                replies = _decode(frame.data)
                self.receive([replies] if isinstance(replies, Reply) else replies, clock())
        except (msgspec.DecodeError, OSError) as error:
            self._farewell = f"It cannot be read: {error}."
        self._broken.append(self._farewell)
        if self._pong and not self._pong.done():
            self._pong.set_exception(ExchangeError("unavailable", self._farewell))
