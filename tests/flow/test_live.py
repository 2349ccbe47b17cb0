"""A flow market through the real services."""

import asyncio
import json

from redis import Redis

from tests.support.live import Stack, eventually
from tests.support.sockets import open_socket, receive
from walras.clients import flow
from walras.protocol import Balance, Batch, to_builtins, unpack

MARKET = {"assets": {"A": 100, "B": 50}, "baskets": {"I": {"A": 0.5, "B": 1}}, "deadline": 80}


async def listen(client, market):
    events = []
    client.on_event.append(events.extend)
    await client.subscribe(market)
    return events


async def place(client, market, *schedules):
    sent = [client.send(schedule.order(market, client.new_id())) for schedule in schedules]
    assert all(answer[0].type == "accepted" for answer in await asyncio.gather(*sent))


async def quote(dealer, market):
    for asset, price in MARKET["assets"].items():
        await place(dealer, market, *flow.two_sided(asset, 99, bid=price - 1, ask=price + 1))


async def test_a_client_buys_a_basket_and_audits_its_fills(exchange):
    market = exchange.market("flow", interval=0.25, **MARKET)
    async with exchange.client() as dealer, exchange.client() as ann:
        events = await listen(ann, market)
        await quote(dealer, market)
        await place(ann, market, flow.twap("I", "buy", 12, 105, batches=3))
        await ann.until(lambda: not ann.open_orders(market) and isinstance(events[-1], Batch))
        await dealer.cancel_all(market)
        audit = flow.audit(ann.book(market).settings, ann.account, events)
        assert (audit.discrepancies, audit.fills) == ([], 3)
        account = exchange.call("GET", "/v1/account", token=ann.token)
        assert (account["positions"], account["cash"]) == ({"A": "6", "B": "12"}, str(ann.cash))


async def test_a_login_that_resumes_gets_its_own_fills_as_json(exchange):
    market = exchange.market("flow", interval=0.1, **MARKET)
    places = {each["name"]: each["seq"] for each in exchange.call("GET", "/v1/markets")}
    async with exchange.client() as ann:
        events = []
        ann.on_event.append(events.extend)
        await place(ann, market, flow.twap("I", "buy", 0.004, 200, batches=2))
        await ann.until(lambda: not ann.open_orders(market))
    with open_socket(exchange) as socket:
        socket.send(json.dumps({"type": "login", "token": ann.token, "resume": places}))
        _, *missed = receive(socket, 4)
    assert [each["type"] for each in missed] == ["accepted", "flow_fills", "flow_fills"]
    assert missed == to_builtins(events)


async def test_a_batch_survives_the_death_of_its_host(tmp_path):
    with Stack(tmp_path, "batch") as stack, Redis.from_url(stack.redis) as bus:
        market = stack.market("flow", interval=0.1, **MARKET)
        async with stack.client() as ann:
            events = await listen(ann, market)
            await ann.send(flow.buy("I", 0.004, full_at=200, none_at=201).order(market, 1))
            # With no clearing worker, the first batch that holds the order stays open.
            await eventually(lambda: bus.xlen("walras:jobs"), "the job")
            cancelled = ann.cancel(market, 1)
            journal = f"walras:{{{market}}}:journal"
            await eventually(
                lambda: b"cancel" in bus.xrevrange(journal)[0][1][b"inputs"], "its turn"
            )
            stack.kill("batch")
            stack.start("batch", "clearing")
            assert (await cancelled)[0].type == "cancelled"
            audit = flow.audit(ann.book(market).settings, ann.account, events)
            assert (audit.discrepancies, audit.fills) == ([], 1)
            assert (str(ann.position("A")), str(ann.position("B"))) == ("0.002", "0.004")


async def test_the_ledger_stores_a_large_batch_as_its_trader_saw_it(exchange):
    assets = {f"LONG_NAME_OF_ASSET_NUMBER_{each}": 10 for each in range(2000)}
    market = exchange.market("flow", interval=0.25, assets=assets, deadline=80)
    async with exchange.client() as ann:
        weights = {asset: 1e-5 * (1 + place % 7) for place, asset in enumerate(assets)}
        await place(ann, market, flow.twap(weights, "buy", 3, 100, batches=3))
        await ann.until(lambda: not ann.open_orders(market))
        held = {asset: ann.position(asset) for asset in assets}
        assert str(held["LONG_NAME_OF_ASSET_NUMBER_8"]) == "0.00006"

        def is_stored():
            data = bus.hget(f"walras:{{{market}}}:ledger", ann.account)
            stored = unpack(data, Balance) if data else Balance()
            return (stored.positions, stored.cash) == (held, ann.cash)

        with Redis.from_url(exchange.redis) as bus:
            await eventually(is_stored, "the ledger")
