import json
import os
import subprocess

import pyarrow.parquet as pq
import pytest

from tests.support.cli import WALRAS, walras
from walras.lab import simulate

PLUGIN = """
from walras.matching import design
from walras.matching.designs.book import OrderBook
from walras.protocol import PublicEvent, message
from walras.protocol.designs.book import BookSettings

@message
class LoudSettings(BookSettings, frozen=True, kw_only=True, tag="loud"):
    word: str = "hello"

@message
class Shout(PublicEvent, frozen=True):
    word: str

@design(LoudSettings)
class LoudMarket(OrderBook):
    def on_order(self, account, command):
        super().on_order(account, command)
        self.emit(Shout, self.settings.word)
"""

CHATTY = """
from walras.clients import Bot

class Chatty(Bot):
    def on_event(self, event):
        if event.type == "shout":
            print(event.word)
            assert self.now < 20, "too late"
"""

SCENARIO = """
plugins = ["loud.py"]
markets = [{name = "X", design = "loud", word = "olé"}]
bots = [{kind = "noise", count = 3}, {kind = "chatty.py:Chatty"}]
"""


@pytest.fixture
def folder(tmp_path):
    for name, text in (("loud.py", PLUGIN), ("chatty.py", CHATTY), ("loud.toml", SCENARIO)):
        (tmp_path / name).write_text(text)
    return tmp_path


def test_another_process_gives_the_same_digest_and_writes_it_all(tmp_path):
    arguments = "sim", "sniping", "--seed", 7, "--duration", 20, "--out", tmp_path, "--json"
    command, env = [*WALRAS, *map(str, arguments)], os.environ | {"PYTHONHASHSEED": "9"}
    summary = json.loads(subprocess.check_output(command, env=env))
    here = simulate("sniping", seed=7, duration=20)
    assert (summary["digest"], summary["commands"]) == (here.digest, here.commands)
    assert summary == json.loads((tmp_path / "summary.json").read_text())
    assert pq.read_table(tmp_path / "trades.parquet") == here.tables["trades"]
    assert here.digest[:12] in (tmp_path / "report.html").read_text()


def test_a_plug_in_design_and_a_users_bot_run_unchanged(folder):
    done = walras("sim", "loud.toml", "--duration", 5, "--out", "run", "--json", cwd=folder)
    others = pq.read_table(folder / "run" / "others.parquet").to_pylist()
    assert len(others) == json.loads(done.stdout)["commands"] > 5
    assert json.loads(others[0]["json"])["word"] == "olé" and "olé" in done.stderr


def test_a_failing_bot_ends_the_run_with_one_message(folder):
    last = walras("sim", "loud.toml", status=1, cwd=folder).stderr.splitlines()[-1]
    assert (
        "'chatty' failed at 20." in last and "chatty.py, line 8: AssertionError: too late" in last
    )


def test_a_plug_in_design_can_be_compared(folder):
    options = "--designs", "book,loud", "--seeds", 2, "--duration", 15, "--sweep", "tick=0.01,.02"
    done = walras("--plugin", "loud.py", "compare", "sniping", *options, "--out", "c", cwd=folder)
    assert "tick = 0.02" in done.stdout and "Sniping profit" in done.stdout
    book, loud, coarse, _ = json.loads((folder / "c" / "comparison.json").read_text())["results"]
    assert loud["metrics"]["spread"]["runs"] == book["metrics"]["spread"]["runs"]
    assert coarse["metrics"]["spread"]["runs"] != book["metrics"]["spread"]["runs"]
    assert "Execution cost" in (folder / "c" / "report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sim", "sniping", "--duration", "nan"], "duration must lie between"),
        (["sim", "sniping", "--out", "pyproject.toml"], "Cannot write to pyproject.toml"),
        (["compare", "sniping", "--designs", "book,cal"], "Did you mean `call`"),
        (["compare", "sniping", "--sweep", "interval"], "such as interval=0.5"),
    ],
)
def test_bad_input_gets_one_message(arguments, message):
    (line,) = walras(*arguments, status=2).stderr.splitlines()
    assert message in line
