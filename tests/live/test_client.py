import asyncio

import pytest

from tests.support.live import Stack, eventually
from walras.clients import Bot, Client, ExchangeError, run_bot
from walras.protocol import Amend, Order


def types(events):
    return [event.type for event in events]


async def test_two_clients_trade_and_keep_their_books_orders_and_positions(exchange):
    market = exchange.market(taker_fee="0.001")
    async with exchange.client() as seller, exchange.client() as buyer:
        book = await seller.subscribe(market)
        assert types(await seller.sell(market, 10, 100.1)) == ["accepted"]
        assert types(await buyer.buy(market, 4)) == ["accepted", "fill"]
        await seller.until(lambda: seller.position(market) == -4 and book.asks()[0][1] == 6)
        assert [(order.qty, str(order.price)) for order in seller.open_orders(market)] == [
            (6, "100.1")
        ]
        assert (str(buyer.cash), buyer.open_orders(market)) == ("-400.8004", [])


async def test_a_client_that_comes_back_finds_its_orders_and_balance(exchange):
    market = exchange.market()
    async with exchange.client() as first, exchange.client() as other:
        await first.sell(market, 10, 100, id="mine")
        await other.buy(market, 3)
    async with Client(exchange.url, token=first.token) as again:
        assert [(order.id, order.qty) for order in again.open_orders(market)] == [("mine", 7)]
        assert (again.cash, again.position(market)) == (300, -3)


async def test_resending_is_safe(exchange):
    market = exchange.market()
    async with exchange.client() as client, exchange.client() as other:
        first = await client.sell(market, 10, 100, id="a")
        assert await client.sell(market, 10, 100, id="a") == first
        assert (await client.sell(market, 11, 100, id="a"))[0].code == "duplicate_id"
        amended = await client.send(Amend(market, "a", qty=8), ref="once")
        await other.buy(market, 5)
        assert await client.send(Amend(market, "a", qty=8), ref="once") == amended
        assert (await client.subscribe(market)).asks() == [(100, 3)]


async def test_one_malformed_command_spoils_no_other(exchange):
    market = exchange.market()
    async with exchange.client() as client:
        bad, good = client.send(Order(market, "a", "hold", 1)), client.buy(market, 1, 99)
        with pytest.raises(ExchangeError, match="hold"):
            await bad
        assert types(await good) == ["accepted"]
        assert len(client.open_orders(market)) == 1


async def test_a_market_created_later_can_be_traded(exchange):
    async with exchange.client() as client:
        market = exchange.market()
        await client.until(lambda: market in client.books)
        assert types(await client.buy(market, 1, 99)) == ["accepted"]


async def test_a_bad_token_or_address_is_an_error_at_once(exchange):
    with pytest.raises(ExchangeError, match="token is unknown"):
        await Client(exchange.url, token="wrong").connect()
    with pytest.raises(ExchangeError, match="No exchange answers"):
        await Client(f"http://127.0.0.1:{Stack.free_port()}").connect()


async def test_a_revoked_token_ends_its_connection(exchange):
    async with exchange.client() as client:
        exchange.call("DELETE", f"/v1/accounts/{client.account}/token")
        with pytest.raises(ExchangeError, match="revoked"):
            await client.until(lambda: False)


async def test_cancel_on_disconnect(exchange):
    market = exchange.market()
    async with Client(exchange.url) as watcher:
        book = await watcher.subscribe(market)
        async with exchange.client(cancel_on_disconnect=True) as client:
            await client.buy(market, 1, 99)
            await watcher.until(book.bids)
        await watcher.until(lambda: not book.bids())


async def test_a_client_resumes_across_a_gateways_death_without_gap_or_repeat(tmp_path):
    with Stack(tmp_path, "book", "ledger") as stack:
        market, other_port = stack.market(), Stack.free_port()
        stack.start("gateway/2", port=other_port)
        other = Client(f"http://127.0.0.1:{other_port}", "other")
        async with stack.client() as client, other:
            seen = []
            client.on_event.append(seen.extend)
            book = await client.subscribe(market)
            await client.sell(market, 100, 100)
            in_flight = [client.buy(market, 1, 90) for _ in range(300)]
            await asyncio.wait(in_flight, return_when=asyncio.FIRST_COMPLETED)
            stack.kill("gateway")
            for _ in range(10):
                await other.buy(market, 1)
            while_down = client.buy(market, 1, 90)
            stack.start("gateway")
            await asyncio.gather(*in_flight, while_down)
            await client.until(lambda: book.bids() == [(90, 301)])
            assert (client.position(market), book.asks()) == (-10, [(100, 90)])
            assert len({event.seq for event in seen}) == len(seen)
            assert [types(seen).count(kind) for kind in ("accepted", "fill", "trade")] == [
                302,
                10,
                10,
            ]


class Quoter(Bot):
    def on_book(self, book):
        if book.mid is not None and not self.open_orders(book.market):
            self.buy(book.market, 10, price=book.best_bid)
            self.sell(book.market, 10, price=book.best_ask)

    def on_fill(self, fill):
        raise ZeroDivisionError(fill.qty)


async def test_a_bot_runs_live_until_it_raises(exchange):
    market = exchange.market()
    async with exchange.client() as seat, exchange.client() as other:
        running = asyncio.create_task(run_bot(Quoter(market=market), seat))
        book = await other.subscribe(market)
        await asyncio.gather(other.buy(market, 1, 99), other.sell(market, 1, 101))
        await eventually(lambda: (book.bids(), book.asks()) == ([(99, 11)], [(101, 11)]))
        await other.sell(market, 4, 99)
        with pytest.raises(ZeroDivisionError, match="3"):
            await running
