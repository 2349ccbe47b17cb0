"""Real exchanges for tests: a real server, each service as its own process, real sockets."""

import asyncio
import inspect
import itertools
import json
import os
import shutil
import signal
import time
import urllib.error
import urllib.request

from prometheus_client.parser import text_string_to_metric_families

from tests.support.cli import WALRAS
from tests.support.forked import Forked
from walras.bus.embedded import embedded_binary
from walras.clients import Client
from walras.protocol.services import required_services
from walras.services.children import Children, stop
from walras.services.folder import DataFolder
from walras.services.ports import free_port

OPERATOR_TOKEN = "the-tests-operator-token"
PATIENCE = 90
"""Seconds after which a wait is a failure. It is long, since the machine may be busy."""

_numbers = itertools.count(1)


def unique(prefix):
    """A name that no other test on a shared exchange has."""
    return f"{prefix}{next(_numbers)}"


def redis_server():
    """The machine's own `redis-server`. Outside CI the embedded server may stand in for it."""
    found = shutil.which("redis-server")
    assert found or not os.environ.get("CI"), "CI needs redis-server"
    return found or embedded_binary()


def server_binary():
    """What a `Stack` runs as its bus: with WALRAS_TEST_SERVER=redis-server, that."""
    chosen = os.environ.get("WALRAS_TEST_SERVER")
    return redis_server() if chosen == "redis-server" else chosen or embedded_binary()


def _pause(deadline):
    """A long wait polls less often, since each poll takes time from what is waited for."""
    return min(0.02 + (time.monotonic() + PATIENCE - deadline) / 10, 0.25)


def wait_for(condition, what="a condition"):
    """Poll until `condition()` is true, and give its value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(_pause(deadline))
    return value


async def eventually(condition, what="a condition"):
    """`wait_for`, in a test whose clients must go on meanwhile. `condition` may be async."""
    deadline = time.monotonic() + PATIENCE
    while True:
        value = condition()
        if value := await value if inspect.isawaitable(value) else value:
            return value
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        await asyncio.sleep(_pause(deadline))


def http(url, method="GET", body=None, token=None, headers=None):
    """(status, JSON reply) by the standard library alone. The status is 0 if nobody answers."""
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    headers = ({"Authorization": f"Bearer {token}"} if token else {}) | (headers or {})
    request = urllib.request.Request(url, data, headers, method=method)
    try:
        with urllib.request.urlopen(request, timeout=PATIENCE) as response:
            return response.status, json.load(response)
    except urllib.error.HTTPError as error:
        with error:
            return error.code, json.load(error)
    except OSError:
        return 0, None


class Gateway:
    """Talks to the exchange at `url`."""

    url: str
    operator_token = OPERATOR_TOKEN

    def http(self, method, path, body=None, token=...):
        return http(self.url + path, method, body, self.operator_token if token is ... else token)

    def call(self, method, path, body=None, token=...):
        """The reply of a request that must succeed. By default the operator sends it."""
        status, reply = self.http(method, path, body, token)
        assert status == 200, (status, reply)
        return reply

    def metric(self, name, **labels):
        """The sum of the samples at `/metrics` that have this name and these labels."""
        with urllib.request.urlopen(f"{self.url}/metrics", timeout=PATIENCE) as response:
            families = text_string_to_metric_families(response.read().decode())
        samples = (sample for family in families for sample in family.samples)
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    def market(self, design="book", name=None, **settings):
        """Open a market, wait until it is hosted, and give its name."""
        name = name or unique(design.upper())
        self.call("POST", "/v1/markets", {"name": name, "design": design, **settings})
        self.command("list_orders", name)
        return name

    def command(self, kind, market, token=..., **fields):
        """Send a command over HTTP, and give the resulting events as dictionaries."""
        return self.call("POST", "/v1/commands", {"type": kind, "market": market, **fields}, token)

    def join(self, name=None):
        """A new account's token."""
        return self.call("POST", "/v1/accounts", {"name": name or unique("trader")}, None)["token"]

    def client(self, name=None, **options):
        """A client with a new account, for `async with`."""
        return Client(self.url, name or unique("trader"), **options)

    def operator(self):
        return Client(self.url, token=self.operator_token)


class Stack(Gateway):
    """The bus and chosen services, with no supervisor: a test kills and starts them itself.

    The gateway and `clock` are always there. Other keyword arguments become `WALRAS_*` variables.
    Services that are not `forked` start slowly, and share no memory.
    """

    def __init__(self, folder, *services, redis=None, log=None, forked=True, **settings):
        self.data = folder
        self.log = log
        self._forked = forked
        self.port = self.free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.processes = {}
        self._folder = DataFolder(folder)
        self._children = Children()
        self._services = ["gateway", "clock", *services] if services else required_services()
        self._embedded = redis is None
        self.redis = redis or self._children.server_url
        self._settings = {
            "redis": self.redis,
            "port": self.port,
            "url": self.url,
            "data": folder,
            "operator_token": OPERATOR_TOKEN,
            "log_level": "warning",
            "limits": "answer_seconds=30",
        } | settings

    def configure(self, **settings):
        """Change the variables of the services that start from now on."""
        self._settings |= settings

    @staticmethod
    def free_port():
        return free_port("127.0.0.1", 0)

    def __enter__(self):
        try:
            assert self._folder.claim(patience=10)
            self.start(*["bus"] * self._embedded, *self._services)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        stop(self.processes.values(), patience=0)
        self._children.__exit__()
        self._folder.publish("")
        self._folder.close()

    def start(self, *names, wait=True, **settings):
        """Start services, or `bus`. A second replica is named like `book/2`."""
        for name in names:
            service, _, replica = name.partition("/")
            if service == "bus":
                self.processes[name] = self._children.start_server(self._folder, server_binary())
                continue
            chosen = self._settings | {"name": replica or "1"} | settings
            env = {f"WALRAS_{key.upper()}": str(value) for key, value in chosen.items()}
            self.processes[name] = self._start_service(service, env)
        if wait:
            wait_for(lambda: self._are_ready(names), f"{names} to be ready")

    def kill(self, *names):
        for name in names:
            self.signal(name, signal.SIGKILL)
        for name in names:
            self.processes.pop(name).wait()

    def restart(self, *names):
        self.kill(*names)
        self.start(*names)

    def signal(self, name, number):
        os.kill(self.processes[name].pid, number)

    def _start_service(self, service, env):
        if not self._forked:
            return self._children.start([*WALRAS, "service", service], env)
        group = self._children.group
        return Forked(["walras", "service", service], env=env, group=group, stderr=self.log)

    def _are_ready(self, names):
        for name, process in self.processes.items():
            assert name not in names or process.poll() is None, f"{name} ended"
        status, reply = self.http("GET", "/v1/services")
        ready = (
            {each["pid"] for each in reply["replicas"] if each["ready"]} if status == 200 else ()
        )
        members = [name for name in names if name not in ("bus", "bots")]
        return status == 200 and all(self.processes[name].pid in ready for name in members)
