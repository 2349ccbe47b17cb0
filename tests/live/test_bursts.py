"""Frames that arrive together are let in together, and each is treated as if it came alone."""

import json

import pytest
from websockets.frames import Frame, Opcode

from tests.support.live import Stack
from tests.support.sockets import ask, open_socket, order, receive


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    limits = "in_flight=40,command_rate=100,answer_seconds=60"
    with Stack(tmp_path_factory.mktemp("bursts"), "book", "ledger", limits=limits) as stack:
        yield stack


def burst(socket, messages, *more):
    """One write, with a frame for each message."""
    frames = [Frame(Opcode.TEXT, json.dumps(each).encode()) for each in messages] + [*more]
    socket.socket.sendall(b"".join(frame.serialize(mask=True) for frame in frames))


def test_a_burst_keeps_its_order_and_a_bad_command_spoils_only_itself(stack):
    market = stack.market()
    sent = [order(market, "buy", 1, 1 + n) for n in range(120)]
    sent[15]["market"], sent[70]["qty"] = "NOWHERE", "many"
    sent[25] = {"type": "request", "ref": "r", "command": sent[25]}
    with open_socket(stack, stack.join(), max_queue=None) as socket:
        burst(socket, sent)
        heard = receive(socket, 120)
    errors = {each["id"]: each["code"] for each in heard if each["type"] == "error"}
    assert errors == {sent[15]["id"]: "unknown_market", sent[70]["id"]: "malformed"}
    events = [each.get("events", [each])[0] for each in heard if each["type"] != "error"]
    assert [int(each["price"]) for each in events] == [
        *range(1, 16),
        *range(17, 71),
        *range(72, 121),
    ]


def test_a_burst_gets_no_further_than_the_rate_allows(stack):
    market = stack.market()
    with open_socket(stack, stack.join(), max_queue=None) as socket:
        burst(socket, sent := [order(market, "buy", 1, 1) for _ in range(2_000)])
        heard = {each["id"]: each.get("code", "in") for each in receive(socket, 2_000)}
    outcomes = [heard[each["id"]] for each in sent]
    assert outcomes[:200] == ["in"] * 200 and set(outcomes[200:]) - {"in"} == {"rate_limited"}


def test_a_burst_stops_at_the_commands_that_may_be_in_flight(stack):
    market = stack.market()
    stack.kill("book")
    with open_socket(stack, stack.join(), max_queue=None) as socket:
        burst(socket, [*(order(market, "buy", 1, 1) for _ in range(60)), {"type": "ping"}])
        stack.start("book")
        kinds = [each["type"] for each in receive(socket, 61)]
    assert kinds.count("accepted") == 60 and kinds.index("pong") > 20


def test_a_burst_that_ends_in_a_close_is_cancelled_on_disconnect(stack):
    market, other, token = stack.market(), stack.market(), stack.join()
    with open_socket(stack, token) as watcher, open_socket(stack, token) as socket:
        ask(watcher, {"type": "ping"})
        ask(socket, {"type": "login", "cancel_on_disconnect": True})
        sent = [order(market, "buy", 1, 1), *(order(other, "buy", 1, 1) for _ in range(9))]
        burst(socket, sent, Frame(Opcode.CLOSE, b""))
        ended = [each["id"] for each in receive(watcher, 20) if each["type"] == "cancelled"]
    assert sorted(ended) == sorted(each["id"] for each in sent)
