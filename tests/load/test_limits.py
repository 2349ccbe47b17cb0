"""Each limit refuses clearly, and no small request makes much work."""

import gzip
import json
import signal
import socket
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgpack
import pytest
from msgspec.structs import asdict
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.support.live import http, unique, wait_for
from tests.support.sockets import ask, open_socket, order, receive
from walras.protocol.frames import Limits

PING = {"type": "ping"}


@contextmanager
def paused(stack, service):
    stack.signal(service, signal.SIGSTOP)
    try:
        yield
    finally:
        stack.signal(service, signal.SIGCONT)


@pytest.fixture(scope="module")
def deep(guarded):
    """A market with 2,000 price levels."""
    market = guarded.market()
    for start in (1, 1001):
        orders = [order(market, "buy", 1, price) for price in range(start, start + 1000)]
        guarded.call("POST", "/v1/commands", orders)
    return market


def test_the_manual_gives_each_limit_with_its_default():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text()
    for name, value in asdict(Limits()).items():
        assert f"| `{name}` | {value:,.0f} |" in page


def test_an_oversized_frame_or_body_is_refused(guarded):
    token = guarded.join()
    with open_socket(guarded, token) as connection:
        connection.send(json.dumps(PING).ljust(200_000))
        assert receive(connection)[0]["type"] == "pong"
        # Just the header: the refusal must not wait for the rest.
        connection.socket.sendall(b"\x81\xff" + (200_001).to_bytes(8) + b"mask")
        with pytest.raises(ConnectionClosed) as closed:
            receive(connection)
        assert closed.value.rcvd.code == 1009
    status, reply = guarded.http("POST", "/v1/commands", b" " * 200_001, token)
    assert (status, reply["reason"]) == (413, "A body has at most 200000 bytes.")


def test_little_is_decoded_for_a_sender_without_a_token(guarded):
    with open_socket(guarded) as connection:
        connection.send(json.dumps(PING).ljust(70_000))
        assert receive(connection)[0]["code"] == "too_large"
    assert guarded.http("POST", "/v1/accounts", b" " * 70_000, None)[0] == 413
    wish = gzip.compress(json.dumps({"name": "zipped", "code": guarded.code}).encode())
    zipped = {"Content-Encoding": "gzip"}
    assert http(f"{guarded.url}/v1/accounts", "POST", wish, headers=zipped)[0] == 400


def test_long_lists_deep_nesting_and_many_legs_are_refused(guarded):
    market, token = guarded.market(), guarded.join()
    cancels = [{"type": "cancel_all", "market": market}] * 1001
    legs = {"type": "flow_order", "market": market, "id": 1, "p_low": 1, "p_high": 2, "rate": 1}
    legs["weights"] = {f"A{n}": 1 for n in range(2001)}
    nested = '{"type": "order", "qty": ' + "[" * 20_000 + "]" * 20_000 + "}"
    for text, word in [(json.dumps(cancels), "1000"), (json.dumps(legs), "2000"), (nested, "nest")]:
        assert word in guarded.http("POST", "/v1/commands", text.encode(), token)[1]["reason"]
        with open_socket(guarded, token) as connection:
            connection.send(text)
            assert word in receive(connection)[0]["reason"]


def test_open_orders_are_limited(guarded):
    market = guarded.market(max_open_orders=2)
    orders = [order(market, "buy", 1, 9) for _ in range(3)]
    events = guarded.call("POST", "/v1/commands", orders, guarded.join())
    assert [event.get("code") for event in events] == [None, None, "open_order_limit"]


def test_a_number_that_could_not_be_read_back_spoils_nobody_elses_command(guarded):
    market = guarded.market()
    tiny = order(market, "buy", "1." + "1" * 70 + "e-39", 9)
    with open_socket(guarded, guarded.join()) as connection:
        refusal, answer = ask(connection, [tiny, order(market, "buy", 1, 9)], 2)
    assert (refusal["code"], answer["type"]) == ("malformed", "accepted")


def test_connections_are_limited_and_strangers_cannot_take_them_all(guarded):
    def fill(token):
        opened = 0
        with pytest.raises(InvalidStatus, match="429"):
            while opened < 30:
                stack.enter_context(open_socket(guarded, token))
                opened += 1
        return opened

    with ExitStack() as stack:
        assert [fill(None), fill(guarded.join()), fill(guarded.join())] == [8, 8, 4]


def test_rates_accounts_and_markets_are_limited(guarded):
    market, token = guarded.market(), guarded.join()
    limits = "command_rate=1,sign_up_rate=1,accounts=1,markets=1,answer_seconds=60"
    with guarded.second_gateway(limits) as strict:
        wishes = [{"name": unique("late"), "code": guarded.code} for _ in range(20)]
        codes = [strict.http("POST", "/v1/accounts", wish, None)[1]["code"] for wish in wishes]
        assert (codes[0], set(codes)) == ("full", {"full", "rate_limited"})
        assert strict.http("POST", "/v1/markets", {"name": "M", "design": "book"})[0] == 429
        orders = [order(market, "buy", 1, 9) for _ in range(5)]
        assert strict.http("POST", "/v1/commands", orders, token)[1]["code"] == "too_large"
        with open_socket(strict) as connection:
            assert ask(connection, {"type": "login", "token": token})[0]["type"] == "welcome"
            outcomes = {each["id"]: each.get("code") for each in ask(connection, orders, 5)}
    assert [outcomes[each["id"]] for each in orders] == [None] * 2 + ["rate_limited"] * 3


def test_the_join_code_cannot_be_guessed_quickly(guarded):
    with guarded.second_gateway("") as other:
        guess = {"name": "guesser", "code": "BARLEY"}
        statuses = [other.http("POST", "/v1/accounts", guess, None)[0] for _ in range(100)]
    assert statuses[:50] == [403] * 50
    assert 429 in statuses


def test_a_list_of_list_orders_is_mostly_refused(guarded):
    market, token = guarded.market(), guarded.join()
    listings = [{"type": "list_orders", "market": market}] * 100
    assert guarded.http("POST", "/v1/commands", listings, token)[1]["code"] == "rate_limited"
    with open_socket(guarded, token) as connection:
        with paused(guarded, "book"):
            assert {each["code"] for each in ask(connection, listings, 92)} == {"rate_limited"}
        assert {each["type"] for each in receive(connection, 8)} == {"orders"}
        assert ask(connection, listings[0])[0]["type"] == "orders"


def test_an_order_with_a_long_answer_can_be_resent_but_not_in_bulk(guarded):
    market, token = guarded.market(), guarded.join()
    guarded.call("POST", "/v1/commands", [order(market, "sell", 1, 9) for _ in range(50)])
    sweep = order(market, "buy", 50)
    first = guarded.call("POST", "/v1/commands", sweep, token)
    assert guarded.call("POST", "/v1/commands", sweep, token) == first
    assert guarded.http("POST", "/v1/commands", [sweep] * 9, token)[1]["code"] == "rate_limited"


def test_short_middling_and_long_replies_arrive_as_frames_of_their_own(guarded, deep):
    market, sizes = guarded.market(), []
    with open_socket(guarded, guarded.operator_token) as connection:
        connection.send(
            msgpack.packb([order(market, "buy", 1, 9) | {"id": "x" * n} for n in range(1, 65)])
        )
        for length in range(1, 65):
            sizes.append(len(frame := connection.recv()))
            assert msgpack.unpackb(frame)["id"] == "x" * length
        assert len(ask(connection, {"type": "list_orders", "market": deep})[0]["orders"]) == 2000
        assert ask(connection, 7)[0]["code"] == "malformed"
    assert min(sizes) < 126 < max(sizes)


def test_readers_in_both_formats_share_one_digest(guarded):
    market = guarded.market()
    wish = {"type": "subscribe", "market": market, "conflate": True}
    with open_socket(guarded) as text, open_socket(guarded) as binary:
        ask(text, wish)
        binary.send(msgpack.packb([{"type": "login", "batch": True}, wish]))
        while receive(binary)[0][-1]["type"] != "digest":
            pass
        guarded.call("POST", "/v1/commands", order(market, "buy", 1, 9))
        (digest,) = receive(text)
        assert msgpack.unpackb(binary.recv()) == [digest]
    assert digest["snapshot"]["bids"] == [["9", "1"]]


def test_a_socket_with_too_many_unanswered_commands_is_not_read(guarded):
    market = guarded.market()
    with open_socket(guarded, guarded.join()) as connection:
        with paused(guarded, "book"):
            connection.send(json.dumps([*(order(market, "buy", 1, 9) for _ in range(500)), PING]))
            with pytest.raises(TimeoutError):
                connection.recv(0.3)
        assert sum(each["type"] == "pong" for each in receive(connection, 501)) == 1


def test_a_list_of_subscribes_is_paced_and_lets_others_in(guarded, deep):
    token, subscribe = guarded.join(), {"type": "subscribe", "market": deep}
    with open_socket(guarded, token, max_queue=None) as greedy, open_socket(guarded) as other:
        start = time.monotonic()
        greedy.send(json.dumps([subscribe] * 300 + [PING]))
        pong = ask(other, PING)[0]
        last = [greedy.recv() for _ in range(301)][-1]
    assert pong["t"] < json.loads(last)["t"]
    assert time.monotonic() - start > 1  # 300 snapshots of 525 units, less a burst of 100,000.


def test_a_sender_of_much_rubbish_is_refused_until_it_has_waited(guarded):
    token, rubbish = guarded.join(), b"[" + b"0," * 95_000 + b"0]"
    assert any(guarded.http("POST", "/v1/commands", rubbish, token)[0] == 429 for _ in range(500))
    assert guarded.http("GET", "/v1/account", token=guarded.join())[0] == 200
    wait_for(lambda: guarded.http("GET", "/v1/account", token=token)[0] == 200)


def test_a_reader_that_stalls_is_dropped_while_others_go_on(guarded, deep):
    narrow = socket.socket()
    narrow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    narrow.connect(("127.0.0.1", guarded.port))
    market = guarded.market()
    with (
        open_socket(guarded, guarded.join(), sock=narrow, max_queue=1) as stalled,
        open_socket(guarded, guarded.join()) as trader,
    ):
        ask(stalled, {"type": "login", "cancel_on_disconnect": True})
        ask(stalled, order(market, "buy", 1, 9))
        stalled.send(json.dumps([{"type": "subscribe", "market": deep}] * 1000))

        def is_dropped():
            assert ask(trader, order(market, "sell", 1, 99))[0]["type"] == "accepted"
            return not guarded.call("GET", f"/v1/markets/{market}/book")["bids"]

        wait_for(is_dropped, "the reader to be dropped")
        with pytest.raises(ConnectionClosed):
            receive(stalled, 1000)
