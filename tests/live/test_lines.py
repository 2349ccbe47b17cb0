"""Many accounts on one socket."""

import asyncio
import contextlib

import pytest

from tests.support.live import Stack, eventually
from walras.clients import ExchangeError


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lines")
    with Stack(folder, "book", "ledger", limits="connections=5,answer_seconds=30") as stack:
        yield stack


@contextlib.asynccontextmanager
async def three(stack, **options):
    """A client, and two that go through it."""
    async with (
        stack.client() as trunk,
        stack.client(through=trunk, **options) as ann,
        stack.client(through=trunk) as bob,
    ):
        yield trunk, ann, bob


async def test_each_line_trades_as_itself_and_hears_only_its_own(stack):
    market = stack.market()
    async with three(stack) as clients:
        heard = {client.account: [] for client in clients}
        for client in clients:
            client.on_event.append(heard[client.account].extend)
        trunk, ann, bob = clients
        await ann.sell(market, 5, 100)
        await bob.buy(market, 3, 100)
        await ann.until(lambda: ann.position(market) == -3)
        assert [client.cash for client in clients] == [0, 300, -300]
        assert all(event.account == name for name, own in heard.items() for event in own)
        assert heard[trunk.account] == [] and stack.metric("walras_connections") <= 1


async def test_lines_resume_across_a_gateways_death(stack):
    market = stack.market()
    async with three(stack) as (_, ann, bob):
        fills = []
        ann.on_event.append(lambda events: fills.extend(e.qty for e in events if e.type == "fill"))
        await ann.sell(market, 1000, 100)
        answers = [bob.buy(market, qty, 100) for qty in range(1, 11)]
        await answers[0]
        stack.kill("gateway")
        answers += [bob.buy(market, qty, 100) for qty in range(11, 21)]
        await asyncio.to_thread(stack.start, "gateway")
        await asyncio.gather(*answers)
        await eventually(lambda: len(fills) >= 20)
        assert (fills, bob.position(market)) == (list(range(1, 21)), 210)


async def test_a_revoked_token_ends_its_line_and_no_other(stack):
    market = stack.market()
    async with three(stack) as (trunk, ann, bob):
        stack.call("DELETE", f"/v1/accounts/{ann.account}/token")
        with pytest.raises(ExchangeError, match="revoked"):
            await ann.until(lambda: False)
        for client in (trunk, bob):
            assert (await client.buy(market, 1, 99))[0].type == "accepted"


async def test_a_line_is_a_connection_for_the_limits_and_for_cancelling(stack):
    market = stack.market()
    async with three(stack, cancel_on_disconnect=True) as (trunk, ann, _):
        async with stack.client(through=trunk), stack.client(through=trunk):
            with pytest.raises(ExchangeError, match="as many connections"):
                await stack.client(through=trunk).connect()
        book = await trunk.subscribe(market)
        await ann.buy(market, 1, 99)
        assert book.best_bid == 99
        await ann.close()
        await eventually(lambda: book.best_bid is None)
        async with three(stack):
            pass  # The lines that were hung up have made room.


async def test_a_line_ends_with_the_client_that_it_goes_through(stack):
    async with three(stack) as (trunk, ann, _):
        await trunk.close()
        with pytest.raises(ExchangeError, match="closed"):
            await ann.until(lambda: False)
