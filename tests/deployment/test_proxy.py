"""An exchange behind nginx: with the manual's set-up, and with nginx's own defaults."""

import asyncio
import json
import signal
import subprocess

import pytest

from tests.deployment.servers import nginx, tls_proxy
from tests.support.cli import WALRAS, walras
from tests.support.live import PATIENCE, Stack, eventually, http
from walras.clients import Api, ExchangeError


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """Its second gateway has a join code."""
    with Stack(tmp_path_factory.mktemp("proxied"), "book", "ledger") as stack:
        stack.coded_port = stack.free_port()
        stack.start("gateway/2", port=stack.coded_port, join_code="SESAME")
        yield stack


def test_scripts_trade_over_tls_and_need_the_code(stack, tmp_path, monkeypatch):
    with tls_proxy(tmp_path, stack.coded_port) as url:
        flags = ["loadtest", "--url", url, "--market", stack.market(), "--duration", "0.2"]
        assert "is not trusted" in walras(*flags, status=1).stderr
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "fullchain.pem"))
        assert http(f"{url}/v1/accounts", "POST", {"name": "ann"})[0] == 403
        assert http(f"{url}/v1/markets", headers={"Origin": url})[0] == 200
        assert http(f"{url}/v1/markets", headers={"Origin": "https://other.test"})[0] == 403
        big = b" " * 3_000_000 + b"[]"  # Beyond nginx's own limit, and within the gateway's.
        assert http(f"{url}/v1/commands", "POST", big, stack.operator_token) == (200, [])
        flags += ["--code", "sesame", "--patience", str(PATIENCE), "--json"]
        done = subprocess.run([*WALRAS, *flags], capture_output=True, check=True)
        assert json.loads(done.stdout)["answered"] == 200


@pytest.mark.parametrize(
    "settings",
    [
        "",
        "proxy_http_version 1.1; proxy_set_header Connection upgrade;",
        "proxy_http_version 1.1; proxy_set_header X-Forwarded-For $remote_addr;",
    ],
)
def test_a_proxy_that_hides_the_host_lets_nobody_join_without_a_code(stack, tmp_path, settings):
    port = stack.free_port()
    site = (
        f"server {{ listen 127.0.0.1:{port}; location / {{ proxy_pass {stack.url}; {settings} }} }}"
    )
    with nginx(tmp_path, site, port):
        url = f"http://127.0.0.1:{port}"
        status, reply = http(f"{url}/v1/accounts", "POST", {"name": "eve"})
        assert (status, "--code" in reply["reason"]) == (403, True)
        status, reply = http(f"{url}/v1/markets", headers={"Origin": url})
        assert (status, "pass the Host header on" in reply["reason"]) == (403, True)


async def code_of(api, body):
    with pytest.raises(ExchangeError) as refusal:
        await api.call("POST", "/v1/commands", body)
    return refusal.value.code


async def test_a_proxys_502_and_504_are_unknown_outcomes(stack, tmp_path):
    market, token = stack.market(), stack.join()
    order = {"type": "order", "market": market, "id": 1, "side": "buy", "qty": 1, "price": 9}
    plain = {" ssl;": ";", "timeout 10m": "timeout 1s", "size 4m": "size 1k"}
    with tls_proxy(tmp_path, stack.coded_port, **plain) as url:
        async with Api(url.replace("https", "http"), token) as api:
            assert await code_of(api, [order] * 100) == "too_large"
            stack.signal("book", signal.SIGSTOP)
            assert await code_of(api, order) == "outcome_unknown"
            second = asyncio.create_task(code_of(api, order | {"id": 2}))
            await eventually(lambda: stack.metric("walras_commands_total", market=market) == 3)
            stack.kill("gateway/2")
            assert await second == "outcome_unknown"
            assert await code_of(api, order) == "outcome_unknown"
    stack.signal("book", signal.SIGCONT)
    (listed,) = stack.command("list_orders", market, token)
    assert [each["id"] for each in listed["orders"]] == [1, 2]
    stack.start("gateway/2", port=stack.coded_port, join_code="SESAME")
