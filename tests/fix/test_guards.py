"""Who gets in, and what one connection may cost."""

import random
import signal

import psutil
import pytest

from tests.support.fix import BUY, SELL, FixStack, framed, now, written
from tests.support.live import unique, wait_for

LIMITS = "command_rate=500,frame_bytes=100000,in_flight=20,backlog=50,connections_per_account=5"


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fix")
    stack = FixStack(folder, "book", log=folder / "log")
    with stack:
        stack.kill("fix")
        stack.start("fix", limits=LIMITS)
        yield stack
        assert "Traceback" not in stack.log.read_text()


@pytest.fixture
def bob(bare):
    bob = bare()
    assert bob.log_on()["MsgType"] == "A"
    return bob


def test_it_listens_on_loopback_alone(stack):
    sockets = psutil.Process(stack.processes["fix"].pid).net_connections()
    listening = [tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", stack.fix_port)]


def test_a_logon_needs_the_accounts_own_token(stack, bare):
    bob, other = bare(), bare()
    for token in (None, "wrong", other.token, stack.operator_token):
        assert bob.log_on(Password=token) is None
        assert "Password (554)" in bob.log_on(reset=True, Password=token)["Text"]
    bob.seq = 1
    assert bob.log_on().of("MsgType MsgSeqNum") == "A 1"
    assert other.token not in stack.log.read_text()


def test_any_name_and_sub_ids_serve(bare):
    reply = bare("Zoë {李}").log_on(SenderSubID="desk")
    assert reply.of("MsgType TargetCompID TargetSubID") == "A Zoë {李} desk"


def test_a_revoked_token_ends_its_session(stack, bob):
    stack.call("DELETE", "/v1/account/token", token=bob.token)
    assert bob.receive().of("MsgType Text") == "5 Your token was revoked."
    assert bob.receive() is None and bob.log_on() is None


def test_a_suspended_account_loses_its_orders_and_can_send_no_more(stack, bob):
    def answer():
        bob.order(x, BUY, 1, "0.001")
        return bob.receive()["Text"].partition(":")[0]

    x = stack.market()
    bob.order(x, BUY, 1, 99)
    bob.receive()
    stack.call("PATCH", f"/v1/accounts/{bob.account}", {"suspended": True})
    assert bob.receive()["ExecType"] == "4"
    wait_for(lambda: answer() == "forbidden", "the suspension")
    stack.call("PATCH", f"/v1/accounts/{bob.account}", {"suspended": False})
    wait_for(lambda: answer() == "bad_price", "its end")


def test_strangers_are_few_and_must_log_on_in_time(stack, bare):
    strangers = [bare().connect() for _ in range(5)]
    strangers[0].socket.sendall(b"8=FIX.4.4\x019=70\x01")
    late = bare()
    assert late.connect().receive() is None
    strangers[1].socket.setblocking(False)
    with pytest.raises(BlockingIOError):
        strangers[1].receive()
    strangers[1].socket.settimeout(60)
    assert [each.receive() for each in strangers] == [None] * 5
    assert late.log_on()["MsgType"] == "A"


def test_a_message_has_a_greatest_size(bare, bob):
    bob.send("j", RefMsgType=8, BusinessRejectReason=0, Text="x" * 90_000)
    assert bob.rest() == []
    bob.socket.sendall(b"8=FIX.4.4\x019=100001\x01")
    assert bob.receive()["Text"] == "A message has at most 100000 bytes."
    assert bob.receive() is None
    for start in (b"8=FIX.4.4\x019=70000\x01", b"GET / HTTP/1.1\r\n\r\n"):
        bob.connect().socket.sendall(start)
        bob.socket.settimeout(8)
        assert bob.receive() is None


def test_commands_have_a_rate(bob):
    order = {"Symbol": "NONESUCH", "Side": BUY, "TransactTime": now(), "OrdType": 1}
    bob.socket.sendall(b"".join(bob.message("D", ClOrdID=n, **order) for n in range(3000)))
    codes = [bob.receive()["Text"].partition(":")[0] for _ in range(3000)]
    assert set(codes[:1000]) == {"unknown_market"} and "rate_limited" in codes


def test_too_many_unanswered_commands_pause_the_reading(stack, bob):
    x = stack.market()
    stack.signal("book", signal.SIGSTOP)
    try:
        for _ in range(30):
            bob.order(x, BUY, 1, 99)
        bob.send("1", TestReqID="behind")
        wait_for(lambda: stack.metric("walras_fix_commands_total", market=x) == 20, "20 commands")
    finally:
        stack.signal("book", signal.SIGCONT)
    kinds = bob.take(31, "MsgType")
    assert kinds.count("8") == 30 and kinds.index("0") > 10


@pytest.mark.parametrize("reset", [False, True])
def test_a_slow_reader_is_dropped_and_loses_no_report(stack, bare, bob, rival, reset):
    def dropped():
        return stack.metric("walras_fix_slow_readers_total")

    x, before = stack.market(), dropped()
    bob.order(x, SELL, 1000, 100)
    bob.receive()
    bids = [{"type": "order", "market": x, "side": "buy", "qty": 1} for _ in range(2000)]
    bids = [each | {"id": f"b{n}", "price": f"{1 + n / 100:.2f}"} for n, each in enumerate(bids)]
    stack.call("POST", "/v1/commands", bids, rival.token)
    for id in "abcd":
        bob.subscribe(id, x, MDUpdateType=0)
    fills = []
    wait_for(lambda: fills.append(rival(x, "buy", 1, 100)) or dropped() > before, "the drop")
    assert bare().log_on()["MsgType"] == "A"
    got = list(iter(bob.receive, None))
    if reset:  # As an engine does that has lost its numbers.
        assert "too low" in bob.log_on(MsgSeqNum=1)["Text"] and bob.receive() is None
    bob.log_on(reset=reset)
    if not reset:
        bob.send("2", BeginSeqNo=int(got[-1]["MsgSeqNum"]) + 1, EndSeqNo=0)
    reports = {each["ExecID"]: each for each in got + bob.rest() if each["MsgType"] == "8"}
    assert sorted(int(each["CumQty"]) for each in reports.values()) == [*range(1, len(fills) + 1)]


def test_no_input_ends_the_service_or_the_session(stack, bob):
    """Sound requests with random fields changed, and noise between them."""
    dice, x = random.Random(22), stack.market()
    odd = ["", "0", "-1", "1", "2", "4", "6", "B", "Y", ".5", "1e3", "9" * 39, "é", "x" * 300, x]
    odd += [now(), "00010101-00:00:00", "99991231-23:59:60", "0." + "0" * 35 + "1", None]
    order = {"Symbol": x, "Side": 1, "TransactTime": now(), "OrdType": 2, "OrderQty": 2}
    flow = {"NoLegs": [{"LegSymbol": "A"}], "FlowLowPrice": 1, "FlowHighPrice": 2, "FlowRate": 1}
    data = {"MDReqID": "m", "SubscriptionRequestType": 1, "MarketDepth": 1}
    data |= {"NoMDEntryTypes": [{"MDEntryType": 0}], "NoRelatedSym": [{"Symbol": x}]}
    extras = ["StopPx", "ExpireTime", "TimeInForce", "MaxFloor", "MinQty", "ExecInst", "Symbol"]
    last = "none"
    for _ in range(900):
        id = {"ClOrdID": unique("z")}
        kind, fields = dice.choice(
            [
                ("D", id | order | {"Price": 100}),
                ("G", id | order | {"Price": 99, "OrigClOrdID": last}),
                ("F", id | {"Side": 1, "TransactTime": now(), "OrigClOrdID": last}),
                ("AB", id | order | flow),
                ("AC", id | order | flow | {"OrigClOrdID": last}),
                ("q", id | {"MassCancelRequestType": 1, "TransactTime": now(), "Symbol": x}),
                ("H", {"ClOrdID": last, "Side": 1}),
                ("AF", {"MassStatusReqID": 1, "MassStatusReqType": 7}),
                ("x", {"SecurityReqID": 1, "SecurityListRequestType": 0}),
                ("V", data),
                ("2", {"BeginSeqNo": 1, "EndSeqNo": 2}),
            ]
        )
        changed = dice.sample([*fields, *extras], dice.randrange(3))
        bob.send(kind, **fields | {name: dice.choice(odd) for name in changed})
        last = id["ClOrdID"] if kind in "DG" else last
        if dice.random() < 0.1:
            bob.socket.sendall(dice.randbytes(30) + framed(written({"MsgType": 0}) + "x\x01"))
    answers = bob.rest()
    assert {"3", "8", "9", "r", "y", "Y"} <= {each["MsgType"] for each in answers}
    assert all(value for each in answers for _, value in each.pairs)
    assert stack.processes["fix"].poll() is None
    assert stack.command("list_orders", x, bob.token)[0]["type"] == "orders"
