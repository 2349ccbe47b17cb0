"""Every scenario that the project ships or shows runs, live and in virtual time."""

import re
import time
from importlib.resources import files
from pathlib import Path

import msgpack
import pytest
from redis import Redis

from tests.docs import pages
from tests.support.cli import walras
from tests.support.live import Stack, wait_for
from walras.files import read_scenario

ROOT = Path(__file__).parents[2]
BUILT_IN = [each.name for each in files("walras").joinpath("scenarios").iterdir()]
SHIPPED = [
    *(name.removesuffix(".toml") for name in sorted(BUILT_IN) if name.endswith(".toml")),
    *(str(path.relative_to(ROOT)) for path in sorted(ROOT.glob("examples/*.toml"))),
    "src/walras/starter/scenario.toml",
]
SHOWN = [
    f"{page.relative_to(ROOT)}#{title}"
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    for language, title, text in pages.blocks(page)
    if language == "toml" and title and "[[markets]]" in text
]


@pytest.fixture(params=SHIPPED + SHOWN)
def scenario(request, tmp_path):
    """What to give `walras sim` or `walras up`."""
    path, _, title = request.param.partition("#")
    if not title:
        return str(ROOT / path) if path.endswith(".toml") else path
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for _, name, text in pages.blocks(ROOT / path):
        if name:
            (tmp_path / name).write_text(text)
    return str(tmp_path / title)


def attendance(stack):
    with Redis.from_url(stack.redis) as server:
        stored = server.get("walras:attendance")
    return stored and msgpack.unpackb(stored)


def test_it_runs_in_virtual_time(scenario):
    done = walras("sim", scenario, "--duration", 20)
    assert re.search(r"events in 20 s", done.stdout) and not done.stderr


def test_it_runs_live(scenario, tmp_path):
    plan, log = read_scenario(scenario), tmp_path / "log"
    plugins = ",".join(plan.plugins)
    with Stack(tmp_path / "data", scenario=scenario, plugins=plugins, log=log) as stack:
        stack.start("bots")
        wait_for(lambda: attendance(stack) == {"problems": {}, "starting": False}, "the bots")
        for market in plan.markets:
            assert stack.command("announce", market.name, headline="Hello")[-1]["type"] == "news"
        wanted = {name for spec in plan.bots if spec.autostart for name in spec.accounts}
        assert wanted <= {each["account"] for each in stack.call("GET", "/v1/accounts")}
        assert stack.call("GET", "/healthz") == {"status": "ok"}
        assert [name for name, each in stack.processes.items() if each.poll() is not None] == []
    assert "Traceback" not in log.read_text()


def test_a_schedule_stored_with_its_unix_time_is_carried_out(tmp_path):
    """These are the bytes that the first release wrote, and could not read."""
    command = {"type": "announce", "market": "ACME", "headline": "Old news"}
    with Stack(tmp_path, "book") as stack:
        stack.market(name="ACME")
        with Redis.from_url(stack.redis) as server:
            entry = msgpack.packb({"at": time.time() - 300, "command": command})
            server.hset("walras:schedule", "schedule-00000-0123456789abcdef", entry)
        stack.restart("clock")
        (news,) = wait_for(lambda: stack.call("GET", "/v1/markets/ACME/tape"))
    assert news["headline"] == "Old news"


EARLY = """
[[markets]]
name = "X"
design = "book"
[values.X]
start = 100
[[bots]]
kind = "maker"
[[schedule]]
at = 0
type = "announce"
market = "X"
headline = "Before the bots came"
change = 7
[[schedule]]
at = 0
type = "order"
market = "X"
id = 1
side = "buy"
qty = 1
price = 50
expires = 1000
"""


def test_early_news_moves_the_value_and_an_expiry_counts_from_the_start(tmp_path):
    (tmp_path / "early.toml").write_text(EARLY)
    with Stack(tmp_path / "data", "book", "ledger", scenario=tmp_path / "early.toml") as stack:

        def book():
            return stack.call("GET", "/v1/markets/X/book")

        assert wait_for(lambda: book()["bids"]) == [["50", "1"]]
        stack.start("bots")
        assert wait_for(lambda: book()["asks"])[0][0] == "107.03"
