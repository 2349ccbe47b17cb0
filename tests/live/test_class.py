"""A live class through the API: scores, the teacher's hand on the rounds, and the roster."""

import csv
import json
import re
import urllib.request
from decimal import Decimal

import pytest

from tests.support.cli import walras
from tests.support.live import Stack, unique, wait_for

SERVICES = ("book", "ledger", "marketdata", "recorder")
MARKETS = """
mark = "value"
markets = [
  { name = "X", design = "book", tick = 1 },
  { name = "Y", design = "book", tick = 1, instrument = "X" },
  { name = "OPEN", design = "book", tick = 1 },
]
values = { X = { start = 137, secret = true }, OPEN = { start = 50 } }
"""
ROUNDS = """
[[rounds]]
markets = ["X", "Y"]
seconds = 600

[[rounds]]
markets = ["OPEN"]
seconds = 600
deal = { low = 1, high = 1_000_000 }
"""


def launch(folder, text, *services):
    (folder / "class.toml").write_text(text)
    return Stack(folder / "data", *services, scenario=folder / "class.toml")


def trade(stack, market, seller, buyer, price):
    for token, side in ((seller, "sell"), (buyer, "buy")):
        events = stack.command(
            "order", market, token, id=unique("o"), side=side, qty=1, price=price
        )
    assert "fill" in [event["type"] for event in events], events


def profit(stack, token):
    return Decimal(stack.call("GET", "/v1/account", token=token)["profit"])


def gradebook(stack, number):
    headers = {"Authorization": f"Bearer {stack.operator_token}"}
    request = urllib.request.Request(f"{stack.url}/v1/gradebook", headers=headers)
    with urllib.request.urlopen(request) as response:
        rows = csv.DictReader(response.read().decode().splitlines())
    return {row["account"]: row for row in rows if row["round"] == str(number)}


def exported(stack, out):
    walras("export", stack.data, "--out", out, "--csv")
    rows = csv.DictReader((out / "accounts.csv").read_text().splitlines())
    return {row["account"]: Decimal(row["profit"]) for row in rows}


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    with launch(tmp_path_factory.mktemp("class"), MARKETS + ROUNDS, *SERVICES) as stack:
        stack.ann, stack.bob = stack.join("ann"), stack.join("=bob")
        trade(stack, "OPEN", stack.ann, stack.bob, 60)
        assert gradebook(stack, 0)["ann"]["profit"] == "10"
        stack.call("POST", "/v1/round/close")
        assert profit(stack, stack.ann) == 0
        yield stack


@pytest.fixture
def start(room):
    """Starts a round and gives its number. It is closed afterwards."""
    yield lambda **body: room.call("POST", "/v1/rounds", body)["played"][-1]["number"]
    room.call("POST", "/v1/round/close")


def test_the_api_the_export_the_gradebook_and_walras_bots_agree(tmp_path):
    (tmp_path / "idle.py").write_text("from walras.clients import Bot\nclass Idle(Bot): pass\n")
    markets = MARKETS.replace("X = { start = 137, secret = true }, ", "")
    with launch(tmp_path, markets, *SERVICES) as stack:
        ann, bob, eve = map(stack.join, ("ann", "bob", "eve"))
        trade(stack, "X", bob, ann, 10)
        trade(stack, "OPEN", bob, ann, 45)
        trade(stack, "Y", bob, eve, 30)
        trade(stack, "X", eve, eve, 10_000)
        stack.command("announce", "X", headline="Up", change=2, instrument="OPEN")
        right = (30 - 10) + (52 - 45)
        assert Decimal(gradebook(stack, 1)["ann"]["profit"]) == profit(stack, ann) == right
        bot = walras(
            "bots",
            f"{tmp_path}/idle.py:Idle",
            "--url",
            stack.url,
            "--token",
            ann,
            "--duration",
            0.1,
        )
        assert f"ann: profit {right}," in bot.stdout
        assert exported(stack, tmp_path / "out")["ann"] == right
        stack.restart("gateway")
        assert profit(stack, ann) == right


def test_a_secret_value_shows_nowhere_until_the_round_is_settled(room, start):
    before, number = profit(room, room.ann), start(plan=1)
    trade(room, "X", room.bob, room.ann, 100)
    trade(room, "Y", room.bob, room.ann, 110)
    assert profit(room, room.ann) - before == 10
    for path in ("account/rounds", "leaderboard", "markets/X/book", "markets/X/tape", "exchange"):
        shown = json.dumps(room.call("GET", f"/v1/{path}", token=room.ann))
        assert not re.search(r'"137(\.0*)?"|: 137(\.0*)?[,}]', shown), path
    room.call("POST", "/v1/round/close")
    assert profit(room, room.ann) - before == 37 + 27
    own = room.call("GET", "/v1/account/rounds", token=room.ann)[number]
    assert (own["profit"], own["values"]) == ("64", {"X": "137"})
    assert gradebook(room, number)["'=bob"]["rank"] == "2"


def test_a_pause_stops_every_market_of_the_round(room, start):
    start(plan=1)
    assert room.http("POST", "/v1/rounds", {"plan": 1})[0] == 409
    assert room.call("POST", "/v1/round/pause")["played"][-1]["state"] == "paused"
    assert all(market["halted"] for market in room.call("GET", "/v1/markets"))
    room.call("POST", "/v1/round/resume")
    assert [market["halted"] for market in room.call("GET", "/v1/markets")] == [False, False, True]


def test_a_repeat_deals_the_same_values(room, start):
    hands = []
    for body in ({"plan": 2}, {"plan": 2}, None):
        number = start(**body or {"repeat": hands[0][0]})
        hands.append(
            (number, {n: (r["role"], r["values"]) for n, r in gradebook(room, number).items()})
        )
        room.call("POST", "/v1/round/close")
    assert hands[0][1] == hands[2][1] != hands[1][1]


def test_voiding_takes_a_trade_or_a_round_out_of_every_score(room, start, tmp_path):
    before, number = profit(room, room.ann), start(plan=1)
    for price in (100, 120, 1):
        trade(room, "Y", room.bob, room.ann, price)
    first, _, third = (each["trade"] for each in room.call("GET", "/v1/debrief")["trades"])
    room.call("POST", "/v1/void", {"round": number, "market": "Y", "trade": third})
    assert profit(room, room.ann) - before == 20
    room.call("POST", "/v1/round/close")
    start(plan=1)
    room.call("POST", "/v1/void", {"round": number, "market": "Y", "trade": first})
    row = gradebook(room, number)["ann"]
    assert (row["trades"], row["profit"], profit(room, room.ann) - before) == ("1", "17", 17)
    room.call("POST", "/v1/void", {"round": number})
    row = gradebook(room, number)["ann"]
    assert (row["status"], row["profit"], profit(room, room.ann)) == ("void", "0", before)
    assert exported(room, tmp_path)["ann"] == before
    wait_for(lambda: sum(Decimal(each["cash"]) for each in room.call("GET", "/v1/accounts")) == 0)
    assert json.loads(walras("replay", room.data, "--json").stdout)["identical"]


def test_a_suspended_student_can_only_watch(room, start):
    start(plan=1)
    order = {"type": "order", "market": "X", "side": "buy", "qty": 1, "price": 5}
    room.call("POST", "/v1/commands", order | {"id": "first"}, room.ann)
    room.call("PATCH", "/v1/accounts/ann", {"suspended": True})
    room.restart("gateway")
    assert room.http("POST", "/v1/commands", order | {"id": "second"}, room.ann)[0] == 403
    assert room.command("list_orders", "X", room.ann)[0]["orders"] == []
    room.call("PATCH", "/v1/accounts/ann", {"suspended": False})
    assert (
        room.call("POST", "/v1/commands", order | {"id": "third"}, room.ann)[0]["type"]
        == "accepted"
    )


def test_a_class_list_closes_joining_and_its_codes_last(room, tmp_path):
    (path := tmp_path / "list.csv").write_text("Name,Email\nCy Dee,cy@example.org\n")
    arguments = "roster", path, "--url", room.url, "--token", room.operator_token, "--json"
    listed = [json.loads(walras(*arguments).stdout) for _ in range(2)]
    (code,) = {each["code"] for members in listed for each in members} - {None}
    assert room.http("POST", "/v1/accounts", {"name": "stranger"}, None)[0] == 403
    room.call("PATCH", "/v1/roster", {"joining": True})
    assert room.http("POST", "/v1/accounts", {"name": "cy dee"}, None)[0] == 409
    assert room.http("POST", "/v1/sign-in", {"code": "ÄAAAAAA"}, None)[0] == 403
    old, new = (room.call("POST", "/v1/sign-in", {"code": code}, None)["token"] for _ in range(2))
    assert [room.http("GET", "/v1/account", token=each)[0] for each in (old, new)] == [401, 200]
    status, refusal = room.http("POST", "/v1/roster/file?name=a.csv", b"Name\nAl\nal\n")
    assert status == 400 and refusal["reason"].startswith("a.csv, line 3: 'al' is listed twice")


def test_a_folder_from_before_rounds_goes_on_under_its_own_settings(tmp_path):
    before = """
    name = "A double auction"
    [[markets]]
    name = "ROUND1"
    design = "book"
    tick = 1
    max_order_qty = 1
    short_selling = false
    """
    with launch(tmp_path, before, "book", "ledger") as stack:
        ann, bob = stack.join("ann"), stack.join("bob")
        stack.command("grant", "ROUND1", to="ann", positions={"ROUND1": 2}, values=[60, 40])
        trade(stack, "ROUND1", ann, bob, 70)
        stack.configure(scenario="class_auction")
        stack.restart("gateway")
        trade(stack, "ROUND1", ann, bob, 1_000)
        assert stack.call("GET", "/v1/rounds")["plan"] == []
        assert gradebook(stack, 1)["ann"]["profit"] == str(30 + 940)


def test_bots_that_start_late_quote_the_value_at_which_positions_are_marked(tmp_path):
    maker = 'bots = [{ kind = "maker", market = "OPEN", spread = 2, levels = 1 }]'
    with launch(tmp_path, MARKETS + maker, "book", "ledger") as stack:
        ann, bob = stack.join("ann"), stack.join("bob")
        trade(stack, "OPEN", bob, ann, 500)
        stack.command("announce", "X", headline="Up", change=5, instrument="OPEN")
        stack.start("bots")
        bids = wait_for(lambda: stack.call("GET", "/v1/markets/OPEN/book")["bids"])
        assert (bids[0][0], profit(stack, ann)) == ("54", 55 - 500)
