import asyncio
import time
from contextlib import AsyncExitStack

from tests.support.live import Stack, eventually, unique, wait_for
from walras.clients import run_bot, stock_bots


def tape(stack, market, kind):
    events = stack.call("GET", f"/v1/markets/{market}/tape")
    return [event for event in events if event["type"] == kind]


def send_orders(stack, token, market, *orders):
    """Send (side, qty, price) orders together, so that no timer can fire between them."""
    common = {"type": "order", "market": market}
    commands = [
        common | {"id": unique("order"), "side": side, "qty": qty, "price": price}
        for side, qty, price in orders
    ]
    return stack.call("POST", "/v1/commands", commands, token)


async def test_stock_bots_trade_in_all_five_designs(exchange):
    lit, seat = exchange.market(), unique("specialist")
    send_orders(exchange, exchange.join(), lit, ("buy", 1, "99.99"), ("sell", 1, "100.02"))
    workup = exchange.market("workup", idle=0.5)
    session = exchange.market("session", reference=lit, every=0.5)
    dark = exchange.market("dark", reference=lit)
    call = exchange.market("call", interval=0.2, reference_price=100)
    hybrid = exchange.market("specialist", value=20, tick=0.125, specialist=seat, window=2)
    cast = [
        ("noise", workup, {"rate": 10, "aggression": 0.6}),
        ("noise", call, {"rate": 10, "aggression": 0.6}),
        ("active", hybrid, {"rate": 5}),
        *[("workup", workup, {"rate": 5, "delay": 0.05})] * 2,
        *[("session", session, {"rate": 5}), ("dark", dark, {"rate": 5})] * 2,
    ]
    bots = {unique(kind): stock_bots()[kind](market=market, **rest) for kind, market, rest in cast}
    bots[seat] = stock_bots()["specialist"](market=hybrid)
    traded, running = set(), []

    def note_fills(events):
        traded.update(event.account for event in events if event.type == "fill")

    async with AsyncExitStack() as clients:
        for name, bot in bots.items():
            client = await clients.enter_async_context(exchange.client(name))
            client.on_event.append(note_fills)
            running.append(asyncio.create_task(run_bot(bot, client)))
        await eventually(lambda: traded == set(bots) or any(task.done() for task in running))
        for task in running:
            task.cancel()
        endings = await asyncio.gather(*running, return_exceptions=True)
    assert [ending for ending in endings if isinstance(ending, Exception)] == []
    for market in (session, dark):
        await eventually(lambda market=market: tape(exchange, market, "trade"))
        assert {trade["price"] for trade in tape(exchange, market, "trade")} == {"100.005"}


def test_a_workups_timer_fires_once_and_on_time_across_a_kill_of_its_service(tmp_path):
    with Stack(tmp_path, "workup", "marketdata") as stack:
        brief, lasting = stack.market("workup", idle=2), stack.market("workup", idle=3600)
        token = stack.join()
        for market in (lasting, brief):
            orders = ("sell", 5, 100), ("buy", 5, 100), ("buy", 7, 101)
            opened = send_orders(stack, token, market, *orders)
        deadline = next(event["t"] for event in opened if event["type"] == "fill") + 2
        stack.kill("workup")
        wait_for(lambda: time.time() > deadline, "the idle time to pass")
        stack.start("workup")

        bids = wait_for(lambda: stack.call("GET", f"/v1/markets/{brief}/book")["bids"])
        assert bids == [["101", "7"]]
        began, ended = tape(stack, brief, "workup_status")
        assert (ended["phase"], ended["reason"], ended["t"]) == ("book", "idle", began["idle_ends"])

        events = send_orders(stack, token, lasting, ("sell", 7, 99))
        fills = [(event["qty"], event["price"]) for event in events if event["type"] == "fill"]
        assert fills == [("7", "100")] * 2
