"""What is waiting to be written to one socket. A reader that is slow holds up nobody else."""

import asyncio
import struct
from collections.abc import Callable

from aiohttp import WSCloseCode, WSMsgType, web
from msgspec import Raw
from prometheus_client import Counter

from walras.gateway.first_protocol import without_newer_events
from walras.gateway.refusal import Refusal
from walras.protocol import pack, to_json, unpack
from walras.protocol.designs.flow import FlowFills
from walras.protocol.frames import PROTOCOL_HEADER, Error, Via
from walras.protocol.packed_fills import PackedFills

SLOW_READERS = Counter("walras_slow_readers", "Connections dropped for not reading")

STALL_SECONDS = 20.0
FAREWELL_SECONDS = 1.0
FRAME_MESSAGES = 500

_ENCODE = {True: pack, False: to_json}


class Shared:
    """A large message for many readers, which is encoded once in each format."""

    def __init__(self, message: object) -> None:
        self.message = message
        self._encoded: dict[bool, Raw] = {}
        if type(message) is PackedFills:  # A copy, so that a slow reader pins no whole commit.
            self.message = self._encoded[True] = Raw(pack(message))

    def encoded(self, binary: bool) -> Raw:
        if binary not in self._encoded:
            message = self.message
            plain = unpack(message, FlowFills) if type(message) is Raw else message
            self._encoded[binary] = Raw(_ENCODE[binary](plain))
        return self._encoded[binary]


class Outbox:
    """Writes in the format that the client last used. Every frame is a list if `batch` is set."""

    def __init__(self, request: web.Request, socket: web.WebSocketResponse, backlog: int) -> None:
        self.binary = False
        self.batch = False
        self.closing = False
        self._request = request
        self._socket = socket
        self._backlog = backlog
        self._messages: list[object] = []
        self._room = backlog
        self._shares = False
        self._states_protocol = PROTOCOL_HEADER in request.headers
        self._woken = asyncio.Event()
        self._deadline: asyncio.Timeout | None = None

    def send(self, message: object) -> None:
        messages = self._messages
        if not messages:
            self._woken.set()
        if len(messages) < self._room:
            if not self.closing:
                messages.append(message)
        elif not self.closing:
            SLOW_READERS.inc()
            messages.clear()
            self.close(Refusal("full", "You read too slowly. Reconnect and resume, or conflate."))

    def send_shared(self, shared: Shared) -> None:
        self._shares = True
        self.send(shared)

    def send_large(self, message: object, rows: int) -> None:
        """A message made for this reader alone counts against the backlog by its size."""
        self.send(message)
        self._room = self._room - min(rows, self._backlog // 4)

    def close(self, refusal: Refusal) -> None:
        """Say why, and end the connection."""
        if not self.closing:
            self._messages.append(Error(refusal.code, refusal.reason))
            self.closing = True
            self._woken.set()
            self._set_deadline(FAREWELL_SECONDS)

    async def run(self) -> None:
        """Returns when the connection should be cut."""
        try:
            async with asyncio.timeout(None) as self._deadline:
                while self._messages or not self.closing:
                    await self._woken.wait()
                    self._woken.clear()
                    await self._flush()
                self._set_deadline(FAREWELL_SECONDS)
                await self._socket.close(code=WSCloseCode.POLICY_VIOLATION)
        except TimeoutError:
            SLOW_READERS.inc(not self.closing)
        except ConnectionError:
            pass
        finally:
            self._deadline = None

    async def _flush(self) -> None:
        messages, self._messages, self._room = self._messages, [], self._backlog
        for start in range(0, len(messages), FRAME_MESSAGES):
            if start:
                await asyncio.sleep(0)  # The other connections get a turn.
            if self._write(messages[start : start + FRAME_MESSAGES]):
                self._set_deadline(FAREWELL_SECONDS if self.closing else STALL_SECONDS)
                await self._request.writer.drain()
                self._set_deadline(None)

    def _set_deadline(self, seconds: float | None) -> None:
        if self._deadline and not self._deadline.expired():
            now = asyncio.get_running_loop().time()
            self._deadline.reschedule(None if seconds is None else now + seconds)

    def _write(self, messages: list[object]) -> bool:
        """Says whether the socket has yet to take some of it."""
        binary = self.binary
        encode, kind = _ENCODE[binary], WSMsgType.BINARY if binary else WSMsgType.TEXT
        if binary and self.batch and not self._states_protocol:  # As the first `Client` speaks.
            messages = without_newer_events(m.message if type(m) is Shared else m for m in messages)
            if not messages:
                return False
        elif self._shares:
            messages = [m.encoded(binary) if type(m) is Shared else m for m in messages]
        frames = [encode(messages)] if self.batch else map(encode, messages)
        transport = self._request.transport
        if transport is None or transport.is_closing() or self._socket.closed:
            raise ConnectionResetError
        transport.write(b"".join([_header(kind, len(frame)) + frame for frame in frames]))
        return transport.get_write_buffer_size() > 0


class LineOutbox:
    """A line's messages go into its socket's outbox, each after a `via`."""

    def __init__(self, outbox: Outbox, number: int, on_close: Callable[[int], object]) -> None:
        self.closing = False
        self._outbox, self._via, self._on_close = outbox, Via(number), on_close

    def send(self, message: object) -> None:
        if self._announce():
            self._outbox.send(message)

    def send_shared(self, shared: Shared) -> None:
        if self._announce():
            self._outbox.send_shared(shared)

    def send_large(self, message: object, rows: int) -> None:
        if self._announce():
            self._outbox.send_large(message, rows)

    def close(self, refusal: Refusal) -> None:
        """Say why, and end the line. The socket goes on."""
        if not self.closing:
            self.send(Error(refusal.code, refusal.reason))
            self.closing = True
            self._on_close(self._via.line)

    def _announce(self) -> bool:
        if not self.closing:
            self._outbox.send(self._via)
        return not self.closing


def _header(kind: int, size: int) -> bytes:
    """Of a server's frame (RFC 6455, 5.2). aiohttp's own framing costs a system call a message."""
    if size < 126:
        return bytes((0x80 | kind, size))
    if size < 1 << 16:
        return struct.pack("!BBH", 0x80 | kind, 126, size)
    return struct.pack("!BBQ", 0x80 | kind, 127, size)
