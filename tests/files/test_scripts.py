import json

import pytest

from tests.support.cli import walras
from walras.lab import run_script

MARKET = '{"type": "market", "name": "ACME", "design": "book", "tick": 0.1}\n'


def order(**changes):
    fields = {"type": "order", "market": "ACME", "account": "ann", "id": 1, "side": "buy", "qty": 5}
    return json.dumps(fields | {"price": 0.3} | changes) + "\n"


def run(path):
    return list(run_script(path))


def test_the_command_prints_events_until_a_bad_line(save):
    path = save(MARKET + order() + order(account="bob", side="sell") + "oops\n")
    done = walras("script", path, status=2)
    events = [json.loads(line) for line in done.stdout.splitlines()]
    assert [event["price"] for event in events if event["type"] == "trade"] == ["0.3"]
    assert done.stderr == f"walras: {path}, line 4, column 1: Not valid JSON: Expecting value.\n"


def test_a_script_as_people_type_it_runs_like_the_clean_one(save):
    typed = (
        '# Note\r\n{"Type": "Market", "Name": "ACME", "Design": "BOOK", "Tick": "0.1"}\r\n\r\n'
        ' {"TYPE": "Order", "Market": "ACME", "Account": "ann", "Id": 1, "Side": "B", "Qty": 5.0,'
        ' "Price": 0.30, "T": "0"}'
    )
    assert run(save(typed.encode("utf-16"))) == run(save(MARKET + order()))


def test_breaking_a_rule_of_the_market_is_an_event(save):
    halt = '{"type": "halt", "market": "ACME", "account": "ann"}'
    events = run(save(MARKET + order(price=0.35) + order(qty=0) + halt))
    assert [event.type for event in events] == ["rejected"] * 3


def test_timers_fire_as_time_passes(save):
    events = run(save(MARKET + order(tif="gtd", expires=2) + '{"type": "time", "t": 5}'))
    assert [(event.t, event.reason) for event in events if event.type == "cancelled"] == [
        (2, "expired")
    ]


def test_cancel_all_needs_no_id_and_a_halt_no_account(save):
    lines = '{"type": "halt", "market": "ACME"}\n'
    lines += '{"type": "cancel_all", "market": "ACME", "account": "ann"}'
    events = run(save(MARKET + order() + lines))
    assert [event.type for event in events[2:]] == ["status", "level", "cancelled"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (order(t=float("nan")), "`t`: Expected a finite number"),
        (order(t=-1), "`t`: Expected a number >= 0"),
        (order(t=True), "`t`: Expected a number"),
        (order(t=None), "`t`: Expected a number"),
        (order(t=2) + order(t=1), "`t`: Time goes back, from 2.0 to 1.0"),
        (order(type="ordr"), "`type`: Unknown value 'ordr'. Did you mean `order`?"),
        (order(market="ACNE"), "No line above opens a market 'ACNE'. Did you mean `ACME`?"),
        (order(account=[]), "`account`: Expected text, got a list"),
        (order(account="exchange"), "the exchange's own"),
        (order().replace('"account": "ann",', ""), "Missing the key `account`"),
        (order(id=1.5), "`id`: Expected"),
        (MARKET, "There is already a market 'ACME'"),
        (MARKET.replace("book", "bok"), "`design`: Unknown value 'bok'. Did you mean `book`?"),
        (MARKET.replace("0.1", "0"), "`tick` must lie between"),
        (MARKET.replace("ACME", "A B"), "`name`: A name has only letters"),
        ('{"type": "time", "tt": 1}', "`tt`: Unknown key. Did you mean `t`?"),
        ("{}", "Missing the key `type`"),
        ("[", "with no list around them"),
        ("[1]", "Expected keys with values"),
    ],
)
def test_a_bad_line_is_named(complaint, line, message):
    said = complaint(run, MARKET + line)
    assert said.startswith(f"line {1 + len(line.splitlines())}: ")
    assert message in said


def test_a_market_may_refer_only_to_one_opened_above(save, complaint):
    dark = '{"type": "market", "name": "DARK", "design": "dark", "reference": "ACME"}\n'
    quotes = order() + order(id=2, side="sell", price=0.5)
    cross = order(market="DARK", price=None) + order(market="DARK", id=2, side="sell", price=None)
    trades = [event for event in run(save(MARKET + dark + quotes + cross)) if event.type == "trade"]
    assert [(trade.market, str(trade.price)) for trade in trades] == [("DARK", "0.4")]
    assert complaint(run, dark + MARKET) == "line 1: No line above opens a market 'ACME'."
