"""Runs the services of docker-compose.yml as processes, with other hosts, ports and paths only."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import redis
import yaml

from tests.support.cli import WALRAS
from tests.support.live import Gateway, Stack, redis_server, wait_for
from walras.services.children import Children, stop

ROOT = Path(__file__).parents[2]
FILE = ROOT / "docker-compose.yml"
VARIABLE = re.compile(r"\$\$|\$\{(\w+):([-?])([^}]*)\}")
PORTS = ("6379", "1883", "1884", "8000", "9878")
PROGRAMS = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])


def read(variables):
    """The file with its variables filled in. Raises `KeyError` for one that must be set."""

    def fill(match):
        name, kind, default = match.groups()
        if name and kind == "?" and not variables.get(name):
            raise KeyError(name)
        return variables.get(name) or default if name else "$"

    def walk(node):
        if isinstance(node, dict):
            return {key: walk(value) for key, value in node.items()}
        if isinstance(node, list):
            return list(map(walk, node))
        return VARIABLE.sub(fill, node) if isinstance(node, str) else node

    return walk(yaml.safe_load(FILE.read_text()))


class Project(Gateway):
    """As `docker compose` would, it starts a service once those that it depends on are healthy."""

    def __init__(self, variables):
        self.services = read(variables)["services"]
        self.ports = {port: str(Stack.free_port()) for port in PORTS}
        self.url = f"http://127.0.0.1:{self.ports['8000']}"
        self.operator_token = variables["WALRAS_OPERATOR_TOKEN"]
        self.processes = {}

    def __enter__(self):
        # Mosquitto gives up root, and must still be able to read its files.
        self.folder = Path(tempfile.mkdtemp(prefix="walras-compose-"))
        self.folder.chmod(0o755)
        self._children = Children()
        return self

    def __exit__(self, *error):
        stop(self.processes.values(), patience=0)
        self._children.__exit__()
        shutil.rmtree(self.folder)

    def up(self, *names):
        for name in sorted(names, key=lambda name: len(self._needs(name))):
            self.start(name)
        for name in names:
            self._wait_until_healthy(name)

    def start(self, name):
        for needed in self.services[name].get("depends_on", ()):
            self._wait_until_healthy(needed)
        self._mount(name)
        program, *words = (self._local(name, word) for word in self.services[name]["command"])
        if program == "redis-server":
            command = [redis_server()]
        else:
            command = WALRAS if program == "walras" else [shutil.which(program, path=PROGRAMS)]
        self.processes[name] = self._children.start([*command, *words], self.environment(name))
        return self.processes[name]

    def environment(self, name):
        given = self.services[name].get("environment", {})
        return {key: self._local(name, value) for key, value in given.items()}

    def is_healthy(self, name):
        if name == "redis" and not shutil.which("redis-cli"):
            return self._stand_in_answers()
        kind, *words = (self._local(name, w) for w in self.services[name]["healthcheck"]["test"])
        command = ["sh", "-c", *words] if kind == "CMD-SHELL" else words
        env = os.environ | self.environment(name)
        return subprocess.run(command, env=env, capture_output=True).returncode == 0

    def _stand_in_answers(self):
        """The embedded server comes without a command-line client."""
        try:
            with redis.Redis.from_url(self.environment("clock")["WALRAS_REDIS"]) as server:
                return server.ping()
        except redis.ConnectionError:
            return False

    def _needs(self, name):
        direct = self.services[name].get("depends_on", ())
        return {each for needed in direct for each in (needed, *self._needs(needed))}

    def _wait_until_healthy(self, name):
        def healthy():
            assert self.processes[name].poll() is None, f"{name} ended"
            return self.is_healthy(name)

        wait_for(healthy, f"{name} to be healthy")

    def _mounts(self, name):
        """Each mount's place in the container, and its source."""
        volumes = (volume.split(":") for volume in self.services[name].get("volumes", ()))
        return {"/tmp": f"tmp-{name}"} | {target: source for source, target, *_ in volumes}

    def _mount(self, name):
        for source in self._mounts(name).values():
            if not (self.folder / source).exists():
                (self.folder / source).mkdir(parents=True)
                for file in (ROOT / source).glob("*.*") if source.startswith(".") else ():
                    (self.folder / source / file.name).write_text(
                        self._local(name, file.read_text())
                    )

    def _local(self, name, text):
        text = re.sub(rf"\b({'|'.join(PORTS)})\b", lambda port: self.ports[port[0]], text)
        text = re.sub(rf"0\.0\.0\.0|(?<=[/@])({'|'.join(self.services)})(?=:)", "127.0.0.1", text)
        mounts = self._mounts(name)
        paths = rf"(?<!\S)({'|'.join(mounts)})\b"
        return re.sub(paths, lambda path: str(self.folder / mounts[path[0]]), text)
