"""No control character of a user's reaches the terminal."""

import json
import subprocess
import sys
import unicodedata

import pytest

from tests.support.cli import walras

NAME = "a\x1b[2J\x9b\x07\x7f\u202e\rb"
SPELT = r"a\u001b[2J\u009b\u0007\u007f\u202e\u000db"
FILES = {
    "cds.json": {
        "name": NAME,
        "quotation_amount": 1000,
        "quotes": [{"dealer": NAME, "bid": 1, "offer": 2}],
        "requests": [{"dealer": NAME, "side": "buy", "qty": 1000}],
    },
    "book.json": {"assets": {NAME: 1}, "orders": []},
    "bad.json": {NAME: 1},
}
SCENARIO = f"""
name = {json.dumps(NAME)}
duration = 1
[[markets]]
name = "A"
design = "book"
[[bots]]
kind = "bot.py:Loud"
market = "A"
"""
BOT = f"""
from walras.clients import Bot

class Loud(Bot):
    def on_start(self):
        print({NAME!r})
"""
SPAWN = f"""
import multiprocessing

from walras.cli.terminal import guard
from walras.lab.cores import processes

if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    guard()
    with processes(1) as pool:
        pool.submit(print, {NAME!r}).result()
"""


@pytest.fixture
def folder(tmp_path):
    for name, content in FILES.items():
        (tmp_path / name).write_text(json.dumps(content))
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    (tmp_path / "bot.py").write_text(BOT)
    return tmp_path


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["cds", "cds.json"], 0),
        (["clear", "book.json"], 0),
        (["sim", "scenario.toml"], 0),
        (["cds", "bad.json"], 2),
        (["script", NAME], 2),
        (["init", NAME], 0),
    ],
)
def test_control_characters_are_spelt_out(folder, arguments, status):
    done = walras(*arguments, status=status, cwd=folder)
    shown = done.stdout + done.stderr
    assert SPELT in shown
    assert {each for each in shown if unicodedata.category(each) in ("Cc", "Cf")} == {"\n"}


def test_a_spawned_worker_escapes_as_its_parent_does(tmp_path):
    (tmp_path / "spawn.py").write_text(SPAWN)
    done = subprocess.run([sys.executable, tmp_path / "spawn.py"], capture_output=True, text=True)
    assert done.stdout == SPELT + "\n", done.stderr


def test_json_is_safe_to_show_and_keeps_the_name(folder):
    shown = walras("cds", "cds.json", "--json", cwd=folder).stdout
    assert shown.rstrip("\n").isprintable()
    assert json.loads(shown)["requests"][0]["dealer"] == NAME


def test_an_unread_column_is_named_apart_from_the_json(tmp_path):
    (tmp_path / "a.csv").write_text("side,asset,p_low,p_high,rate,Trader\nbuy,A,1,2,3,Ann")
    done = walras("clear", "a.csv", "--json", cwd=tmp_path)
    assert done.stderr == "walras: a.csv, line 1: Not read: 'Trader'.\n"
    assert list(json.loads(done.stdout)["prices"]) == ["A"]
