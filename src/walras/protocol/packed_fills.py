"""A flow batch's fills with their columns left packed, for services that only store or pass them on."""

import operator
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

from msgspec import Raw

from walras.protocol.codec import decoder, pack, unpack
from walras.protocol.designs.flow import FlowFills
from walras.protocol.messages import FAMILIES, Event, Posting, PrivateEvent, on_register
from walras.protocol.numbers import Number


class PackedFills(PrivateEvent, frozen=True, tag="flow_fills"):
    """It packs to the very bytes of a `FlowFills`, and cannot be written as JSON.

    It keeps alive the whole of what it was read from.
    """

    number: int
    ids: Raw
    qtys: Raw
    left: Raw
    positions: Raw
    cash: Number

    def opened(self) -> FlowFills:
        return unpack(pack(self), FlowFills)

    def posting(self, instrument: str) -> Posting:
        return self.opened().posting(instrument)


def unpack_lightly(data: bytes) -> list[Event]:
    """A packed list of events, with `PackedFills` for `FlowFills`."""
    return _reader()(data)


@cache
def _reader() -> Callable[[bytes], list[Event]]:
    kinds = [PackedFills if kind is FlowFills else kind for kind in FAMILIES[Event].values()]
    union: Any = reduce(operator.or_, kinds)
    return decoder(list[union], True)


on_register.append(_reader.cache_clear)
