"""What the operator must put right gets one sentence: no traceback, and no crash loop."""

import contextlib
import http.server
import resource
import shutil
import subprocess
import threading
from importlib.util import find_spec

import psutil
import pytest

from tests.deployment.servers import redis_at
from tests.support.cli import walras
from tests.support.live import PATIENCE, Stack, wait_for
from tests.support.up import Up

QUIET = '[[markets]]\nname = "ACME"\ndesign = "book"\n'


def sentence(*arguments, status=2, **options):
    (line,) = walras(*arguments, status=status, **options).stderr.splitlines()
    assert "hush" not in line
    return line


@pytest.fixture
def quiet(tmp_path):
    (tmp_path / "quiet.toml").write_text(QUIET)
    return tmp_path / "quiet.toml"


@pytest.fixture
def disk(tmp_path):
    (folder := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=1m", "small", folder]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("Mounting a small disk needs root on Linux")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk):
    with contextlib.suppress(OSError):
        (disk / "ballast").write_bytes(bytes(2 << 20))
    assert not shutil.disk_usage(disk).free


@pytest.mark.parametrize(
    ("url", "word"),
    [
        ("localhost:6379", "starts otherwise"),
        ("redis://127.0.0.1:port", "its port"),
        ("redis://[::1", "its host"),
        ("redis://a..b", "its host"),
        ("redis://:hush/hush@127.0.0.1", "%2F"),
        ("redis://:hush?hush@127.0.0.1", "%3F"),
        ("redis://127.0.0.1:1/first", "not a number"),
        ("redis://127.0.0.1:1?colour=red", "option"),
        ("redis://127.0.0.1:1?socket_timeout=long", "option"),
        ("unix://bus.sock", "three slashes"),
    ],
)
def test_a_bad_redis_url(tmp_path, url, word):
    (tmp_path / "archive").mkdir()
    assert word in sentence("service", "book", "--redis", url)
    assert word in sentence("replay", tmp_path, "--redis", url)


def test_a_redis_url_that_no_wait_would_mend(tmp_path, quiet):
    with redis_at(tmp_path / "redis", requirepass="right") as address:
        for command in (["service", "book"], ["up", quiet, "--port", 0, "--data", tmp_path / "d"]):
            for user in ("", ":hush@"):
                assert "password" in sentence(*command, "--redis", f"redis://{user}{address}")
            assert "no such database" in sentence(
                *command, "--redis", f"redis://:right@{address}/99"
            )
    with http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        url = f"redis://127.0.0.1:{server.server_port}"
        assert "is not Redis" in sentence("service", "book", "--redis", url)


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        (["--device", "gpu"], "auto, cpu or cuda"),
        (["--device", "cuda"], "needs --backend torch"),
        (["--origins", "example.org"], "https://example.org"),
        (["--host", "a..b"], "--host is no address"),
    ],
)
def test_a_bad_flag(tmp_path, quiet, flags, word):
    assert word in sentence("up", quiet, "--port", 0, "--data", tmp_path / "data", *flags)


def test_a_device_that_is_not_there(tmp_path, quiet):
    if not find_spec("torch"):
        pytest.skip("PyTorch is not installed")
    flags = ["--port", 0, "--data", tmp_path / "data", "--backend", "torch", "--device", "cuda"]
    assert "no CUDA device" in sentence("up", quiet, *flags, env={"CUDA_VISIBLE_DEVICES": ""})


def trade_until_it_ends(up, token):
    """Gives the number of orders that were accepted, and what it said after it was ready."""
    for answered in range(10_000):
        order = {"type": "order", "market": "ACME", "id": answered, "side": "buy"}
        if up.http("POST", "/v1/commands", order | {"qty": 1, "price": 9}, token)[0] != 200:
            break
    assert up.process.wait(PATIENCE) == 2
    return answered, up.output.partition("Ctrl-C to stop.\n")[2].splitlines()


def test_a_full_disk_ends_the_exchange_and_loses_no_answer(tmp_path, disk, quiet):
    (tmp_path / "data").symlink_to(disk)
    with Up(tmp_path, quiet) as up:
        token = up.join()
        (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - 100_000))
        answered, (said,) = trade_until_it_ends(up, token)
    assert f"The disk that holds {up.data} is full" in said
    fill(disk)
    assert "is full" in sentence("up", quiet, "--port", 0, "--data", disk)
    assert "is full" in sentence("replay", disk)
    assert "No space" in sentence("up", quiet, "--port", 0, "--data", disk / "new")
    (disk / "ballast").unlink()
    with Up(tmp_path, quiet) as up:
        (listed,) = up.command("list_orders", "ACME", token)
    assert 0 < answered <= len(listed["orders"]) <= answered + 1


def test_a_limit_on_a_files_size_ends_the_exchange(tmp_path, quiet):
    if not hasattr(resource, "prlimit"):
        pytest.skip("Only Linux sets another process's limits")
    with Up(tmp_path, quiet) as up:
        token = up.join()
        server = next(each for each in up.children() if "valkey" in each.name())
        up.service("bots").suspend()  # However slow they are to go, no service complains meanwhile.
        server.rlimit(psutil.RLIMIT_FSIZE, (100_000, 100_000))
        _, (said,) = trade_until_it_ends(up, token)
    assert "has reached the size limit" in said


def test_a_recorder_says_once_that_its_disk_is_full_and_then_catches_up(tmp_path, disk):
    log = tmp_path / "log"
    with Stack(tmp_path / "data", "book", log=log, no_redis_check=1) as stack:
        stack.start("recorder", data=disk)
        fill(disk)
        markets, token = [stack.market(), stack.market()], stack.join()
        for market in markets:
            stack.command("order", market, token, id=1, side="buy", qty=1, price=9)
        wait_for(lambda: stack.metric("walras_archive_failures_total") >= 4)
        (said,) = log.read_text().splitlines()
        assert f"The disk that holds {disk}/archive is full" in said
        (disk / "ballast").unlink()
        wait_for(lambda: not stack.metric("walras_behind", service="recorder"))
    assert walras("replay", disk).stdout.count("identical") == 2


def test_output_that_does_not_fit(disk):
    fill(disk)
    assert "No space" in sentence("sim", "sniping", "--duration", 1, "--out", disk / "out")
