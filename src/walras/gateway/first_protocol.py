"""What is kept from a client of the first protocol, which gives up at what it does not know."""

from collections.abc import Iterable
from typing import Any

from msgspec.structs import asdict, replace

from walras.protocol import Snapshot
from walras.protocol.designs.call import Indicative
from walras.protocol.frames import Answer, Digest
from walras.protocol.rounds import Dealt, RoundSettled, RoundStatus, Scored, Voided
from walras.protocol.troupe import Troupe

NEWER_EVENTS = frozenset({Indicative, RoundStatus, Dealt, Voided, Scored, RoundSettled})
"""Those that come unasked. None of them changes an order, a balance or the depth."""

FIRST_VALUE_FIELDS = ("start", "volatility", "reversion", "jump_rate", "jump_size", "step")


def without_newer_value_fields(troupe: Troupe) -> Troupe:
    """Only to be encoded: its values are plain data."""
    values = {
        name: {key: each for key, each in asdict(spec).items() if key in FIRST_VALUE_FIELDS}
        for name, spec in troupe.stage.values.items()
    }
    return replace(troupe, stage=replace(troupe.stage, values=values))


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
