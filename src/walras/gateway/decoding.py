"""From a WebSocket frame to messages. In a list, a bad item spoils only itself."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from msgspec import Raw, Struct, defstruct
from msgspec.structs import astuple

from walras.protocol import Malformed, OrderId, from_json, unpack
from walras.protocol.codec import decoder
from walras.protocol.frames import Error, Inbound, Ref

_FRAME: Any = Inbound | list[Inbound]

Decode = Callable[[Any, Any], Any]


class _Labels(Struct):
    """The fields that name a message. The rest, however much it is, is skipped unread."""

    ref: Raw = Raw()
    command: Raw = Raw()
    market: Raw = Raw()
    id: Raw = Raw()


class FrameReader:
    def __init__(self, list_length: int) -> None:
        self._most = list_length
        self._binary, self._text = decoder(_FRAME, True), decoder(_FRAME, False)

    def read(self, data: bytes | str) -> Iterable[Any]:
        """The messages in a frame. Raises `Malformed`: then `salvage` it."""
        frame = self._text(data) if isinstance(data, str) else self._binary(data)
        if type(frame) is not list:
            return (frame,)
        return frame if len(frame) <= self._most else self._too_long()

    def salvage(self, data: bytes | str, error: Malformed) -> Iterable[Any]:
        """The messages of a bad frame, with an `Error` in the place of each that is malformed."""
        decode: Decode = from_json if isinstance(data, str) else unpack
        try:
            items = list(filter(None, astuple(decode(data, _first(self._most + 1)))))
        except Malformed:
            return [_describe(decode, data, error)]
        if len(items) > self._most:
            return self._too_long()
        return (_read_item(decode, raw) for raw in items)

    def _too_long(self) -> list[Error]:
        return [Error("too_large", f"A list holds at most {self._most} messages.")]


@cache
def _first(count: int) -> type[Struct]:
    """The start of a list. As `list[Raw]`, a frame of zeros would take 50 times its size."""
    return defstruct("Items", [(f"item{n}", Raw, Raw()) for n in range(count)], array_like=True)


def _read_item(decode: Decode, raw: Raw) -> object:
    try:
        return decode(raw, Inbound)
    except Malformed as error:
        return _describe(decode, raw, error)


def _describe(decode: Decode, data: object, error: Malformed) -> Error:
    """The error, labelled with whatever `ref`, `market` and `id` can still be made out."""

    def read(raw: object, kind: Any) -> Any:
        try:
            return decode(raw, kind) if raw else None
        except Malformed:
            return None

    outer = read(data, _Labels) or _Labels()
    command = read(outer.command, _Labels) or outer
    labels = read(outer.ref, Ref), read(command.market, Ref), read(command.id, OrderId)
    return Error("malformed", f"{str(error)[:300]}.", *labels)
