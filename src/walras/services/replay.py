"""Running a stored journal again, to confirm that it gives the events that were stored."""

from itertools import zip_longest
from typing import NamedTuple

from walras.matching import Engine, EngineFault
from walras.protocol import pack, to_json, unpack
from walras.protocol.journal import Inputs
from walras.services.history import MarketHistory


class Replay(NamedTuple):
    """`difference` describes the first event that came out otherwise, if there is one."""

    market: str
    commits: int
    events: int
    difference: str | None


def replay(history: MarketHistory) -> Replay:
    settings = history.listing.settings
    engine = Engine(settings, history.listing.opened)
    commits, difference = 0, None
    for commits, commit in enumerate(history.commits(), 1):
        try:
            events = engine.feed(unpack(commit.inputs, Inputs))
        except EngineFault as fault:
            difference = f"commit {commits} raises {fault.__cause__!r}"
            break
        engine.receipts.clear()
        if pack(events) == commit.events:
            continue
        # The bytes also differ where a later release has added a field with a default.
        pairs = zip_longest(
            map(to_json, commit.read_events()), map(to_json, events), fillvalue=b"-"
        )
        if pair := next(((old, new) for old, new in pairs if old != new), None):
            difference = f"stored {pair[0].decode()}, replayed {pair[1].decode()}"
            break
    return Replay(settings.name, commits, engine.market.seq, difference)
