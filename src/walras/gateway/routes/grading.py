"""The gradebook, and each round's debrief."""

from typing import Literal

from aiohttp import web
from msgspec import Struct

from walras.classroom import Grade, gradebook_csv, grades
from walras.classroom.equilibrium import Equilibrium
from walras.classroom.gradebook import standings
from walras.gateway.routes.rounds import find_round
from walras.gateway.routing import Call, route
from walras.protocol import Number, instant
from walras.protocol.minutes import Crossing, RoundTrade


class Traded(Struct):
    """A trade or an auction, `at` seconds into the round. `prints` are instrument, price, size."""

    market: str
    trade: int
    at: float
    prints: list[tuple[str, Number, Number]]
    buyers: list[str]
    sellers: list[str]
    void: bool


class Debrief(Struct):
    """`values` are the true ones at which it was settled. `equilibrium` needs private values.

    `auction` is the largest in its first market, if that holds auctions.
    """

    number: int
    markets: list[str]
    values: dict[str, Number]
    equilibrium: Equilibrium | None
    auction: Crossing | None
    trades: list[Traded]


@route("GET", "/v1/gradebook", "operator")
async def gradebook(
    call: Call, format: Literal["csv", "json"] = "csv"
) -> list[Grade] | web.Response:
    """A row for each account and round, as CSV unless `format` is `json`."""
    hub, lesson = call.hub, call.hub.lesson
    ids = {student.name: student.student_id for student in await hub.bus.roster.students()}
    people = [*ids, *await lesson.people()]
    bots = await lesson.bots(await hub.bus.accounts.names())
    values = await lesson.open_values()
    if scored := [played for played in lesson.rounds() if played.number]:
        rows = [row for played in scored for row in grades(played, values, people, bots)]
    else:
        ledger = await hub.ledger_now()
        rows = standings(ledger, await lesson.prices(), people, bots, practice=lesson.is_class)
    for row in rows:
        row.student_id = ids.get(row.account, "")
    if format == "json":
        return rows
    saved_as = {"Content-Disposition": 'attachment; filename="walras-gradebook.csv"'}
    return web.Response(text=gradebook_csv(rows), content_type="text/csv", headers=saved_as)


@route("GET", "/v1/debrief", "operator")
async def debrief(call: Call, round: int | None = None) -> Debrief:
    """A round's trades in order, with its supply, demand and efficiency. By default, the last's."""
    played = find_round(call.hub.lesson, round)
    trades = [
        Traded(
            name, each.seq, instant(each.t - record.opened), each.prints, *_sides(each), each.void
        )
        for name, record in played.records.items()
        for each in record.trades
    ]
    trades.sort(key=lambda trade: trade.at)
    values = played.home.values or {}
    curves = played.equilibrium(values), played.home.auction
    return Debrief(played.number, played.round.markets, values, *curves, trades)


def _sides(trade: RoundTrade) -> tuple[list[str], list[str]]:
    moves = [(leg.account, qty) for leg in trade.legs for qty in leg.positions.values()]
    buyers = sorted({account for account, qty in moves if qty > 0})
    return buyers, sorted({account for account, qty in moves if qty < 0})
