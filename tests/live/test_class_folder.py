"""A stored class opens whole: roster, rounds, risk controls, FIX session, crowd and keys.

The values are worked out from what `tests/fixtures/write_class_folder.py` sends.
"""

import json

import pytest

from tests.fixtures.packing import unpack
from tests.support.cli import walras
from tests.support.fix import Bare, FixStack
from tests.support.live import OPERATOR_TOKEN, http, wait_for
from walras import protocol
from walras.protocol.journal import Inputs
from walras.services import read_history
from walras.services.keys import keys_of


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    unpack("class", folder := tmp_path_factory.mktemp("class"))
    return folder


@pytest.fixture(scope="module")
def secrets(folder):
    return json.loads((folder / "secrets.json").read_text())


@pytest.fixture(scope="module")
def stack(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("WALRAS_TEST_SERVER", raising=False)  # The files are the embedded server's.
        with FixStack(folder / "data", "book", "batch", "ledger") as stack:
            yield stack


def test_the_keys(folder, secrets):
    assert keys_of(folder / "data", None, None, is_open=False) == (secrets["operator"], "SESAME")


def test_the_roster(stack, secrets):
    roster = stack.call("GET", "/v1/roster")
    rows = [(each["name"], each["student_id"], each["suspended"]) for each in roster["members"]]
    assert rows == [("ann", "id-ann", False), ("bob", "id-bob", False), ("cy", "id-cy", True)]
    assert not roster["joining"]
    signed_in = stack.call("POST", "/v1/sign-in", {"code": secrets["codes"]["cy"]}, None)
    assert signed_in["account"] == "cy"


def test_the_open_round_keeps_its_controls_and_settles_into_the_gradebook(stack, secrets):
    def ann_sends(**order):
        return stack.command("order", "CORN", secrets["tokens"]["ann"], **order)

    # Of 600 in credit, she has spent 80 and bid 500.
    assert ann_sends(id="a", side="buy", qty=1, price=50)[0]["code"] == "credit_limit"
    assert ann_sends(id="b", side="sell", qty=1, price=151)[0]["code"] == "price_band"
    crossing = ann_sends(id="c", side="sell", qty=1, price=100)
    assert [(each["id"], each["reason"]) for each in crossing[1:]] == [("bid", "self_trade")]

    trades = stack.call("GET", "/v1/debrief?round=1")["trades"]
    assert [(each["prints"], each["void"]) for each in trades] == [
        ([["CORN", "90", "1"]], False),
        ([["CORN", "60", "1"]], True),
    ]
    stack.call("POST", "/v1/round/close")
    wait_for(lambda: stack.call("GET", "/v1/rounds")["played"][-1]["state"] == "settled")
    grades = stack.call("GET", "/v1/gradebook?format=json")
    columns = "round", "account", "role", "trades", "profit"
    assert sorted(tuple(row[name] for name in columns) for row in grades if row["trades"]) == [
        (1, "ann", "farmer", 1, "10"),
        (1, "bob", "farmer", 1, "-10"),
        (2, "ann", "farmer", 1, "20"),
        (2, "bob", "farmer", 1, "-20"),
    ]


def test_the_batch_markets(stack, secrets):
    ann = secrets["tokens"]["ann"]
    assert stack.call("GET", "/v1/account", token=ann)["positions"]["OIL"] == "12"
    listed = stack.command("list_orders", "FLOW", secrets["tokens"]["bob"])[0]["orders"]
    assert [each["id"] for each in listed] == ["sale"]
    stack.command("resume", "FLOW")
    terms = {"weights": {"OIL": 1}, "p_low": 95, "p_high": 96, "rate": 1}
    too_much = stack.command("flow_order", "FLOW", ann, id=1, total=39, **terms)
    enough = stack.command("flow_order", "FLOW", ann, id=2, total=38, **terms)
    assert (too_much[0]["code"], enough[0]["type"]) == ("position_limit", "accepted")

    (shown,) = stack.call("GET", "/v1/markets/CALL/book")["latest"]
    assert [shown[key] for key in ("price", "volume", "surplus")] == ["50", "5", "3"]


def test_the_fix_session_and_its_book(stack, secrets):
    bob = Bare(stack, "bob", secrets["tokens"]["bob"])
    bob.seq = 4
    assert bob.log_on().of("MsgType MsgSeqNum") == "A 4"
    assert bob.receive().of("ClOrdID ExecType LastQty LeavesQty") == "offer F 4 6"
    bob.send("2", BeginSeqNo=2, EndSeqNo=2)
    assert bob.receive().of("MsgSeqNum PossDupFlag ClOrdID ExecType") == "2 Y offer 0"
    bob.log_out()
    book = stack.call("GET", "/v1/markets/PLAIN/book")
    assert (book["bids"], book["asks"]) == ([["99", "6"]], [["100", "6"]])


def test_the_crowd_the_bots_and_the_values(stack):
    headers = {"Walras-Protocol": "2"}
    _, troupe = http(f"{stack.url}/v1/bots", token=OPERATOR_TOKEN, headers=headers)
    crowd, added = troupe["groups"]
    assert (crowd["name"], crowd["running"], added["name"]) == ("CROWD-abides", False, "added")
    assert crowd["crowd"]["params"] == {"noise": 2, "value": 2, "momentum": 1, "value_gap": 1}
    corn = troupe["stage"]["values"]["CORN"]
    assert (troupe["stage"]["mark"], corn["path"], corn["secret"]) == ("value", [[0, 100]], True)


def test_a_crowds_members_are_no_students(stack):
    roll = stack.call("GET", "/v1/roll")
    assert roll["people"] == ["ann", "bob", "cy"] and "CROWD-abides-value-2" in roll["bots"]
    assert stack.http("POST", "/v1/roster", [{"name": "crowd-abides-9"}])[1]["code"] == "taken"


def test_it_replays_under_its_limit_on_orders(stack):
    replay = json.loads(walras("replay", stack.data, "--json").stdout)
    assert replay["identical"] and len(replay["markets"]) == 5
    first = next(read_history(stack.data).markets[0].commits())
    assert protocol.unpack(first.inputs, Inputs).most_orders == 2_000_000
