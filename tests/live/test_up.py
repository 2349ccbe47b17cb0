import json
import socket
from pathlib import Path

import psutil

from tests.support.cli import walras
from tests.support.live import wait_for
from tests.support.up import Up
from walras.matching import all_designs

QUIET = '[[markets]]\nname = "ACME"\ndesign = "book"\n'


def are_gone(processes):
    def is_gone(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, processes))


def test_the_built_in_scenario_trades_in_every_design_and_leaves_nothing_behind(tmp_path):
    with Up(tmp_path) as up:
        markets = up.call("GET", "/v1/markets")
        assert {each["design"] for each in markets} >= {
            kind.__struct_config__.tag
            for kind in all_designs()
            if kind.__module__.startswith("walras")
        }
        acme = next(each for each in markets if each["name"] == "ACME")
        assert (acme["design"], acme["tick"], acme["lot"]) == ("book", "0.01", "1")

        short = {"stage_one": 3, "stage_two": 3}  # The scenario's own stages are long.
        up.command("cds_start", "CDS", **short)

        def has_traded(market):
            latest = up.call("GET", "/v1/markets/CDS/book")["latest"]
            if any(event.get("stage") in ("failed", "settled") for event in latest):
                up.command("cds_start", "CDS", **short)
            state = up.call("GET", f"/v1/markets/{market['name']}")
            paths = [f"/v1/markets/{state['name']}/candles?instrument={i}" for i in state["prices"]]
            return any(float(candle[5]) for path in paths for candle in up.call("GET", path))

        for market in markets:
            wait_for(lambda market=market: has_traded(market), f"a trade in {market['name']}")
        assert not any(group["error"] for group in up.call("GET", "/v1/bots")["groups"])
        in_use = walras("up", "--port", 0, "--data", up.data, status=2)
        assert f"The data folder {up.data} is in use" in in_use.stderr
        processes, bus = up.children(), up.service("book").environ()["WALRAS_REDIS"]
    assert up.process.returncode == 0
    wait_for(lambda: are_gone(processes))
    assert not Path(bus.removeprefix("unix://")).parent.exists()
    assert "Traceback" not in up.output
    replay = json.loads(walras("replay", up.data, "--json").stdout)
    assert replay["identical"]
    assert all(market["events"] for market in replay["markets"])


def test_it_restarts_a_service_and_loses_nothing_when_it_is_killed_itself(tmp_path):
    scenario = tmp_path / "quiet.toml"
    scenario.write_text(QUIET)
    with Up(tmp_path, scenario) as up:
        ann, bob = up.join("ann"), up.join("bob")
        up.command("order", "ACME", ann, id="a", side="sell", qty=10, price=100)
        up.service("book").kill()
        buy = {"type": "order", "market": "ACME", "id": "b", "side": "buy", "qty": 4}
        wait_for(lambda: up.http("POST", "/v1/commands", buy, bob)[0] == 200)
        processes = up.children()
        up.process.kill()
        wait_for(lambda: are_gone(processes))

    scenario.write_text(QUIET + "tick = 0.5\n")
    assert (
        "another `tick`" in walras("up", scenario, "--port", 0, "--data", up.data, status=2).stderr
    )
    scenario.write_text(QUIET)
    with Up(tmp_path, scenario) as up:
        assert up.call("GET", "/v1/markets/ACME/book")["asks"] == [["100", "6"]]
        assert up.call("GET", "/v1/account", token=bob)["cash"] == "-400"
        assert up.command("cancel", "ACME", ann, id="a")[0]["qty"] == "6"
        assert "ACME: 9 events" in walras("replay", "--data", up.data).stdout


def test_a_port_in_use_gets_a_clear_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = walras("up", "--port", port, "--data", tmp_path, status=2)
    assert f"port {port} of 127.0.0.1: it is in use" in done.stderr
