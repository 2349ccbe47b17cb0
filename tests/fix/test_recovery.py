"""Nothing is lost, and nothing done twice, when a client or the service goes away."""

import contextlib
import signal

import pytest

from tests.faults.evidence import connect, key, seq_of
from tests.support.fix import BUY, SELL, FixStack, now
from tests.support.live import wait_for
from walras.protocol import Listing, pack
from walras.protocol.designs.book import BookSettings

FILL = "ExecType LastQty CumQty PossDupFlag PossResend"


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fix")
    with FixStack(folder, "book", "ledger", "marketdata", "recorder", snapshot_bytes=1) as stack:
        yield stack


@pytest.fixture
def x(stack):
    return stack.market()


@pytest.fixture
def bob(bare, x):
    """He offers 10 at 100, as order `a`, and has had messages 1 and 2."""
    bob = bare()
    bob.log_on()
    bob.order(x, SELL, 10, 100, id="a")
    assert bob.receive().of("MsgSeqNum ExecType") == "2 0"
    return bob


def open_orders(stack, market, client):
    return [each["qty"] for each in stack.command("list_orders", market, client.token)[0]["orders"]]


def status(client, id="a"):
    client.send("H", ClOrdID=id, Side=SELL)
    return client.receive().of("ExecType OrdStatus CumQty LeavesQty")


def can_log_on(client, reset=True):
    with contextlib.suppress(ConnectionRefusedError):
        return client.log_on(reset=reset)


def trim_past(stack, market, rival):
    """Trade until the journal has dropped all that has happened so far."""
    with connect(stack.redis) as bus:
        head = seq_of(bus.hget(key(market, "head"), "position"))

        def is_trimmed():
            junk = {"type": "cancel", "market": market, "id": "x" * 60}
            stack.call("POST", "/v1/commands", [junk] * 50, rival.token)
            return seq_of(bus.xrange(key(market, "journal"), count=1)[0][0]) > head + 100

        wait_for(is_trimmed, "the journal to be trimmed")


def test_numbers_and_sent_messages_survive_a_restart_of_everything(stack, bob):
    stack.restart(*stack.processes)
    assert bob.receive() is None
    assert bob.log_on().of("MsgType MsgSeqNum") == "A 3"
    bob.send("2", BeginSeqNo=1, EndSeqNo=0)
    resent = bob.take(3, "MsgType MsgSeqNum PossDupFlag NewSeqNo ClOrdID")
    assert resent == ["4 1 Y 2 -", "8 2 Y - a", "4 3 Y 4 -"]
    bob.log_out()
    bob.seq = 1
    assert bob.log_on()["Text"] == "MsgSeqNum too low, expecting 6 but received 1"


@pytest.mark.parametrize("reset", [False, True])
@pytest.mark.parametrize("restart", [False, True])
def test_a_fill_while_away_comes_after_the_next_logon_once(stack, bob, rival, x, reset, restart):
    bob.log_out()
    rival(x, "buy", 3, 100)
    if restart:
        stack.kill("fix")
    rival(x, "buy", 4, 100)
    if restart:
        stack.start("fix")
    assert bob.log_on(reset=reset)["MsgSeqNum"] == ("1" if reset else "4")
    assert bob.take(2, FILL) == ["F 3 3 - -", "F 4 7 - -"]
    bob.log_out()
    bob.log_on(reset=reset)
    assert bob.rest() == []


def test_fills_that_the_journal_has_dropped_come_from_the_archive(stack, bob, rival, x):
    stack.kill("fix")
    rival(x, "buy", 3, 100)
    trim_past(stack, x, rival)
    rival(x, "buy", 4, 100)
    stack.start("fix")
    bob.log_on()
    assert bob.take(2, FILL) == ["F 3 3 - -", "F 4 7 - -"]


def test_without_the_archive_the_client_is_told_what_it_has_left(stack, bob, rival, x, tmp_path):
    bob.order(x, SELL, 2, 99, id="b")
    bob.receive()
    stack.kill("fix")
    rival(x, "buy", 5, 100)
    trim_past(stack, x, rival)
    stack.start("fix", data=tmp_path)
    bob.log_on()
    reports = [bob.receive(), bob.receive()]
    assert [each.of("ClOrdID ExecType LeavesQty") for each in reports] == ["a D 7", "b 4 0"]
    assert all("were lost" in each["Text"] for each in reports)
    stack.restart("fix")


def test_requests_in_flight_at_a_crash_have_one_effect(stack, bob, x):
    stack.signal("book", signal.SIGSTOP)
    try:
        bob.order(x, SELL, 5, 101, id="b")
        bob.replace("a", "a2", x, SELL, 12, 100)
        bob.replace("a2", "a3", x, SELL, 13, 100)
        assert bob.rest() == []
        stack.restart("fix")
    finally:
        stack.signal("book", signal.SIGCONT)
    bob.log_on()
    assert bob.take(3, "ClOrdID ExecType LeavesQty") == ["b 0 5", "a2 5 12", "a3 5 13"]
    assert open_orders(stack, x, bob) == ["13", "5"]
    assert bob.rest() == []


def test_a_request_that_never_reached_its_market_is_sent_after_a_restart(stack, bob, x):
    with connect(stack.redis) as bus:
        stack.kill("book")
        bus.delete(key(x, "inbox"))
        bus.set(key(x, "inbox"), "not a stream")
        bob.order(x, SELL, 5, 101, id="b")
        assert status(bob, "b") == "I A 0 5"
        stack.kill("fix")
        bus.delete(key(x, "inbox"))
    stack.start("book", "fix")
    bob.log_on()
    assert bob.receive().of("ClOrdID ExecType") == "b 0"
    assert open_orders(stack, x, bob) == ["10", "5"]


def test_a_possible_duplicate_never_makes_a_second_order(stack, bob, rival, x):
    bob.order(x, SELL, 10, 100, id="a", MsgSeqNum=2, PossDupFlag="Y", OrigSendingTime=now(-1))
    assert bob.rest() == []
    rival(x, "buy", 10, 100)
    assert bob.receive()["OrdStatus"] == "2"
    bob.log_out()
    stack.restart("fix")
    bob.log_on(reset=True)
    bob.order(x, SELL, 10, 100, id="a", PossDupFlag="Y", OrigSendingTime=now(-1))
    bob.order(x, SELL, 10, 100, id="a", PossResend="Y")
    bob.order(x, SELL, 10, 100, id="a")
    bob.order(x, SELL, 7, 100, id="unseen", PossResend="Y")
    assert bob.take(4, "ExecType OrdStatus OrdRejReason") == ["I 2 -", "I 2 -", "8 2 6", "0 0 -"]
    assert open_orders(stack, x, bob) == ["7"]


def test_a_logon_may_say_where_to_go_on(bob):
    bob.close()
    assert bob.log_on(NextExpectedMsgSeqNum=2).of("MsgSeqNum NextExpectedMsgSeqNum") == "3 4"
    assert bob.take(2, "MsgType MsgSeqNum NewSeqNo") == ["8 2 -", "4 3 4"]
    bob.log_out()
    assert "too high" in bob.log_on(NextExpectedMsgSeqNum=99)["Text"]


def test_a_standby_takes_over_the_sessions(stack, bob):
    stack.start("fix/2", wait=False, fix=(port := stack.free_port()))
    stack.signal("fix", signal.SIGTERM)
    assert stack.processes.pop("fix").wait() == 0
    bob.port = port
    wait_for(lambda: can_log_on(bob, reset=False), "the standby")
    assert status(bob) == "I 0 0 10"
    stack.signal("fix/2", signal.SIGTERM)
    stack.processes.pop("fix/2").wait()
    stack.start("fix")


def test_quickfix_comes_back_by_itself(stack, ann, rival, x):
    ann.order(x, BUY, 5, 100)
    ann.receive()
    stack.kill("fix")
    rival(x, "sell", 2, 100)
    ann.order(x, BUY, 1, 90, id="meanwhile")
    stack.start("fix")
    got = sorted(ann.take(3, "MsgType ExecType OrderQty CumQty"))
    assert got == ["8 0 1 0", "8 F 5 2", "A - - -"]
    assert open_orders(stack, x, ann) == ["3", "1"]


def test_after_redis_goes_back_the_service_starts_from_what_it_has(stack, bob, x):
    """As after a failover to a replica that lacks the newest saves."""
    with connect(stack.redis) as bus:
        records = key(":fix", "records")
        earlier = bus.hgetall(records)
        assert bob.rest() == []
        bus.pipeline().delete(records).hset(records, mapping=earlier).execute()
    bob.send("1", TestReqID="lost")
    assert bob.receive() is None
    wait_for(lambda: can_log_on(bob), "the service")
    bob.rest()
    assert status(bob) == "I 0 0 10"


def test_a_market_can_be_named_before_the_notice_of_it_comes(stack, bob):
    with connect(stack.redis) as bus:
        bus.rpush("walras:markets", pack(Listing(BookSettings(name="UNHERALDED"), 0)))
    bob.subscribe("new", "UNHERALDED")
    assert bob.receive()["MsgType"] == "W"
