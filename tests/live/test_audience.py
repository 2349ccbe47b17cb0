"""Many subscribers share their frames, and long lists get in at one go. Nobody can tell."""

import json
from contextlib import ExitStack

import msgpack
import pytest

from tests.support.live import Stack, wait_for
from tests.support.sockets import ask, open_socket, order, receive


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    limits = "backlog=3000,command_rate=1000,answer_seconds=30"
    with Stack(tmp_path_factory.mktemp("audience"), "book", "ledger", limits=limits) as stack:
        yield stack


def subscribe(socket, market, encode=json.dumps, batch=False):
    for message in ({"type": "login", "batch": batch}, {"type": "subscribe", "market": market}):
        socket.send(encode(message))
        receive(socket)


def heard_until(socket, seq):
    """The events up to `seq`, with answers opened and `via` left out."""
    events = []
    while not events or events[-1]["seq"] < seq:
        (frame,) = receive(socket)
        for message in frame if isinstance(frame, list) else [frame]:
            events += [message] if "seq" in message else message.get("events", [])
    return events


def crossing(market, count):
    return [order(market, ("sell", "buy")[n % 2], 1 + n % 3, 100 + n % 4) for n in range(count)]


def test_every_style_of_subscriber_gets_every_public_event(stack):
    market = stack.market()
    with ExitStack() as sockets:
        watchers = []
        for encode in (json.dumps, msgpack.packb):
            for batch in (False, True):
                watchers.append(sockets.enter_context(open_socket(stack, max_queue=None)))
                subscribe(watchers[-1], market, encode, batch)
        events = []
        for count in (700, 1, 30):  # The operator's answer holds the public events too.
            events += stack.call("POST", "/v1/commands", crossing(market, count))
        public = [event for event in events if "account" not in event]
        assert len(public) > 500
        for watcher in watchers:
            assert heard_until(watcher, public[-1]["seq"]) == public


@pytest.mark.parametrize("on_a_line", [False, True])
def test_a_subscriber_that_trades_hears_everything_in_order(stack, on_a_line):
    market, token = stack.market(), stack.join()
    with open_socket(stack, None if on_a_line else token, max_queue=None) as socket:
        subscribe(socket, market)
        if on_a_line:
            ask(socket, [{"type": "via", "line": 1}, {"type": "login", "token": token}], 2)
        events = stack.call("POST", "/v1/commands", crossing(market, 40), token)
        last = stack.call("GET", f"/v1/markets/{market}/book")["seq"]
        seqs = [event["seq"] for event in heard_until(socket, last)]
    assert seqs == list(range(events[0]["seq"], last + 1))


def test_a_subscriber_that_does_not_read_is_dropped(stack):
    market, before = stack.market(), stack.metric("walras_slow_readers_total")
    news = [{"type": "announce", "market": market, "headline": "x" * 500}] * 1000

    def is_dropped():
        stack.http("POST", "/v1/commands", news)
        return stack.metric("walras_slow_readers_total") > before

    with open_socket(stack, close_timeout=0) as socket:
        subscribe(socket, market)
        wait_for(is_dropped, "the subscriber to be dropped")


@pytest.mark.parametrize(
    ("odd", "code"),
    [
        ({"market": "NOWHERE", "type": "cancel_all"}, "unknown_market"),
        ({"type": "halt"}, "forbidden"),
    ],
)
def test_a_long_list_is_refused_only_in_its_bad_item(stack, odd, code):
    market = stack.market()
    bids = [order(market, "buy", 1, 99) for _ in range(20)]
    with open_socket(stack, stack.join()) as socket:
        error, *accepted = ask(socket, [*bids[:10], {"market": market} | odd, *bids[10:]], 21)
    assert error["code"] == code
    assert [each["id"] for each in accepted] == [each["id"] for each in bids]


def test_long_lists_keep_to_the_rate_and_are_cancelled_on_disconnect(stack):
    market, token = stack.market(), stack.join()
    with open_socket(stack, max_queue=None) as socket:
        ask(socket, {"type": "login", "token": token, "cancel_on_disconnect": True})
        accepted = ask(socket, [order(market, "buy", 1, 99) for _ in range(20)], 20)
        assert {each["type"] for each in accepted} == {"accepted"}
    wait_for(lambda: not stack.call("GET", f"/v1/markets/{market}/book")["bids"], "the cancels")
    with open_socket(stack, stack.join(), max_queue=None) as socket:
        cancels = [{"type": "cancel", "market": market, "id": 1}] * 2_900
        codes = [each["code"] for each in ask(socket, cancels, len(cancels))]
    assert codes.count("unknown_order") >= 2_000 and "rate_limited" in codes
