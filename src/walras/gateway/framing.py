"""From messages to WebSocket frames. What many readers get is encoded once for all of them."""

import struct

from aiohttp import WSMsgType
from msgspec import Raw

from walras.gateway.first_protocol import without_newer_events
from walras.protocol import pack, to_json, unpack
from walras.protocol.designs.flow import FlowFills
from walras.protocol.packed_fills import PackedFills

FRAME_MESSAGES = 500

Style = tuple[bool, bool, bool]
"""Whether a client takes binary frames, takes lists, and has stated its protocol."""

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


class Run:
    """Consecutive public events for many readers, which are framed once in each style."""

    def __init__(self, events: list[object]) -> None:
        self._events = events
        self._framed: dict[Style, bytes] = {}

    def framed(self, style: Style) -> bytes:
        if (data := self._framed.get(style)) is None:
            starts = range(0, len(self._events), FRAME_MESSAGES)
            parts = (framed(self._events[n : n + FRAME_MESSAGES], style) for n in starts)
            data = self._framed[style] = b"".join(parts)
        return data


def framed(messages: list[object], style: Style, *, any_shared: bool = False) -> bytes:
    """One frame for the list, or one for each message."""
    binary, batch, states_protocol = style
    encode, kind = _ENCODE[binary], WSMsgType.BINARY if binary else WSMsgType.TEXT
    if binary and batch and not states_protocol:  # As the first `Client` speaks.
        messages = without_newer_events(m.message if type(m) is Shared else m for m in messages)
        if not messages:
            return b""
    elif any_shared:
        messages = [m.encoded(binary) if type(m) is Shared else m for m in messages]
    frames = [encode(messages)] if batch else map(encode, messages)
    return b"".join([_header(kind, len(frame)) + frame for frame in frames])


def _header(kind: int, size: int) -> bytes:
    """Of a server's frame (RFC 6455, 5.2). aiohttp's own framing costs a system call a message."""
    if size < 126:
        return bytes((0x80 | kind, size))
    if size < 1 << 16:
        return struct.pack("!BBH", 0x80 | kind, 126, size)
    return struct.pack("!BBQ", 0x80 | kind, 127, size)
