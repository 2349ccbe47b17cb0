"""The first release's client and bots, unchanged, on today's exchange."""

import json
import subprocess
from pathlib import Path

import pytest

from tests.support.first_release import FirstRelease
from tests.support.live import OPERATOR_TOKEN, PATIENCE, Stack, http, wait_for

SCENARIO = Path(__file__).parents[1] / "fixtures" / "eight_designs.toml"


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return FirstRelease(tmp_path_factory.mktemp("first"))


@pytest.fixture(scope="module")
def stack(first, tmp_path_factory):
    """Today's services, but for `bots`, which is the first release's."""
    with Stack(tmp_path_factory.mktemp("exchange"), scenario=SCENARIO) as stack:
        flags = "--url", stack.url, "--operator-token", OPERATOR_TOKEN
        stack.processes["bots"] = first.start("-m", "walras", "service", "bots", *flags)
        wait_for(lambda: stack.call("GET", "/v1/markets/ACME/book")["asks"], "its bots to quote")
        yield stack


def output(first, *arguments):
    with first.start(*arguments, stdout=subprocess.PIPE) as process:
        try:
            printed, _ = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert process.returncode == 0, printed
    return printed


def test_its_client_and_its_bots_trade_under_every_design(first, stack):
    controls = {"price_band": 0.1, "band_price": 100, "credit": 1000, "self_trades": False}
    stack.market("call", "GUARDED", interval=0.2, indicative=True, **controls)
    report = json.loads(output(first, Path(__file__).with_name("first_client.py"), stack.url))
    assert Path(report["code"]).is_relative_to(first.source)
    assert report["refused"] == "price_band"
    assert (report["buyer"], report["left"]) == (["4", "-400"], ["6"])
    wanted = {
        "ACME": {"level", "trade"},
        "CALL": {"batch", "trade"},
        "CDS": {"cds_stage", "cds_final"},
        "DARK": {"trade"},
        "FLOW": {"accepted", "batch", "flow_fills"},
        "GUARDED": {"accepted", "rejected", "batch", "fill", "trade"},
        "SESSION": {"session_status", "trade"},
        "SPEC": {"trade"},
        "WORKUP": {"level", "trade", "workup_status"},
    }
    assert {name: wanted[name] & {*types} for name, types in report["seen"].items()} == wanted
    assert all(group["running"] for group in stack.call("GET", "/v1/bots")["groups"])


def test_a_client_of_today_gets_the_fields_that_it_would_refuse(stack):
    def fields(**headers):
        _, troupe = http(f"{stack.url}/v1/bots", token=OPERATOR_TOKEN, headers=headers)
        return troupe["stage"]["values"]["ACME"].keys()

    assert fields(**{"Walras-Protocol": "2"}) - fields() == {"path", "secret"}
