"""The machine's own Redis and nginx, on loopback."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.live import Stack, redis_server, wait_for
from walras.services.children import Children, stop

DEPLOY = Path(__file__).parents[2] / "deploy"
SOUND = {"appendonly": "yes", "appendfsync": "always", "aof-load-truncated": "no"}


@contextmanager
def _serving(command, port):
    def listens():
        assert process.poll() is None, f"{command[0]} ended"
        with socket.socket() as probe:
            return not probe.connect_ex(("127.0.0.1", port))

    with Children() as children:
        process = children.start(list(map(str, command)))
        try:
            wait_for(listens, command[0])
            yield
        finally:
            stop([process])


@contextmanager
def redis_at(folder, *flags, binary=None, **settings):
    """Gives the address of a server that is set as the manual asks, but for `settings`."""
    port = Stack.free_port()
    folder.mkdir(exist_ok=True)
    chosen = SOUND | {
        "bind": "127.0.0.1",
        "port": port,
        "dir": folder,
        "logfile": "log",
        "save": "",
    }
    chosen |= {name.replace("_", "-"): value for name, value in settings.items()}
    words = [word for name, value in chosen.items() for word in (f"--{name}", value)]
    with _serving([binary or redis_server(), *words, *flags], port):
        yield f"127.0.0.1:{port}"


def certificate(folder):
    """One for 127.0.0.1 that signs itself, and its key."""
    chain, key = folder / "fullchain.pem", folder / "privkey.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", chain, "-keyout", key]
    subprocess.run([*command.split(), *names], check=True, capture_output=True)
    return chain


@contextmanager
def nginx(folder, site, port):
    """Runs the text `site` as a file in conf.d would be run."""
    binary = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    if binary is None:
        pytest.skip("nginx is not installed")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    main = folder / f"nginx-{port}.conf"
    main.write_text(
        f"daemon off; master_process off; pid {folder}/{port}.pid; events {{}}\n"
        f"http {{ access_log off; {paths}\n{site}\n}}"
    )
    with _serving([binary, "-e", folder / "nginx.log", "-c", main], port):
        yield


@contextmanager
def tls_proxy(folder, gateway_port, **changes):
    """Gives the URL of deploy/nginx/walras.conf, with other ports and another certificate."""
    port, site = Stack.free_port(), (DEPLOY / "nginx" / "walras.conf").read_text()
    if not (folder / "fullchain.pem").exists():
        certificate(folder)
    places = {"listen 443": f"listen 127.0.0.1:{port}", ":8000": f":{gateway_port}"}
    for old, new in (places | {"/etc/ssl/walras": str(folder)} | changes).items():
        assert old in site
        site = site.replace(old, new)
    with nginx(folder, site, port):
        yield f"https://127.0.0.1:{port}"
