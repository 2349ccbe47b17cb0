"""Live bots work where files are few, and say so when they cannot work."""

import subprocess
import time
from pathlib import Path

import pytest

from tests.support.cli import WALRAS
from tests.support.live import Stack, eventually, wait_for
from tests.support.up import Up, limited
from walras.bus import Bus
from walras.clients import Api, Client
from walras.clients.population import company, troupe
from walras.clients.population.gallery import Gallery
from walras.gateway import bot_states

ROOT = Path(__file__).parents[2]
FRAGILE = """
from walras.clients import Bot
class Fragile(Bot):
    def on_start(self):
        self.after(0, lambda: 1 / 0)
"""
SCENARIO = """
[[markets]]
name = "X"
design = "book"
[[bots]]
kind = "fragile.py:Fragile"
[[bots]]
kind = "noise"
count = 2
"""


def test_a_thousand_bots_run_live_with_256_open_files(tmp_path):
    with Up(tmp_path, ROOT / "examples/abides_like.toml", open_files=256) as up:
        wait_for(lambda: len(up.call("GET", "/v1/accounts")) >= 1_116, "every bot's account")
        wait_for(lambda: up.call("GET", "/v1/markets/ABM/candles"), "a trade")
        assert up.service("bots").num_fds() < 64
        more = [*WALRAS, "bots", "noise", "--count", "300", "--url", up.url, "--duration", "0"]
        done = subprocess.run(limited(more, 256), capture_output=True, text=True)
        assert (done.returncode, done.stdout.count("profit")) == (0, 300), done.stderr
        assert up.call("GET", "/healthz") == {"status": "ok"}
    assert "cannot work" not in up.output and "Traceback" not in up.output


@pytest.fixture
def stack(tmp_path):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    with Stack(tmp_path / "data", scenario=tmp_path / "scenario.toml") as stack:
        yield stack


def errors(stack):
    return {group["name"]: group["error"] for group in stack.call("GET", "/v1/bots")["groups"]}


async def test_bots_with_no_service_and_a_bot_that_raises_are_reported(stack, monkeypatch):
    monkeypatch.setattr(bot_states, "_STARTED", time.monotonic() - 60)
    bus = await Bus.connect(stack.redis)
    unattended = await bot_states.attended_troupe(bus)
    await bus.close()
    assert {group.error for group in unattended.groups} == {"No `bots` service is running them."}
    stack.start("bots")
    wait_for(
        lambda: errors(stack) == {"fragile": "ZeroDivisionError: division by zero", "noise": None}
    )
    assert stack.call("GET", "/healthz") == {"status": "degraded", "failing_bots": ["fragile"]}


async def test_bots_that_cannot_connect_are_reported_until_they_can(stack, monkeypatch, caplog):
    monkeypatch.setattr(company, "PATIENCE_SECONDS", 0.2)
    stack.call("PATCH", "/v1/bots/fragile", {"running": False})
    nowhere, running = f"http://127.0.0.1:{stack.free_port()}", {}
    async with (
        Api(stack.url, stack.operator_token) as api,
        Api(nowhere, stack.operator_token) as way_in,
        Client(stack.url) as watcher,
        Gallery(watcher) as gallery,
    ):
        register = troupe._Register(api)

        async def problem():
            await troupe._reconcile(api, way_in, gallery, await troupe._troupe(api), running)
            await register.take(running)
            return errors(stack)["noise"] or ""

        async def says(text):
            return await problem() == text

        text = f"2 of 2 are not connected. No exchange answers at {nowhere}."
        await eventually(lambda: says(text))
        assert stack.call("GET", "/healthz") == {"status": "degraded", "failing_bots": ["noise"]}
        assert "The bots noise cannot work: 2 of 2" in caplog.text
        way_in.url = api.url
        await eventually(lambda: says(""))
        await running["noise"].stop()
