"""`examples/bot.js`, and the two traps that the manual warns other languages of."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.live import PATIENCE, wait_for

BOT = Path(__file__).parents[2] / "examples" / "bot.js"
DEBIANS_MODULES = "/usr/share/nodejs"


@pytest.fixture
def node(exchange):
    """Starts Node with a WebSocket: its own, or that of Debian's `node-ws`."""
    env = os.environ | {"WALRAS_URL": exchange.url, "NODE_PATH": DEBIANS_MODULES}
    probe = ["node", "-e", "globalThis.WebSocket ?? require('ws')"]
    if not shutil.which("node") or subprocess.run(probe, env=env, capture_output=True).returncode:
        pytest.skip("Node with a WebSocket is not installed")
    started = []

    def start(*words):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(subprocess.Popen(["node", *words], env=env, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()


def test_the_bot_counts_the_fills_of_an_answer_and_of_events_once_each(exchange, node):
    market, token = exchange.market(), exchange.join()
    exchange.command("order", market, token, id=1, side="sell", qty=3, price=100)
    bot = node(BOT, market)
    wait_for(lambda: ["100.01", "3"] in exchange.call("GET", f"/v1/markets/{market}/book")["asks"])
    exchange.command("order", market, token, id=2, side="buy", qty=3)
    assert bot.communicate(timeout=PATIENCE)[0].splitlines() == [
        "buy 5 at 100",
        "filled 3 at 100, holding 3",
        "sell 3 at 100.01",
        "filled 3 at 100.01, holding 0",
    ]
    assert bot.returncode == 0


def test_the_bot_sends_no_price_that_is_not_a_number(exchange, node):
    bot = node(BOT, exchange.market())
    assert bot.communicate(timeout=PATIENCE)[0] == "no_price: Cannot buy at NaN.\n"


def test_a_price_of_nan_would_be_a_market_order(exchange, node):
    market = exchange.market()
    exchange.command("order", market, exchange.join(), id=1, side="sell", qty=1, price=9999)
    order = f"{{type: 'order', market: '{market}', id: 1, side: 'buy', qty: 1, price: NaN}}"
    body = node("-p", f"JSON.stringify({order})").communicate(timeout=PATIENCE)[0]
    assert (
        exchange.call("POST", "/v1/commands", body.encode(), exchange.join())[1]["price"] == "9999"
    )
