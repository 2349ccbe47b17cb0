"""The markets and their public data."""

from typing import Annotated, Any

from msgspec import Meta
from msgspec.structs import asdict

from walras.gateway.feed import Feed
from walras.gateway.refusal import Refusal
from walras.gateway.routing import Call, route
from walras.protocol import Event, Settings, Snapshot
from walras.protocol.tape import Candle, regroup

Count = Annotated[int, Meta(ge=0, le=1_000_000)]


@route("GET", "/v1/markets")
async def markets(call: Call) -> list[dict[str, Any]]:
    """Each market's design and settings, with `opened`, `halted`, `seq` and last `prices`."""
    return [_describe(feed) for feed in call.hub.feeds.values()]


@route("POST", "/v1/markets", "operator")
async def create_market(call: Call, body: Settings) -> dict[str, Any]:
    """Open a market."""
    hub = call.hub
    await hub.find_markets()
    if len(hub.feeds) >= hub.options.limits.markets:
        raise Refusal("full", "The exchange has as many markets as it allows.")
    if body.follows:
        hub.feed(body.follows)
    if not await hub.bus.directory.create_market(body):
        raise Refusal("taken", f"There is already a market {body.name!r}.")
    await hub.find_markets()
    return _describe(hub.feed(body.name))


@route("GET", "/v1/markets/{name}")
async def market(call: Call, name: str) -> dict[str, Any]:
    """One market, as in the list."""
    return _describe(call.hub.feed(name))


@route("GET", "/v1/markets/{name}/book")
async def book(call: Call, name: str, depth: Count | None = None) -> Snapshot[Event]:
    """The displayed size at the best `depth` prices, or at all."""
    return call.hub.feed(name).tape.book.snapshot(depth)


@route("GET", "/v1/markets/{name}/tape")
async def tape(call: Call, name: str) -> list[Event]:
    """The newest trades, news and other public events, oldest first."""
    return list(call.hub.feed(name).tape.recent)


@route("GET", "/v1/markets/{name}/candles")
async def candles(
    call: Call,
    name: str,
    instrument: str | None = None,
    seconds: Annotated[int, Meta(ge=1, le=86_400)] = 1,
) -> list[Candle]:
    """Recent `[t, open, high, low, close, volume]`. In a flow market, name the asset."""
    tape = call.hub.feed(name).tape
    return regroup(tape.candles.get(instrument or tape.book.instrument, ()), seconds)


def _describe(feed: Feed) -> dict[str, Any]:
    settings, book = feed.listing.settings, feed.tape.book
    state = {"opened": feed.listing.opened, "halted": book.halted, "seq": book.seq}
    names = {"design": settings.design, "instrument": settings.symbol}
    return asdict(settings) | names | state | {"prices": book.prices}
