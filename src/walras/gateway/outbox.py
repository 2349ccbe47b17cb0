"""What is waiting to be written to one socket. A reader that is slow holds up nobody else."""

import asyncio
from collections.abc import Callable

from aiohttp import WSCloseCode, web
from prometheus_client import Counter

from walras.gateway.framing import FRAME_MESSAGES, Run, Shared, framed
from walras.gateway.refusal import Refusal
from walras.protocol.frames import PROTOCOL_HEADER, Error, Via

SLOW_READERS = Counter("walras_slow_readers", "Connections dropped for not reading")

STALL_SECONDS = 20.0
FAREWELL_SECONDS = 1.0


class Outbox:
    """Writes in the format that the client last used. Every frame is a list if `batch` is set."""

    def __init__(self, request: web.Request, socket: web.WebSocketResponse, backlog: int) -> None:
        self.binary = False
        self.batch = False
        self.closing = False
        self.has_lines = False
        self._request = request
        self._protocol = request.protocol
        self._socket = socket
        self._backlog = backlog
        self._messages: list[object] = []
        self._room = backlog
        self._shares = False
        self._flushing = False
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

    def offer(self, run: Run) -> bool:
        """Write it at once if nothing is ahead of it, and say whether that was done.

        A socket with lines declines, since the run could overtake a line's own events.
        """
        if self._messages or self._flushing or self.closing or self.has_lines:
            return False
        if self._protocol.writing_paused or not (transport := self._open_transport()):
            return False
        transport.write(run.framed((self.binary, self.batch, self._states_protocol)))
        return True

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
        self._flushing = True
        for start in range(0, len(messages), FRAME_MESSAGES):
            if start:
                await asyncio.sleep(0)  # The other connections get a turn.
            if self._write(messages[start : start + FRAME_MESSAGES]):
                self._set_deadline(FAREWELL_SECONDS if self.closing else STALL_SECONDS)
                await self._request.writer.drain()
                self._set_deadline(None)
        self._flushing = False

    def _set_deadline(self, seconds: float | None) -> None:
        if self._deadline and not self._deadline.expired():
            now = asyncio.get_running_loop().time()
            self._deadline.reschedule(None if seconds is None else now + seconds)

    def _write(self, messages: list[object]) -> bool:
        """Says whether the socket must be waited for."""
        if not (transport := self._open_transport()):
            raise ConnectionResetError
        style = self.binary, self.batch, self._states_protocol
        transport.write(framed(messages, style, any_shared=self._shares))
        return self._protocol.writing_paused

    def _open_transport(self) -> asyncio.Transport | None:
        transport = self._protocol.transport
        is_open = transport is not None and not (transport.is_closing() or self._socket.closed)
        return transport if is_open else None


class LineOutbox:
    """A line's messages go into its socket's outbox, each after a `via`."""

    def __init__(self, outbox: Outbox, number: int, on_close: Callable[[int], object]) -> None:
        self.closing = False
        self._outbox, self._via, self._on_close = outbox, Via(number), on_close
        outbox.has_lines = True

    def send(self, message: object) -> None:
        if self._announce():
            self._outbox.send(message)

    def send_shared(self, shared: Shared) -> None:
        if self._announce():
            self._outbox.send_shared(shared)

    def offer(self, run: Run) -> bool:
        return False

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
