"""A flow batch's fills with their columns packed, for services that never need them as objects."""

import operator
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

from msgspec import Raw, defstruct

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
    return _reader(True)(data)


def unpack_postings(data: bytes) -> list[PrivateEvent]:
    """The same, with only the events that can change cash or positions."""
    return [each for each in _reader(False)(data) if isinstance(each, PrivateEvent)]


@cache
def _reader(reads_all: bool) -> Callable[[bytes], list[Event]]:
    kinds: dict[str, Any] = FAMILIES[Event] | {"flow_fills": PackedFills}
    for tag, kind in kinds.items():
        if not (reads_all or kind.posts):
            kinds[tag] = defstruct(tag, [], tag_field="type", tag=tag)
    union: Any = reduce(operator.or_, kinds.values())
    return decoder(list[union], True)


on_register.append(_reader.cache_clear)
