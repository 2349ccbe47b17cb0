"""A data folder of every released format opens whole."""

import json

import pytest

from tests.fixtures.packing import unpack
from tests.fixtures.write_data_folder import ORDER, held
from tests.support.cli import walras
from tests.support.live import Stack
from walras.protocol.journal import FORMAT


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_released_data_folder_opens_whole(tmp_path, version, monkeypatch):
    monkeypatch.delenv("WALRAS_TEST_SERVER", raising=False)  # The files are the embedded server's.
    unpack(f"format-{version}", tmp_path)
    expected = json.loads((tmp_path / "expected.json").read_text())
    token = expected["token"]
    with Stack(tmp_path / "data", "book", "batch", "workup", "cds", "ledger") as stack:
        assert held(stack, token) == expected["held"]
        assert stack.command("order", "ACME", token, **ORDER) == expected["answer"]
        assert stack.command("cancel", "ACME", token, id="kept")[0]["qty"] == "7"
        markets = [market["name"] for market in stack.call("GET", "/v1/markets")]
        for market in markets:
            assert stack.command("resume", market)[0]["type"] == "status"
    # The old journal, and what was just added to it on top of the old snapshots.
    replay = json.loads(walras("replay", tmp_path / "data", "--json").stdout)
    assert replay["identical"]
    assert len(replay["markets"]) == len(markets) == 8
