import asyncio
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from tests.support.live import Stack, eventually, unique
from walras.clients import run_bot
from walras.clients.bots.cds import CdsDealer
from walras.protocol import number
from walras.protocol.designs.cds import CdsEndStage, CdsFinal, CdsInitial, CdsStage, CdsStart

MILLION = 1_000_000


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("cds"), "cds", "ledger") as stack:
        yield stack


@asynccontextmanager
async def dealers(stack, market, count):
    """Bot dealers who act at once. Gives their clients."""
    async with AsyncExitStack() as exits:
        clients = [await exits.enter_async_context(stack.client()) for _ in range(count)]
        bots = [run_bot(CdsDealer(market=market, delay=0), client) for client in clients]
        running = [asyncio.create_task(bot) for bot in bots]
        try:
            yield clients
            assert not any(task.done() for task in running)
        finally:
            for task in running:
                task.cancel()
            await asyncio.gather(*running, return_exceptions=True)


def accepted(client, market, kind):
    return sum((order.details or {}).get("kind") == kind for order in client.open_orders(market))


@pytest.mark.parametrize("rules", ["isda", "double"])
async def test_an_auction_settles_though_its_service_is_killed_between_the_stages(stack, rules):
    market = stack.market("cds", rules=rules, cap=1, stage_one=600, stage_two=600)
    hedger = unique("hedger")
    token = stack.join(hedger)
    async with stack.operator() as operator, dealers(stack, market, 4) as bots:
        book = await operator.subscribe(market)
        seller = bots[0]
        positions = {hedger: number(30 * MILLION), seller.account: number(-MILLION)}
        await operator.send(CdsStart(market, positions=positions))
        stack.command("cds_request", market, token, id="r", side="sell", qty=30 * MILLION)
        await eventually(lambda: all(accepted(bot, market, "quote") for bot in bots))
        await operator.send(CdsEndStage(market))
        stack.kill("cds")
        await asyncio.to_thread(stack.start, "cds")

        ladder = 4 if rules == "isda" else 8
        await eventually(lambda: all(accepted(bot, market, "limit") == ladder for bot in bots))
        await operator.send(CdsEndStage(market))
        await operator.until(lambda: book.latest(CdsStage).stage == "settled")
        initial, final = book.latest(CdsInitial), book.latest(CdsFinal)
        assert (len(initial.pairs), initial.sell_requests) == (4, 30 * MILLION)
        assert abs(final.final_price - 40) < 5
        assert not final.unfilled

        await eventually(lambda: not any(bot.open_orders(market) for bot in bots))
        assert sum(bot.position(market) for bot in bots) == 30 * MILLION
        # The bonds fetch the final price, and the protection pays the rest of par.
        await eventually(lambda: account(stack, token) == (30 * MILLION, -30 * MILLION))


def account(stack, token):
    held = stack.call("GET", "/v1/account", token=token)
    return number(held["cash"]), sum(map(number, held["positions"].values()))


async def test_the_clock_runs_auctions_and_a_late_joiner_sees_the_results(stack):
    market = stack.market("cds", start=0, repeat=0.2, stage_one=0.5, stage_two=0.5, min_quotes=2)
    async with stack.operator() as operator, dealers(stack, market, 2):
        book = await operator.subscribe(market)
        await eventually(lambda: book.latest(CdsFinal))
    async with stack.client() as latecomer:
        book = await latecomer.subscribe(market)
        assert book.latest(CdsFinal).volume > 0
        assert len(book.latest(CdsInitial).pairs) == 2
        assert book.latest(CdsStage).terms.min_quotes == 2
