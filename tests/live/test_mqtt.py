import json
import shutil
import signal
import socket
import subprocess

import pytest

from tests.support.live import PATIENCE, Stack, unique, wait_for

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")

pytestmark = pytest.mark.skipif(
    not (MOSQUITTO and shutil.which("mosquitto_sub")), reason="Mosquitto is not installed"
)


class Broker:
    def __init__(self):
        self.port = Stack.free_port()
        self.process = None

    def start(self):
        # Without a configuration file it listens on loopback only.
        self.process = subprocess.Popen(
            [MOSQUITTO, "-p", str(self.port)], stderr=subprocess.DEVNULL
        )
        wait_for(self._listens)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def retained(self, topic):
        """What `mosquitto_sub` gets first."""
        command = f"mosquitto_sub -h 127.0.0.1 -p {self.port} -C 1 -W {PATIENCE} -t walras/{topic}"
        return subprocess.check_output(command.split(), text=True).strip()

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@pytest.fixture
def broker():
    broker = Broker()
    yield broker
    if broker.process:
        broker.kill()


def test_market_data_reaches_a_broker_that_comes_stalls_and_goes(tmp_path, broker):
    with Stack(
        tmp_path, "book", "batch", "marketdata", mqtt=f"mqtt://127.0.0.1:{broker.port}"
    ) as stack:
        market, token = stack.market(), stack.join()

        def trade(price):
            stack.command("order", market, token, id=unique("o"), side="sell", qty=3, price=price)
            events = stack.command("order", market, token, id=unique("o"), side="buy", qty=2)
            assert events[-1]["type"] == "fill"

        def shows(topic, key, value):
            wait_for(lambda: json.loads(broker.retained(f"{market}/{topic}"))[key] == value)

        trade(100)  # There is no broker yet.
        broker.start()
        shows("trades", "price", "100")
        shows("book", "asks", [["100", "1"]])
        assert broker.retained("status") == "online"
        assert json.loads(broker.retained(f"{stack.market('call', interval=0.2)}/batch"))["number"]

        broker.process.send_signal(signal.SIGSTOP)
        trade(99)
        broker.kill()
        broker.start()
        shows("trades", "price", "99")
        stack.command("halt", market)
        shows("status", "halted", True)

        stack.kill("marketdata")
        wait_for(lambda: broker.retained("status") == "offline", "the last will")
