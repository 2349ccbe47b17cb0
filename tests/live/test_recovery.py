import asyncio

import pytest

from tests.support.live import Stack, eventually
from walras.bus import Bus
from walras.protocol import Level, number, pack
from walras.protocol.journal import Commit
from walras.services.archive import Archive
from walras.services.history import read_history
from walras.services.replay import replay

READERS = ("ledger", "marketdata", "recorder")


async def test_a_trimmed_journal_loses_nothing(tmp_path):
    with Stack(tmp_path, "book", *READERS, snapshot_bytes=1000) as stack:
        market, bus = stack.market(), await Bus.connect(stack.redis)
        async with stack.client() as ann, stack.client() as bob:
            await ann.sell(market, 10**6, 100, id="first")

            async def trade_until_trimmed():
                await asyncio.gather(*(bob.buy(market, 1) for _ in range(20)))
                return (await bus.journal(market).oldest()).position.number > 5

            await eventually(trade_until_trimmed)
            await bus.close()
            stack.restart("bus", "gateway", "book", *READERS)
            bought = bob.position(market)
            assert (await bob.buy(market, 1))[1].type == "fill"
            assert (await ann.sell(market, 10**6, 100, id="first"))[0].seq == 2
        assert stack.call("GET", "/v1/account", token=ann.token)["cash"] == str(100 * (bought + 1))
        book = stack.call("GET", f"/v1/markets/{market}/book")
        assert book["asks"] == [["100", str(10**6 - bought - 1)]]
    (history,) = (await asyncio.to_thread(read_history, tmp_path)).markets
    assert replay(history)[2:] == (book["seq"], None)


@pytest.mark.parametrize("price", [99, 98])
def test_replay_compares_every_event(tmp_path, exchange, price):
    market = exchange.market()
    exchange.command("order", market, exchange.join(), id=1, side="buy", qty=1, price=99)
    stored = next(
        each for each in read_history(exchange.data).markets if each.listing.settings.name == market
    )
    first, last = stored.commits()
    accepted, level = last.read_events()
    changed = Level(market, level.seq, level.t, "buy", number(price), level.qty)
    copy = Archive(tmp_path / "archive" / market)
    copy.open_for_writing(stored.listing)
    copy.append([first, Commit(last.position, last.inputs, pack([accepted, changed]))])
    difference = replay(read_history(tmp_path).markets[0]).difference
    assert difference is None if price == 99 else '"price":"98"' in difference
