"""What a teacher needs: who has joined, how others can, and a game with private values."""

from typing import Annotated
from urllib.parse import quote

from aiohttp import web
from msgspec import Meta, Struct

from walras.bus.accounts import digest
from walras.gateway import dealing
from walras.gateway.dealing import Deal, Equilibrium
from walras.gateway.network import address_on_network
from walras.gateway.refusal import Refusal
from walras.gateway.routes.trading import commands
from walras.gateway.routing import Call, route
from walras.protocol import ZERO, Granted
from walras.protocol.addresses import is_loopback, reachable, url_of
from walras.protocol.designs.book import OrderSettings
from walras.protocol.frames import Request
from walras.protocol.rounds import MAX_HANDS


class Roll(Struct):
    """`url` is where other machines reach the exchange, if they can. `code` lets them join."""

    url: str | None
    code: str | None
    people: list[str]
    bots: list[str]


class Dealt(Struct):
    buyers: list[str]
    sellers: list[str]


@route("GET", "/v1/roll", "operator")
async def roll(call: Call) -> Roll:
    """Who has joined, which accounts are bots, and how to join."""
    options, bus = call.hub.options, call.hub.bus
    names = await bus.accounts.names()
    bots = (await bus.directory.troupe()).bots(sorted(names))
    people = sorted(set(names).difference(bots), key=str.casefold)
    host = options.host if reachable(options.host) == options.host else address_on_network()
    url = None if is_loopback(host) else url_of(host, options.port)
    return Roll(url, options.join_code or None, people, bots)


@route("GET", "/v1/qr", "operator")
async def qr_code(call: Call, origin: Annotated[str, Meta(max_length=300)] = "") -> list[str]:
    """The link for joining at `origin` as a QR code: rows of 0 and 1, with no border."""
    import segno

    code, origin = call.hub.options.join_code, origin or str(call.request.url.origin())
    link = f"{origin}/#code={quote(code, safe='')}" if code else origin
    return ["".join(map(str, row)) for row in segno.make_qr(link, error="m").matrix]


@route("POST", "/v1/markets/{name}/deal", "operator")
async def deal(call: Call, name: str, body: Deal) -> Dealt | web.Response:
    """Deal private values to everyone who has joined and has none for this market's instrument."""
    settings = call.hub.feed(name).listing.settings
    if not isinstance(settings, OrderSettings):
        raise Refusal("malformed", f"A {settings.design} market has no units to give values to.")
    players = (await roll(call)).people + await _bots_of(call, body.bots)
    if len(players) > MAX_HANDS:
        raise Refusal("too_large", f"A deal is for at most {MAX_HANDS} accounts.")
    balances = await call.hub.ledger() | {each: await call.hub.balance(each) for each in players}
    dealt = {each: held for each, held in balances.items() if held.values.get(settings.symbol)}
    waiting = [each for each in players if each not in dealt]
    try:
        grants = dealing.deal(body, settings, waiting, dealt.values())
    except ValueError as error:
        raise Refusal("malformed", f"{error}.") from None
    # With one ref to an account, two deals at the same moment give nobody two hands.
    events = await commands(call, [Request(f"deal-{digest(g.to)[:32]}", g) for g in grants])
    if not isinstance(events, list):
        return events
    given = [event for event in events if isinstance(event, Granted)]
    buyers = sorted(event.account for event in given if not event.positions)
    return Dealt(buyers, sorted(event.account for event in given if event.positions))


@route("GET", "/v1/markets/{name}/equilibrium", "operator")
async def equilibrium(call: Call, name: str) -> Equilibrium:
    """The competitive equilibrium of the private values, and the efficiency achieved so far."""
    instrument = call.hub.feed(name).listing.settings.symbol
    dealt = [each for each in (await call.hub.ledger()).values() if each.values.get(instrument)]
    return dealing.equilibrium(
        instrument, dealt, (await call.hub.lesson.prices()).get(instrument, ZERO)
    )


async def _bots_of(call: Call, names: list[str]) -> list[str]:
    groups = {group.name: group for group in (await call.hub.bus.directory.troupe()).groups}
    for name in names:
        if name not in groups:
            raise Refusal("not_found", f"There is no group of bots {name!r}.")
    return [account for name in dict.fromkeys(names) for account in groups[name].spec.accounts]
