"""The first release was killed in mid-trade, under all eight designs. Its folder goes on here."""

import json

from tests.fixtures.packing import unpack
from tests.fixtures.write_killed_folder import RESTING, SCENARIO, TAKING, candles
from tests.support.cli import walras
from tests.support.live import Stack, wait_for
from walras.lab import export
from walras.protocol import number
from walras.services import read_history


def exported(history):
    return export([market.listing.settings for market in history.markets], history.events())


def cash_in_ledger(stack):
    rows = stack.call("GET", "/v1/accounts")
    return {row["account"]: cash for row in rows if (cash := number(row["cash"]))}


def test_it_replays_opens_whole_and_trades_on(tmp_path, monkeypatch):
    monkeypatch.delenv("WALRAS_TEST_SERVER", raising=False)  # The files are the embedded server's.
    unpack("killed", tmp_path)
    data, expected = tmp_path / "data", json.loads((tmp_path / "expected.json").read_text())
    token = expected["token"]

    assert json.loads(walras("replay", data, "--json").stdout) == expected["replay"]
    stored = read_history(data)
    assert exported(stored).digest == expected["export"]["digest"]
    before = [list(market.events()) for market in stored.markets]
    assert len(before) == 8

    with Stack(data, scenario=SCENARIO) as stack:
        resent = [stack.command("order", "ACME", token, **each) for each in (RESTING, TAKING)]
        assert resent == expected["answers"]
        assert stack.call("GET", "/v1/account", token=token)["positions"] == {"ACME": "3"}
        assert stack.command("cancel", "ACME", token, id="resting")[0]["qty"] == "7"

        now = stack.call("GET", "/v1/exchange")["t"]
        stack.start("bots")
        wait_for(lambda: min(candles(stack).values()) > now, "a new trade in every market")
        stack.kill("bots")
        for name in candles(stack):
            stack.command("halt", name)

        history = read_history(data)
        balances = exported(history).accounts
        summed = {name: each.cash for name, each in balances.items() if each.cash}
        wait_for(lambda: cash_in_ledger(stack) == summed, "the ledger to sum the whole journal")

    for old, market in zip(before, history.markets, strict=True):
        events = list(market.events())
        assert events[: len(old)] == old
        assert [event.seq for event in events] == list(range(1, len(events) + 1))
    assert json.loads(walras("replay", data, "--json").stdout)["identical"]
