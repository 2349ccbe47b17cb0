"""Clients of this release and of the first, in markets that have the newer settings."""

import msgpack

from tests.support.live import eventually
from tests.support.sockets import open_socket, order, receive
from walras.protocol.designs.call import Indicative

# As the first release declares them, which refuses any other.
FIRST_CALL_SETTINGS = {
    *("design", "name", "tick", "lot", "instrument", "description", "maker_fee", "taker_fee"),
    *("max_order_qty", "max_position", "max_open_orders", "short_selling", "negative_prices"),
    *("interval", "reference_price", "allocation"),
}
CONTROLS = {"interval": 3600, "indicative": True, "credit": 500, "self_trades": False}


async def test_a_client_sees_the_controls_and_the_indicative_price(exchange):
    market = exchange.market("call", **CONTROLS)
    async with exchange.client() as ann, exchange.client() as bob:
        book = await ann.subscribe(market)
        assert (book.settings.credit, book.settings.self_trades) == (500, False)
        await ann.buy(market, 5, 100)
        await bob.sell(market, 3, 100)
        assert (await eventually(lambda: book.latest(Indicative))).surplus == 2


def test_a_client_of_the_first_release_gets_nothing_that_it_would_refuse(exchange):
    market = exchange.market("call", **CONTROLS)

    def heard_until(socket, kind, *messages):
        socket.send(msgpack.packb(messages))
        heard = []
        while not any(each["type"] == kind for each in heard):
            heard += receive(socket)[0]
        return heard

    with open_socket(exchange) as old, open_socket(exchange, exchange.join()) as plain:
        login = {"type": "login", "token": exchange.join(), "batch": True}
        subscribe = {"type": "subscribe", "market": market}
        welcome, _ = heard_until(old, "snapshot", login, subscribe)
        (listing,) = (each for each in welcome["markets"] if each["settings"]["name"] == market)
        assert set(listing["settings"]) == FIRST_CALL_SETTINGS

        heard = heard_until(old, "accepted", order(market, "buy", 5, 100))
        plain.send(msgpack.packb([subscribe, order(market, "sell", 3, 100)]))
        while receive(plain)[0]["type"] != "indicative":
            pass
        heard += heard_until(old, "snapshot", subscribe)
        heard += heard_until(old, "digest", subscribe | {"conflate": True})
        exchange.command("announce", market, headline="News")
        heard += heard_until(old, "digest")
        assert "indicative" not in str(heard)
