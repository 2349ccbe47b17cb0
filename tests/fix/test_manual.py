"""docs/fix.md, followed as a user would, on the default exchange."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

from tests.docs.pages import blocks
from tests.support.cli import walras
from tests.support.live import PATIENCE, wait_for
from tests.support.up import Up
from walras.services.errors import SetupError
from walras.services.ports import free_port

PAGE = Path(__file__).parents[2] / "docs" / "fix.md"


def the_manuals_port():
    """Only on a machine where it is taken do the settings get another."""
    try:
        return free_port("127.0.0.1", 9878)
    except SetupError:
        return free_port("127.0.0.1", 0)


def test_the_manuals_settings_trade_on_the_default_exchange(tmp_path):
    def run(script):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        where = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "timeout": PATIENCE}
        return subprocess.check_output(["bash", "-ec", script], text=True, **where).splitlines()

    port = the_manuals_port()
    for _, title, text in blocks(PAGE):
        if title:
            (tmp_path / title).write_text(text.replace("9878", str(port)))
    (steps,) = (text for _, _, text in blocks(PAGE) if "python trade.py" in text)
    with Up(tmp_path, "--fix", port) as up:
        assert f"port {port}" in up.output
        wait_for(lambda: up.call("GET", "/v1/markets/ACME/book")["asks"], "an offer")
        # The second run shows that the numbers that both sides have stored agree.
        lines = run(steps.replace("http://127.0.0.1:8000", up.url) + "python trade.py\n")
        assert lines[0] == "0 filled at 0, 5 open"
        assert sum(bool(re.fullmatch(r"5 filled at [\d.]+, 0 open", each)) for each in lines) == 2
        token = up.call("POST", "/v1/accounts/alice/token")["token"]
        assert up.call("GET", "/v1/account", token=token)["positions"] == {"ACME": "10"}
        wait_for(lambda: up.metric("walras_fix_commands_total", service="fix") == 2, "the metrics")

        service = up.service("fix")
        service.send_signal(signal.SIGSTOP)
        wait_for(lambda: up.http("GET", "/healthz")[1].get("reason") == "Not ready: fix.")
        service.kill()
        wait_for(lambda: up.http("GET", "/healthz")[0] == 200, "the service to be restarted")


def test_a_port_that_cannot_be_had_is_one_sentence(tmp_path):
    port = free_port("127.0.0.1", 0)
    done = walras("up", "--port", port, "--fix", port, "--data", tmp_path, status=2)
    assert done.stderr == "walras: --fix needs another port than --port\n"
