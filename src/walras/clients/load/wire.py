"""A plain WebSocket to the exchange, which is opened again for a while if it breaks."""

import asyncio
import contextlib
import time
from typing import Any

import aiohttp
import msgspec

from walras.clients.load.tally import Tally
from walras.clients.network.api import Api, ExchangeError
from walras.protocol import pack
from walras.protocol.frames import SPEAKS, Ping

RETRY_SECONDS = 0.2


class Reply(msgspec.Struct, gc=False):
    """Any message, with only the fields that a load test reads, and numbers left as text."""

    type: str
    market: str | None = None
    id: int | None = None
    seq: int = 0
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
    ref: str | None = None
    seqs: dict[str, int] | None = None
    resumed: bool = False


_decode = msgspec.msgpack.Decoder(list[Reply] | Reply).decode


class Wire:
    """A subclass takes what arrives in `receive`, and greets a later connection in `rejoin`."""

    socket: aiohttp.ClientWebSocketResponse

    def __init__(self, tally: Tally) -> None:
        self.connected = False
        self._tally = tally
        self._reader: asyncio.Task[None] | None = None
        self._keeper: asyncio.Task[None] | None = None
        self._asked: dict[str, asyncio.Future[Reply]] = {}
        self._farewell = ExchangeError("unavailable", "It was closed.")

    async def open(self, api: Api, token: str | None = None, patience: float = 0.0) -> None:
        """If it breaks later, it is tried again for `patience` seconds."""
        await self._connect(api, token)
        self.connected = True
        self._keeper = asyncio.create_task(self._keep_open(api, patience))

    async def rejoin(self) -> None:
        """Raises `ExchangeError`, which is final unless it is a passing one."""

    async def ping(self) -> float:
        """The exchange's time. All that it sent before has then been received."""
        while True:
            if self.connected:
                with contextlib.suppress(ExchangeError):
                    return (await self.ask(Ping(), "pong")).t
            if not self._keeper or self._keeper.done():
                raise self._farewell
            await asyncio.sleep(RETRY_SECONDS)

    async def ask(self, message: object, name: str) -> Reply:
        """The next reply whose `ref`, or else whose type, is `name`. Raises `ExchangeError`."""
        if not self._reader or self._reader.done():
            raise self._farewell
        reply = self._asked[name] = asyncio.Future[Reply]()
        await self.send(pack(message))
        return await reply

    async def send(self, frame: bytes) -> None:
        with contextlib.suppress(ConnectionError):  # The reader finds out too.
            await self.socket.send_bytes(frame)

    async def close(self) -> None:
        if self._keeper:
            self._keeper.cancel()
            await asyncio.wait([self._keeper])
        await self._hang_up()

    def receive(self, replies: list[Reply], now: float) -> None:
        for reply in replies:
            if asked := self._asked.pop(reply.ref or reply.type, None):
                if not asked.done():
                    asked.set_result(reply)
            elif reply.type == "error":
                self._farewell = ExchangeError(reply.code, reply.reason or reply.code)

    async def _connect(self, api: Api, token: str | None) -> None:
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        try:
            self.socket = await api.session.ws_connect(
                f"{api.url}/v1/ws", headers=headers | SPEAKS, max_msg_size=0
            )
        except aiohttp.WSServerHandshakeError as error:
            cause = "It allows no more connections" if error.status == 429 else error.status
            code = "unavailable" if error.status >= 500 else "full"
            raise ExchangeError(code, f"{api.url} refused a WebSocket: {cause}.") from None
        except (aiohttp.ClientError, OSError) as error:
            raise ExchangeError("unavailable", f"Cannot connect to {api.url}: {error}") from None
        self._farewell = ExchangeError("unavailable", "It was closed.")
        self._reader = asyncio.create_task(self._read())

    async def _hang_up(self) -> None:
        if self._reader:
            self._reader.cancel()
            await asyncio.wait([self._reader])
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.socket.close(), 2)

    async def _keep_open(self, api: Api, patience: float) -> None:
        with contextlib.suppress(TimeoutError):
            while self._reader:
                await asyncio.wait([self._reader])
                self._reader.result()
                async with asyncio.timeout(patience):
                    if not await self._mend(api):
                        break
                self._tally.reconnections += 1
        self._tally.broken.append(self._farewell.reason)

    async def _mend(self, api: Api) -> bool:
        self.connected = False
        while self._farewell.is_passing or self._farewell.code == "full":
            await self._hang_up()
            await asyncio.sleep(RETRY_SECONDS)
            try:
                await self._connect(api, None)
                await self.rejoin()
            except ExchangeError as error:
                self._farewell = error
            else:
                self.connected = True
                return True
        return False

    async def _read(self) -> None:
        receive, clock = self.socket.receive, time.perf_counter
        try:
            while (frame := await receive()).type is aiohttp.WSMsgType.BINARY:
                replies = _decode(frame.data)
                self.receive([replies] if isinstance(replies, Reply) else replies, clock())
        except msgspec.DecodeError as error:
            self._farewell = ExchangeError("malformed", f"It cannot be read: {error}.")
        except OSError:
            pass
        finally:
            self.connected = False
            while self._asked:
                if not (asked := self._asked.popitem()[1]).done():
                    asked.set_exception(self._farewell)
