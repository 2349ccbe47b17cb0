"""What is kept from a client of the first protocol, which gives up at an event of a new type."""

from collections.abc import Iterable
from typing import Any

from msgspec.structs import replace

from walras.protocol import Snapshot
from walras.protocol.designs.call import Indicative
from walras.protocol.frames import Answer, Digest
from walras.protocol.rounds import Dealt, RoundSettled, RoundStatus, Scored, Voided

NEWER_EVENTS = frozenset({Indicative, RoundStatus, Dealt, Voided, Scored, RoundSettled})
"""Those that come unasked. None of them changes an order, a balance or the depth."""


def without_newer_events(messages: Iterable[Any]) -> list[Any]:
    return [_stripped(message) for message in messages if type(message) not in NEWER_EVENTS]


def _stripped(message: Any) -> Any:
    kind = type(message)
    if kind is Snapshot:
        return replace(message, latest=without_newer_events(message.latest))
    if kind is Digest:
        message = replace(message, snapshot=_stripped(message.snapshot))
    if kind is Digest or kind is Answer:
        return replace(message, events=without_newer_events(message.events))
    return message
