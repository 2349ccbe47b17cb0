"""What clients are told when something is gone. The bus here is the machine's own Redis."""

import asyncio
import shutil
import signal

import pytest

from tests.faults.checker import book, journal_gap, ledger, replay
from tests.faults.evidence import connect, gather, key, seq_of
from tests.faults.proxy import Proxy
from tests.support.live import Stack, eventually, http, redis_server
from walras.clients import Client, ExchangeError

READERS = ("ledger", "marketdata", "recorder")


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WALRAS_TEST_SERVER", "redis-server")
        with Stack(tmp_path_factory.mktemp("outages"), "book", *READERS) as stack:
            assert stack.processes["bus"].args[0] == redis_server()
            yield stack


@pytest.fixture(scope="module")
def hasty(stack):
    """The address of a second gateway, which gives up on an answer at once."""
    port = stack.free_port()
    stack.start("gateway/2", port=port, limits="answer_seconds=0.2")
    return f"http://127.0.0.1:{port}"


async def test_after_a_failover_to_a_replica_that_is_behind_all_agree_again(stack, tmp_path):
    """A copy of the server's files from earlier stands for the replica."""
    market = stack.market()

    def stored(reader):
        with connect(stack.redis) as bus:
            return seq_of(bus.hget(key(market, "marks"), reader))

    async with stack.client() as ann, stack.client() as bob:
        await ann.sell(market, 10, 100)
        await bob.buy(market, 1)
        shutil.copytree(stack.data / "bus", tmp_path / "replica")
        for _ in range(3):
            *_, lost = await bob.buy(market, 2)
        await eventually(lambda: min(map(stored, READERS[::2])) >= lost.seq)

        stack.kill("bus")
        shutil.rmtree(stack.data / "bus")
        shutil.copytree(tmp_path / "replica", stack.data / "bus")
        await asyncio.to_thread(stack.start, "bus")
        await eventually(lambda: [order.qty for order in ann.open_orders(market)] == [9])
        await eventually(lambda: bob.position(market) == 1)
        for _ in range(5):
            *_, last = await bob.buy(market, 1)
        await ann.until(lambda: ann.position(market) == -6)

    evidence = await asyncio.to_thread(gather, stack, {market: last.seq}, [])
    assert [
        found for check in (journal_gap, ledger, book, replay) for found in check(evidence)
    ] == []
    assert evidence.markets[market].book["asks"] == [["100", "4"]]
    assert len(list((stack.data / "archive" / market).glob("*.lost"))) == 1


async def test_a_client_that_comes_while_a_host_is_down_gets_its_orders_later(stack, hasty):
    market, token = stack.market(), stack.join()
    stack.command("order", market, token, id=1, side="buy", qty=1, price=99)
    stack.kill("book")
    async with Client(hasty, token=token) as client:
        assert client.open_orders(market) == []
        await asyncio.to_thread(stack.start, "book")
        await eventually(lambda: client.open_orders(market))


async def test_a_command_waits_its_turn_only_while_its_market_has_a_host(stack, hasty):
    market = stack.market("specialist", specialist="sam", value=100, crowd=1, window=3600)
    async with stack.client("sam"), stack.client() as ann, Client(hasty, "bob") as bob:
        await ann.buy(market, 5)
        # On a busy machine, this gateway may give up before it hears that the command waits.
        while not (await asyncio.wait([waiting := bob.buy(market, 1)], timeout=1))[1]:
            assert waiting.exception().code == "outcome_unknown"
        stack.processes["book"].terminate()
        with pytest.raises(ExchangeError) as refusal:
            await waiting
        assert refusal.value.code == "outcome_unknown"
    stack.processes.pop("book").wait()
    stack.start("book")


async def test_a_command_that_never_left_the_gateway_is_called_undone(stack, hasty):
    market, token = stack.market(), stack.join()
    async with Client(hasty, token=token) as client:
        stack.signal("bus", signal.SIGSTOP)
        try:
            codes = []
            for price in (98, 99):  # The second waits behind the write of the first.
                with pytest.raises(ExchangeError) as refusal:
                    await client.buy(market, 1, price)
                codes.append(refusal.value.code)
        finally:
            stack.signal("bus", signal.SIGCONT)
        assert codes == ["outcome_unknown", "unavailable"]
        await client.until(lambda: client.open_orders(market))
    (listed,) = stack.command("list_orders", market, token)
    assert [order["price"] for order in listed["orders"]] == ["98"]


async def test_a_client_that_leaves_while_the_bus_is_down_has_its_orders_cancelled(stack):
    market = stack.market()
    async with stack.client(cancel_on_disconnect=True) as client:
        assert (await client.buy(market, 1, 99))[0].type == "accepted"
        stack.kill("bus")
    await eventually(lambda: stack.http("GET", "/healthz")[0] == 503)
    await asyncio.to_thread(stack.start, "bus")
    await eventually(lambda: stack.call("GET", f"/v1/markets/{market}/book")["bids"] == [])


def test_a_sign_up_whose_reply_from_redis_is_cut_is_not_called_undone(stack):
    port = stack.free_port()
    with Proxy(stack.redis) as proxy:
        stack.start("gateway/3", port=port, redis=f"redis://127.0.0.1:{proxy.port}")
        proxy.cut_reply_to(b"Casey")  # Only the write has it so: look-ups fold its case.
        status, reply = http(f"http://127.0.0.1:{port}/v1/accounts", "POST", {"name": "Casey"})
        stack.kill("gateway/3")
    assert (status, reply["code"]) == (504, "outcome_unknown")
    assert stack.http("POST", "/v1/accounts", {"name": "Casey"}, None)[0] == 409


async def test_a_subscription_that_the_bus_breaks_off_is_resumed_without_a_gap(stack):
    market, token, port = stack.market(), stack.join(), stack.free_port()
    with Proxy(stack.redis) as proxy:
        through_proxy = {"port": port, "redis": f"redis://127.0.0.1:{proxy.port}"}
        stack.start("gateway/3", **through_proxy)
        async with Client(f"http://127.0.0.1:{port}") as watcher:
            heard, book = [], await watcher.subscribe(market)
            watcher.on_event.append(heard.extend)
            stack.kill("gateway/3")
            (accepted,) = stack.command("order", market, token, id=1, side="buy", qty=1, price=99)
            proxy.cut_reply_to(f":journal\r\n$3\r\n{accepted['seq']}-0".encode())
            await asyncio.to_thread(stack.start, "gateway/3", **through_proxy)
            await watcher.until(book.bids)
        stack.kill("gateway/3")
    assert ([event.type for event in heard], proxy.cuts) == (["level"], 1)
