"""What the operator has set up is still there after a restart."""

import re

import pytest

from tests.support.live import wait_for
from tests.support.up import Up
from walras.bus.casting import recast
from walras.protocol import BotSpec
from walras.protocol.troupe import BotGroup
from walras.services import SetupError
from walras.services.keys import keys_of

SCENARIO = """
[[markets]]
name = "ACME"
design = "book"
[values.ACME]
start = 100
[[bots]]
kind = "noise"
name = "stopped"
market = "ACME"
[[bots]]
kind = "noise"
name = "started"
market = "ACME"
autostart = false
"""


def test_the_token_the_code_and_changes_to_the_bots_survive_a_kill(tmp_path):
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(SCENARIO)
    with Up(tmp_path, scenario, "--code", "SESAME") as first:
        first.call("PATCH", "/v1/bots/stopped", {"running": False})
        first.call("PATCH", "/v1/bots/started", {"running": True})
        added = {"kind": "noise", "name": "added", "params": {"market": "ACME"}}
        first.call("POST", "/v1/bots", added)
        wait_for(lambda: "added" in {each["account"] for each in first.call("GET", "/v1/accounts")})
        first.process.kill()
    with Up(tmp_path, scenario) as second:
        groups = second.call("GET", "/v1/bots", token=first.operator_token)["groups"]
        running = {group["name"]: group["running"] for group in groups}
        assert running == {"added": True, "started": True, "stopped": False}
        assert second.operator_token == first.operator_token
        assert re.search(r"Join code +SESAME", second.output)
        assert second.http("POST", "/v1/accounts", {"name": "ann"}, None)[0] == 403
        second.call("POST", "/v1/accounts", {"name": "ann", "code": "sesame"}, None)


def test_a_made_up_code_lasts_and_is_asked_for_only_off_loopback(tmp_path):
    token, code = keys_of(tmp_path, None, None, is_open=True)
    assert re.fullmatch("[A-Z2-9]{6}", code)
    assert keys_of(tmp_path, None, None, is_open=False) == (token, None)
    assert keys_of(tmp_path, None, None, is_open=True) == (token, code)
    assert (tmp_path / "access.json").stat().st_mode & 0o777 == 0o600


def test_given_keys_end_the_stored_ones_and_a_given_token_is_not_written(tmp_path):
    leaked, _ = keys_of(tmp_path, None, "OLD", is_open=False)
    assert keys_of(tmp_path, "my-own-long-token", "", is_open=False) == ("my-own-long-token", None)
    assert "my-own" not in (tmp_path / "access.json").read_text()
    token, code = keys_of(tmp_path, None, None, is_open=False)
    assert (token != leaked, code) == (True, None)


def test_a_damaged_file_of_keys_gets_advice_that_works(tmp_path):
    (tmp_path / "access.json").write_text("{")
    with pytest.raises(SetupError, match="Delete it"):
        keys_of(tmp_path, None, None, is_open=False)
    (tmp_path / "access.json").unlink()
    assert keys_of(tmp_path, None, None, is_open=False).operator_token


def group(name, running=True, count=1, error=None):
    return {name: BotGroup(name, BotSpec("noise", name, count), running, error)}


@pytest.mark.parametrize(
    ("current", "staged", "wanted", "cast"),
    [
        # The file has another count, and the operator's switch stands.
        (group("a", False), group("a"), group("a", count=2), group("a", False, count=2)),
        # --no-bots is new, or is gone.
        (group("a"), group("a"), group("a", False), group("a", False)),
        (group("a", False), group("a", False), group("a"), group("a")),
        # It failed by itself.
        (group("a", False, error="Boom"), group("a"), group("a"), group("a")),
        # The file has dropped one group, and the other is the operator's.
        (group("a") | group("b"), group("a"), {}, group("b")),
        # The file now has the account of the operator's group.
        (group("a-2"), {}, group("a", count=2), group("a", count=2)),
    ],
)
def test_a_change_to_the_scenario_overrides_only_what_it_changes(current, staged, wanted, cast):
    assert recast(current, staged, wanted) == cast
