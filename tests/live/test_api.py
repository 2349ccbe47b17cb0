"""The contract, spoken with no code of ours: urllib, websockets and msgpack."""

import json
import urllib.request

import msgpack
import pytest
from websockets.exceptions import InvalidStatus

from tests.support.live import PATIENCE, http, unique, wait_for
from tests.support.sockets import open_socket, order, receive


def test_a_trade_over_http_shows_at_once_in_the_book_and_the_account(exchange):
    market, ann, bob = exchange.market(tick="0.1"), exchange.join(), exchange.join()
    sells = [order(market, "sell", 5, 0.3), order(market, "sell", "7", "0.4")]
    assert [e["type"] for e in exchange.call("POST", "/v1/commands", sells, ann)] == [
        "accepted"
    ] * 2
    _, fill = exchange.call("POST", "/v1/commands", order(market, "buy", 2), bob)
    assert fill | {"side": "buy", "price": "0.3", "qty": "2", "seq": 8} == fill
    book = exchange.call("GET", f"/v1/markets/{market}/book?depth=1", token=None)
    assert (book["seq"], book["bids"], book["asks"]) == (10, [], [["0.3", "3"]])
    account = exchange.call("GET", "/v1/account", token=bob)
    assert (account["cash"], account["positions"]) == ("-0.6", {market: "2"})
    candles = exchange.call("GET", f"/v1/markets/{market}/candles?seconds=60")
    assert [candle[1:] for candle in candles] == [["0.3", "0.3", "0.3", "0.3", "2"]]


@pytest.mark.parametrize("encode", [json.dumps, msgpack.packb])
def test_the_socket_answers_in_the_format_that_it_was_spoken_to(exchange, encode):
    market = exchange.market()
    with open_socket(exchange, exchange.join()) as socket:
        socket.send(encode(order(market, "buy", 1, 99)))
        frame = socket.recv(PATIENCE)
    assert type(frame) is type(encode({}))
    assert (json.loads if encode is json.dumps else msgpack.unpackb)(frame)["type"] == "accepted"


def test_a_subscriber_sees_no_name_and_no_hidden_size(exchange):
    market, token = exchange.market(), exchange.join("secretive")
    with open_socket(exchange) as socket:
        socket.send(json.dumps({"type": "subscribe", "market": market}))
        seen = receive(socket)
        orders = [order(market, "sell", 777, 100, display=5), order(market, "buy", 1)]
        exchange.call("POST", "/v1/commands", orders, token)
        seen += receive(socket, 3)
    assert [each["type"] for each in seen] == ["snapshot", "level", "trade", "level"]
    assert [each["qty"] for each in seen[1:]] == ["5", "1", "4"]
    assert "secretive" not in json.dumps(seen)


def test_a_login_resumes_from_a_number(exchange):
    market, token = exchange.market(), exchange.join()
    events = exchange.call(
        "POST", "/v1/commands", [order(market, "buy", 1, 9) for _ in "abc"], token
    )
    places = {each["name"]: each["seq"] for each in exchange.call("GET", "/v1/markets")}
    with open_socket(exchange) as socket:
        resume = places | {market: events[0]["seq"]}
        socket.send(json.dumps({"type": "login", "token": token, "resume": resume}))
        welcome, *missed = receive(socket, 3)
    assert (welcome["resumed"], missed) == (True, events[1:])


def test_conflation_gives_the_newest_state(exchange):
    market, token = exchange.market(), exchange.join()
    with open_socket(exchange) as socket:
        socket.send(json.dumps({"type": "subscribe", "market": market, "conflate": True}))
        receive(socket)
        exchange.call(
            "POST", "/v1/commands", [order(market, "buy", 1, 9) for _ in range(500)], token
        )
        assert receive(socket)[0]["snapshot"]["bids"] == [["9", "500"]]


@pytest.mark.parametrize(
    ("change", "status", "code", "word"),
    [
        ({"market": "NOPE"}, 404, "unknown_market", "NOPE"),
        ({"colour": "red"}, 400, "malformed", "colour"),
        ({"qty": "NaN"}, 400, "malformed", "qty"),
        ({"qty": float("nan")}, 400, "malformed", "malformed"),
        ({"side": "hold"}, 400, "malformed", "hold"),
        ({"type": "explode"}, 400, "malformed", "explode"),
        ({"account": "someone"}, 400, "malformed", "account"),
        ({"price": "1.001"}, 200, "bad_price", "tick"),
        ({"qty": 0}, 200, "bad_qty", "zero"),
        ({"qty": 1e30}, 200, "bad_qty", "limit"),
    ],
)
def test_bad_input_gets_a_reason_and_changes_nothing(exchange, change, status, code, word):
    market, token = exchange.market(), exchange.join()
    bad = order(market, "buy", 1, 99) | change
    got, reply = exchange.http("POST", "/v1/commands", bad, token)
    with open_socket(exchange, token) as socket:
        socket.send(json.dumps(bad | {"id": "again"}))
        answers = [reply[0] if got == 200 else reply, *receive(socket)]
        socket.send(json.dumps(order(market, "sell", 1, 99)))
        assert receive(socket)[0]["type"] == "accepted"
    assert got == status
    assert all(each["code"] == code and word in each["reason"] for each in answers)
    assert exchange.call("GET", f"/v1/markets/{market}/book")["asks"] == [["99", "1"]]


@pytest.mark.parametrize("frame", ["{", "7", b"\xc1", b"", "[" * 100_000, b"\x91" * 100_000])
def test_a_malformed_frame_leaves_the_connection_open(exchange, frame):
    with open_socket(exchange) as socket:
        socket.send(frame)
        socket.send(json.dumps({"type": "ping"}))
        assert [each["type"] for each in receive(socket, 2)] == ["error", "pong"]


def test_what_needs_a_token_refuses_the_wrong_one(exchange):
    market, token = exchange.market(), exchange.join()
    assert exchange.http("GET", "/v1/account", token="wrong")[0] == 401
    assert exchange.http("GET", "/v1/account", token=None)[0] == 401
    for kind in ("halt", "time"):
        assert (
            exchange.http("POST", "/v1/commands", {"type": kind, "market": market}, token)[0] == 403
        )
    with pytest.raises(InvalidStatus, match="401"):
        open_socket(exchange, "wrong").__enter__()
    for path, methods in exchange.call("GET", "/openapi.json")["paths"].items():
        for method, operation in methods.items():
            if operation["tags"] == ["operator"]:
                assert exchange.http(method.upper(), path.format(name="x"), {}, token)[0] == 403


def test_names_are_unique_printable_and_not_the_houses(exchange):
    exchange.join("Zoë <b>")
    for name, status in [("zoë  <B>", 409), ("Operator", 409), ("", 400), ("a\0b", 400)]:
        assert exchange.http("POST", "/v1/accounts", {"name": name}, None)[0] == status


def test_another_sites_page_is_kept_out(exchange):
    with pytest.raises(InvalidStatus, match="403"):
        open_socket(exchange, origin="http://elsewhere.example").__enter__()
    assert http(f"{exchange.url}/v1/markets", headers={"Host": "elsewhere.example"})[0] == 403
    with open_socket(exchange, origin=exchange.url) as socket:
        assert socket.ping().wait(PATIENCE)


def test_grants_reach_the_ledger_and_are_no_profit(exchange):
    market, name = exchange.market(), unique("student")
    token = exchange.join(name)
    exchange.command("grant", market, to=name, cash=100, positions={market: 2}, values=[9, 6])
    exchange.call("POST", "/v1/commands", order(market, "buy", 1, 8), exchange.join())
    exchange.call("POST", "/v1/commands", order(market, "sell", 1), token)
    standing = {"account": name, "profit": "2", "bot": False}
    wait_for(lambda: standing in exchange.call("GET", "/v1/leaderboard", token=token))
    accounts = exchange.call("GET", "/v1/accounts")
    assert sum(int(each["positions"].get(market, 0)) for each in accounts) == 0


def test_a_market_cannot_be_created_twice_or_follow_nothing(exchange):
    market = exchange.market()
    assert (
        exchange.http("POST", "/v1/markets", {"name": market.lower(), "design": "book"})[0] == 409
    )
    dark = {"name": unique("D"), "design": "dark", "reference": "NOPE"}
    assert exchange.http("POST", "/v1/markets", dark)[0] == 404


def test_every_service_reports_its_health_and_metrics(exchange):
    market = exchange.market()
    assert http(f"{exchange.url}/healthz") == (200, {"status": "ok"})

    def metrics():
        with urllib.request.urlopen(f"{exchange.url}/metrics") as response:
            return response.read().decode()

    wait_for(
        lambda: (
            f'walras_events_total{{market="{market}",replica="1",service="book"}} 1' in metrics()
        )
    )
    text = metrics()
    for replica in exchange.call("GET", "/v1/services")["replicas"]:
        assert f'service="{replica["service"]}"' in text


def test_the_api_description_names_only_schemas_that_it_has(exchange):
    document = exchange.call("GET", "/openapi.json")
    schemas = document["components"]["schemas"]
    named = {
        text.partition('"')[0] for text in json.dumps(document).split("#/components/schemas/")[1:]
    }
    assert {"Order", "FlowOrder", "Fill", "Login"} <= named <= set(schemas)
    assert schemas["Order"]["required"] == ["type", "market", "id", "side", "qty"]


def test_settings_that_name_accounts_are_not_published(exchange):
    exchange.market("cds", dealers=["hush"], positions={"hush": 1000})
    exchange.market("specialist", specialist="hush", value=20)
    with open_socket(exchange) as socket:
        socket.send(json.dumps({"type": "login"}))
        published = [receive(socket), exchange.call("GET", "/v1/markets", token=None)]
    assert "specialist" in json.dumps(published)
    assert "hush" not in json.dumps(published)
