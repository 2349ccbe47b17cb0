"""A design that the package knows nothing of trades live and in virtual time."""

import json
from pathlib import Path

from tests.support.cli import walras
from tests.support.live import wait_for
from tests.support.up import Up

EXAMPLES = Path(__file__).parents[2] / "examples"
SCENARIO, PLUGIN = EXAMPLES / "vickrey.toml", EXAMPLES / "vickrey.py"


def test_it_trades_in_virtual_time():
    summary = json.loads(walras("sim", SCENARIO, "--duration", 10.1, "--json").stdout)
    assert summary["markets"]["LOTS"]["instruments"]["LOTS"]["volume"] == 20


def test_it_trades_live_and_replays(tmp_path):
    with Up(tmp_path, SCENARIO) as up:
        token = up.join()
        (refusal,) = up.command("order", "LOTS", token, id=1, side="sell", qty=1, price=1)
        assert refusal["reason"] == "This auction takes only bids with a price."
        up.command("order", "LOTS", token, id=2, side="buy", qty=1, price=500)
        wait_for(lambda: up.call("GET", "/v1/account", token=token)["positions"] == {"LOTS": "1"})
        assert -110 <= float(up.call("GET", "/v1/account", token=token)["cash"]) <= -90
        assert "hammer" in {event["type"] for event in up.call("GET", "/v1/markets/LOTS/tape")}
    assert "identical" in walras("--plugin", PLUGIN, "replay", up.data).stdout
    assert "vickrey" in walras("replay", up.data, status=2).stderr
