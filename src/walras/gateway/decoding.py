"""From a WebSocket frame to messages. In a list, a bad item spoils only itself."""

from collections.abc import Callable
from typing import Any

from msgspec import Raw

from walras.protocol import Malformed, OrderId, from_json, unpack
from walras.protocol.frames import Error, Inbound, Ref

_FRAME: Any = Inbound | list[Inbound]


def read_frame(data: bytes | str, list_length: int) -> list[Any]:
    """The messages in a frame, with an `Error` in the place of each that is malformed."""
    decode: Callable[[Any, Any], Any] = from_json if isinstance(data, str) else unpack
    try:
        frame = decode(data, _FRAME)
    except Malformed as error:
        try:
            items = decode(data, list[Raw])
        except Malformed:
            return [_describe(decode, data, error)]
        frame = items if len(items) > list_length else [_read_item(decode, raw) for raw in items]
    if not isinstance(frame, list):
        return [frame]
    if len(frame) > list_length:
        return [Error("too_large", f"A list holds at most {list_length} messages.")]
    return frame


def _read_item(decode: Callable[[Any, Any], Any], raw: Raw) -> object:
    try:
        return decode(raw, Inbound)
    except Malformed as error:
        return _describe(decode, raw, error)


def _describe(decode: Callable[[Any, Any], Any], data: object, error: Malformed) -> Error:
    """The error, labelled with whatever `ref`, `market` and `id` can still be made out."""

    def field(fields: dict[str, Any], name: str, kind: Any) -> Any:
        try:
            return decode(fields[name], kind)
        except (KeyError, Malformed):
            return None

    outer = field({"": data}, "", dict[str, Raw]) or {}
    command = field(outer, "command", dict[str, Raw]) or outer
    ref, market = field(outer, "ref", Ref), field(command, "market", Ref)
    return Error("malformed", f"{str(error)[:300]}.", ref, market, field(command, "id", OrderId))
