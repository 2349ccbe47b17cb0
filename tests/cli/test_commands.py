import subprocess
import sys

import pytest

from tests.support.cli import walras

HEAVY = ("numpy", "scipy", "numba", "torch", "plotly", "pyarrow", "aiohttp", "redis", "matplotlib")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "walras", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert imported.isdisjoint(HEAVY)


def test_help_cuts_no_summary_short():
    _, commands = walras("--help", env={"COLUMNS": "80"}).stdout.split("Commands:")
    assert "loadtest" in commands and "..." not in commands


def test_init_replaces_nothing(tmp_path):
    (tmp_path / "bot.py").write_text("mine")
    assert "bot.py" in walras("init", tmp_path, status=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("up nowhere.toml", "nowhere.toml"),
        ("up --redis localhost", "--redis looks like"),
        ("up --mqtt http://localhost", "mqtt://HOST"),
        ("up --limits speed=1", "`speed`"),
        ("service gatewya", "no service 'gatewya'"),
        ("service gateway", "WALRAS_OPERATOR_TOKEN"),
        ("service clock --log-format xml", "json or text"),
        ("service clock --health-file no/where", "Cannot write the health file"),
        ("up --limits command_rate", "takes key=value"),
        ("bots nosie", "Did you mean `noise`"),
        ("bots noise --set rate=-1", "`rate`"),
        ("bots missing.py:Mine", "no file missing.py"),
        ("replay nowhere", "not the data folder"),
    ],
)
def test_bad_input_is_one_message_and_status_2(tmp_path, arguments, message):
    done = walras(*arguments.split(), status=2, cwd=tmp_path)
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1
