"""What a new user is told to run, run as it is printed."""

import json
import re
import shlex
import subprocess
import sys
import tomllib
from itertools import islice
from pathlib import Path

import pytest
import typer

from tests.support.cli import walras
from tests.support.live import wait_for
from tests.support.shared import shared_data
from tests.support.up import Up
from walras.cli.app import app
from walras.protocol.plugins import import_all

ROOT = Path(__file__).parents[2]
AAPL = "lobster/AAPL_2012-06-21_34200000_37800000_message_50.csv"


def advice(text):
    """The commands that a text gives on lines of their own, less any remark beside them."""
    lines = (line.strip("# ").partition("  ")[0] for line in text.splitlines())
    return [shlex.split(line)[1:] for line in lines if line.startswith("walras ")]


def test_the_starter_runs_live_with_its_news_while_nasdaq_plays_into_it(tmp_path):
    flow = tmp_path / "AAPL_message_50.csv"
    with shared_data(AAPL).open() as whole:
        flow.write_text("".join(islice(whole, 2_000)))
    mine = tmp_path / "my first"
    sim, up = advice(walras("init", mine).stdout)
    assert "Report:" in walras(*sim).stdout
    scenario = mine / "scenario.toml"
    assert up == ["up", str(scenario), "--data", str(mine / "data")]
    scenario.write_text(scenario.read_text().replace("at = 300", "at = 4"))

    with Up(mine, scenario) as live:

        def latest():
            return {e["type"]: e for e in live.call("GET", "/v1/markets/ACME/book")["latest"]}

        options = "--market", "ACME", "--url", live.url, "--speed", 15, "--json"
        assert json.loads(walras("feed", flow, *options).stdout)["rows"] == 2_000
        assert wait_for(lambda: latest().get("news"))["headline"] == "ACME wins a large contract"
        (own,) = advice((mine / "bot.py").read_text())
        assert "profit" in walras(*own, "--url", live.url, "--duration", 0.2, cwd=mine).stdout
        assert live.call("GET", "/healthz") == {"status": "ok"}
    assert "Traceback" not in live.output and "restarted" not in live.output
    assert "me: " in live.output  # From its `on_stop`.
    summary = json.loads(walras("export", live.data, "--out", mine / "live", "--json").stdout)
    assert summary["markets"]["ACME"]["instruments"]["ACME"]["high"] > 580
    assert summary["groups"]["ACME-noise"]["accounts"] > 1
    assert json.loads(walras("replay", live.data, "--json").stdout)["identical"]


def test_the_commands_in_the_shipped_scenarios_comments_run(tmp_path):
    texts = [path.read_text() for path in ROOT.glob("src/walras/scenarios/*.toml")]
    compares = [words for text in texts for words in advice(text) if words[0] == "compare"]
    assert compares
    for words in compares:
        walras(*words, "--seeds", 1, "--duration", 3, "--workers", 1, cwd=tmp_path)


@pytest.mark.parametrize(
    "case",
    [
        "amend_rounding",
        "on_stop_dropped",
        "reversion_variance",
        "stale_book_in_callbacks",
        "variants_merged",
    ],
)
def test_a_reported_case_gives_its_right_value(case):
    script = shared_data("../cases/bots") / f"{case}.py"
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def sheet(command, name, *options):
    path = shared_data("../cases/sheets") / f"{name}.csv"
    return json.loads(walras(command, path, *options, "--json").stdout)


def test_the_reported_sheets_give_their_right_values():
    assert sheet("clear", "flow_side_heading")["prices"]["A"] == pytest.approx(100.25, abs=0.01)
    weighted = sheet("clear", "flow_weight_column")["rates"]
    assert 2 * weighted["ann"] == pytest.approx(weighted["bob"], abs=0.01)
    for name in ("cds_thousands", "cds_total_row"):
        auction = sheet("cds", name)
        assert (abs(auction["open_interest"]), auction["final_price"]) == (20_000_000, 38.75)
    marked = sheet("cds", "cds_published_marks", "--quotation-amount", 1_000_000, "--cap", 2)
    assert marked["final_price"] == 3


def test_every_command_and_extra_that_the_source_names_exists():
    import_all("walras.cli.commands")
    commands = typer.main.get_command(app).commands
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    paths = [path for kind in ("py", "js", "toml") for path in ROOT.glob(f"src/**/*.{kind}")]
    text = "\n".join(path.read_text() for path in paths)
    named = re.findall(r"[`“]walras ([a-z]+)([^`”\n]*)", text)
    assert len(named) > 20
    for name, rest in named:
        flags = {flag for parameter in commands[name].params for flag in parameter.opts}
        assert set(re.findall(r"--[a-z-]+", rest)) <= flags | {"--help"}, f"walras {name}{rest}"
    assert set(re.findall(r"walras\[(\w+)\]", text)) <= extras.keys()
